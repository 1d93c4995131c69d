//! Groups nginx's tokens into statements. A list may be a fragment of any length, so nothing is refused here.

use crate::foreign::nginx::{Token, Tokenizer};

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

pub struct Statements<'s>(Tokenizer<'s>);

impl<'s> Statements<'s> {
    pub fn new(text: &'s str) -> Self {
        Self(Tokenizer::new(text).with_unicode_spaces())
    }
}

impl Iterator for Statements<'_> {
    type Item = Statement;

    fn next(&mut self) -> Option<Statement> {
        let (line, mut token) = self.0.token();
        let mut words = Vec::new();
        let end = loop {
            match token {
                Token::Word(word) | Token::Misquoted(word, _) => words.push(word),
                Token::Mark('{') => break End::OpensBlock,
                Token::Mark('}') => break End::ClosesBlock,
                Token::Mark(_) => break End::Semicolon,
                Token::End if words.is_empty() => return None,
                Token::End => break End::Missing,
            }
            (_, token) = self.0.token();
        };
        Some(Statement { line, words, end })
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

    #[test]
    fn a_list_is_read_leniently_and_without_the_limits_of_a_snippet() {
        let words = |text: &str| Statements::new(text).map(|it| it.words.join("|")).collect::<Vec<_>>();
        assert_eq!(words("/a\u{a0}/b; '/c'/d;; /e /f\\tg;"), ["/a|/b", "/c|/d", "", "/e|/f\tg"]);
        assert_eq!(words(&"/a /b; # c\n".repeat(100_000)).len(), 100_000);
    }
}
