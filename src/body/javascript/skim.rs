//! Passes over code that is far from any `location`, several times faster than reading its tokens. There only the
//! brackets matter, and the last few tokens before a `{`, a `/` or a module's URL. It changes no result.

use super::reads::Reads;
use super::tokens::Token;
use crate::body::{from, part};

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Plain,
    /// A token starts here whose meaning depends on nothing before it.
    Fresh,
    Notable,
}

#[allow(clippy::indexing_slicing, reason = "evaluated as it compiles")]
static CLASSES: [Class; 256] = {
    let (mut table, mut byte) = ([Class::Plain; 256], 0);
    while byte < table.len() {
        table[byte] = match byte as u8 {
            b',' | b';' | b':' | b'=' | b'?' | b'&' | b'|' | b'*' | b'!' => Class::Fresh,
            b'(' | b')' | b'[' | b']' | b'{' | b'}' | b'"' | b'\'' | b'`' | b'/' | b'<' => Class::Notable,
            _ => Class::Plain,
        };
        byte += 1;
    }
    table
};

/// The tokens must be read from `resume`, and at least as far as the byte at `stop`.
pub struct Skimmed {
    pub resume: usize,
    pub stop: usize,
}

/// `start` is between two tokens, and `origin` is where `text` starts in the script.
pub fn skim(text: &[u8], start: usize, origin: u64, reads: &mut Reads) -> Skimmed {
    let mut resume = start;
    for (at, byte) in (start..).zip(from(text, start)) {
        let class = CLASSES.get(usize::from(*byte)).copied().unwrap_or(Class::Notable);
        resume = if class == Class::Fresh { at } else { resume };
        if class != Class::Notable {
            continue;
        }
        let may_follow_a_keyword = || at == start || ends_like_a_keyword(part(text, 0..at));
        let is_taken = match byte {
            b'(' => !may_follow_a_keyword() && reads.open_unread(Token::OpenParen, origin + at as u64),
            b'[' => reads.open_unread(Token::OpenSquare, origin + at as u64),
            b')' => reads.close_unread(Token::CloseParen),
            b']' => reads.close_unread(Token::CloseSquare),
            b'<' if text.get(at + 1).is_some_and(|next| *next != b'!') => continue,
            b'}' | b'`' => return Skimmed { resume: at, stop: at },
            b'"' | b'\'' if !may_follow_a_keyword() => {
                reads.expect_no_specifier();
                return Skimmed { resume: at, stop: at };
            }
            _ => false,
        };
        if !is_taken {
            return Skimmed { resume, stop: at };
        }
        resume = at + 1;
    }
    Skimmed { resume, stop: text.len() }
}

/// For `if`, `for`, `while`, `with`, `await`, `import` and `from`, which space may follow.
fn ends_like_a_keyword(text: &[u8]) -> bool {
    text.last_chunk()
        .is_none_or(|end| matches!(end, b"if" | b"or" | b"le" | b"th" | b"it" | b"rt" | b"om" | [_, ..=b' ' | 0x80..]))
}
