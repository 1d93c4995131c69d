//! Finds the URLs in a page's import map.

use std::ops::Range;

use super::edits::Edits;
use super::unescape::Escapes;
use super::{Omission, Scanner, from, part};
use crate::http::length_up_to;

/// It is read whole, since a key's edit depends on its value.
#[derive(Default)]
pub struct ImportMap {
    is_past_limit: bool,
}

impl Scanner for ImportMap {
    fn scan(&mut self, text: &[u8], is_last: bool, edits: &mut Edits<'_>) -> usize {
        self.is_past_limit |= text.len() > edits.tag_limit;
        if self.is_past_limit {
            edits.omit(Omission::LongTag);
        } else if is_last {
            find(text, edits);
        } else {
            return 0;
        }
        text.len()
    }
}

fn find(json: &[u8], edits: &mut Edits<'_>) {
    let (mut at, mut depth, mut section, mut specifier) = (0, 0, &b""[..], None);
    while let Some(&byte) = json.get(at) {
        at += 1;
        depth += i32::from(byte == b'{') - i32::from(byte == b'}');
        if byte != b'"' {
            continue;
        }
        let Some(length) = length_up_to(b'"', from(json, at)) else { return };
        let string = at..at + length;
        at = string.end + 1;
        let is_key = from(json, at).trim_ascii_start().starts_with(b":");
        match (section, depth, is_key) {
            (_, 1, true) => section = part(json, string),
            (b"scopes" | b"integrity", 2, true) => edits.escaped_url(json, string, Escapes::Json),
            (b"imports", 2, true) | (b"scopes", 3, true) => specifier = Some(string),
            (b"imports", 2, false) | (b"scopes", 3, false) => {
                specifier.take().into_iter().for_each(|key| entry(json, key, string.clone(), edits));
            }
            _ => {}
        }
    }
}

/// A key that is a URL is needed twice: as it is for `import "/a.js"`, and mapped for `import "./a.js"`.
fn entry(json: &[u8], key: Range<usize>, value: Range<usize>, edits: &mut Edits<'_>) {
    let mapped = |range: &Range<usize>| {
        let url = part(json, range.clone());
        edits.preview(url, |edits| edits.escaped_url(url, 0..url.len(), Escapes::Json))
    };
    let public_key = mapped(&key);
    if public_key != part(json, key.clone()) {
        let copy = [&public_key, &b"\":\""[..], &mapped(&value), b"\",\""].concat();
        edits.insert(key.start, copy);
    }
    edits.escaped_url(json, value, Escapes::Json);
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
