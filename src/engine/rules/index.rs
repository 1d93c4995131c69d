//! Finds the few rules that could match a request, however many there are: by the literal text of the path, and then
//! as `Choice` says.

use std::borrow::Cow;

use super::choice::{Candidates, Choice};
use super::chooser::Chooser;
use super::rule::Rule;
use crate::engine::matcher::trie::Trie;
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::Halt;
use crate::engine::message::request::Request;

#[derive(Debug, Default)]
pub struct Index {
    trie: Trie<Choice>,
    /// A lone rule is quicker to try than to look up.
    lone_rule: Option<usize>,
}

impl Index {
    /// `rules` holds all rules so far, by id. Those from `first` on are indexed.
    pub fn new(rules: &[Rule], first: usize) -> Self {
        let mut trie = Trie::<Choice>::default();
        for rule in rules.iter().skip(first).filter(|rule| !rule.is_faulty) {
            for (key, end) in rule.path.keys() {
                trie.update(&key, end, |choice| choice.add(rule.id));
            }
        }
        let mut chooser = Chooser::new(rules);
        trie.values_mut().for_each(|choice| chooser.split(choice));
        let lone_rule = rules.get(first).filter(|rule| !rule.is_faulty && rules.len() == first + 1).map(|rule| rule.id);
        Self { trie, lone_rule }
    }

    /// The ids of a superset of the rules that match, in the order in which they are to be tried.
    pub fn candidates(&self, request: &Request<'_>) -> Result<Cow<'_, [usize]>, Halt> {
        if self.lone_rule.is_some() {
            return Ok(self.lone_rule.as_slice().into());
        }
        let (mut ids, mut result) = (Candidates::default(), Ok(()));
        self.trie.visit(request.url(Stage::Matched).path(), |choice| {
            result = result.and_then(|()| choice.narrow(request, &mut ids));
        });
        Ok(result.map(|()| ids.in_order())?)
    }

    /// The same for any request for this path and host. If that is too costly to find out, it gives fewer.
    #[cfg(with_command)]
    pub fn possible(&self, path: &[u8], host: &[u8]) -> Vec<usize> {
        let (mut ids, budget) = (Candidates::default(), crate::pattern::Budget::default());
        self.trie.visit(path, |choice| choice.add_possible(host, path, &budget, &mut ids).unwrap_or_default());
        ids.in_order().into()
    }
}
