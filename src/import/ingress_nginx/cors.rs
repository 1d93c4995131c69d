//! `enable-cors`, which the controller writes as two `if` blocks.

use super::annotations::Annotations;
use super::catalog::{self as key, Key};
use super::regex::first_of;
use super::snippet::headers::Headers;
use super::snippet::steps::Step;
use crate::config::{Condition, Edit, RequestPart};
use crate::engine::expression::template::literal;
use crate::pattern::escape;
use crate::problem::Quoted;

const METHODS: &str = "GET, PUT, POST, DELETE, PATCH, OPTIONS";
const HEADERS: &str =
    "DNT,Keep-Alive,User-Agent,X-Requested-With,If-Modified-Since,Cache-Control,Content-Type,Range,Authorization";
const MAX_AGE: u32 = 1_728_000;

pub fn steps(annotations: &Annotations<'_>) -> Vec<Step> {
    if !annotations.is_on(key::ENABLE_CORS) {
        return Vec::new();
    }
    let (is_allowed, origin) = match origins(annotations) {
        None => (Vec::new(), "*"),
        Some(patterns) if patterns.is_empty() => return Vec::new(),
        Some(patterns) => (
            vec![first_of("header.origin|joined").matching(&format!("(?i)^(?:{})$", patterns.join("|")))],
            "${header.origin}",
        ),
    };
    let list = |key: Key, others: &str| {
        let is_valid = |text: &str| {
            text.chars().all(|c| c.is_ascii_alphanumeric() || c.is_ascii_whitespace() || others.contains(c))
        };
        annotations.parsed(key, "a list of names", |text| is_valid(text).then(|| text.lines().collect::<String>()))
    };
    let lines = [
        ("credentials", (annotations.switch(key::CORS_ALLOW_CREDENTIALS) != Some(false)).then(|| "true".into())),
        ("methods", list(key::CORS_ALLOW_METHODS, ",").or_else(|| Some(METHODS.into()))),
        ("headers", list(key::CORS_ALLOW_HEADERS, ",-_*").or_else(|| Some(HEADERS.into()))),
    ];
    let mut replaced = vec![Edit::set("access-control-allow-origin", origin)];
    replaced.extend(
        lines.into_iter().filter_map(|(name, text)| Some(Edit::set(&format!("access-control-allow-{name}"), text?))),
    );
    replaced.extend(
        list(key::CORS_EXPOSE_HEADERS, ",-_*").map(|text| Edit::set("access-control-expose-headers", literal(&text))),
    );
    replaced.push(Edit::set(
        "access-control-max-age",
        annotations.number(key::CORS_MAX_AGE).unwrap_or(MAX_AGE).to_string(),
    ));
    let headers = Headers { replaced, ..Headers::default() };
    let is_preflight = [vec![Condition::request(RequestPart::Method).equals("OPTIONS")], is_allowed.clone()].concat();
    vec![
        Step::only_if(Condition::all(is_preflight), vec![Step::status(204)], headers.clone()),
        Step::only_if(Condition::all(is_allowed), Vec::new(), headers),
    ]
}

/// A pattern for each, or `None` for any.
fn origins(annotations: &Annotations<'_>) -> Option<Vec<String>> {
    let listed =
        annotations.get(key::CORS_ALLOW_ORIGIN).filter(|listed| !listed.items().any(|origin| origin == "*"))?;
    let is_in_host = |c: char| c.is_ascii_alphanumeric() || "-.:".contains(c);
    let pattern = |origin: &str| {
        let (scheme, host) = origin.split_once("://").unwrap_or_default();
        let (label, host) = host.strip_prefix("*.").map_or(("", host), |rest| (r"[a-z0-9-]+\.", rest));
        match origin {
            "null" => Some(origin.into()),
            _ if !scheme.is_empty() && host.chars().all(is_in_host) => {
                Some(format!("{}://{label}{}", escape(scheme), escape(host)))
            }
            _ => {
                listed
                    .node
                    .warn(format_args!("{} is not an origin, so it is ignored, as in the controller", Quoted(origin)));
                None
            }
        }
    };
    Some(listed.items().filter_map(pattern).collect())
}
