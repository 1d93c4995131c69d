//! Compares what came of a request with what an example expects.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Value, json};

use super::envoy_headers::is_joined_by_envoy;
use super::{Exchange, values};
use crate::config::{Expectation, Expected, Values};
use crate::engine::action::steering::BACKEND;
use crate::engine::rules::rule_set::RuleSet;
use crate::http::header::Header;

#[derive(Debug, PartialEq, Serialize)]
pub struct Difference {
    pub what: String,
    /// `null` is nothing.
    pub wanted: Value,
    pub got: Value,
}

pub fn differences(expected: &Expectation, exchange: &Exchange, rule_set: &RuleSet) -> Vec<Difference> {
    let (sent, response) = (exchange.forwarded.as_deref().unwrap_or_default(), exchange.response.as_slice());
    let header = |headers: &[Header], name: &str| one_or_many(&values(headers, name));
    let rules = exchange.rules.iter().filter_map(|id| rule_set.rules.get(*id));
    let rules: Vec<String> = rules.map(|rule| rule.name.clone().unwrap_or_else(|| rule.place.to_string())).collect();
    let rule = match &expected.rule {
        Expected::Text(name) if rules.contains(name) => json!(name),
        _ => one_or_many(&rules),
    };
    // What is expected of a backend's headers is not met by there being no request at all.
    let forwarded = expected.forwarded.or((!expected.headers.is_empty()).then_some(true));
    let body = exchange.body.as_deref().map(String::from_utf8_lossy);
    let text = |expected: &Expected| match expected {
        Expected::Unchecked => None,
        Expected::Absent => Some(Value::Null),
        Expected::Text(text) => Some(json!(text)),
    };
    let simple = [
        ("rule", text(&expected.rule), rule),
        ("forwarded", forwarded.map(Value::from), json!(exchange.forwarded.is_some())),
        ("backend", text(&expected.backend), header(sent, BACKEND)),
        ("method", text(&expected.method), header(sent, ":method")),
        ("host", text(&expected.host), header(sent, ":authority")),
        ("path", text(&expected.path), header(sent, ":path")),
        ("status", expected.status.map(Value::from), json!(exchange.status)),
        ("location", text(&expected.location), header(response, "location")),
        ("body", text(&expected.body), json!(body)),
    ];
    let simple = simple
        .into_iter()
        .filter_map(|(what, wanted, got)| Some(Difference { what: what.into(), wanted: wanted?, got }));
    let lines = |what: &str, expected: &BTreeMap<String, Option<Values>>, headers: &[Header]| -> Vec<Difference> {
        let difference = |(name, lines): (&String, &Option<Values>)| {
            let (wanted, got) = (lines.as_ref().map_or(&[][..], Values::lines), values(headers, name));
            // Several lines may be expected of a header that Envoy joins.
            let is_joined = got.len() == 1 && wanted.len() > 1 && is_joined_by_envoy(name);
            let wanted = if is_joined { json!(wanted.join(",")) } else { one_or_many(wanted) };
            Difference { what: format!("{what} {name}"), wanted, got: one_or_many(&got) }
        };
        expected.iter().map(difference).collect()
    };
    let all = simple.chain(lines("header", &expected.headers, sent)).chain(lines(
        "response header",
        &expected.response_headers,
        response,
    ));
    let missing = expected.body_contains.iter().filter(|text| !body.as_ref().is_some_and(|body| body.contains(*text)));
    let missing =
        missing.map(|text| Difference { what: "a part of the body".into(), wanted: json!(text), got: json!(body) });
    all.chain(missing).filter(|difference| difference.wanted != difference.got).collect()
}

fn one_or_many(lines: &[String]) -> Value {
    match lines {
        [] => Value::Null,
        [one] => json!(one),
        many => json!(many),
    }
}
