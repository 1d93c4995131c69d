//! Path prefixes and segments.

use std::borrow::Cow;

use super::byte_set::ByteSet;
use super::escape::{self, DECODED_PATH, UNUSUAL, decode};
use super::{split_before, split_once};

/// A server may read these otherwise than their escapes, so the two spellings stay apart.
const DELIMITERS: &[u8] = b"/;\\?#";

/// The bytes that `comparable` always leaves as they are.
pub static PLAIN: ByteSet = ByteSet::new(&[
    b'!'..=b'!',
    b'$'..=b'$',
    b'&'..=b';',
    b'='..=b'=',
    b'@'..=b'Z',
    b'_'..=b'_',
    b'a'..=b'z',
    b'~'..=b'~',
]);

/// One spelling for all paths that `strip_prefix` takes for the same.
pub fn comparable(path: &[u8]) -> Cow<'_, [u8]> {
    if PLAIN.has_all(path) {
        return path.into();
    }
    let mut out = Vec::with_capacity(path.len());
    for (byte, unit) in escape::units(path) {
        match byte {
            b'%' => out.extend_from_slice(b"%25"),
            _ if DELIMITERS.contains(&byte) => out.extend(unit.iter().map(u8::to_ascii_uppercase)),
            _ => escape::push(&mut out, &[byte], UNUSUAL),
        }
    }
    out.into()
}

/// What follows `prefix` in `path`, whichever characters either escapes, and in whichever case.
pub fn strip_prefix<'a>(path: &'a [u8], prefix: &[u8]) -> Option<&'a [u8]> {
    if let Some(rest) = path.strip_prefix(prefix) {
        return Some(rest);
    }
    if !path.iter().zip(prefix).any(|(written, wanted)| *written == b'%' || *wanted == b'%') {
        return None;
    }
    let (mut units, mut length) = (escape::units(path), 0);
    for (wanted, spelling) in escape::units(prefix) {
        let (byte, unit) = units.next()?;
        if byte != wanted || (unit.len() != spelling.len() && DELIMITERS.contains(&byte)) {
            return None;
        }
        length += unit.len();
    }
    path.get(length..)
}

/// What follows `prefix`, which has no trailing slash, if `path` lies under it by whole segments.
pub fn below<'a>(path: &'a [u8], prefix: &[u8]) -> Option<&'a [u8]> {
    strip_prefix(path, prefix).filter(|rest| matches!(rest.first(), None | Some(b'/')))
}

pub fn common_suffix<'a>(a: &'a [u8], b: &[u8]) -> &'a [u8] {
    let length = a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count();
    a.get(a.len() - length..).unwrap_or_default()
}

/// The whole segments that end both, from their first slash on.
pub fn common_segments<'a>(a: &'a [u8], b: &[u8]) -> &'a [u8] {
    split_before(common_suffix(a, b), |byte| byte == b'/').1
}

pub fn trim_trailing_slashes(mut path: &[u8]) -> &[u8] {
    while let [rest @ .., b'/'] = path {
        path = rest;
    }
    path
}

/// Whether some server would read a segment as `.` or `..`: after decoding, with `\` for `/`, or before a `;`.
pub fn has_dot_segment(path: &[u8]) -> bool {
    if memchr::memchr2(b'.', b'%', path).is_none() {
        return false;
    }
    decode(path).split(|byte| matches!(byte, b'/' | b'\\')).any(|part| matches!(split_once(part, b';').0, b"." | b".."))
}

/// How many dots a segment is, if a browser reads it as `.` or `..`.
pub fn dots_of(segment: &[u8]) -> Option<usize> {
    let dots = escape::units(segment).filter(|(_, unit)| !matches!(*unit, b"\t" | b"\n" | b"\r"));
    dots.take(3)
        .try_fold(0, |count, (byte, _)| (byte == b'.').then_some(count + 1))
        .filter(|count| matches!(count, 1 | 2))
}

/// The segments of a path as a browser parts them.
pub fn browser_segments(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|byte| matches!(byte, b'/' | b'\\'))
}

/// A path that starts with a slash, with its dot segments resolved as a browser does. `None` if it has none.
pub fn resolved(path: &[u8]) -> Option<Vec<u8>> {
    // Most dots are those of a file's extension.
    let starts_segment =
        |at: usize| at.checked_sub(1).and_then(|before| path.get(before)).is_none_or(|it| !it.is_ascii_alphanumeric());
    path.iter().enumerate().find(|(at, byte)| matches!(byte, b'.' | b'%') && starts_segment(*at))?;
    browser_segments(path).find_map(dots_of)?;
    let (mut kept, mut ends_in_dots) = (Vec::new(), false);
    for segment in browser_segments(path).skip(1) {
        let dots = dots_of(segment);
        ends_in_dots = dots.is_some();
        match dots {
            Some(1) => {}
            Some(_) => drop(kept.pop()),
            None => kept.push(segment),
        }
    }
    kept.extend(ends_in_dots.then_some(&[][..]));
    Some([&b"/"[..], &kept.join(&b'/')].concat())
}

