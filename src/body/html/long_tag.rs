//! Finds the end of a tag that is too long to hold, or of a CDATA section.

use crate::body::from;
use crate::http::split_before;

/// No longer name means anything to a parser.
const NAME_BYTES: usize = 16;

pub struct LongTag {
    /// The `<` or `</`, and the name.
    opening: Vec<u8>,
    place: Place,
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Names,
    AfterSlash,
    BeforeValue,
    Unquoted,
    Quoted(u8),
    /// After a `</` that no letter follows. That starts a comment, which the parser holds with all text after it.
    Comment,
    /// With how many of the two `]` that end it have just been read.
    Cdata(u8),
}

impl LongTag {
    pub fn starting(text: &[u8]) -> Self {
        let name_start = if text.starts_with(b"</") { 2 } else { 1 };
        let name =
            split_before(from(text, name_start), |byte| byte.is_ascii_whitespace() || matches!(byte, b'/' | b'>')).0;
        let opening = text.iter().take(name_start + name.len().min(NAME_BYTES)).copied().collect();
        let is_tag = name.first().is_some_and(u8::is_ascii_alphabetic);
        Self { opening, place: if is_tag { Place::Names } else { Place::Comment } }
    }

    pub fn cdata() -> Self {
        Self { opening: Vec::new(), place: Place::Cdata(0) }
    }

    /// How many bytes of `text` belong to the tag, if it ends there.
    pub fn end_in(&mut self, text: &[u8]) -> Option<usize> {
        text.iter().position(|byte| self.is_ended_by(*byte)).map(|last| last + 1)
    }

    /// The tag without its attributes, once it has ended.
    pub fn short_form(&self) -> Vec<u8> {
        match self.place {
            Place::Comment | Place::Cdata(_) => Vec::new(),
            Place::AfterSlash => [&self.opening[..], b"/>"].concat(),
            _ => [&self.opening[..], b">"].concat(),
        }
    }

    fn is_ended_by(&mut self, byte: u8) -> bool {
        self.place = match (self.place, byte) {
            (Place::Cdata(2), b'>') => return true,
            (Place::Cdata(brackets), b']') => Place::Cdata(2.min(brackets + 1)),
            (Place::Cdata(_), _) => Place::Cdata(0),
            (Place::Quoted(quote), _) if byte == quote => Place::Names,
            (Place::Quoted(_), _) => self.place,
            (_, b'>') => return true,
            (Place::Names | Place::AfterSlash, b'/') => Place::AfterSlash,
            (Place::Names, b'=') => Place::BeforeValue,
            (Place::AfterSlash, _) => Place::Names,
            (Place::BeforeValue, b'"' | b'\'') => Place::Quoted(byte),
            (Place::BeforeValue, _) if !byte.is_ascii_whitespace() => Place::Unquoted,
            (Place::Unquoted, _) if byte.is_ascii_whitespace() => Place::Names,
            _ => self.place,
        };
        false
    }
}
