//! The text that is shown under a finding. It leaves out whatever may be a secret.

use std::collections::HashSet;

use serde_json::Value;

use super::input::{Content, Found, Tree};
use crate::problem::{Place, Problems, Step, WITHHELD, holds_secrets};

/// A misspelt `secrets` is as secret as the right one, so only these top-level keys have their values quoted.
const QUOTABLE: [&str; 13] = [
    "version",
    "redirects",
    "rules",
    "groups",
    "imports",
    "unmatched",
    "request",
    "response",
    "backends",
    "maps",
    "identity",
    "body",
    "tests",
];

/// The keys under which a Kubernetes resource has its payload.
const PAYLOADS: [&str; 4] = ["data", "stringData", "binaryData", "kubectl.kubernetes.io/last-applied-configuration"];

/// A slip can put a secret anywhere, under any name. The part that holds the secret is then malformed, so no list or
/// object is quoted that lies in or around a malformed item.
#[derive(Default)]
pub struct Excerpts {
    malformed: HashSet<Place>,
    around_malformed: HashSet<Place>,
}

impl Excerpts {
    pub fn note_malformed(&mut self, problems: &Problems) {
        self.malformed.extend(problems.damaged().cloned());
        self.around_malformed.extend(problems.damaged().flat_map(Place::ancestors).cloned());
    }

    /// On one line. The caller cuts it short.
    pub fn of(&self, found: &Found<'_>, place: &Place, problems: &Problems) -> String {
        if place.is_confidential() {
            return String::new();
        }
        let is_quotable = matches!(place.steps().first(), Some(Step::Key(key)) if QUOTABLE.contains(&&**key));
        let is_understood = match &found.tree.content {
            Content::Scalar(_) => !problems.is_unknown_key(place),
            Content::List(items) if items.is_empty() => true,
            Content::Object(members) if members.is_empty() => true,
            Content::List(_) | Content::Object(_) => !self.is_near_malformed(place),
        };
        let is_in_a_secret = found.key != Some("name") && found.ancestors.iter().any(|it| secret_kind(it).is_some());
        let may_quote = is_quotable && !is_in_a_secret && is_understood && !found.key.is_some_and(is_sensitive);
        let text = if may_quote { excerpt(found.tree) } else { String::new() };
        let has_password = text.contains("://") && text.contains('@');
        let text = if has_password { "" } else { &text };
        found.key.map_or_else(|| text.to_owned(), |key| format!("{key}: {text}"))
    }

    fn is_near_malformed(&self, place: &Place) -> bool {
        self.around_malformed.contains(place) || place.ancestors().any(|place| self.malformed.contains(place))
    }
}

fn is_sensitive(key: &str) -> bool {
    let lower = key.to_ascii_lowercase();
    holds_secrets(key)
        || PAYLOADS.contains(&key)
        || ["secret", "token", "password"].iter().any(|it| lower.ends_with(it))
}

/// The `kind` of a Kubernetes Secret, or of a list of Secrets.
fn secret_kind(tree: &Tree) -> Option<&str> {
    let Content::Scalar(Value::String(kind)) = &tree.member("kind")?.content else { return None };
    ["Secret", "SecretList"].into_iter().find(|known| kind.eq_ignore_ascii_case(known))
}

fn excerpt(tree: &Tree) -> String {
    if let Some(kind) = secret_kind(tree) {
        return format!("{{kind: \"{kind}\", {WITHHELD}}}");
    }
    let some = |parts: &mut dyn Iterator<Item = String>| parts.take(6).collect::<Vec<_>>().join(", ");
    match &tree.content {
        Content::Scalar(value) => value.to_string(),
        Content::List(items) => format!("[{}]", some(&mut items.iter().map(excerpt))),
        Content::Object(members) => {
            let member = |(key, member): &(String, Tree)| match is_sensitive(key) {
                true => WITHHELD.into(),
                false => format!("{key}: {}", excerpt(member)),
            };
            format!("{{{}}}", some(&mut members.iter().map(member)))
        }
    }
}
