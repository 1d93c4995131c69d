//! Finds the URLs in the JSON that browsers read: web manifests and speculation rules.

use super::edits::Edits;
use super::unescape::Escapes;
use super::{Scanner, from, part};
use crate::http::length_up_to;
use crate::limits;

/// The keys whose values are URLs, or lists of them, at any depth.
pub type Keys = &'static [&'static str];

pub const OF_MANIFEST: Keys = &["start_url", "scope", "id", "src", "url", "action", "new_note_url"];
pub const OF_SPECULATION_RULES: Keys = &["urls", "href_matches", "pathname"];

pub struct Json {
    keys: Keys,
    place: Place,
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Elsewhere,
    /// After a string that is one of the keys, if a colon follows.
    AfterKey,
    BeforeUrl,
    InList,
    /// In a string that is too long to be a URL.
    InLongString {
        after_backslash: bool,
    },
}

impl Json {
    pub fn new(keys: Keys) -> Self {
        Self { keys, place: Place::Elsewhere }
    }
}

impl Scanner for Json {
    fn scan(&mut self, text: &[u8], is_last: bool, edits: &mut Edits<'_>) -> usize {
        let mut at = 0;
        while let Some(&byte) = text.get(at) {
            at += 1;
            self.place = match (self.place, byte) {
                (Place::InLongString { after_backslash: false }, b'"') => Place::Elsewhere,
                (Place::InLongString { after_backslash }, _) => {
                    Place::InLongString { after_backslash: byte == b'\\' && !after_backslash }
                }
                (place, b'"') => match length_up_to(b'"', part(text, at..text.len().min(at + limits::LINK_BYTES))) {
                    Some(length) => {
                        let string = at..at + length;
                        at = string.end + 1;
                        self.after_string(place, text, string, edits)
                    }
                    None if !is_last && from(text, at).len() < limits::LINK_BYTES => return at - 1,
                    None => Place::InLongString { after_backslash: false },
                },
                (Place::AfterKey, b':') => Place::BeforeUrl,
                (Place::BeforeUrl, b'[') | (Place::InList, b',') => Place::InList,
                (place, _) if byte.is_ascii_whitespace() => place,
                _ => Place::Elsewhere,
            };
        }
        text.len()
    }
}

impl Json {
    fn after_string(&self, place: Place, text: &[u8], string: std::ops::Range<usize>, edits: &mut Edits<'_>) -> Place {
        if matches!(place, Place::BeforeUrl | Place::InList) {
            edits.escaped_url(text, string, Escapes::Json);
            return if place == Place::InList { place } else { Place::Elsewhere };
        }
        if self.keys.iter().any(|key| key.as_bytes() == part(text, string.clone())) {
            Place::AfterKey
        } else {
            Place::Elsewhere
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{OF_MANIFEST, OF_SPECULATION_RULES};
    use crate::body::Syntax;
    use crate::body::sample::check;

    #[test]
    fn the_urls_of_a_manifest_are_mapped() {
        let manifest = r#"{"name": "/a", "start_url" : "@@\/?a", "short_name": "src", "description": "/\"src\": \"/b",
            "icons": [{"src": "@@/a.png", "purpose": "/c"}, {"src": "b.png"}], "scope":"@@/", "id": 1, "lang": "/d"}"#;
        let long = format!(r#"{{"src": "data:{}\"src\":\"/a", "url": "@@/b"}}"#, "x".repeat(9_000));
        check(|| Syntax::Json(OF_MANIFEST), &[manifest, &long]);
    }

    #[test]
    fn the_urls_and_patterns_of_speculation_rules_are_mapped() {
        let rules = r#"{"prefetch": [{"urls": ["@@/a", "b", "@@/c"], "tag": "/d"},
            {"where": {"not": {"href_matches": ["@@/logout", {"pathname": "@@/e/*"}]}, "href_matches": "@@/*"}}]}"#;
        check(|| Syntax::Json(OF_SPECULATION_RULES), &[rules]);
    }
}
