//! Compiles one rule alone. An error in the whole configuration would stop every Ingress, where this one can be closed.

use super::flow::{Groups, add_captures, templates};
use super::snippet::variables::HTTPS;
use crate::config::{Config, Map, Rule};
use crate::engine::rules::rule_set::RuleSet;
use crate::pattern::Patterns;
use crate::problem::{Problems, Severity};

/// The paths of an Ingress mostly have the same login and pages.
const REMEMBERED: usize = 8;

/// Gives the cause of the rule's first error.
pub fn compile(rule: Rule, groups: &mut Groups<'_, '_>) -> Result<(), String> {
    if !groups.passed_trial.contains(&rule) {
        compile_alone(rule.clone())?;
        groups.passed_trial.truncate(REMEMBERED - 1);
        groups.passed_trial.insert(0, rule);
    }
    Ok(())
}

fn compile_alone(mut rule: Rule) -> Result<(), String> {
    add_captures(&mut rule);
    let uses = templates(&rule).into_iter().flat_map(|text| text.split("${var.").skip(1));
    let names = uses.filter_map(|rest| rest.split(['|', '}']).next());
    let variables = names.map(|name| (name.to_owned(), String::new())).collect();
    let mut config = Config { rules: vec![Rule { variables, ..rule }], ..Config::default() };
    config.maps.insert(HTTPS.into(), Map::default());
    first_error(config, &mut Patterns::default(), Problems::default()).map_or(Ok(()), Err)
}

/// `problems` has those that have been found so far.
pub fn first_error(config: Config, patterns: &mut Patterns, mut problems: Problems) -> Option<String> {
    RuleSet::compile(config, patterns, &mut problems);
    let error = problems.iter().find(|problem| problem.severity == Severity::Error);
    error.map(|error| error.cause.clone())
}
