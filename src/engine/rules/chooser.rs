//! Files rules in a `Choice` as the configuration loads.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};

use super::choice::{ByName, ByText, ByValue, Choice, Split};
use super::rule::Rule;
use crate::engine::expression::check::Check;
use crate::engine::expression::condition::Condition;
use crate::engine::expression::element::Element;
use crate::engine::expression::name_list::{Listed, NameList};
use crate::engine::matcher::path::PathMatch;
use crate::http::address::{RangeMap, Ranges};
use crate::pattern::{Pattern, PatternSet};

/// Up to this many rules are simply tried, so that a header is read only if one of their paths matches.
const FEW: usize = 8;
/// How many elements may be looked at for one rule.
const ELEMENTS: usize = 8;
/// A rule with many hosts and many values is filed under each pair, until a group has this many entries.
const ENTRIES: usize = 1_000_000;
/// Its condition is gone through again for each host, until a group has had this many tests looked at.
const TESTS: usize = 5_000_000;

pub struct Chooser<'r> {
    rules: &'r [Rule],
    entries: usize,
    tests: usize,
}

impl<'r> Chooser<'r> {
    pub fn new(rules: &'r [Rule]) -> Self {
        Self { rules, entries: 0, tests: 0 }
    }

    pub fn split(&mut self, choice: &mut Choice) {
        if choice.ids.len() <= FEW {
            return self.split_by_path(choice);
        }
        let mut by_host = self.by_text(&choice.ids, &|rule| rule.hosts.keys().iter().map(|key| &**key).collect());
        self.keep(choice, &|rule| rule.hosts.keys().is_empty());
        by_host.values_mut().for_each(|choice| self.split_by_names(choice));
        choice.splits.extend((!by_host.is_empty()).then_some(Split::Host(by_host)));
        self.split_by_names(choice);
    }

    /// Whether to go through the conditions of these rules, which then counts as done.
    fn takes_on(&mut self, ids: &[usize]) -> bool {
        let is_worth_it = ids.len() > FEW && self.entries < ENTRIES && self.tests < TESTS;
        if is_worth_it {
            let conditions = ids.iter().filter_map(|id| self.rules.get(*id)?.when.as_ref());
            self.tests += conditions.map(Condition::size).sum::<usize>();
        }
        is_worth_it
    }

    fn split_by_names(&mut self, choice: &mut Choice) {
        if !self.takes_on(&choice.ids) {
            return self.split_by_path(choice);
        }
        let needed = self.rarest_names(&choice.ids);
        if needed.values().flatten().collect::<HashSet<_>>().len() > FEW {
            for list in NameList::ALL {
                let mut choices = self.by_text(&choice.ids, &|rule| {
                    let names = needed.get(&rule.id).into_iter().flatten();
                    names.filter(|(it, _)| *it == list).map(|(_, name)| name.as_bytes()).collect()
                });
                choices.values_mut().for_each(|choice| self.split_by_values(choice, &[]));
                choice.splits.extend((!choices.is_empty()).then_some(Split::Name(ByName { list, choices })));
            }
            self.keep(choice, &|rule| !needed.contains_key(&rule.id));
        }
        self.split_by_values(choice, &[]);
    }

