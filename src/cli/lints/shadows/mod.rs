//! Rules that can never match, because an earlier one takes all their requests.

mod cover;
mod earlier;
mod fingerprints;

use serde_json::Value;

use self::cover::{covers, literal_start};
use self::earlier::Earlier;
use super::effort;
use crate::cli::project::Project;
use crate::engine::matcher::path::PathMatch;
use crate::engine::rules::rule::Rule;
use crate::engine::rules::rule_set::RuleSet;
use crate::pattern::{Budget, OverBudget};
use crate::problem::{Place, Problems};

pub fn find(project: &Project, rule_set: &RuleSet, problems: &mut Problems) {
    let written_groups = project.config.get("groups").and_then(Value::as_array).map_or(0, Vec::len);
    let budget = effort::budget(rule_set.rules.len());
    // An importer's groups end in fallbacks, which are nobody's mistake.
    for position in 0..=written_groups {
        let rules: Vec<&Rule> = rule_set.rules_of(position).iter().filter(|rule| !rule.is_faulty).collect();
        let mut earlier = Earlier::for_group(&rules);
        for rule in rules {
            let Ok(shadowing) = first_to_cover(rule, &earlier, rule_set, &budget) else {
                return effort::give_up(&rule.place, "shadowed rules", problems);
            };
            earlier.add(rule);
            // The fallback that ends a group of nginx's directives stands in no line, and is nobody's mistake.
            if let Some(shadowing) = shadowing.filter(|_| project.locate(&rule.place).0.line > 0) {
                let (shadowing, requests) = (project.describe(shadowing), requests(rule));
                problems.warn(&rule.place, format_args!("shadowed by {shadowing}, which takes {requests} first"));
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

fn first_to_cover<'s>(
    rule: &Rule,
    earlier: &Earlier<'_>,
    rule_set: &'s RuleSet,
    budget: &Budget,
) -> Result<Option<&'s Rule>, OverBudget> {
    let id = earlier.find(rule, budget, |id| match rule_set.rules.get(id) {
        Some(candidate) if candidate.place != rule.place => covers(candidate, rule, budget),
        _ => Ok(false),
    })?;
    Ok(id.and_then(|id| rule_set.rules.get(id)))
}

/// A vendor's rule can become several, so it matters which is meant.
fn requests(rule: &Rule) -> String {
    format!("its requests for {}", String::from_utf8_lossy(literal_start(&rule.path)))
}

fn table_entry_for(rule: &Rule, rule_set: &RuleSet) -> Option<usize> {
    let PathMatch::Exact(path) = &rule.path else { return None };
    let hosts: Vec<&[u8]> =
        if rule.hosts.is_any() { vec![b""] } else { rule.hosts.keys().iter().map(|key| &**key).collect() };
    hosts.into_iter().map(|host| rule_set.table.position(path, host)).collect::<Option<Vec<_>>>()?.into_iter().next()
}
