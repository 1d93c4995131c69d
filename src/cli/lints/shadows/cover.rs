//! Whether one rule takes all the requests of another.

use crate::engine::expression::condition::Condition;
use crate::engine::matcher::hosts::{Hosts, keys_for};
use crate::engine::matcher::path::{PathMatch, Piece};
use crate::engine::rules::rule::Rule;
use crate::foreign::pcre;
use crate::http::path::below;
use crate::pattern::{Budget, OverBudget, Pattern};

/// What comparing two paths costs, in steps of the lint's budget.
const STEPS_FOR_PATHS: u64 = 10;

/// What every matching path starts with.
pub fn literal_start(path: &PathMatch) -> &[u8] {
    Some(path.literal_start()).filter(|start| !start.is_empty()).unwrap_or(b"/")
}

pub fn covers(earlier: &Rule, later: &Rule, budget: &Budget) -> Result<bool, OverBudget> {
    budget.spend_for(later.hosts.keys().len() + later.methods.len() * earlier.methods.len(), 1)?;
    let takes_methods = earlier.methods.is_empty()
        || (!later.methods.is_empty() && later.methods.iter().all(|it| earlier.methods.contains(it)));
    let takes_condition = |wanted: &Condition| later.when.as_ref().is_some_and(|known| implies(known, wanted, budget));
    let covers = takes_methods
        && earlier.when.as_ref().is_none_or(takes_condition)
        && covers_hosts(&earlier.hosts, &later.hosts)
        && covers_path(&earlier.path, &later.path);
    budget.spend(STEPS_FOR_PATHS).map(|()| covers)
}

/// Gives `false` once the budget has run out.
fn implies(known: &Condition, wanted: &Condition, budget: &Budget) -> bool {
    match (known, wanted) {
        _ if budget.spend(1).is_err() => false,
        _ if known.is_same_as(wanted) => true,
        (_, Condition::All(parts)) => parts.iter().all(|part| implies(known, part, budget)),
        (Condition::All(parts), _) => parts.iter().any(|part| implies(part, wanted, budget)),
        (_, Condition::Any(parts)) => parts.iter().any(|part| implies(known, part, budget)),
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
        (PathMatch::Prefix(prefix), ..) => below(literal_start(later), prefix).is_some_and(|rest| !rest.is_empty()),
        (PathMatch::Regex(a), PathMatch::Regex(b), _) if a.source() == b.source() => true,
        (PathMatch::Regex(pattern), ..) => {
            takes_all_below(pattern) && literal_start(later).starts_with(pattern.prefix())
        }
        _ => false,
    }
}

/// Whether anything may follow the pattern's literal start.
pub fn takes_all_below(pattern: &Pattern) -> bool {
    let rest = pattern.after_prefix().trim_start_matches('^').trim_end_matches(pcre::END).trim_end_matches('$');
    pattern.after_prefix().is_empty() || matches!(rest, ".*" | "(.*)")
}
