//! The rules of a group so far, filed so that a later rule meets only those that may cover it.
//!
//! A rule is filed by its path, hosts, methods and tests. Each of those gives lists of rules that suit a later rule in
//! that respect, and a candidate is in a list for every respect.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};

use super::cover::{literal_start, takes_all_below};
use super::fingerprints::{ALWAYS, Fingerprints, known_from};
use crate::cli::lints::samples::sample_paths;
use crate::engine::matcher::hosts::keys_for;
use crate::engine::matcher::path::PathMatch;
use crate::engine::matcher::trie::Trie;
use crate::engine::rules::rule::Rule;
use crate::pattern::{Budget, OverBudget, Pattern, PatternSet};

/// How many of a rule's tests it is filed by.
const TESTS: usize = 4;

/// `None` is for the rules that take any.
#[derive(PartialEq, Eq, Hash)]
enum Key<'r> {
    Pattern(&'r str),
    Host(Option<&'r [u8]>),
    Method(Option<&'r str>),
    Test { rank: usize, fingerprint: u64 },
}

/// What starts with one literal path.
#[derive(Default)]
struct Start {
    ids: Vec<usize>,
    /// Those of the whole group. Such a pattern covers only itself, and the exact paths that it matches.
    patterns: Vec<Pattern>,
    set: OnceCell<PatternSet<usize>>,
}

pub struct Earlier<'r> {
    paths: Trie<Start>,
    /// Each list is in order.
    lists: HashMap<Key<'r>, Vec<usize>>,
    fingerprints: Fingerprints,
}

/// Lists of ids, of which a candidate must be in at least one.
type Respect<'e> = Vec<&'e [usize]>;

impl<'r> Earlier<'r> {
    /// None of the rules is filed yet.
    pub fn for_group(rules: &[&Rule]) -> Self {
        let (mut paths, mut sources) = (Trie::<Start>::default(), HashSet::new());
        for rule in rules {
            let PathMatch::Regex(pattern) = &rule.path else { continue };
            if !takes_all_below(pattern) && sources.insert(pattern.source()) {
                for (key, end) in rule.path.keys() {
                    paths.update(&key, end, |start| start.patterns.push(pattern.clone()));
                }
            }
        }
        let fingerprints = Fingerprints::count(rules.iter().filter_map(|rule| rule.when.as_ref()));
        Self { paths, lists: HashMap::new(), fingerprints }
    }

    pub fn add(&mut self, rule: &'r Rule) {
        let mut keys: Vec<Key<'r>> = rule.hosts.keys().iter().map(|key| Key::Host(Some(key))).collect();
        keys.extend(rule.hosts.is_any().then_some(Key::Host(None)));
        keys.extend(rule.methods.iter().map(|method| Key::Method(Some(method))));
        keys.extend(rule.methods.is_empty().then_some(Key::Method(None)));
        let mut needs = rule.when.iter().flat_map(|when| self.fingerprints.needed_by(when));
        for rank in 0..TESTS {
            let one_of = needs.next().unwrap_or_else(|| vec![ALWAYS]);
            keys.extend(one_of.into_iter().map(|fingerprint| Key::Test { rank, fingerprint }));
        }
        if let PathMatch::Regex(pattern) = &rule.path {
            keys.push(Key::Pattern(pattern.source()));
        }
        if !matches!(&rule.path, PathMatch::Regex(pattern) if !takes_all_below(pattern)) {
            for (key, end) in rule.path.keys() {
                self.paths.update(&key, end, |start| start.ids.push(rule.id));
            }
        }
        for key in keys {
            self.lists.entry(key).or_default().push(rule.id);
        }
    }

    /// The id of the first candidate that `covers` accepts.
    pub fn find(
        &self,
        later: &Rule,
        budget: &Budget,
        covers: impl Fn(usize) -> Result<bool, OverBudget>,
    ) -> Result<Option<usize>, OverBudget> {
        let respects = self.respects(later, budget)?;
        let mut id = 0;
        loop {
            let proposed = id;
            for lists in &respects {
                budget.spend_for(lists.len(), 1)?;
                let next = lists.iter().filter_map(|ids| ids.get(ids.partition_point(|other| *other < id))).min();
                let Some(next) = next else { return Ok(None) };
                id = *next;
            }
            if id == proposed {
                if covers(id)? {
                    return Ok(Some(id));
                }
                id += 1;
            }
        }
    }

    fn respects<'e>(&'e self, later: &'e Rule, budget: &Budget) -> Result<Vec<Respect<'e>>, OverBudget> {
        let mut respects = vec![self.by_path(&later.path, budget)?];
        for host in later.hosts.keys() {
            let wider = [&**host].into_iter().chain(keys_for(host)).map(Some);
            respects.push(self.under(wider.chain([None]).map(Key::Host)));
        }
        respects.extend(later.hosts.is_any().then(|| self.under([Key::Host(None)])));
        respects.extend(later.methods.iter().map(|method| self.under([Some(&**method), None].map(Key::Method))));
        respects.extend(later.methods.is_empty().then(|| self.under([Key::Method(None)])));
        let known: Vec<u64> = later.when.iter().flat_map(known_from).chain([ALWAYS]).collect();
        for rank in 0..TESTS {
            respects.push(self.under(known.iter().map(|&fingerprint| Key::Test { rank, fingerprint })));
        }
        Ok(respects)
    }

    fn under<'e>(&'e self, keys: impl IntoIterator<Item = Key<'e>>) -> Respect<'e> {
        keys.into_iter().filter_map(|key| self.lists.get(&key)).map(Vec::as_slice).collect()
    }

    fn by_path<'e>(&'e self, path: &'e PathMatch, budget: &Budget) -> Result<Respect<'e>, OverBudget> {
        let (mut lists, mut patterns) = (Vec::new(), Vec::new());
        let sample = match path {
            PathMatch::Regex(pattern) => {
                patterns.push(pattern);
                None
            }
            _ => sample_paths(path).into_iter().next(),
        };
        self.paths.visit(sample.as_deref().unwrap_or_else(|| literal_start(path)), |start| {
            lists.push(start.ids.as_slice());
            if let PathMatch::Exact(exact) = path {
                patterns.extend(start.patterns_for(exact));
            }
        });
        budget.spend_for(patterns.len(), 1)?;
        lists.extend(self.under(patterns.into_iter().map(|pattern| Key::Pattern(pattern.source()))));
        Ok(lists)
    }
}

impl Start {
    /// Those that match the path, and maybe others.
    fn patterns_for(&self, path: &[u8]) -> Vec<&Pattern> {
        let set = self.set.get_or_init(|| PatternSet::new(self.patterns.iter().cloned().zip(0..)));
        match set.choose(&[path.into()], &Budget::default()) {
            Ok(positions) => positions.into_iter().filter_map(|at| self.patterns.get(*at)).collect(),
            Err(OverBudget) => self.patterns.iter().collect(),
        }
    }
}
