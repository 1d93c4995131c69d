//! Media types, as `Content-Type` and `Accept` have them.

use encoding_rs::Encoding;

use super::{split_before, split_once};

pub const HTML: &str = "text/html";
pub const CSS: &str = "text/css";
pub const JAVASCRIPT: &str = "text/javascript";
pub const XML: &str = "application/xml";
pub const SVG: &str = "image/svg+xml";
pub const MANIFEST: &str = "application/manifest+json";
pub const SPECULATION_RULES: &str = "application/speculationrules+json";
const XHTML: &[u8] = b"application/xhtml+xml";

/// In lower case, without parameters, and under one name where a type has several.
pub fn essence(text: &[u8]) -> String {
    let name = name(text).to_ascii_lowercase();
    match name.as_slice() {
        XHTML => HTML.into(),
        b"application/javascript" | b"application/x-javascript" | b"application/ecmascript" => JAVASCRIPT.into(),
        b"text/xml" => XML.into(),
        _ => String::from_utf8_lossy(&name).into_owned(),
    }
}

fn name(text: &[u8]) -> &[u8] {
    split_before(text, |byte| matches!(byte, b';' | b',')).0.trim_ascii()
}

pub fn is_xhtml(content_type: &[u8]) -> bool {
    name(content_type).eq_ignore_ascii_case(XHTML)
}

/// Whether a server may send this for a script or a manifest that it does not know as one.
pub fn is_vague(essence: &str) -> bool {
    matches!(essence, "" | "text/plain" | "application/octet-stream")
}

/// Whether browsers run this, in a header or as the `type` of a `<script>`.
pub fn is_javascript(essence: &str) -> bool {
    essence == JAVASCRIPT
        || matches!(essence, "text/ecmascript" | "text/x-javascript" | "text/x-ecmascript" | "text/jscript")
}

/// Whether `essence` is `range`, or falls under its `*`.
pub fn is_in(essence: &str, range: &str) -> bool {
    range == essence || range == "*/*" || range.strip_suffix('*').is_some_and(|kind| essence.starts_with(kind))
}

/// Whether the charset, if one is named, spells ASCII as ASCII does, and nothing else so.
pub fn is_ascii_compatible(content_type: &[u8]) -> bool {
    let lower = content_type.to_ascii_lowercase();
    let parameters = lower.split(|byte| *byte == b';').map(|parameter| split_once(parameter, b'='));
    let charset = parameters.filter(|(name, _)| name.trim_ascii() == b"charset").find_map(|(_, value)| value);
    let is_quote = |byte: &u8| matches!(byte, b'"' | b'\'');
    let label = charset.unwrap_or_default().split(is_quote).map(<[u8]>::trim_ascii).find(|it| !it.is_empty());
    label.is_none_or(|label| match Encoding::for_label(label) {
        Some(encoding) => encoding.is_ascii_compatible(),
        // Browsers know none of these, but other clients do.
        None => {
            !["utf-16", "utf16", "utf-32", "utf32", "ucs", "iso-2022"].iter().any(|it| label.starts_with(it.as_bytes()))
        }
    })
}

/// What a path's extension suggests. Types that are never text all count as one.
pub fn of_extension(path: &[u8]) -> Option<&'static str> {
    let name = path.rsplit(|byte| *byte == b'/').next()?;
    let extension = name.rsplit(|byte| *byte == b'.').next().filter(|it| it.len() < name.len() && it.len() <= 5)?;
    Some(match extension.to_ascii_lowercase().as_slice() {
        b"html" | b"htm" | b"xhtml" => HTML,
        b"css" => CSS,
        b"js" | b"mjs" => JAVASCRIPT,
        b"json" | b"map" => "application/json",
        b"xml" => XML,
        b"svg" => SVG,
        b"txt" => "text/plain",
        b"csv" => "text/csv",
        b"png" | b"jpg" | b"jpeg" | b"gif" | b"webp" | b"avif" | b"ico" | b"woff" | b"woff2" | b"ttf" | b"otf"
        | b"wasm" | b"pdf" | b"zip" | b"gz" | b"tar" | b"mp3" | b"mp4" | b"webm" | b"bin" => "application/octet-stream",
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::{essence, is_ascii_compatible, is_in, of_extension};

    #[test]
    fn a_type_has_one_name() {
        assert_eq!(essence(b" Application/JavaScript ;charset=a"), "text/javascript");
        assert_eq!(
            ["text/css", "text/*", "*/*", "text/cs"].map(|range| is_in("text/css", range)),
            [true, true, true, false]
        );
    }

    #[test]
    fn wide_charsets_are_told_from_the_others() {
        let is_compatible = |label: &str| is_ascii_compatible(format!("a/b; Charset={label}").as_bytes());
        assert!(is_ascii_compatible(b"text/html"));
        assert_eq!(["", "Shift_JIS", "unicode-1-1-utf-8", "nonsense"].map(is_compatible), [true; 4]);
        let wide = ["\"UTF-16LE\"", "unicode", " csUnicode ", "iso-10646-ucs-2", "utf-32", "hz-gb-2312", "csiso2022jp"];
        assert_eq!(wide.map(is_compatible), [false; 7]);
    }

    #[test]
    fn only_the_last_segment_has_an_extension() {
        assert_eq!(
            ["/a.CSS", "/a.css/b", "/css"].map(|it| of_extension(it.as_bytes())),
            [Some("text/css"), None, None]
        );
    }
}
