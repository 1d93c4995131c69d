//! Cuts JavaScript into tokens, as it streams. Only as many kinds are told apart as `reads` needs.

use memchr::{memchr, memchr3};

use crate::body::{BYTE_ORDER_MARK, from, part};
use crate::http::length_up_to;

/// A longer word is not held until it ends.
const NAME_BYTES: usize = 64;
const SPECIFIER_BYTES: usize = 1 << 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token {
    Name,
    Location,
    From,
    Of,
    Import,
    /// `await` and `yield`, which old scripts may use as names.
    Await,
    New,
    /// `var`, `let` and `const`.
    Binding,
    /// A word that a name follows which is not read, such as `function`.
    Naming,
    /// `if`, `for`, `while` and `with`.
    Condition,
    /// `else` and `do`.
    BeforeStatement,
    /// `typeof` and `delete`, which need not read their operand.
    Typeof,
    /// A word that a value follows, such as `return`.
    BeforeValue,
    /// A value that is no plain name. A string, a template and a regular expression are reported as they start.
    Literal,
    /// A word with an escape, or with bytes outside ASCII. In another charset than UTF-8 it may be space.
    OddWord,
    /// A whole string that may be the URL of a module.
    Specifier,
    Dot,
    OptionalDot,
    Spread,
    OpenParen,
    OpenSquare,
    /// The `[` of `["location"]`.
    OpenLocationIndex,
    OpenBrace,
    /// `${`.
    OpenTemplate,
    CloseParen,
    CloseSquare,
    CloseBrace,
    Comma,
    Semicolon,
    Colon,
    Assign,
    Arrow,
    /// `++` and `--`.
    Update,
    Question,
    /// Another operator that reads what stands before it: `+`, `==`, `!=`, `&&`, `||` and `??`.
    Reading,
    Operator,
    /// A line has ended inside a string or a regular expression.
    Invalid,
}

impl Token {
    pub fn is_word(self) -> bool {
        self as u8 <= Self::BeforeValue as u8
    }
}

/// What the grammar says of the next token.
#[derive(Clone, Copy, PartialEq)]
pub enum Expected {
    /// A `/` starts a regular expression.
    Value,
    Operator,
    /// The same, or the URL of a module.
    Specifier,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Inside {
    #[default]
    Opening,
    Code,
    Word,
    LineComment,
    BlockComment,
    String(u8),
    Template,
    Pattern,
    PatternClass,
}

#[derive(Default)]
pub struct Tokens {
    inside: Inside,
    /// How much of the text has been read.
    pub at: usize,
    /// Set by each line break between tokens. The reader clears it.
    pub has_passed_a_line: bool,
}

/// What reading at one position came to.
enum Step {
    Token(Token, usize),
    /// So many bytes lead into something else.
    Enter(Inside, usize),
    /// More must be seen.
    Wait,
}

const PLAIN: u8 = 1;
/// Also in a word, but possibly as space or as the start of an escape.
const ODD: u8 = 2;

#[allow(clippy::indexing_slicing, reason = "evaluated as it compiles")]
static IN_WORD: [u8; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < table.len() {
        table[byte] = match byte as u8 {
            b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'$' | b'#' => PLAIN,
            b'\\' | 0x80.. => ODD,
            _ => 0,
        };
        byte += 1;
    }
    table
};

fn in_word(byte: u8) -> u8 {
    IN_WORD.get(usize::from(byte)).copied().unwrap_or_default()
}

impl Tokens {
    /// The next token and its start, or `None` if `text` has no more that are certain. `at` is then the token's end.
    #[inline]
    pub fn next(&mut self, text: &[u8], is_last: bool, expected: Expected) -> Option<(Token, usize)> {
        loop {
            let (start, rest) = (self.at, text.get(self.at..).filter(|rest| !rest.is_empty())?);
            let step = match self.inside {
                Inside::Code => self.in_code(rest, is_last, expected),
                inside => skip(inside, rest, is_last),
            };
            match step {
                Step::Token(token, length) => {
                    self.at += length;
                    if token == Token::OpenTemplate {
                        self.inside = Inside::Code;
                    }
                    return Some((token, start));
                }
                Step::Enter(inside, length) => {
                    self.has_passed_a_line |= match (self.inside, part(rest, 0..length)) {
                        (Inside::BlockComment, passed) => memchr(b'\n', passed).is_some(),
                        (Inside::Code | Inside::LineComment, passed) => matches!(passed, [.., 0xe2, 0x80, 0xa8 | 0xa9]),
                        _ => false,
                    };
                    (self.inside, self.at) = (inside, start + length);
                }
                Step::Wait => return None,
            }
        }
    }

    pub fn is_in_code(&self) -> bool {
        self.inside == Inside::Code
    }

    /// For the `}` that closes a `${`.
    pub fn resume_template(&mut self) {
        self.inside = Inside::Template;
    }

