//! A test that any of an element's values can pass, guarding a template that takes the first.

use std::cell::LazyCell;
use std::collections::HashSet;

use serde_json::Value;

use super::written::{self, Test};
use crate::config::{Condition, Rule};
use crate::problem::{Place, Problems};

pub fn find(rule: &Rule, place: &Place, problems: &mut Problems) {
    let guards = written::guards(rule, place);
    // Under `not`, a test holds for all values.
    let positive = || guards.iter().filter(|test| !test.is_negated);
    let of_first: HashSet<String> =
        positive().filter(|test| test.condition.first).filter_map(|test| restricted(test.condition)).collect();
    let taken =
        LazyCell::new(|| firsts_in(&serde_json::json!(Rule { matches: None, captures: Vec::new(), ..rule.clone() })));
    for Test { place, condition, .. } in positive() {
        if let Some(name) = restricted(condition).filter(|name| !of_first.contains(name) && taken.contains(name)) {
            let cause = format!(
                "any one of several values passes this test, while ${{{name}}} is the first, which may be another"
            );
            problems.warn(place, format_args!("{cause}; add `first: true`"));
        }
    }
}

/// The variable for the element, if the test restricts its value and a client can repeat it.
fn restricted(test: &Condition) -> Option<String> {
    if [&test.equals, &test.regex, &test.not_regex].iter().all(|it| it.is_none()) && test.cidr.is_none() {
        return None;
    }
    let name = match test {
        Condition { header: Some(name), .. } => format!("header.{name}"),
        Condition { query: Some(name), .. } => format!("query.{name}"),
        Condition { cookie: Some(name), .. } => format!("cookie.{name}"),
        _ => first_of(test.variable.as_ref()?)?,
    };
    first_of(&name)
}

/// The name of a variable that is the first of an element's values.
fn first_of(variable: &str) -> Option<String> {
    let mut words = variable.split('|');
    let name = words.next().filter(|name| *name != "header.host")?;
    match name.split_once('.').filter(|_| !words.any(|modifier| modifier == "joined"))? {
        ("header", _) => Some(name.to_ascii_lowercase()),
        ("query" | "cookie" | "form", _) => Some(name.into()),
        _ => None,
    }
}

/// The variables in a part's templates that are the first of an element's values.
fn firsts_in(part: &Value) -> HashSet<String> {
    match part {
        Value::String(text) => written::variables(text).filter_map(first_of).collect(),
        Value::Array(items) => items.iter().flat_map(firsts_in).collect(),
        Value::Object(members) => members.values().flat_map(firsts_in).collect(),
        _ => HashSet::new(),
    }
}
