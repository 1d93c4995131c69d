//! Compiles one rule alone. An error in the whole configuration would stop every Ingress, where this one can be closed.

use super::flow::{add_captures, templates};
use super::snippet::variables::HTTPS;
use crate::config::{Config, Map, Rule};
use crate::engine::rules::rule_set::RuleSet;
use crate::pattern::Patterns;
use crate::problem::{Problems, Severity};

/// Gives the cause of the rule's first error.
pub fn compile(mut rule: Rule) -> Result<(), String> {
    add_captures(&mut rule);
    let uses = templates(&rule).into_iter().flat_map(|text| text.split("${var.").skip(1));
    let names = uses.filter_map(|rest| rest.split(['|', '}']).next());
    let variables = names.map(|name| (name.to_owned(), String::new())).collect();
    let mut config = Config { rules: vec![Rule { variables, ..rule }], ..Config::default() };
    config.maps.insert(HTTPS.into(), Map::default());
    let mut problems = Problems::default();
    RuleSet::compile(config, &mut Patterns::default(), &mut problems);
    let error = problems.iter().find(|problem| problem.severity == Severity::Error);
    error.map_or(Ok(()), |error| Err(error.cause.clone()))
}
