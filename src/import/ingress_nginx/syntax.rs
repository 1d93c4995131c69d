//! nginx's configuration syntax.

use crate::limits;

#[derive(Debug, PartialEq)]
pub struct Directive {
    pub name: String,
    pub arguments: Vec<String>,
    /// Empty for a block of Lua.
    pub block: Option<Vec<Directive>>,
    /// From 1.
    pub line: usize,
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("line {line} of the snippet: {fault}")]
pub struct SyntaxError {
    line: usize,
    fault: Fault,
}

#[derive(Debug, PartialEq, thiserror::Error)]
enum Fault {
    #[error("unexpected {0}")]
    Unexpected(char),
    #[error("this directive does not end in a ;")]
    Unended,
    #[error("this {{ is not closed")]
    OpenBlock,
    #[error("this quote is not closed")]
    OpenQuote,
    #[error("blocks are nested more than {} deep", limits::SNIPPET_DEPTH)]
    TooDeep,
    #[error("more than the limit of {} directives", limits::SNIPPET_DIRECTIVES)]
    TooMany,
}

enum Token {
    Word(String),
    /// One of `;`, `{` and `}`.
    Mark(char),
    End,
}

pub fn parse(text: &str) -> Result<Vec<Directive>, SyntaxError> {
    Parser { rest: text, line: 1, directives: 0 }.block(None, 0)
}

struct Parser<'t> {
    rest: &'t str,
    line: usize,
    directives: usize,
}

fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\r' | '\n')
}

fn fail<T>(line: usize, fault: Fault) -> Result<T, SyntaxError> {
    Err(SyntaxError { line, fault })
}

impl Parser<'_> {
    /// `opened` is the line of the `{`, inside a block.
    fn block(&mut self, opened: Option<usize>, depth: usize) -> Result<Vec<Directive>, SyntaxError> {
        let mut directives = Vec::new();
        loop {
            self.skip_space();
            let line = self.line;
            match (self.token()?, opened) {
                (Token::Word(name), _) => directives.push(self.directive(name, line, depth)?),
                (Token::Mark('}'), Some(_)) | (Token::End, None) => return Ok(directives),
                (Token::Mark(mark), _) => return fail(line, Fault::Unexpected(mark)),
                (Token::End, Some(opened)) => return fail(opened, Fault::OpenBlock),
            }
        }
    }

    fn directive(&mut self, name: String, line: usize, depth: usize) -> Result<Directive, SyntaxError> {
        self.directives += 1;
        if self.directives > limits::SNIPPET_DIRECTIVES {
            return fail(line, Fault::TooMany);
        }
        let mut arguments = Vec::new();
        let block = loop {
            match self.token()? {
                Token::Word(word) => arguments.push(word),
                Token::Mark(';') => break None,
                Token::Mark('{') if name.ends_with("_lua_block") => break Some(self.skip_lua(line)?),
                Token::Mark('{') if depth == limits::SNIPPET_DEPTH => return fail(line, Fault::TooDeep),
                Token::Mark('{') => break Some(self.block(Some(self.line), depth + 1)?),
                Token::Mark(_) | Token::End => return fail(line, Fault::Unended),
            }
        };
        Ok(Directive { name, arguments, block, line })
    }

    fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    fn next(&mut self) -> Option<char> {
        let mut chars = self.rest.chars();
        let next = chars.next();
        self.rest = chars.as_str();
        self.line += usize::from(next == Some('\n'));
        next
    }

    fn skip_past(&mut self, end: &str) {
        let (skipped, rest) = self.rest.split_once(end).unwrap_or((self.rest, ""));
        self.line += skipped.matches('\n').count() + usize::from(end == "\n");
        self.rest = rest;
    }

    fn skip_space(&mut self) {
        loop {
            match self.peek() {
                Some('#') => self.skip_past("\n"),
                Some(c) if is_space(c) => drop(self.next()),
                _ => return,
            }
        }
    }

    fn token(&mut self) -> Result<Token, SyntaxError> {
        self.skip_space();
        match self.peek() {
            None => Ok(Token::End),
            Some(mark @ (';' | '{' | '}')) => Ok(self.next().map_or(Token::End, |_| Token::Mark(mark))),
            Some(quote @ ('"' | '\'')) => self.quoted(quote).map(Token::Word),
            Some(_) => Ok(Token::Word(self.bare())),
        }
    }

    /// A `}` or a `#` does not end it, nor does the `{` of `${name}`.
    fn bare(&mut self) -> String {
        let mut word = String::new();
        while let Some(c) = self.peek()
            && !(is_space(c) || c == ';' || (c == '{' && !word.ends_with('$')))
        {
            self.push_unit(&mut word);
        }
        word
    }

    fn quoted(&mut self, quote: char) -> Result<String, SyntaxError> {
        let (mut word, line) = (String::new(), self.line);
        self.next();
        while self.peek().is_some_and(|c| c != quote) {
            self.push_unit(&mut word);
        }
        match (self.next(), self.peek()) {
            (None, _) => fail(line, Fault::OpenQuote),
            (_, Some(c)) if !is_space(c) && !matches!(c, ';' | '{' | ')') => fail(self.line, Fault::Unexpected(c)),
            _ => Ok(word),
        }
    }

    /// Copies a character, or an escape. One that nginx does not know keeps its backslash.
    fn push_unit(&mut self, word: &mut String) {
        match self.next() {
            Some('\\') => match self.next() {
                Some(c @ ('"' | '\'' | '\\')) => word.push(c),
                Some('t') => word.push('\t'),
                Some('r') => word.push('\r'),
                Some('n') => word.push('\n'),
                other => word.extend(std::iter::once('\\').chain(other)),
            },
            other => word.extend(other),
        }
    }

    fn skip_lua(&mut self, line: usize) -> Result<Vec<Directive>, SyntaxError> {
        let mut depth = 1_usize;
        while depth > 0 {
            match self.next() {
                None => return fail(line, Fault::OpenBlock),
                Some('{') => depth += 1,
                Some('}') => depth -= 1,
                Some('-') if self.rest.starts_with("-[[") => self.skip_past("]]"),
                Some('-') if self.rest.starts_with('-') => self.skip_past("\n"),
                Some('[') if self.rest.starts_with('[') => self.skip_past("]]"),
                Some('[') if self.rest.starts_with("=[") => self.skip_past("]=]"),
                Some(quote @ ('"' | '\'')) => {
                    while self.peek().is_some_and(|c| c != quote) {
                        self.push_unit(&mut String::new());
                    }
                    self.next();
                }
                Some(_) => {}
            }
        }
        Ok(Vec::new())
    }
}

