//! Tells apart many rules whose paths start alike: by host, then by the values that they ask of a header, a cookie or
//! a parameter, and then by their patterns.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};

use super::rule::Rule;
use crate::engine::expression::element::Element;
use crate::engine::matcher::hosts::keys_for;
use crate::engine::matcher::path::PathMatch;
use crate::engine::message::headers::Stage;
use crate::engine::message::request::Request;
use crate::pattern::{Budget, OverBudget, Pattern, PatternSet};

/// Up to this many rules are simply tried, so that a header is read only if one of their paths matches.
const FEW: usize = 8;
/// How many elements may be looked at for one rule.
const ELEMENTS: usize = 8;
/// A rule with many hosts and many values is filed under each pair, until a group has this many entries.
const ENTRIES: usize = 1_000_000;

type ByText = HashMap<Box<[u8]>, Choice>;

#[derive(Debug, Default)]
pub struct Choice {
    /// The rules that are always tried.
    pub ids: Vec<usize>,
    splits: Vec<Split>,
}

#[derive(Debug)]
enum Split {
    Host(ByText),
    Value(Element, ByText),
    Pattern(PatternSet<Vec<usize>>),
}

impl Choice {
    pub fn narrow(&self, request: &Request<'_>, ids: &mut Vec<usize>) -> Result<(), OverBudget> {
        ids.extend_from_slice(&self.ids);
        request.budget.spend_for(self.ids.len(), 10)?;
        for split in &self.splits {
            match split {
                Split::Host(by_host) => keys_for(request.host())
                    .filter_map(|key| by_host.get(key))
                    .try_for_each(|choice| choice.narrow(request, ids))?,
                Split::Value(element, by_value) => match element.values(request, Stage::Matched) {
                    Ok(mut values) => {
                        values.sort_unstable();
                        values.dedup();
                        let mut choices = values.iter().filter_map(|value| by_value.get(&**value));
                        choices.try_for_each(|choice| choice.narrow(request, ids))?;
                    }
                    // The first rule that needs the element will meet the same obstacle.
                    Err(_) => by_value.values().try_for_each(|choice| {
                        choice.add_possible(request.host(), request.searched_path(), &request.budget, ids)
                    })?,
                },
                Split::Pattern(set) => {
                    set.choose(request.searched_path(), &request.budget, &mut |chosen| ids.extend_from_slice(chosen))?;
                }
            }
        }
        Ok(())
    }

    /// Adds the rules that a request for this host and path could match, whatever else it holds.
    pub fn add_possible(
        &self,
        host: &[u8],
        path: &[u8],
        budget: &Budget,
        ids: &mut Vec<usize>,
    ) -> Result<(), OverBudget> {
        ids.extend_from_slice(&self.ids);
        self.splits.iter().try_for_each(|split| match split {
            Split::Host(by_host) => keys_for(host)
                .filter_map(|key| by_host.get(key))
                .try_for_each(|choice| choice.add_possible(host, path, budget, ids)),
            Split::Value(_, by_value) => {
                by_value.values().try_for_each(|choice| choice.add_possible(host, path, budget, ids))
            }
            Split::Pattern(set) => set.choose(path, budget, &mut |chosen| ids.extend_from_slice(chosen)),
        })
    }
}

pub struct Chooser<'r> {
    rules: &'r [Rule],
    entries: usize,
}

impl<'r> Chooser<'r> {
    pub fn new(rules: &'r [Rule]) -> Self {
        Self { rules, entries: 0 }
    }

    pub fn split(&mut self, choice: &mut Choice) {
        if choice.ids.len() <= FEW {
            return self.split_by_pattern(choice);
        }
        let mut by_host = self.file(choice, |rule| rule.hosts.keys().iter().map(|key| &**key).collect());
        by_host.values_mut().for_each(|choice| self.split_further(choice, &[]));
        choice.splits.extend((!by_host.is_empty()).then_some(Split::Host(by_host)));
        self.split_further(choice, &[]);
    }

    fn split_further(&mut self, choice: &mut Choice, used: &[&'r Element]) {
        let mut used = used.to_vec();
        while choice.ids.len() > FEW
            && used.len() < ELEMENTS
            && self.entries < ENTRIES
            && let Some(element) = self.most_telling(&choice.ids, &used)
        {
            used.push(element);
            let values = |rule: &'r Rule| required(rule).into_iter().find(|(it, _)| *it == element).map(|it| it.1);
            let mut by_value =
                self.file(choice, |rule| values(rule).into_iter().flatten().map(str::as_bytes).collect());
            by_value.values_mut().for_each(|choice| self.split_further(choice, &used));
            choice.splits.push(Split::Value(element.clone(), by_value));
        }
        self.split_by_pattern(choice);
    }

    /// Moves each rule that has keys from the choice's own list to one for each key.
    fn file(&mut self, choice: &mut Choice, keys: impl Fn(&'r Rule) -> Vec<&'r [u8]>) -> ByText {
        let mut by_key = ByText::new();
        choice.ids.retain(|id| {
            let keys = self.rules.get(*id).map(&keys).unwrap_or_default();
            self.entries += keys.len();
            keys.iter().for_each(|key| by_key.entry((*key).into()).or_default().ids.push(*id));
            keys.is_empty()
        });
        by_key
    }

    /// The element of which the rules ask the most different values.
    fn most_telling(&self, ids: &[usize], used: &[&Element]) -> Option<&'r Element> {
        let mut asked: BTreeMap<_, (&Element, HashSet<&str>)> = BTreeMap::new();
        let rules = ids.iter().filter_map(|id| self.rules.get(*id));
        for (element, values) in rules.flat_map(required).filter(|(element, _)| !used.contains(element)) {
            let key = match element {
                Element::Header(name) => (0, &name.text),
                Element::Cookie(name) => (1, &name.text),
                Element::Query(name) => (2, &name.text),
                _ => continue,
            };
            asked.entry(key).or_insert_with(|| (element, HashSet::new())).1.extend(values);
        }
        let telling = asked.into_values().filter(|(_, values)| values.len() > 1);
        telling.max_by_key(|(_, values)| values.len()).map(|(element, _)| element)
    }

    fn split_by_pattern(&self, choice: &mut Choice) {
        let pattern = |id: &usize| match &self.rules.get(*id)?.path {
            PathMatch::Regex(pattern) => Some(pattern),
            _ => None,
        };
        let mut by_source: BTreeMap<&str, (Pattern, Vec<usize>)> = BTreeMap::new();
        for (id, pattern) in choice.ids.iter().filter_map(|id| Some((*id, pattern(id)?))) {
            by_source.entry(pattern.source()).or_insert_with(|| (pattern.clone(), Vec::new())).1.push(id);
        }
        // One pass costs less than one miss of `regex-lite`.
        if by_source.values().map(|(_, ids)| ids.len()).sum::<usize>() > 1 {
            choice.ids.retain(|id| pattern(id).is_none());
            choice.splits.push(Split::Pattern(PatternSet::new(by_source.into_values())));
        }
    }
}

fn required(rule: &Rule) -> Vec<(&Element, Vec<&str>)> {
    rule.when.as_ref().map(|when| when.required_values()).unwrap_or_default()
}