/// The path decoded, with slashes merged and dot segments resolved, and escaped afresh. `None` if it has a malformed
/// escape or a NUL, or climbs above the root.
pub fn normal(path: &[u8]) -> Option<Cow<'_, [u8]>> {
    if PLAIN.has_all(path) && !path.windows(2).any(|pair| matches!(pair, b"//" | b"/.")) {
        return Some(path.into());
    }
    if escape::units(path).any(|(byte, unit)| byte == 0 || unit == b"%") {
        return None;
    }
    let (decoded, mut kept, mut ends_in_slash) = (decode(path), Vec::new(), false);
    for segment in decoded.split(|byte| *byte == b'/').skip(1) {
        ends_in_slash = matches!(segment, b"" | b"." | b"..");
        match segment {
            b"" | b"." => {}
            b".." => drop(kept.pop()?),
            name => kept.push(name),
        }
    }
    let mut out = Vec::with_capacity(path.len());
    for segment in kept.into_iter().chain(ends_in_slash.then_some(&[][..])) {
        out.push(b'/');
        escape::push(&mut out, segment, DECODED_PATH);
    }
    Some(out.into())
}

#[cfg(test)]
mod tests {
    use super::{below, comparable, has_dot_segment, normal, resolved, strip_prefix};

    #[test]
    fn the_normal_form_is_decoded_once_and_resolved() {
        let cases = [
            ("//a%2F%2e/%2e%2e/b/.", Some("/b/")),
            ("/%2561%24%3f%c3{", Some("/%2561$%3F%C3%7B")),
            ("/a/..", Some("/")),
            ("/a/..;/.b", Some("/a/..;/.b")),
            ("/a/../..", None),
            ("/%00", None),
            ("/%4", None),
        ];
        for (path, wanted) in cases {
            assert_eq!(normal(path.as_bytes()).as_deref(), wanted.map(str::as_bytes), "{path}");
        }
    }

    #[test]
    fn a_browser_stops_at_the_root_and_keeps_all_else() {
        let cases = [("/../a", "/a"), ("/a/%2E%2e\\.\t./b%2f..", "/b%2f.."), ("/a//./b/..", "/a//"), ("/..", "/")];
        for (path, wanted) in cases {
            assert_eq!(resolved(path.as_bytes()).as_deref(), Some(wanted.as_bytes()), "{path}");
        }
        assert_eq!(resolved(b"/a./.../..b"), None);
    }

    #[test]
    fn spellings_of_an_escape_are_alike_except_for_delimiters() {
        let cases = [
            ("/caf%c3%a9", "/caf%C3%A9", true),
            ("/café", "/caf%C3%A9", true),
            ("/%61dmin", "/admin", true),
            ("/%7Euser", "/~user", true),
            ("/%40me", "/@me", true),
            ("/a|b", "/a%7cb", true),
            ("/a%2fb", "/a%2Fb", true),
            ("/%zz", "/%25zz", true),
            ("/a%2Fb", "/a/b", false),
            ("/a%3Bb", "/a;b", false),
            ("/%2561", "/%61", false),
            ("/%%361", "/%61", false),
            ("/A", "/a", false),
        ];
        for (a, b, are_alike) in cases {
            let (a, b) = (a.as_bytes(), b.as_bytes());
            let verdicts =
                [comparable(a) == comparable(b), strip_prefix(a, b) == Some(b""), strip_prefix(b, a) == Some(b"")];
            assert_eq!(verdicts, [are_alike; 3], "{}", a.escape_ascii());
        }
    }

    #[test]
    fn a_prefix_ends_at_a_segment_and_leaves_the_rest_as_sent() {
        assert_eq!(below(b"/%61/%62", b"/a"), Some(&b"/%62"[..]));
        assert_eq!(below(b"/ab", b"/a"), None);
        assert_eq!(below(b"/a%2Fb", b"/a"), None);
    }

    #[test]
    fn a_dot_segment_is_found_in_any_spelling() {
        assert!(
            ["/..", "/a/./b", "/%2e%2E", "/..%2fa", "/a\\..", "/..;a"].iter().all(|it| has_dot_segment(it.as_bytes()))
        );
        assert!(!["/..a", "/...", "/a.", "/%252e"].iter().any(|it| has_dot_segment(it.as_bytes())));
    }
}
