//! A URL as a `Location` header has it, split without being normalised.

use super::split_before;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reference<'a> {
    pub scheme: Option<&'a [u8]>,
    pub authority: Option<&'a [u8]>,
    pub path: &'a [u8],
    /// The query and the fragment, with their `?` and `#`.
    pub rest: &'a [u8],
}

impl<'a> Reference<'a> {
    pub fn parse(text: &'a [u8]) -> Self {
        let (text, rest) = split_before(text, |byte| matches!(byte, b'?' | b'#'));
        let in_scheme = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.');
        let (scheme, text) = match split_before(text, |byte| !in_scheme(byte)) {
            (scheme @ [first, ..], [b':', after @ ..]) if first.is_ascii_alphabetic() => (Some(scheme), after),
            _ => (None, text),
        };
        match text.strip_prefix(b"//").map(|text| split_before(text, |byte| byte == b'/')) {
            Some((authority, path)) => Self { scheme, authority: Some(authority), path, rest },
            None => Self { scheme, authority: None, path: text, rest },
        }
    }
}

/// Whether a browser would read this root-relative URL as naming a host. It skips tabs, and takes `\` for `/`.
pub fn looks_like_a_host(url: &[u8]) -> bool {
    let mut bytes = url.iter().filter(|byte| **byte != b'\t');
    matches!((bytes.next(), bytes.next()), (Some(b'/' | b'\\'), Some(b'/' | b'\\')))
}

#[cfg(test)]
mod tests {
    use super::{Reference, looks_like_a_host};

    #[test]
    fn a_url_is_split_without_being_normalised() {
        let cases = [
            ("HTTP://a:1/../b?c#d", [Some("HTTP"), Some("a:1"), Some("/../b"), Some("?c#d")]),
            ("//a?b/c", [None, Some("a"), Some(""), Some("?b/c")]),
            ("/a:b", [None, None, Some("/a:b"), Some("")]),
            ("mailto:a", [Some("mailto"), None, Some("a"), Some("")]),
            ("1a:b#//c", [None, None, Some("1a:b"), Some("#//c")]),
        ];
        for (text, parts) in cases {
            let Reference { scheme, authority, path, rest } = Reference::parse(text.as_bytes());
            assert_eq!(
                [scheme, authority, Some(path), Some(rest)],
                parts.map(|part| part.map(str::as_bytes)),
                "{text}"
            );
        }
    }

    #[test]
    fn a_browser_finds_a_host_after_any_two_slashes() {
        assert_eq!(
            ["//a", "/\\a", "/\t/a", "/a//b"].map(|url| looks_like_a_host(url.as_bytes())),
            [true, true, true, false]
        );
    }
}
