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
