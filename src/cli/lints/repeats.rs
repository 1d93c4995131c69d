//! A test that any of an element's values can pass, guarding a template that takes the first.

use serde_json::Value;

use super::written::{self, Test};
use crate::config::{Condition, Rule};
use crate::problem::{Place, Problems};

pub fn find(rules: &[(Place, Rule)], problems: &mut Problems) {
    for (place, rule) in rules {
        let guards = written::guards(rule, place);
        // Under `not`, a test holds for all values.
        let positive = || guards.iter().filter(|test| !test.is_negated);
        for Test { place, condition, .. } in positive().filter(|test| !test.condition.first) {
            let Some(name) = restricted(condition) else { continue };
            let has_first =
                |test: &Test<'_>| test.condition.first && restricted(test.condition).as_ref() == Some(&name);
            if !positive().any(has_first)
                && takes_first(&serde_json::json!(Rule { matches: None, captures: Vec::new(), ..rule.clone() }), &name)
            {
                let cause = format!(
                    "any one of several values passes this test, while ${{{name}}} is the first, which may be another"
                );
                problems.warn(place, format_args!("{cause}; add `first: true`"));
            }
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

fn takes_first(part: &Value, name: &str) -> bool {
    match part {
        Value::String(text) => written::variables(text).any(|it| first_of(it).as_deref() == Some(name)),
        Value::Array(items) => items.iter().any(|item| takes_first(item, name)),
        Value::Object(members) => members.values().any(|member| takes_first(member, name)),
        _ => false,
    }
}
