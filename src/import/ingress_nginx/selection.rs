//! How nginx selects a location, as rules in order.

use std::cmp::Reverse;

use super::flow::{Flow, Groups, Variables, and};
use super::regex::{Regex, decoded_path};
use crate::config::{Condition, Match, PathMatch, Rule};
use crate::http::escape::{self, DECODED_PATH};
use crate::import::node::Node;
use crate::import::output::on_path;
use crate::pattern;

#[derive(Clone)]
pub enum Selector {
    Exact(String),
    /// Text that the path starts with. With `^~` it ends the search, if it is the longest.
    Prefix {
        text: String,
        ends_search: bool,
    },
    /// A prefix that ends in a slash, where another location takes the path without it.
    Segments(String),
    Pattern(Regex),
}

pub struct Entry {
    pub selector: Selector,
    pub rule: Rule,
    /// The patterns of the locations inside it. Inside the longest prefix, they beat those beside it.
    pub nested: Vec<Condition>,
}

fn starts_with(text: &str) -> String {
    format!("^{}", pattern::escape(text))
}

impl Selector {
    pub fn regex(&self) -> Option<&Regex> {
        if let Self::Pattern(regex) = self { Some(regex) } else { None }
    }

    pub fn prefix(&self) -> Option<&str> {
        if let Self::Prefix { text, .. } | Self::Segments(text) = self { Some(text) } else { None }
    }

    fn matches(&self) -> Option<Match> {
        let (path, escaped) = (PathMatch::default(), |text: &str| Some(escape::text(text, DECODED_PATH)));
        Some(match self {
            _ if self.prefix() == Some("/") => return None,
            Self::Exact(text) => on_path(PathMatch { exact: escaped(text), ..path }),
            Self::Segments(text) => on_path(PathMatch { prefix: escaped(text), ..path }),
            Self::Prefix { text, .. } => on_path(PathMatch { regex: Some(starts_with(text)), ..path }),
            Self::Pattern(regex) => regex.on_path(),
        })
    }

    /// The entry that sets variables and goes on with a location's flow.
    pub fn enter(
        self,
        mut variables: Variables,
        inner: Vec<Entry>,
        flow: Flow,
        groups: &mut Groups<'_, '_>,
        node: &Node<'_>,
    ) -> Entry {
        let nested = inner.iter().filter_map(|entry| entry.selector.regex()).map(Regex::as_test_of_path).collect();
        let (matches, flow) = (self.matches(), select(inner, flow, groups, node));
        // A rewrite by the location's own pattern is certain to match, which saves a search.
        let rule =
            match flow.first().filter(|first| first.rewrite.is_some() && matches.is_some() && first.matches == matches)
            {
                Some(first) => {
                    variables.extend(first.variables.clone());
                    Rule { variables, ..first.clone() }
                }
                None => groups.branch(matches, variables, flow, node),
            };
        Entry { selector: self, rule, nested }
    }
}

/// Puts the entries, whose patterns are in their order, before the flow for a path that none of them takes.
pub fn select(mut entries: Vec<Entry>, otherwise: Flow, groups: &mut Groups<'_, '_>, node: &Node<'_>) -> Flow {
    let rank = |entry: &Entry| match &entry.selector {
        Selector::Exact(_) => 0,
        Selector::Prefix { ends_search: true, .. } => 1,
        Selector::Pattern(_) => 2,
        Selector::Prefix { .. } | Selector::Segments(_) => 3,
    };
    let weak: Vec<String> =
        entries.iter().filter(|it| rank(it) == 3).filter_map(|it| it.selector.prefix().map(Into::into)).collect();
    if entries.iter().any(|entry| rank(entry) == 2) {
        let early = entries.iter().filter(|entry| rank(entry) == 3 && !entry.nested.is_empty()).map(|entry| Entry {
            selector: Selector::Prefix { text: entry.selector.prefix().unwrap_or_default().into(), ends_search: true },
            rule: Rule {
                matches: Some(and(
                    entry.rule.matches.clone().unwrap_or_default(),
                    Condition::any(entry.nested.clone()),
                )),
                ..entry.rule.clone()
            },
            nested: Vec::new(),
        });
        entries.extend(early.collect::<Vec<_>>());
    }
    let mut flow = otherwise;
    entries.sort_by_key(|it| (rank(it), Reverse(it.selector.prefix().map_or(0, str::len))));
    for entry in entries.into_iter().rev() {
        let (rank, mut rule, own) = (rank(&entry), entry.rule, entry.selector.prefix().unwrap_or_default());
        if rank == 1 && groups.reserve(0, weak.len() / 64, node) {
            let longer = weak.iter().filter(|text| text.len() > own.len() && text.starts_with(own));
            let longer: Vec<Condition> = longer.map(|text| decoded_path().matching(&starts_with(text))).collect();
            if !longer.is_empty() && groups.reserve(0, longer.len(), node) {
                rule.matches = Some(and(rule.matches.take().unwrap_or_default(), Condition::any(longer).negated()));
            }
        }
        flow = flow.after(rule);
    }
    flow
}
