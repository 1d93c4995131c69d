//! nginx makes JSON by filling in a template, and the result is often not quite JSON.

use std::fmt::Write;

use crate::http::length_up_to;

/// Mends `\x22`, bytes that are not UTF-8, a last comma, and values without quotes such as `-`, `502, 200` or nothing at all.
pub fn repaired(mut rest: &[u8]) -> String {
    let mut json = String::with_capacity(rest.len() + 16);
    while let Some((byte, after)) = rest.split_first() {
        rest = after;
        if *byte == b',' && rest.trim_ascii_start().starts_with(b"}") {
            continue;
        }
        json.push(char::from(*byte));
        match byte {
            b'"' => {
                let (text, after) = split(rest, length_up_to(b'"', rest));
                push_text(&mut json, text);
                json.push('"');
                rest = after.get(1..).unwrap_or_default();
            }
            b':' if !matches!(rest.trim_ascii_start().first(), Some(b'"' | b'{' | b'[')) => {
                let (text, after) = split(rest, bare_length(rest));
                json.push('"');
                let text = text.trim_ascii();
                push_text(
                    &mut json,
                    Some(text.strip_suffix(b",").unwrap_or(text)).filter(|text| *text != b"null").unwrap_or_default(),
                );
                json.push('"');
                rest = after;
            }
            _ => {}
        }
    }
    json
}

fn split(bytes: &[u8], at: Option<usize>) -> (&[u8], &[u8]) {
    at.and_then(|at| bytes.split_at_checked(at)).unwrap_or((bytes, &[]))
}

/// A value without quotes ends with its object, or at the comma before the next key.
fn bare_length(rest: &[u8]) -> Option<usize> {
    let end = memchr::memchr2(b'"', b'}', rest)?;
    if rest.get(end) == Some(&b'}') { Some(end) } else { memchr::memrchr(b',', rest.get(..end)?) }
}

/// A byte that is not printable ASCII is spelt as a URL would spell it.
fn push_text(json: &mut String, mut text: &[u8]) {
    while let Some((byte, mut rest)) = text.split_first() {
        match text {
            [b'\\', b'x', high, low, after @ ..] => {
                match [*high, *low] {
                    [b'2', b'2'] => json.push_str("\\\""),
                    [b'5', b'C'] => json.push_str("\\\\"),
                    _ => json.extend(['%', char::from(*high), char::from(*low)]),
                }
                rest = after;
            }
            [b'\\', escaped, after @ ..] => {
                json.extend(['\\', char::from(*escaped)]);
                rest = after;
            }
            [b' '..=b'~', ..] => json.push(char::from(*byte)),
            _ => write!(json, "%{byte:02X}").unwrap_or_default(),
        }
        text = rest;
    }
}
