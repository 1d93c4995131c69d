//! Splits nginx's configuration into statements.

use std::iter::Peekable;
use std::str::Chars;

pub struct Statement {
    pub line: usize,
    pub words: Vec<String>,
    pub end: End,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    Semicolon,
    OpensBlock,
    ClosesBlock,
    /// The text ran out, perhaps inside quotes.
    Missing,
}

impl Statement {
    pub fn word(&self, position: usize) -> &str {
        self.words.get(position).map_or("", String::as_str)
    }
}

pub struct Statements<'s> {
    chars: Peekable<Chars<'s>>,
    line: usize,
}

impl<'s> Statements<'s> {
    pub fn new(text: &'s str) -> Self {
        Self { chars: text.chars().peekable(), line: 1 }
    }

    fn take_if(&mut self, wanted: impl FnOnce(&char) -> bool) -> Option<char> {
        self.chars.next_if(wanted).inspect(|c| self.line += usize::from(*c == '\n'))
    }

    /// A backslash stays, unless it stands before a quote or another backslash.
    fn push(&mut self, c: char, word: &mut String) {
        match self.take_if(|_| c == '\\') {
            Some(escaped @ ('"' | '\'' | '\\')) => word.push(escaped),
            escaped => word.extend([c].into_iter().chain(escaped)),
        }
    }

    fn quoted(&mut self, quote: char) -> String {
        let mut word = String::new();
        while let Some(c) = self.take_if(|_| true).filter(|c| *c != quote) {
            self.push(c, &mut word);
        }
        word
    }

    /// The brace of `${name}` opens no block.
    fn bare(&mut self, first: char) -> String {
        let mut word = String::new();
        self.push(first, &mut word);
        while let Some(c) = self.take_if(|c| !c.is_whitespace() && *c != ';' && (*c != '{' || word.ends_with('$'))) {
            self.push(c, &mut word);
        }
        word
    }
}

impl Iterator for Statements<'_> {
    type Item = Statement;

    fn next(&mut self) -> Option<Statement> {
        let mut statement = Statement { line: self.line, words: Vec::new(), end: End::Missing };
        while let Some(c) = self.take_if(|_| true) {
            if statement.words.is_empty() {
                statement.line = self.line;
            }
            match c {
                ';' => return Some(Statement { end: End::Semicolon, ..statement }),
                '{' => return Some(Statement { end: End::OpensBlock, ..statement }),
                '}' => return Some(Statement { end: End::ClosesBlock, ..statement }),
                '#' => while self.take_if(|c| *c != '\n').is_some() {},
                '"' | '\'' => statement.words.push(self.quoted(c)),
                _ if c.is_whitespace() => {}
                _ => statement.words.push(self.bare(c)),
            }
        }
        (!statement.words.is_empty()).then_some(statement)
    }
}

#[cfg(test)]
mod tests {
    use super::{End, Statements};

    #[test]
    fn quotes_comments_and_escapes_are_read_as_nginx_reads_them() {
        let text = "map $a ${b}c{ # d;\n\n'~^/e\\.{2};\\'' /f#g;}\n\"h";
        let got: Vec<_> = Statements::new(text).map(|it| (it.line, it.words.join("|"), it.end)).collect();
        let wanted = [
            (1, "map|$a|${b}c", End::OpensBlock),
            (3, r"~^/e\.{2};'|/f#g", End::Semicolon),
            (3, "", End::ClosesBlock),
            (4, "h", End::Missing),
        ];
        assert_eq!(got, wanted.map(|(line, words, end)| (line, words.to_owned(), end)));
    }
}
