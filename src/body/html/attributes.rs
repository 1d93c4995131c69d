//! The attributes that hold URLs, and where in their values those are.

use std::ops::Range;

use crate::body::edits::Edits;
use crate::body::{from, part};

#[derive(Clone, Copy, PartialEq)]
pub enum Holds {
    Url,
    /// That of a resource with an `integrity`.
    HashedUrl,
    /// URLs with space between them.
    UrlList,
    /// URLs with descriptors, and commas between them.
    SourceSet,
    Css,
    Html,
    /// `5; url=/next`, if the element says so.
    Refresh,
    /// An event handler.
    Script,
}

/// The longest name that matters is `marker-start`.
const NAME_BYTES: usize = 12;
/// Those after which a page goes somewhere. Another name that starts with `on` may be a custom element's, and hold text.
const EVENTS: [&str; 14] = [
    "click",
    "dblclick",
    "mousedown",
    "mouseup",
    "keydown",
    "keyup",
    "keypress",
    "change",
    "input",
    "submit",
    "load",
    "error",
    "hashchange",
    "popstate",
];

/// Custom elements take `href` and `src` in the usual sense, so most names count on any element.
pub fn holds(element: &[u8], attribute: &[u8]) -> Option<Holds> {
    if let [b'o' | b'O', b'n' | b'N', event @ ..] = attribute {
        return EVENTS.iter().any(|it| event.eq_ignore_ascii_case(it.as_bytes())).then_some(Holds::Script);
    }
    let mut buffer = [0; NAME_BYTES];
    let name = buffer.get_mut(..attribute.len())?;
    name.iter_mut().zip(attribute).for_each(|(lower, byte)| *lower = byte.to_ascii_lowercase());
    let on = |wanted: &[u8], holds: Holds| element.eq_ignore_ascii_case(wanted).then_some(holds);
    match &*name {
        b"href" | b"src" | b"xlink:href" | b"formaction" | b"poster" | b"cite" | b"background" | b"longdesc" => {
            Some(Holds::Url)
        }
        b"action" => on(b"form", Holds::Url),
        b"data" | b"codebase" => on(b"object", Holds::Url),
        b"manifest" => on(b"html", Holds::Url),
        b"ping" => Some(Holds::UrlList),
        b"srcset" | b"imagesrcset" => Some(Holds::SourceSet),
        b"style" | b"fill" | b"stroke" | b"filter" | b"mask" | b"clip-path" | b"cursor" | b"marker-start"
        | b"marker-mid" | b"marker-end" => Some(Holds::Css),
        b"srcdoc" => Some(Holds::Html),
        b"content" => on(b"meta", Holds::Refresh),
        _ => None,
    }
}

pub fn url_list(text: &[u8], edits: &mut Edits<'_>) {
    let mut start = 0;
    for url in text.split(u8::is_ascii_whitespace) {
        edits.url(text, start..start + url.len());
        start += url.len() + 1;
    }
}

/// A URL runs to the next space, so it may hold commas, but does not end in one.
pub fn source_set(text: &[u8], edits: &mut Edits<'_>) {
    let mut at = 0;
    while at < text.len() {
        let start = skip(text, at, |byte| byte.is_ascii_whitespace() || byte == b',');
        at = skip(text, start, |byte| !byte.is_ascii_whitespace());
        let commas = part(text, start..at).iter().rev().take_while(|byte| **byte == b',').count();
        edits.url(text, start..at - commas);
        if commas == 0 {
            at = skip(text, at, |byte| byte != b',');
        }
    }
}

/// Where the URL is in `5; url=/next`.
pub fn refresh_url(text: &[u8]) -> Option<Range<usize>> {
    let past_space = |at: usize| skip(text, at, |byte| byte.is_ascii_whitespace());
    let after_delay = skip(text, past_space(0), |byte| byte.is_ascii_digit() || byte == b'.');
    let mut start = past_space(after_delay);
    start = past_space(start + usize::from(matches!(text.get(start), Some(b';' | b','))));
    let after_key = past_space(start + 3);
    if part(text, start..start + 3).eq_ignore_ascii_case(b"url") && text.get(after_key) == Some(&b'=') {
        start = past_space(after_key + 1);
    }
    match text.get(start).filter(|_| start > after_delay)? {
        quote @ (b'"' | b'\'') => Some(start + 1..skip(text, start + 1, |byte| byte != *quote)),
        _ => Some(start..text.len()),
    }
}

/// The first position from `start` on whose byte is not skipped.
fn skip(text: &[u8], start: usize, skips: impl Fn(u8) -> bool) -> usize {
    start + from(text, start).iter().take_while(|byte| skips(**byte)).count()
}

#[cfg(test)]
mod tests {
    use super::refresh_url;

    #[test]
    fn a_refresh_names_its_url_in_several_ways() {
        for text in ["5; url=/a", " 0.5,/a", "5 URL = '/a' b", "5;\"/a"] {
            assert_eq!(refresh_url(text.as_bytes()).and_then(|range| text.get(range)), Some("/a"), "{text}");
        }
        assert_eq!(["30", "5; ", "/a"].map(|text| refresh_url(text.as_bytes())), [None, None, None]);
    }
}