    #[inline]
    fn in_code(&mut self, rest: &[u8], is_last: bool, expected: Expected) -> Step {
        use Token::{Arrow, Assign, Operator, Reading, Update};
        let is_cut_in = |whole: &[u8]| !is_last && rest.len() < whole.len() && whole.starts_with(rest);
        let one = |token: Token| Step::Token(token, 1);
        match rest {
            [b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'$' | b'#', ..] => self.word(rest, is_last),
            [b'(', ..] => one(Token::OpenParen),
            [b')', ..] => one(Token::CloseParen),
            [b'{', ..] => one(Token::OpenBrace),
            [b'}', ..] => one(Token::CloseBrace),
            [b']', ..] => one(Token::CloseSquare),
            [b',', ..] => one(Token::Comma),
            [b';', ..] => one(Token::Semicolon),
            [b':', ..] => one(Token::Colon),
            [b'\n' | b'\r', ..] => {
                self.has_passed_a_line = true;
                Step::Enter(Inside::Code, 1)
            }
            [b' ' | b'\t' | 0x0b | 0x0c, ..] => {
                Step::Enter(Inside::Code, 1 + from(rest, 1).iter().take_while(|byte| **byte == b' ').count())
            }
            [b'0'..=b'9', ..] => self.literal(Inside::Word),
            [b'\\' | 0x80.., ..] => match wide_space(rest, is_last) {
                Some(0) => self.odd_word(),
                Some(length) => Step::Enter(Inside::Code, length),
                None => Step::Wait,
            },
            [b'`', ..] => self.literal(Inside::Template),
            [quote @ (b'"' | b'\''), ..] if expected == Expected::Specifier => self.specifier(*quote, rest, is_last),
            [quote @ (b'"' | b'\''), ..] => self.literal(Inside::String(*quote)),
            [b'@', ..] => one(Token::Naming),
            [b'.' | b'?' | b'=' | b'!' | b'+' | b'-' | b'&' | b'|' | b'/' | b'<' | b'['] if !is_last => Step::Wait,
            [b'.', b'.'] | [b'?', b'.' | b'?'] | [b'&', b'&'] | [b'|', b'|'] if !is_last => Step::Wait,
            [b'.', b'.', b'.', ..] => Step::Token(Token::Spread, 3),
            [b'.', ..] => one(Token::Dot),
            [b'?', b'.', b'0'..=b'9', ..] => one(Token::Question),
            [b'?', b'.', ..] => Step::Token(Token::OptionalDot, 2),
            [b'?', b'?', b'=', ..] | [b'&', b'&', b'=', ..] | [b'|', b'|', b'=', ..] => Step::Token(Operator, 3),
            [b'+', b'=', ..] => Step::Token(Operator, 2),
            [b'+', b'+', ..] | [b'-', b'-', ..] => Step::Token(Update, 2),
            // The third `=` of `===` then passes for an assignment, which a value follows as well.
            [b'?', b'?', ..] | [b'&', b'&', ..] | [b'|', b'|', ..] | [b'=' | b'!', b'=', ..] => Step::Token(Reading, 2),
            [b'?', ..] => one(Token::Question),
            [b'+', ..] => one(Reading),
            [b'=', b'>', ..] => Step::Token(Arrow, 2),
            [b'=', ..] => one(Assign),
            [b'/', b'/', ..] => Step::Enter(Inside::LineComment, 2),
            [b'/', b'*', ..] => Step::Enter(Inside::BlockComment, 2),
            [b'/', ..] if expected == Expected::Value => self.literal(Inside::Pattern),
            [b'[', b'"' | b'\'', ..] => match [br#"["location"]"#, b"['location']"] {
                indexes if indexes.iter().any(|it| rest.starts_with(*it)) => one(Token::OpenLocationIndex),
                indexes if indexes.iter().any(|it| is_cut_in(*it)) => Step::Wait,
                _ => one(Token::OpenSquare),
            },
            [b'[', ..] => one(Token::OpenSquare),
            // Old pages hide their scripts in a comment, and XHTML in a CDATA section.
            [b'<', b'!', b'-', b'-', ..] => Step::Enter(Inside::LineComment, 4),
            [b'<', b'!', ..] if rest.starts_with(b"<![CDATA[") => Step::Enter(Inside::Code, 9),
            [b'<', b'!', ..] if is_cut_in(b"<!--") || is_cut_in(b"<![CDATA[") => Step::Wait,
            _ => one(Operator),
        }
    }

    fn literal(&mut self, inside: Inside) -> Step {
        self.inside = inside;
        Step::Token(Token::Literal, 1)
    }

    fn odd_word(&mut self) -> Step {
        self.inside = Inside::Word;
        Step::Token(Token::OddWord, 1)
    }

    #[inline]
    fn word(&mut self, rest: &[u8], is_last: bool) -> Step {
        let length = rest.iter().position(|byte| in_word(*byte) != PLAIN).unwrap_or(rest.len());
        match rest.get(length) {
            _ if length > NAME_BYTES => self.literal(Inside::Word),
            Some(byte) if in_word(*byte) == ODD => match wide_space(from(rest, length), is_last) {
                Some(0) => self.odd_word(),
                Some(_) => Step::Token(meaning(part(rest, 0..length)), length),
                None => Step::Wait,
            },
            None if !is_last => Step::Wait,
            _ => Step::Token(meaning(part(rest, 0..length)), length),
        }
    }

