//! Percent-encoding: which bytes are escaped where.

use std::borrow::Cow;

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_decode, percent_encode};

use super::byte_set::ByteSet;

/// What can never stand in a request's URL. Bytes outside ASCII are in every set.
pub const UNSENDABLE: &AsciiSet = &CONTROLS.add(b' ');
/// What browsers escape, or may escape, when they send a path.
pub const UNUSUAL: &AsciiSet =
    &UNSENDABLE.add(b'"').add(b'<').add(b'>').add(b'`').add(b'{').add(b'}').add(b'|').add(b'^');
/// For configured text in a path, where it must not end the path.
pub const PATH_TEXT: &AsciiSet = &UNSENDABLE.add(b'?').add(b'#');
/// For a path that has been decoded. See `path::normal`.
pub const DECODED_PATH: &AsciiSet = &UNUSUAL.add(b'#').add(b'%').add(b'?').add(b'\\');
/// For configured text in a query.
pub const QUERY_TEXT: &AsciiSet = &UNSENDABLE.add(b'#');
/// For a part of a path that is put in a query.
pub const PATH_IN_QUERY: &AsciiSet = &QUERY_TEXT.add(b'&').add(b'=').add(b'+').add(b';');
/// For an encoded value that must stay one path segment.
pub const ENCODED_IN_PATH: &AsciiSet = &UNUSUAL.add(b'?').add(b'#').add(b'/').add(b'\\').add(b';');
/// For an encoded value that must stay one query value.
pub const ENCODED_IN_QUERY: &AsciiSet = &UNUSUAL.add(b'#').add(b'&').add(b';');
/// The same for text from a path, where `+` is no space and `?` cannot stand.
pub const ENCODED_IN_FORM: &AsciiSet = &ENCODED_IN_QUERY.add(b'+').add(b'?');
/// All but the unreserved characters.
pub const COMPONENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
/// For a client's path that is written into a body. What is left means nothing in HTML, XML, CSS, JSON or a script,
/// however often a page passes the text from one of these to another.
pub const INERT_PATH: &AsciiSet = &COMPONENT.remove(b'/').remove(b'%');
/// See `Escape::Strict`.
const STRICT: &AsciiSet = &COMPONENT
    .remove(b'$')
    .remove(b'&')
    .remove(b'+')
    .remove(b',')
    .remove(b'/')
    .remove(b':')
    .remove(b';')
    .remove(b'=')
    .remove(b'@');

pub fn push(out: &mut Vec<u8>, bytes: &[u8], escaped: &'static AsciiSet) {
    percent_encode(bytes, escaped).for_each(|piece| out.extend_from_slice(piece.as_bytes()));
}

pub fn bytes(bytes: &[u8], escaped: &'static AsciiSet) -> Vec<u8> {
    percent_encode(bytes, escaped).collect::<String>().into_bytes()
}

pub fn text(text: &str, escaped: &'static AsciiSet) -> String {
    percent_encode(text.as_bytes(), escaped).collect()
}

/// Escapes as an HTML form does: a space becomes `+`.
pub fn push_form(out: &mut Vec<u8>, bytes: &[u8]) {
    for (index, word) in bytes.split(|byte| *byte == b' ').enumerate() {
        out.extend((index > 0).then_some(b'+'));
        push(out, word, COMPONENT);
    }
}

/// Like `push`, for text whose `%XX` are meant as escapes. Any other `%` is escaped.
pub fn push_encoded(out: &mut Vec<u8>, bytes: &[u8], escaped: &'static AsciiSet) {
    for (_, unit) in units(bytes) {
        match unit {
            b"%" => out.extend_from_slice(b"%25"),
            _ => push(out, unit, escaped),
        }
    }
}

pub fn decode(bytes: &[u8]) -> Cow<'_, [u8]> {
    percent_decode(bytes).into()
}

/// Decodes a query's name or value, where `+` is a space.
pub fn decode_form(bytes: &[u8]) -> Cow<'_, [u8]> {
    if !bytes.contains(&b'+') {
        return decode(bytes);
    }
    let spaced: Vec<u8> = bytes.iter().map(|byte| if *byte == b'+' { b' ' } else { *byte }).collect();
    decode(&spaced).into_owned().into()
}

/// Each decoded byte, with the one or three bytes that spell it.
pub fn units(mut bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let digit = |byte: &u8| char::from(*byte).to_digit(16);
        let escape = match bytes {
            [b'%', high, low, ..] => digit(high).zip(digit(low)).map(|(high, low)| (high * 16 + low) as u8),
            _ => None,
        };
        let (unit, rest) = bytes.split_at_checked(if escape.is_some() { 3 } else { 1 })?;
        bytes = rest;
        Some((escape.or(unit.first().copied())?, unit))
    })
}

pub fn is_unreserved(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'.' | b'_' | b'~')
}

/// One spelling for a URL that clients and Envoy spell in several ways: unreserved characters plain, unusual ones
/// escaped, and hex digits in upper case.
pub fn canonical(url: &[u8]) -> Cow<'_, [u8]> {
    static STAYS: ByteSet = ByteSet::new(&[b'&'..=b';', b'='..=b'=', b'?'..=b'Z', b'_'..=b'_', b'a'..=b'z']);
    if STAYS.has_all(url) {
        return url.into();
    }
    let mut out = Vec::with_capacity(url.len());
    for (byte, unit) in units(url) {
        match unit {
            _ if is_unreserved(byte) => out.push(byte),
            [_] => push(&mut out, unit, UNUSUAL),
            _ => out.extend(unit.iter().map(u8::to_ascii_uppercase)),
        }
    }
    out.into()
}

/// Decodes `path`, and escapes again only what `Escape::Strict` asks for.
pub fn push_afresh(out: &mut Vec<u8>, path: &[u8]) {
    push(out, &decode(path), STRICT);
}

/// See `Escape::Strict`.
pub fn strict(path: &[u8]) -> Cow<'_, [u8]> {
    let is_legal = |byte: &u8| byte.is_ascii_alphanumeric() || b"-._~!$&'()*+,;=:@/[]%".contains(byte);
    if units(path).any(|(_, unit)| unit.len() == 3) && path.iter().all(is_legal) {
        return path.into();
    }
    let mut out = Vec::with_capacity(path.len());
    push_afresh(&mut out, path);
    out.into()
}

#[cfg(test)]
mod tests {
    use super::{ENCODED_IN_PATH, canonical, decode_form, push_encoded, strict};

    #[test]
    fn a_plus_is_a_space_in_a_form_and_a_stray_percent_stays() {
        assert_eq!(*decode_form(b"a+%2B%zz%4"), *b"a +%zz%4");
    }

    #[test]
    fn encoded_text_keeps_its_escapes_alone() {
        let mut out = Vec::new();
        push_encoded(&mut out, b"%2f/%z", ENCODED_IN_PATH);
        assert_eq!(out, b"%2f%2F%25z");
    }

    #[test]
    fn the_canonical_form_keeps_reserved_characters_apart() {
        assert_eq!(*canonical("/%7e%2fé?%26&".as_bytes()), *b"/~%2F%C3%A9?%26&");
    }

    #[test]
    fn strict_escaping_leaves_a_validly_escaped_path() {
        assert_eq!(*strict(b"/(a)"), *b"/%28a%29");
        assert_eq!(*strict(b"/(%2F)"), *b"/(%2F)");
    }
}