    /// By a rule's id, names of which it needs one. Where there is a choice, those that the fewest rules need.
    fn rarest_names(&self, ids: &[usize]) -> HashMap<usize, Vec<Listed<'r>>> {
        let rules = ids.iter().filter_map(|id| self.rules.get(*id));
        let needed: Vec<_> = rules.filter_map(|rule| Some((rule.id, rule.when.as_ref()?.needed_names()))).collect();
        let mut counts: HashMap<Listed<'r>, usize> = HashMap::new();
        for name in needed.iter().flat_map(|(_, sets)| sets).flatten() {
            *counts.entry(*name).or_default() += 1;
        }
        let count = |names: &Vec<Listed<'r>>| names.iter().filter_map(|name| counts.get(name)).sum::<usize>();
        needed.into_iter().filter_map(|(id, sets)| Some((id, sets.into_iter().min_by_key(count)?))).collect()
    }

    fn split_by_values(&mut self, choice: &mut Choice, used: &[&'r Element]) {
        let mut used = used.to_vec();
        while used.len() < ELEMENTS
            && self.takes_on(&choice.ids)
            && let Some(element) = self.most_telling(&choice.ids, &used)
        {
            used.push(element);
            let checks = |rule: &'r Rule| checks_of(element, rule).into_iter();
            let texts = |rule: &'r Rule| checks(rule).filter_map(Check::text).map(str::as_bytes).collect();
            let mut by_text = self.by_text(&choice.ids, &texts);
            let mut by_pattern =
                self.by_pattern(&choice.ids, &|rule| checks(rule).filter_map(Check::pattern).collect());
            self.entries += by_pattern.iter().map(|(_, choice)| choice.ids.len()).sum::<usize>();
            let mut by_range = self.by_range(&choice.ids, &|rule| checks(rule).filter_map(Check::ranges).collect());
            self.keep(choice, &|rule| checks(rule).next().is_none());
            let others = by_pattern.iter_mut().map(|it| &mut it.1).chain(by_range.iter_mut().map(|it| &mut it.1));
            for choice in by_text.values_mut().chain(others) {
                self.split_by_values(choice, &used);
            }
            let (element, by_pattern, by_range) =
                (element.clone(), PatternSet::new(by_pattern), RangeMap::new(by_range));
            choice.splits.push(Split::Value(Box::new(ByValue { element, by_text, by_pattern, by_range })));
        }
        self.split_by_path(choice);
    }

    fn split_by_path(&self, choice: &mut Choice) {
        let patterns = |rule: &'r Rule| if let PathMatch::Regex(it) = &rule.path { vec![it] } else { Vec::new() };
        let by_pattern = self.by_pattern(&choice.ids, &patterns);
        // One pass costs less than one miss of `regex-lite`.
        if by_pattern.iter().map(|(_, choice)| choice.ids.len()).sum::<usize>() > 1 {
            self.keep(choice, &|rule| patterns(rule).is_empty());
            choice.splits.push(Split::Path(PatternSet::new(by_pattern)));
        }
    }

    fn by_text(&mut self, ids: &[usize], keys: &dyn Fn(&'r Rule) -> Vec<&'r [u8]>) -> ByText {
        let mut by_key = ByText::new();
        for rule in ids.iter().filter_map(|id| self.rules.get(*id)) {
            for key in keys(rule) {
                self.entries += 1;
                by_key.entry(key.into()).or_default().add(rule.id);
            }
        }
        by_key
    }

    fn by_pattern(&self, ids: &[usize], patterns: &dyn Fn(&'r Rule) -> Vec<&'r Pattern>) -> Vec<(Pattern, Choice)> {
        let mut by_source: BTreeMap<&str, (Pattern, Choice)> = BTreeMap::new();
        for rule in ids.iter().filter_map(|id| self.rules.get(*id)) {
            for pattern in patterns(rule) {
                let new = || (pattern.clone(), Choice::default());
                by_source.entry(pattern.source()).or_insert_with(new).1.add(rule.id);
            }
        }
        by_source.into_values().collect()
    }

    fn by_range(&mut self, ids: &[usize], lists: &dyn Fn(&'r Rule) -> Vec<&'r Ranges>) -> Vec<(&'r Ranges, Choice)> {
        let mut by_list: HashMap<&Ranges, Choice> = HashMap::new();
        for rule in ids.iter().filter_map(|id| self.rules.get(*id)) {
            for ranges in lists(rule) {
                self.tests += ranges.count();
                by_list.entry(ranges).or_default().add(rule.id);
            }
        }
        self.entries += by_list.iter().map(|(ranges, choice)| ranges.count() + choice.ids.len()).sum::<usize>();
        by_list.into_iter().collect()
    }

    /// Leaves a choice with the rules that have not been filed further.
    fn keep(&self, choice: &mut Choice, stays: &dyn Fn(&'r Rule) -> bool) {
        choice.ids.retain(|id| self.rules.get(*id).is_some_and(stays));
    }

    /// The element of which the rules ask the most different things.
    fn most_telling(&self, ids: &[usize], used: &[&Element]) -> Option<&'r Element> {
        let mut asked: BTreeMap<&Element, HashSet<_>> = BTreeMap::new();
        let rules = ids.iter().filter_map(|id| self.rules.get(*id));
        for (element, checks) in rules.flat_map(requirements).filter(|(element, _)| !used.contains(element)) {
            let things = checks.into_iter().map(|check| {
                (check.text().or(check.pattern().map(Pattern::source)), check.ranges().map(Ranges::sample))
            });
            asked.entry(element).or_default().extend(things);
        }
        let telling = asked.into_iter().filter(|(_, things)| things.len() > 1);
        telling.max_by_key(|(_, things)| things.len()).map(|(element, _)| element)
    }
}

fn requirements(rule: &Rule) -> Vec<(&Element, Vec<&Check>)> {
    rule.when.as_ref().map(|when| when.requirements()).unwrap_or_default()
}

/// The element must pass one of these for the rule to match. Where there is a choice, texts are cheaper than patterns.
fn checks_of<'r>(element: &Element, rule: &'r Rule) -> Vec<&'r Check> {
    let own = requirements(rule).into_iter().filter(|(it, _)| *it == element).map(|(_, checks)| checks);
    own.min_by_key(|checks| checks.iter().any(|check| check.pattern().is_some())).unwrap_or_default()
}