    fn specifier(&mut self, quote: u8, rest: &[u8], is_last: bool) -> Step {
        let inside = part(rest, 1..rest.len().min(SPECIFIER_BYTES));
        match length_up_to(quote, inside).map(|length| part(inside, 0..length)) {
            Some(url) if !url.iter().any(|byte| matches!(byte, b'\\' | b'\n' | b'\r')) => {
                Step::Token(Token::Specifier, url.len() + 2)
            }
            None if !is_last && rest.len() < SPECIFIER_BYTES => Step::Wait,
            _ => self.literal(Inside::String(quote)),
        }
    }
}

/// The length of the space outside ASCII that starts `rest`, or 0. `None` if more must be seen.
fn wide_space(rest: &[u8], is_last: bool) -> Option<usize> {
    let first = part(rest, 0..rest.len().min(3)).utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next());
    let space = first.filter(|it| it.is_whitespace() || *it == '\u{feff}');
    (rest.len() >= 3 || is_last).then(|| space.map_or(0, char::len_utf8))
}

fn meaning(word: &[u8]) -> Token {
    match word {
        b"location" => Token::Location,
        b"from" => Token::From,
        b"of" => Token::Of,
        b"import" => Token::Import,
        b"await" | b"yield" => Token::Await,
        b"new" => Token::New,
        b"var" | b"let" | b"const" => Token::Binding,
        b"function" | b"class" | b"break" | b"continue" => Token::Naming,
        b"if" | b"for" | b"while" | b"with" => Token::Condition,
        b"else" | b"do" => Token::BeforeStatement,
        b"typeof" | b"delete" => Token::Typeof,
        b"return" | b"throw" | b"case" | b"default" | b"void" | b"in" | b"instanceof" | b"extends" => {
            Token::BeforeValue
        }
        b"super" => Token::Literal,
        _ => Token::Name,
    }
}

/// Reads on in what is no code.
fn skip(inside: Inside, rest: &[u8], is_last: bool) -> Step {
    let found = match inside {
        Inside::Opening => return opening(rest, is_last),
        Inside::Code | Inside::Word => rest.iter().position(|byte| in_word(*byte) == 0),
        Inside::LineComment => memchr3(b'\n', b'\r', 0xe2, rest),
        Inside::BlockComment => memchr(b'*', rest),
        Inside::String(quote) => memchr3(quote, b'\\', b'\n', rest),
        Inside::Template => memchr3(b'`', b'\\', b'$', rest),
        Inside::Pattern | Inside::PatternClass => rest.iter().position(|byte| b"/[]\\\n".contains(byte)),
    };
    let Some(at) = found else { return Step::Enter(inside, rest.len()) };
    let (next, length) = match (inside, from(rest, at)) {
        // Unicode's two separators end a line too.
        (Inside::LineComment, [0xe2, 0x80, 0xa8 | 0xa9, ..]) => (Inside::Code, 3),
        (Inside::LineComment, [0xe2] | [0xe2, 0x80]) if !is_last && at == 0 => return Step::Wait,
        (Inside::LineComment, [0xe2] | [0xe2, 0x80]) if !is_last => (inside, 0),
        (Inside::LineComment, [0xe2, ..]) => (inside, 1),
        (Inside::Code | Inside::Word | Inside::LineComment, _) => (Inside::Code, 0),
        (_, [b'*' | b'\\' | b'$'] | [b'\\', b'\r']) if !is_last && at == 0 => return Step::Wait,
        (_, [b'*' | b'\\' | b'$'] | [b'\\', b'\r']) if !is_last => (inside, 0),
        (_, [b'*', b'/', ..]) => (Inside::Code, 2),
        (_, [b'\\', b'\r', b'\n', ..]) => (inside, 3),
        (_, [b'\\', _, ..]) => (inside, 2),
        (_, [b'$', b'{', ..]) if at == 0 => return Step::Token(Token::OpenTemplate, 2),
        (_, [b'$', b'{', ..]) => (inside, 0),
        (_, [b'\n', ..]) => return Step::Token(Token::Invalid, at + 1),
        (_, [b'"' | b'\'' | b'`', ..]) => (Inside::Code, 1),
        // Its flags follow.
        (Inside::Pattern, [b'/', ..]) => (Inside::Word, 1),
        (Inside::Pattern, [b'[', ..]) => (Inside::PatternClass, 1),
        (Inside::PatternClass, [b']', ..]) => (Inside::Pattern, 1),
        _ => (inside, 1),
    };
    Step::Enter(next, at + length)
}

fn opening(rest: &[u8], is_last: bool) -> Step {
    match rest {
        _ if rest.starts_with(BYTE_ORDER_MARK) => Step::Enter(Inside::Opening, BYTE_ORDER_MARK.len()),
        [b'#', b'!', ..] => Step::Enter(Inside::LineComment, 2),
        _ if !is_last && (rest == b"#" || BYTE_ORDER_MARK.starts_with(rest)) => Step::Wait,
        _ => Step::Enter(Inside::Code, 0),
    }
}
