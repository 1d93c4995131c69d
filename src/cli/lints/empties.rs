//! A header such as `Bearer ${cookie.jwt}`, which is sent as `Bearer` when the cookie is missing.

use super::written::{self, placed};
use crate::config::{Condition, Edit, Rule};
use crate::problem::{Place, Problems, Quoted};

pub fn find(rules: &[(Place, Rule)], problems: &mut Problems) {
    for (place, rule) in rules {
        let lists = [
            ("request", rule.request.as_ref().map(|it| &it.headers)),
            ("response", rule.response.as_ref().map(|it| &it.headers)),
        ];
        let matched = rule.matches.as_ref().and_then(|matches| matches.when.as_deref());
        for (message, list) in lists.into_iter().filter_map(|(message, list)| Some((message, list?))) {
            for (place, edit) in placed(list, place.key(message).key("headers")) {
                let Some((template, variable, test)) = unguarded(edit, matched) else { continue };
                let cause = format!("without ${{{variable}}} this is sent as {}", Quoted(&without(template, variable)));
                let is_forgeable = message == "request" && edit.set.is_some();
                let caution = if is_forgeable { ", after a `remove` if clients must not supply it" } else { "" };
                problems.warn(&place, format_args!("{cause}; add `when: {{{test}}}`{caution}"));
            }
        }
    }
}

/// A template with text of its own, a variable in it that may be missing, and the test for that.
fn unguarded<'e>(edit: &'e Edit, matched: Option<&Condition>) -> Option<(&'e str, &'e str, String)> {
    let mut templates = edit.value.iter().chain(edit.values.iter().flatten());
    templates.find_map(|template| {
        let text =
            written::variables(template).take(100).fold(template.clone(), |text, variable| without(&text, variable));
        written::variables(template).filter(|_| !text.is_empty()).find_map(|variable| {
            let (key, name) = element(variable)?;
            let is_guarded = matched.into_iter().chain(edit.when.as_deref()).any(|when| requires(when, key, name));
            let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
            let name = if is_plain { name.into() } else { Quoted(name).to_string() };
            (!is_guarded).then(|| (template.as_str(), variable, format!("{key}: {name}")))
        })
    })
}

fn without(template: &str, variable: &str) -> String {
    template.replace(&format!("${{{variable}}}"), "").trim().into()
}

/// The key and the name by which a test reads a variable that a message may lack.
fn element(variable: &str) -> Option<(&'static str, &str)> {
    // A map can have a default.
    let name = variable.split('|').next().filter(|_| !variable.contains("|map:"))?;
    Some(match name.split_once('.')? {
        ("header", name) if !name.eq_ignore_ascii_case("host") => ("header", name),
        ("cookie", name) => ("cookie", name),
        ("query", name) => ("query", name),
        ("auth", name) => ("auth", name),
        ("form", _) => ("variable", name),
        ("connection", name) if !matches!(name, "address" | "forwardedFor" | "port") => ("connection", name),
        ("response", rest) => ("responseHeader", rest.strip_prefix("header.")?),
        _ => return None,
    })
}

/// Whether the condition holds only if the element is there.
fn requires(condition: &Condition, key: &str, name: &str) -> bool {
    match condition {
        Condition { all: Some(parts), .. } => parts.iter().any(|part| requires(part, key, name)),
        Condition { any: Some(parts), .. } => parts.iter().all(|part| requires(part, key, name)),
        Condition { present: Some(false), .. } => false,
        Condition { variable: Some(variable), .. } => element(variable) == Some((key, name)),
        test => serde_json::json!(test).get(key).and_then(|it| it.as_str()).is_some_and(|tested| {
            tested == name || (matches!(key, "header" | "responseHeader") && tested.eq_ignore_ascii_case(name))
        }),
    }
}
