//! A header such as `Bearer ${cookie.jwt}`, which is sent as `Bearer` when the cookie is missing.

use std::collections::HashSet;

use super::written::{self, placed};
use crate::config::{Condition, Edit, Rule};
use crate::problem::{Place, Problems, Quoted};

pub fn find(rule: &Rule, place: &Place, problems: &mut Problems) {
    let lists = [
        ("request", rule.request.as_ref().map(|it| &it.headers)),
        ("response", rule.response.as_ref().map(|it| &it.headers)),
    ];
    let matched = Present::under(rule.matches.as_ref().and_then(|matches| matches.when.as_deref()));
    for (message, list) in lists.into_iter().filter_map(|(message, list)| Some((message, list?))) {
        for (place, edit) in placed(list, place.key(message).key("headers")) {
            let Some((template, variable, test)) = unguarded(edit, &matched) else { continue };
            let cause = format!("without ${{{variable}}} this is sent as {}", Quoted(&without(template, variable)));
            let is_forgeable = message == "request" && edit.set.is_some();
            let caution = if is_forgeable { ", after a `remove` if clients must not supply it" } else { "" };
            problems.warn(&place, format_args!("{cause}; add `when: {{{test}}}`{caution}"));
        }
    }
}

/// A template with text of its own, a variable in it that may be missing, and the test for that.
fn unguarded<'e>(edit: &'e Edit, matched: &Present) -> Option<(&'e str, &'e str, String)> {
    let own = Present::under(edit.when.as_deref());
    let mut templates = edit.value.iter().chain(edit.values.iter().flatten());
    templates.find_map(|template| {
        let text =
            written::variables(template).take(100).fold(template.clone(), |text, variable| without(&text, variable));
        written::variables(template).filter(|_| !text.is_empty()).find_map(|variable| {
            let (key, name) = element(variable)?;
            let is_guarded = matched.has(key, name) || own.has(key, name);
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

/// The elements that a message has if a condition holds, each by the key and the name that a test reads it by.
enum Present {
    Some(HashSet<(&'static str, String)>),
    /// The condition never holds.
    All,
}

impl Present {
    fn under(condition: Option<&Condition>) -> Self {
        let of_part = |part: &Condition| Self::under(Some(part));
        let none = Self::Some(HashSet::new());
        let tested = match condition {
            Some(Condition { all: Some(parts), .. }) => return parts.iter().map(of_part).fold(none, Self::union),
            Some(Condition { any: Some(parts), .. }) => return parts.iter().map(of_part).fold(Self::All, Self::common),
            None | Some(Condition { present: Some(false), .. }) => None,
            Some(Condition { variable: Some(variable), .. }) => {
                element(variable).map(|(key, name)| comparable(key, name))
            }
            Some(test) => {
                let written = serde_json::json!(test);
                KEYS.into_iter().find_map(|key| Some(comparable(key, written.get(key)?.as_str()?)))
            }
        };
        Self::Some(tested.into_iter().collect())
    }

    fn union(self, other: Self) -> Self {
        let (Self::Some(mut own), Self::Some(others)) = (self, other) else { return Self::All };
        own.extend(others);
        Self::Some(own)
    }

    fn common(self, other: Self) -> Self {
        match (self, other) {
            (Self::Some(own), Self::Some(others)) => {
                Self::Some(others.into_iter().filter(|it| own.contains(it)).collect())
            }
            (Self::All, only) | (only, Self::All) => only,
        }
    }

    fn has(&self, key: &'static str, name: &str) -> bool {
        match self {
            Self::Some(elements) => elements.contains(&comparable(key, name)),
            Self::All => true,
        }
    }
}

/// The keys that `element` gives, but for `variable`.
const KEYS: [&str; 6] = ["header", "cookie", "query", "auth", "connection", "responseHeader"];

fn comparable(key: &'static str, name: &str) -> (&'static str, String) {
    (key, if matches!(key, "header" | "responseHeader") { name.to_ascii_lowercase() } else { name.into() })
}
