//! Path prefixes and segments.

use super::escape::decode;
use super::split_once;

pub fn trim_trailing_slashes(mut path: &[u8]) -> &[u8] {
    while let [rest @ .., b'/'] = path {
        path = rest;
    }
    path
}

/// What follows `prefix`, which has no trailing slash, if `path` lies under it by whole segments.
pub fn below<'a>(path: &'a [u8], prefix: &[u8]) -> Option<&'a [u8]> {
    path.strip_prefix(prefix).filter(|rest| matches!(rest.first(), None | Some(b'/')))
}

/// Whether some server would read a segment as `.` or `..`: after decoding, with `\` for `/`, or before a `;`.
pub fn has_dot_segment(path: &[u8]) -> bool {
    if !path.iter().any(|byte| matches!(byte, b'.' | b'%')) {
        return false;
    }
    decode(path).split(|byte| matches!(byte, b'/' | b'\\')).any(|part| matches!(split_once(part, b';').0, b"." | b".."))
}
