//! The syntax of URLs, headers and cookies, on bytes. Nothing here knows of rules.

pub mod address;
pub mod authority;
pub mod byte_set;
pub mod cookie;
pub mod digest;
pub mod escape;
pub mod etag;
pub mod header;
pub mod header_list;
pub mod media_type;
pub mod origin;
pub mod path;
pub mod policy;
pub mod query;
pub mod reference;
pub mod scheme;

/// The bytes before and after the first `separator`.
pub fn split_once(bytes: &[u8], separator: u8) -> (&[u8], Option<&[u8]>) {
    let (before, rest) = split_before(bytes, |byte| byte == separator);
    (before, rest.get(1..))
}

/// The bytes up to the first that `stops`, and all from it on.
pub fn split_before(bytes: &[u8], stops: impl Fn(u8) -> bool) -> (&[u8], &[u8]) {
    let position = bytes.iter().position(|byte| stops(*byte)).unwrap_or(bytes.len());
    bytes.split_at_checked(position).unwrap_or((bytes, &[]))
}

pub fn decimal<T: std::str::FromStr>(digits: &[u8]) -> Option<T> {
    digits.iter().all(u8::is_ascii_digit).then(|| str::from_utf8(digits).ok()?.parse().ok())?
}

/// How many bytes precede the first `end` that no backslash escapes.
pub fn length_up_to(end: u8, text: &[u8]) -> Option<usize> {
    let mut is_escaped = false;
    text.iter().position(|byte| {
        let is_end = *byte == end && !is_escaped;
        is_escaped = *byte == b'\\' && !is_escaped;
        is_end
    })
}
