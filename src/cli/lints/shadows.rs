//! Rules that can never match, because an earlier one takes all their requests.

use std::collections::HashMap;

use serde_json::Value;

use super::samples::{example_host, sample_paths};
use crate::cli::project::Project;
use crate::engine::expression::condition::Condition;
use crate::engine::matcher::hosts::{Hosts, keys_for};
use crate::engine::matcher::path::{PathMatch, Piece};
use crate::engine::rules::rule::Rule;
use crate::engine::rules::rule_set::RuleSet;
use crate::http::path::below;
use crate::problem::{Place, Problems};

/// Rules that the index cannot tell apart are compared in pairs, so the work needs a bound.
const COMPARED: usize = 2_000;

pub fn find(project: &Project, rule_set: &RuleSet, problems: &mut Problems) {
    let written_groups = project.config.get("groups").and_then(Value::as_array).map_or(0, Vec::len);
    // An importer's groups end in fallbacks, which are nobody's mistake.
    for (position, group) in rule_set.groups.iter().enumerate().take(1 + written_groups) {
        // No sample may fit a pattern, so its twins are found by their text.
        let mut twins: HashMap<(&str, Option<&[u8]>), Vec<usize>> = HashMap::new();
        for rule in rule_set.rules.get(group.ids.clone()).unwrap_or_default().iter().filter(|rule| !rule.is_faulty) {
            let host = rule.hosts.keys().first().map(|key| example_host(key)).unwrap_or_default();
            let start = sample_paths(&rule.path).into_iter().next().unwrap_or_else(|| literal_start(&rule.path));
            let mut ids = group.index.possible(&start, &host);
            if let PathMatch::Regex(pattern) = &rule.path {
                let keys = [None, rule.hosts.keys().first().map(|key| &**key)].map(|host| (pattern.source(), host));
                ids.extend(keys.iter().filter_map(|key| twins.get(key)).flat_map(|ids| ids.iter().take(COMPARED)));
                ids.sort_unstable();
                let hosts = rule.hosts.keys().iter().map(|key| Some(&**key)).chain(rule.hosts.is_any().then_some(None));
                hosts.for_each(|host| twins.entry((pattern.source(), host)).or_default().push(rule.id));
            }
            let ids = ids.into_iter().take_while(|id| *id < rule.id).take(COMPARED);
            let mut earlier = ids.filter_map(|id| rule_set.rules.get(id));
            if let Some(earlier) = earlier.find(|earlier| earlier.place != rule.place && covers(earlier, rule)) {
                problems.warn(
                    &rule.place,
                    format_args!("shadowed by {}, which takes {} first", project.describe(earlier), requests(rule)),
                );
            } else if let Some(entry) = table_entry_for(rule, rule_set).filter(|_| position == 0) {
                let location = project.locate(&Place::top("redirects").index(entry)).0;
                problems.warn(
                    &rule.place,
                    format_args!("shadowed by the redirect at {location}, since the table comes first"),
                );
            }
        }
    }
}

/// A vendor's rule can become several, so it matters which is meant.
fn requests(rule: &Rule) -> String {
    format!("its requests for {}", String::from_utf8_lossy(&literal_start(&rule.path)))
}

fn table_entry_for(rule: &Rule, rule_set: &RuleSet) -> Option<usize> {
    let PathMatch::Exact(path) = &rule.path else { return None };
    let hosts: Vec<&[u8]> =
        if rule.hosts.is_any() { vec![b""] } else { rule.hosts.keys().iter().map(|key| &**key).collect() };
    hosts.into_iter().map(|host| rule_set.table.position(path, host)).collect::<Option<Vec<_>>>()?.into_iter().next()
}

/// What every matching path starts with.
fn literal_start(path: &PathMatch) -> Vec<u8> {
    let start = match path {
        PathMatch::Any => &[][..],
        PathMatch::Exact(start) | PathMatch::Prefix(start) => start,
        PathMatch::Template(pieces) => {
            pieces.first().map_or(&[][..], |it| if let Piece::Literal(start) = it { start } else { &[] })
        }
        PathMatch::Regex(pattern) => pattern.prefix(),
    };
    if start.is_empty() { b"/".into() } else { start.to_vec() }
}

fn covers(earlier: &Rule, later: &Rule) -> bool {
    let takes_methods = earlier.methods.is_empty()
        || (!later.methods.is_empty() && later.methods.iter().all(|it| earlier.methods.contains(it)));
    let takes_condition = |wanted: &Condition| later.when.as_ref().is_some_and(|known| implies(known, wanted));
    takes_methods
        && earlier.when.as_ref().is_none_or(takes_condition)
        && covers_hosts(&earlier.hosts, &later.hosts)
        && covers_path(&earlier.path, &later.path)
}

fn implies(known: &Condition, wanted: &Condition) -> bool {
    match (known, wanted) {
        _ if known.is_same_as(wanted) => true,
        (_, Condition::All(parts)) => parts.iter().all(|part| implies(known, part)),
        (Condition::All(parts), _) => parts.iter().any(|part| implies(part, wanted)),
        (_, Condition::Any(parts)) => parts.iter().any(|part| implies(known, part)),
        _ => false,
    }
}

fn covers_hosts(earlier: &Hosts, later: &Hosts) -> bool {
    let is_taken = |key: &[u8]| earlier.has_key(key) || keys_for(key).any(|wider| earlier.has_key(wider));
    earlier.is_any() || (!later.is_any() && later.keys().iter().all(|key| is_taken(key)))
}

/// A path's shape: literal segments, `None` for a parameter, and whether anything may follow.
fn shape(path: &PathMatch) -> Option<(Vec<Option<&[u8]>>, bool)> {
    fn segments(text: &[u8]) -> impl Iterator<Item = Option<&[u8]>> {
        text.split(|byte| *byte == b'/').skip(1).map(Some)
    }
    let PathMatch::Template(pieces) = path else {
        return if let PathMatch::Prefix(prefix) = path { Some((segments(prefix).collect(), true)) } else { None };
    };
    let mut shape = Vec::new();
    for piece in pieces {
        match piece {
            Piece::Literal(text) => shape.extend(segments(text)),
            Piece::Segment(_) => shape.last_mut().into_iter().for_each(|last| *last = None),
            Piece::Rest(_) => return Some((shape, true)),
        }
    }
    Some((shape, false))
}

fn covers_path(earlier: &PathMatch, later: &PathMatch) -> bool {
    match (earlier, later, shape(earlier).zip(shape(later))) {
        (PathMatch::Any, ..) => true,
        (_, PathMatch::Exact(path), _) => earlier.takes(path),
        (.., Some(((wide, is_open), (narrow, is_narrow_open)))) => {
            let fits = |(wide, narrow): (&Option<&[u8]>, &Option<&[u8]>)| {
                wide == narrow || (wide.is_none() && *narrow != Some(b""))
            };
            (if is_open { wide.len() <= narrow.len() } else { wide.len() == narrow.len() && !is_narrow_open })
                && wide.iter().zip(&narrow).all(fits)
        }
        (PathMatch::Prefix(prefix), ..) => below(&literal_start(later), prefix).is_some_and(|rest| !rest.is_empty()),
        (PathMatch::Regex(a), PathMatch::Regex(b), _) if a.source() == b.source() => true,
        (PathMatch::Regex(pattern), ..) => {
            let rest = pattern.after_prefix().trim_start_matches('^').trim_end_matches('$');
            (pattern.after_prefix().is_empty() || matches!(rest, ".*" | "(.*)"))
                && literal_start(later).starts_with(pattern.prefix())
        }
        _ => false,
    }
}
