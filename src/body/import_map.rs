//! Finds the URLs in a page's import map.

use std::ops::Range;

use hashbrown::HashSet;

use super::edits::Edits;
use super::unescape::Escapes;
use super::{Omission, Scanner, from, part};
use crate::http::length_up_to;

/// It is read whole, since a key's edit depends on its value.
pub struct ImportMap {
    /// Whether modules are rewritten, so that those with an `integrity` must be marked.
    is_deep: bool,
    is_past_limit: bool,
}

impl ImportMap {
    pub fn new(is_deep: bool) -> Self {
        Self { is_deep, is_past_limit: false }
    }
}

/// The strings of an import map that hold URLs.
enum Item {
    Scope(Range<usize>),
    Import { key: Range<usize>, value: Range<usize> },
    Integrity { key: Range<usize>, value: Range<usize> },
}

impl Scanner for ImportMap {
    fn scan(&mut self, text: &[u8], is_last: bool, edits: &mut Edits<'_>) -> usize {
        self.is_past_limit |= text.len() > edits.tag_limit;
        if self.is_past_limit {
            edits.omit(Omission::LongTag);
        } else if is_last {
            map(text, self.is_deep, edits);
        } else {
            return 0;
        }
        text.len()
    }
}

fn items(json: &[u8]) -> Vec<Item> {
    let (mut at, mut depth, mut section, mut last_key, mut items) = (0, 0, &b""[..], None, Vec::new());
    while let Some(&byte) = json.get(at) {
        at += 1;
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        if byte != b'"' {
            continue;
        }
        let Some(length) = length_up_to(b'"', from(json, at)) else { break };
        let value = at..at + length;
        at = value.end + 1;
        let is_key = from(json, at).trim_ascii_start().starts_with(b":");
        match (section, depth, is_key) {
            (_, 1, true) => section = part(json, value),
            (b"scopes", 2, true) => items.push(Item::Scope(value)),
            (b"imports" | b"integrity", 2, true) | (b"scopes", 3, true) => last_key = Some(value),
            (b"imports", 2, false) | (b"scopes", 3, false) => {
                items.extend(last_key.take().map(|key| Item::Import { key, value }));
            }
            (b"integrity", 2, false) => items.extend(last_key.take().map(|key| Item::Integrity { key, value })),
            _ => {}
        }
    }
    items
}

fn map(json: &[u8], is_deep: bool, edits: &mut Edits<'_>) {
    let items = items(json);
    let key_of =
        |item: &Item| if let Item::Integrity { key, .. } = item { Some(part(json, key.clone())) } else { None };
    let hashed: HashSet<&[u8]> = items.iter().filter(|_| is_deep).filter_map(key_of).collect();
    let address =
        |text: &[u8], range: Range<usize>, edits: &mut Edits<'_>| match hashed.contains(part(text, range.clone())) {
            true => edits.unescaped(text, range, Escapes::Json, |url, edits| edits.url_of_unchanged(url)),
            false => edits.escaped_url(text, range, Escapes::Json),
        };
    let written = |range: &Range<usize>| part(json, range.clone());
    let as_key = |url: &[u8], edits: &mut Edits<'_>| {
        edits.preview(url, |edits| edits.escaped_url(url, 0..url.len(), Escapes::Json))
    };
    let as_address = |url: &[u8], edits: &mut Edits<'_>| edits.preview(url, |edits| address(url, 0..url.len(), edits));
    let entry = |key: &[u8], value: &[u8]| [key, b"\":\"", value, b"\",\""].concat();
    for item in &items {
        match item {
            Item::Scope(key) => edits.escaped_url(json, key.clone(), Escapes::Json),
            // A key that is a URL is needed twice: as it is for `import "/a.js"`, and mapped for `import "./a.js"`.
            Item::Import { key, value } => {
                let public_key = as_key(written(key), edits);
                if public_key != written(key) {
                    let public_value = as_address(written(value), edits);
                    edits.insert(key.start, entry(&public_key, &public_value));
                }
                address(json, value.clone(), edits);
            }
            // The hash holds with the marker and without.
            Item::Integrity { key, value } => {
                let marked = as_address(written(key), edits);
                if marked != as_key(written(key), edits) {
                    edits.insert(key.start, entry(&marked, written(value)));
                }
                edits.escaped_url(json, key.clone(), Escapes::Json);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::body::sample::{check, check_pair};
    use crate::body::{Page, Syntax};

    const HTML: fn() -> Syntax = || Syntax::Html(Page::links(false));

    #[test]
    fn addresses_scopes_and_integrity_keys_are_mapped() {
        let map = r#"{"imports": {"a": "@@/a.js", "n": null, "b\"/": "@@\/b/"}, "scopes": {"@@/s/": {"a": "@@/c.js"}},
            "integrity": {"@@/a.js": "/sha"}, "other": {"a": "/a"}}"#;
        check(HTML, &[&format!("<script type=' ImportMap'>{map}</script><script>{}</script>", map.replace("@@", ""))]);
    }

    #[test]
    fn a_url_as_a_specifier_is_kept_beside_its_mapped_form() {
        let page = |entries: &str| format!(r#"<script type="importmap">{{"imports":{{{entries}}}}}</script>"#);
        let (before, after) = (page(r#""/a.js":"/a.1.js""#), page(r#""/p/a.js":"/p/a.1.js","/a.js":"/p/a.1.js""#));
        check_pair(HTML, before.as_bytes(), after.as_bytes());
    }
}
