//! Reads a text through its escapes, and finds the way back to its bytes. Only escapes of ASCII are undone: no other
//! character has a part in the syntax of a URL.

use std::borrow::Cow;

use super::{from, part};

#[derive(Clone, Copy)]
pub enum Escapes {
    /// The character references of HTML and XML.
    Markup,
    Css,
    Json,
}

const NAMED: [(&str, u8); 13] = [
    ("amp;", b'&'),
    ("quot;", b'"'),
    ("apos;", b'\''),
    ("lt;", b'<'),
    ("gt;", b'>'),
    ("sol;", b'/'),
    ("colon;", b':'),
    ("period;", b'.'),
    ("comma;", b','),
    ("lpar;", b'('),
    ("rpar;", b')'),
    ("Tab;", b'\t'),
    ("NewLine;", b'\n'),
];

pub struct Unescaped<'t> {
    pub text: Cow<'t, [u8]>,
    /// For the end of each escape: where it is in `text`, and in the original.
    ends: Vec<(usize, usize)>,
}

impl<'t> Unescaped<'t> {
    pub fn new(original: &'t [u8], escapes: Escapes) -> Self {
        let (mut text, mut ends, mut copied) = (Vec::new(), Vec::new(), 0);
        let opening = if matches!(escapes, Escapes::Markup) { b'&' } else { b'\\' };
        for at in memchr::memchr_iter(opening, original) {
            let Some((byte, length)) = escapes.read(from(original, at + 1)).filter(|_| at >= copied) else { continue };
            text.extend_from_slice(part(original, copied..at));
            text.push(byte);
            copied = at + 1 + length;
            ends.push((text.len(), copied));
        }
        if ends.is_empty() {
            return Self { text: original.into(), ends };
        }
        text.extend_from_slice(from(original, copied));
        Self { text: text.into(), ends }
    }

    /// Where a position of `text` is in the original.
    pub fn offset(&self, position: usize) -> usize {
        let passed = self.ends.partition_point(|(end, _)| *end <= position);
        let (end, original) = passed.checked_sub(1).and_then(|last| self.ends.get(last)).copied().unwrap_or_default();
        original + (position - end)
    }
}

impl Escapes {
    /// The byte that the text after a `&` or `\` stands for, and how long it is.
    fn read(self, after: &[u8]) -> Option<(u8, usize)> {
        let ended_by = |ends: fn(&u8) -> bool, start: usize, (byte, digits): (u8, usize)| {
            (byte, start + digits + usize::from(after.get(start + digits).is_some_and(ends)))
        };
        match (self, after) {
            (Self::Markup, [b'#', b'x' | b'X', digits @ ..]) => {
                Some(ended_by(|it| *it == b';', 2, code(digits, 16, 16)?))
            }
            (Self::Markup, [b'#', digits @ ..]) => Some(ended_by(|it| *it == b';', 1, code(digits, 10, 16)?)),
            (Self::Markup, _) => NAMED
                .iter()
                .find(|(name, _)| after.starts_with(name.as_bytes()))
                .map(|(name, byte)| (*byte, name.len())),
            (Self::Css, [first, ..]) if first.is_ascii_hexdigit() => {
                Some(ended_by(u8::is_ascii_whitespace, 0, code(after, 16, 6)?))
            }
            (Self::Json, [b'u', digits @ ..]) => {
                code(digits, 16, 4).filter(|(_, count)| *count == 4).map(|(byte, _)| (byte, 5))
            }
            (Self::Css, [byte, ..]) | (Self::Json, [byte @ (b'/' | b'\\' | b'"'), ..]) => {
                byte.is_ascii().then_some((*byte, 1))
            }
            _ => None,
        }
    }

    /// Escapes new text. A URL has been percent-encoded already, which is all that CSS and JSON need.
    pub fn escape(self, text: &mut Vec<u8>) {
        let is_special = |byte: &u8| matches!(byte, b'&' | b'"' | b'\'' | b'<' | b'>') || byte.is_ascii_whitespace();
        if matches!(self, Self::Markup) && text.iter().any(is_special) {
            let escaped = |byte: &u8| if is_special(byte) { format!("&#{byte};").into_bytes() } else { vec![*byte] };
            *text = text.iter().flat_map(escaped).collect();
        }
    }
}

/// The ASCII character that up to `most` digits name, and how many there are.
fn code(text: &[u8], radix: u32, most: usize) -> Option<(u8, usize)> {
    let count = text.iter().take(most).take_while(|byte| char::from(**byte).is_digit(radix)).count();
    let byte = u8::from_str_radix(str::from_utf8(part(text, 0..count)).ok()?, radix).ok()?;
    byte.is_ascii().then_some((byte, count))
}

#[cfg(test)]
mod tests {
    use super::{Escapes, Unescaped};

    #[test]
    fn escapes_of_ascii_are_undone() {
        let cases = [
            (Escapes::Markup, "&#x2F;&#47a&sol;&amp;lt;&eacute;&#233;&", "//a/&lt;&eacute;&#233;&"),
            (Escapes::Css, r"\/\2f a\00002fb\\2f\e9", r"//a/b\2f\e9"),
            (Escapes::Json, r"\/\u002F\\/\n\u2f", r"//\/\n\u2f"),
        ];
        for (escapes, text, wanted) in cases {
            assert_eq!(Unescaped::new(text.as_bytes(), escapes).text, wanted.as_bytes(), "{text}");
        }
    }

    #[test]
    fn a_position_leads_back_to_the_original() {
        let unescaped = Unescaped::new(b"a&amp;b", Escapes::Markup);
        assert_eq!([0, 1, 2, 3].map(|position| unescaped.offset(position)), [0, 1, 6, 7]);
    }
}
