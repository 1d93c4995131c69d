//! A rule's `matches`, and their precedence.

use std::cmp::Reverse;

use super::names::{self, METHODS};
use crate::config::{Condition, Match, PathMatch};
use crate::http::escape::units;
use crate::import::node::Node;
use crate::pattern::has_top_level_alternation;
use crate::problem::Quoted;

pub struct RouteMatch {
    pub native: Match,
    pub precedence: Precedence,
}

/// Smaller wins. The fields stand in the API's order.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Precedence {
    kind: PathKind,
    length: Reverse<usize>,
    lacks_method: bool,
    headers: Reverse<usize>,
    parameters: Reverse<usize>,
}

/// The API leaves the place of a regex open. After prefixes, a route for `/` would hide every one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum PathKind {
    Exact,
    Regex,
    Prefix,
}

/// With no matches, a rule has one that takes everything.
pub fn read(list: &Node<'_>) -> Vec<RouteMatch> {
    let nodes = list.at_most(64);
    if nodes.is_empty() {
        vec![everything()]
    } else {
        nodes.iter().map(|node| read_one(node).unwrap_or_else(everything)).collect()
    }
}

fn everything() -> RouteMatch {
    assemble(PathKind::Prefix, "/".into(), None, Vec::new(), Vec::new())
}

fn read_one(node: &Node<'_>) -> Option<RouteMatch> {
    let method = node.get("method").word(&METHODS);
    let (headers, parameters) = (read_tests(&node.get("headers"), true), read_tests(&node.get("queryParams"), false));
    let path = node.get("path");
    let (kind, value) = (path.get("type"), path.get("value"));
    let text = if value.exists() { names::sized(&value, 0..=1024)? } else { "/" };
    let kind = if kind.exists() { kind.word(&["Exact", "PathPrefix", "Prefix", "RegularExpression"])? } else { "" };
    let kind = match kind {
        "Exact" => PathKind::Exact,
        "RegularExpression" => PathKind::Regex,
        _ => PathKind::Prefix,
    };
    let text = if kind == PathKind::Regex { whole(&value, text)? } else { check_path(&value, text)?.into() };
    Some(assemble(kind, text, method, headers, parameters))
}

fn assemble(
    kind: PathKind,
    text: String,
    method: Option<&str>,
    headers: Vec<Condition>,
    parameters: Vec<Condition>,
) -> RouteMatch {
    let precedence = Precedence {
        kind,
        length: Reverse(if kind == PathKind::Prefix { text.trim_end_matches('/').len() } else { text.len() }),
        lacks_method: method.is_none(),
        headers: Reverse(headers.len()),
        parameters: Reverse(parameters.len()),
    };
    let path = match kind {
        PathKind::Exact => PathMatch { exact: Some(text), ..PathMatch::default() },
        PathKind::Regex => PathMatch { regex: Some(text), ..PathMatch::default() },
        PathKind::Prefix => PathMatch { prefix: Some(text), ..PathMatch::default() },
    };
    let tests = [headers, parameters].concat();
    let when = (!tests.is_empty()).then(|| Box::new(Condition::all(tests)));
    let methods = method.map(str::to_owned).into_iter().collect();
    RouteMatch { native: Match { hosts: Vec::new(), methods, path: Some(path), when }, precedence }
}

fn check_path<'d>(node: &Node<'_>, path: &'d str) -> Option<&'d str> {
    let is_allowed = |(byte, unit): (u8, &[u8])| match unit {
        [_] => byte.is_ascii_alphanumeric() || b"-._~!$&'()*+,;=:@/".contains(&byte),
        _ => byte != b'/',
    };
    let fault = match path {
        _ if !path.starts_with('/') => "must start with /",
        _ if path.contains("//") => "must not hold //",
        _ if path.split('/').any(|segment| matches!(segment, "." | "..")) => "must not have a . or .. segment",
        _ if !units(path.as_bytes()).all(is_allowed) => "has %2F, or a character that must be percent-encoded",
        _ => return Some(path),
    };
    node.error(format_args!("the path {} {fault}", Quoted(path)));
    None
}

/// Anchored at both ends, as implementations built on Envoy have it.
fn whole(node: &Node<'_>, source: &str) -> Option<String> {
    let pattern = node.re2_pattern(source)?;
    let source = pattern.source();
    Some(if has_top_level_alternation(source) {
        format!("^(?:{source})$")
    } else {
        format!(
            "^{}$",
            source.strip_prefix('^').filter(|rest| !rest.starts_with(['*', '+', '?', '{'])).unwrap_or(source)
        )
    })
}

fn read_tests(list: &Node<'_>, is_header: bool) -> Vec<Condition> {
    let mut seen: Vec<String> = Vec::new();
    let read = |node: Node<'_>| {
        let (name, value) = (names::token(&node.get("name"))?, node.get("value"));
        let text = names::sized(&value, 1..=if is_header { 4096 } else { 1024 })?;
        let is_regex = node.get("type").word(&["Exact", "RegularExpression"]) == Some("RegularExpression");
        let is_repeat = is_header && seen.iter().any(|known| known.eq_ignore_ascii_case(name));
        names::once(name, &mut seen, &node)?;
        let test =
            if is_header { Condition::header(name) } else { Condition { first: true, ..Condition::query(name) } };
        let test = if is_regex { test.matching(&whole(&value, text)?) } else { test.equals(text) };
        // Of names that differ in case alone, the first counts.
        (!is_repeat).then_some(test)
    };
    list.at_most(16).into_iter().filter_map(read).collect()
}
