//! Finds the URLs in CSS: in `url()`, after `@import`, and in `image-set()`.

use super::edits::Edits;
use super::unescape::Escapes;
use super::{Scanner, part};
use crate::http::length_up_to;
use crate::limits;

/// The longest word that matters is `-webkit-image-set`.
const WORD_BYTES: usize = 18;

#[derive(Default)]
pub struct Css {
    state: State,
    /// The start of the word so far, in lower case.
    word: Vec<u8>,
    rule: AtRule,
    /// How many brackets are open, counting from an `image-set(`.
    depth_in_image_set: u32,
    charset: Charset,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Code,
    AfterBackslash,
    AfterSlash,
    Comment {
        after_star: bool,
    },
    BeforeUrl,
    /// A string, or with `)` a URL without quotes.
    Text {
        end: u8,
        after_backslash: bool,
    },
}

#[derive(Clone, Copy, Default, PartialEq)]
enum AtRule {
    #[default]
    Other,
    /// Before its URL.
    Import,
    /// Its URL is a name.
    Namespace,
}

/// Tells whether a byte may be the second of a character in Shift JIS, Big5 or GBK, where a `\` can be that.
#[derive(Clone, Copy, Default)]
struct Charset {
    continuations_due: u8,
    is_not_utf_8: bool,
    follows_lead: bool,
}

impl Charset {
    fn is_backslash(&mut self, byte: u8) -> bool {
        if byte.is_ascii() && !self.follows_lead && self.continuations_due == 0 {
            return byte == b'\\';
        }
        self.is_not_utf_8 |= (self.continuations_due > 0) != matches!(byte, 0x80..=0xbf);
        self.continuations_due =
            if byte >= 0xc0 { byte.leading_ones() as u8 - 1 } else { self.continuations_due.saturating_sub(1) };
        let is_trail = self.follows_lead;
        self.follows_lead = !byte.is_ascii() && !is_trail;
        byte == b'\\' && !(is_trail && self.is_not_utf_8)
    }
}

impl Scanner for Css {
    fn scan(&mut self, text: &[u8], is_last: bool, edits: &mut Edits<'_>) -> usize {
        for (at, &byte) in text.iter().enumerate() {
            if let Some(end) = self.url_opened_by(byte) {
                let start = at + usize::from(end != b')');
                match length_up_to(end, part(text, start..text.len().min(start + limits::LINK_BYTES + 1))) {
                    Some(length) => edits.escaped_url(text, start..start + length, Escapes::Css),
                    None if !is_last && text.len() - start <= limits::LINK_BYTES => return at,
                    None => {}
                }
            }
            self.advance(byte);
        }
        text.len()
    }
}

impl Css {
    /// If a URL starts with this byte, or after it, the byte that will end the URL.
    fn url_opened_by(&self, byte: u8) -> Option<u8> {
        let is_quote = matches!(byte, b'"' | b'\'');
        match self.state {
            _ if self.rule == AtRule::Namespace => None,
            State::BeforeUrl if !byte.is_ascii_whitespace() => Some(if is_quote { byte } else { b')' }),
            State::Code if is_quote => {
                (self.rule == AtRule::Import || self.word == b"@import" || self.depth_in_image_set == 1).then_some(byte)
            }
            _ => None,
        }
    }

    fn advance(&mut self, byte: u8) {
        self.state = match self.state {
            State::AfterSlash if byte == b'*' => State::Comment { after_star: false },
            State::Code | State::AfterSlash => self.in_code(byte),
            State::AfterBackslash => State::Code,
            State::Comment { after_star: true } if byte == b'/' => State::Code,
            State::Comment { .. } => State::Comment { after_star: byte == b'*' },
            State::BeforeUrl if byte.is_ascii_whitespace() => State::BeforeUrl,
            State::BeforeUrl if matches!(byte, b'"' | b'\'' | b')') => self.in_code(byte),
            State::BeforeUrl => State::Text { end: b')', after_backslash: byte == b'\\' },
            State::Text { end, after_backslash } => match (self.charset.is_backslash(byte), byte) {
                (_, b'\r') if after_backslash => self.state,
                _ if after_backslash => State::Text { end, after_backslash: false },
                (_, b')') if end == b')' => self.in_code(byte),
                _ if byte == end || (byte == b'\n' && end != b')') => State::Code,
                (after_backslash, _) => State::Text { end, after_backslash },
            },
        };
    }

    fn in_code(&mut self, byte: u8) -> State {
        if byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_' | b'@' | 0x80..) {
            if byte == b'@' {
                self.word.clear();
            }
            if self.word.len() < WORD_BYTES {
                self.word.push(byte.to_ascii_lowercase());
            }
            return State::Code;
        }
        match self.word.as_slice() {
            b"@import" => self.rule = AtRule::Import,
            b"@namespace" => self.rule = AtRule::Namespace,
            _ => {}
        }
        let (is_url, is_image_set) = (self.word == b"url", self.word.ends_with(b"image-set"));
        self.word.clear();
        if self.rule == AtRule::Import && matches!(byte, b'(' | b'"' | b'\'') {
            self.rule = AtRule::Other;
        }
        match byte {
            b'(' if is_image_set || self.depth_in_image_set > 0 => {
                self.depth_in_image_set = self.depth_in_image_set.saturating_add(1)
            }
            b')' => self.depth_in_image_set = self.depth_in_image_set.saturating_sub(1),
            b';' | b'{' | b'}' => (self.rule, self.depth_in_image_set) = (AtRule::Other, 0),
            _ => {}
        }
        match byte {
            b'(' if is_url => State::BeforeUrl,
            b'"' | b'\'' => State::Text { end: byte, after_backslash: false },
            b'/' => State::AfterSlash,
            b'\\' => State::AfterBackslash,
            _ => State::Code,
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::body::Syntax;
    use crate::body::sample::{check, check_pair};

    #[test]
    fn urls_are_found_however_they_are_written() {
        let cases = [
            "a{b:url(@@/a),URL( '@@/b' ),url(\n\"@@/c)\"),url(),url(@@/d\\))}",
            "@import '@@/a' supports(content:'/b');@IMPORT\"@@/c\";@import/**/url(@@/d);",
            r#"a{b:image-set("@@/a" 1x type("/b"),url(@@/c) 2x,'@@/d');c:"/e"}"#,
            r"a{b:url(@@\/a) url(@@\2f b)}",
            "\u{feff}@import '@@/a';",
        ];
        check(|| Syntax::Css, &cases);
    }

    #[test]
    fn what_only_looks_like_a_url_stays() {
        let cases = [
            "/* url(/a) **/ a{b:url(@@/b)}",
            r#"a{content:"url(/a)\"url(/b)";b:myurl(/c) url(c) url(//other.test/d)}"#,
            "@namespace url(/a);a{b:url(@@/b)}",
            r".a\'b{c:url(@@/a)}",
            "a{b:url(data:a/*'url(/b);c:url(@@/c)}",
            "a{b:'unclosed\nurl(@@/a) url(/unclosed",
            r#"a{content:"é\"url(/a)あ\"url(/b)"}"#,
        ];
        check(|| Syntax::Css, &cases);
    }

    #[test]
    fn the_second_byte_of_a_character_is_no_backslash() {
        check_pair(|| Syntax::Css, b"a{content:'\x95\x5c';b:url(/a)}", b"a{content:'\x95\x5c';b:url(/p/a)}");
    }

    #[test]
    fn a_long_data_url_hides_nothing_after_it() {
        check(|| Syntax::Css, &[&format!("a{{b:url(data:{}) url(@@/a)}}", "x".repeat(9_000))]);
    }
}