#[cfg(test)]
mod tests {
    use super::{Directive, parse};

    fn outline(directives: &[Directive]) -> String {
        let one = |it: &Directive| {
            let block = it.block.as_ref().map(|block| format!("{{{}}}", outline(block))).unwrap_or_default();
            format!("{}:{}[{}]{block}", it.line, it.name, it.arguments.join("|"))
        };
        directives.iter().map(one).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn words_end_where_they_do_in_nginx() {
        let cases = [
            ("a b#c; # d;\r\ne;", "1:a[b#c] 2:e[]"),
            (r#"a "x;}\"" 'y\'' \.\\ "";"#, r#"1:a[x;}"|y'|\.\|]"#),
            ("if ($a = \"b\"){c ${d}e};}", "1:if[($a|=|b|)]{1:c[${d}e}]}"),
            ("a \"x\ny\";\nb;", "1:a[x\ny] 3:b[]"),
            ("x_lua_block { t = {'}', [[}]]} -- }\n}\nb;", "1:x_lua_block[]{} 3:b[]"),
        ];
        for (text, wanted) in cases {
            assert_eq!(outline(&parse(text).unwrap()), wanted);
        }
    }

    #[test]
    fn a_mistake_is_named_with_its_line() {
        let cases = [
            ("a;\nb", "line 2 of the snippet: this directive does not end in a ;"),
            ("a {\nb }", "line 2 of the snippet: this directive does not end in a ;"),
            ("a {\nb;\n", "line 1 of the snippet: this { is not closed"),
            ("a;\n}", "line 2 of the snippet: unexpected }"),
            ("a;;", "line 1 of the snippet: unexpected ;"),
            ("a 'b'c;", "line 1 of the snippet: unexpected c"),
            ("\na \"b;\n", "line 2 of the snippet: this quote is not closed"),
            (&"a {".repeat(100_000), "line 1 of the snippet: blocks are nested more than 8 deep"),
            (&"a;".repeat(100_000), "line 1 of the snippet: more than the limit of 2000 directives"),
        ];
        for (text, wanted) in cases {
            assert_eq!(parse(text).unwrap_err().to_string(), wanted);
        }
    }
}
