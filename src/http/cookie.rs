//! `Cookie` and `Set-Cookie`.

use std::ops::Range;

use percent_encoding::AsciiSet;

use super::{escape, split_before, split_once};

/// The names and values in one `Cookie` line.
pub fn pairs(line: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    line.split(|byte| *byte == b';').filter_map(|pair| {
        let (name, value) = split_once(pair, b'=');
        Some((name.trim_ascii(), value?.trim_ascii()))
    })
}

/// An attribute in a `Set-Cookie` line.
#[derive(Debug)]
pub struct Attribute<'a> {
    pub name: &'a [u8],
    pub value: &'a [u8],
    /// Where the value stands in the line, without the space around it.
    pub value_range: Range<usize>,
    /// Where the attribute stands, from its `;` on.
    pub range: Range<usize>,
}

/// The attributes that have a value. The cookie's own name and value are never one.
pub fn attributes(line: &[u8]) -> impl Iterator<Item = Attribute<'_>> {
    let mut end = split_once(line, b';').0.len();
    line.split(|byte| *byte == b';').skip(1).filter_map(move |part| {
        let start = end;
        end += 1 + part.len();
        let (name, padded) = split_once(part, b'=');
        let (padded, value) = (padded?, padded?.trim_ascii());
        let value_start = end - padded.trim_ascii_start().len();
        let value_range = value_start..value_start + value.len();
        Some(Attribute { name: name.trim_ascii(), value, value_range, range: start..end })
    })
}

/// The name of a pair in `Cookie`, or of a `Set-Cookie` line.
pub fn name(cookie: &[u8]) -> &[u8] {
    split_before(cookie, |byte| matches!(byte, b'=' | b';')).0.trim_ascii()
}

/// Appends text so that no parser takes a part of it for another cookie or an attribute.
pub fn push_value(out: &mut Vec<u8>, text: &[u8]) {
    const DELIMITERS: &AsciiSet = &escape::UNSENDABLE.add(b';').add(b',').add(b'"').add(b'\\');
    match text {
        [b'"', inside @ .., b'"'] => out.extend([b"\"", &*escape::bytes(inside, DELIMITERS), b"\""].concat()),
        _ => escape::push(out, text, DELIMITERS),
    }
}

#[derive(Clone, Copy)]
pub enum Setting<'v> {
    Absent,
    Flag,
    Value(&'v [u8]),
}

/// A `Set-Cookie` line with an attribute changed in its place, or added last.
pub fn with_attribute(line: &[u8], attribute: &str, setting: Setting<'_>) -> Vec<u8> {
    let spelt =
        |name: &[u8]| if let Setting::Value(value) = setting { [name, b"=", value].concat() } else { name.into() };
    let mut parts = line.split(|byte| *byte == b';');
    let (mut out, mut is_there) = (parts.next().unwrap_or_default().to_vec(), false);
    for part in parts {
        let is_it = name(part).eq_ignore_ascii_case(attribute.as_bytes());
        is_there |= is_it;
        match setting {
            Setting::Absent if is_it => {}
            Setting::Value(_) if is_it => out.extend([b";", &*spelt(split_once(part, b'=').0)].concat()),
            _ => out.extend([b";", part].concat()),
        }
    }
    if !is_there && !matches!(setting, Setting::Absent) {
        out.truncate(out.iter().rposition(|byte| !matches!(byte, b';' | b' ')).map_or(0, |last| last + 1));
        out.extend([b"; ", &*spelt(attribute.as_bytes())].concat());
    }
    out
}

/// Whether a `Set-Cookie` line has the prefix `__Host-`, which browsers read in any letter case.
pub fn is_host_only(line: &[u8]) -> bool {
    line.trim_ascii_start().first_chunk::<7>().is_some_and(|prefix| prefix.eq_ignore_ascii_case(b"__Host-"))
}

#[cfg(test)]
mod tests {
    use super::{attributes, pairs};

    #[test]
    fn a_cookie_keeps_the_equals_signs_in_its_value() {
        let found: Vec<_> = pairs(b" a=b=c ;flag; d=").collect();
        assert_eq!(found, [(&b"a"[..], &b"b=c"[..]), (b"d", b"")]);
    }

    #[test]
    fn an_attribute_knows_its_place_and_the_cookie_is_none() {
        let line = "Path=/own; Secure;  Path = /a ";
        let found: Vec<_> =
            attributes(line.as_bytes()).map(|it| (it.name, line.get(it.value_range), line.get(it.range))).collect();
        assert_eq!(found, [(&b"Path"[..], Some("/a"), Some(";  Path = /a "))]);
    }
}
