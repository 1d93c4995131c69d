//! Parses a snippet into a tree of directives, as strictly as nginx does and within the limits on a snippet.

use crate::foreign::nginx::{Misquote, Token, Tokenizer};
use crate::import::node::Node;
use crate::limits;
use crate::problem::{Place, Step};

#[derive(Clone, Debug, PartialEq)]
pub struct Directive {
    pub name: String,
    pub arguments: Vec<String>,
    /// Empty for a block of Lua.
    pub block: Option<Vec<Directive>>,
    /// From 1. 0 for one that stands for a key of the controller's ConfigMap.
    pub line: usize,
    /// The key of that ConfigMap which it is from, or the index of its line in a file of directives.
    pub origin: Option<Place>,
}

impl Directive {
    /// One that the controller writes for the key at `node`.
    pub fn of_key(node: &Node<'_>, name: &str, arguments: &[&str]) -> Self {
        let arguments = arguments.iter().map(|it| (*it).into()).collect();
        Self { name: name.into(), arguments, block: None, line: 0, origin: Some(node.place.clone()) }
    }

    pub fn place_in_file(&self) -> Option<Place> {
        self.origin.clone().filter(|_| self.key().is_none())
    }

    /// The name of the key in `origin`.
    pub fn key(&self) -> Option<&str> {
        if let Step::Key(key) = self.origin.as_ref()?.steps().pop()? { Some(key) } else { None }
    }
}

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("line {line} of the snippet: {fault}")]
pub struct SyntaxError {
    pub line: usize,
    pub fault: Fault,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Fault {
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
    #[error("more than the limit of {0} directives")]
    TooMany(usize),
}

pub fn parse(text: &str) -> Result<Vec<Directive>, SyntaxError> {
    parse_file(text, limits::SNIPPET_DIRECTIVES)
}

/// `limit` is the most directives.
pub fn parse_file(text: &str, limit: usize) -> Result<Vec<Directive>, SyntaxError> {
    Parser { tokens: Tokenizer::new(text), directives: 0, limit, origin: None }.block(None, 0)
}

/// For a snippet in the controller's ConfigMap.
pub fn parse_key(node: &Node<'_>) -> Result<Vec<Directive>, SyntaxError> {
    let text = node.value.as_str().unwrap_or_default();
    let (limit, origin) = (limits::SNIPPET_DIRECTIVES, Some(node.place.clone()));
    Parser { tokens: Tokenizer::new(text), directives: 0, limit, origin }.block(None, 0)
}

struct Parser<'t> {
    tokens: Tokenizer<'t>,
    directives: usize,
    limit: usize,
    origin: Option<Place>,
}

fn fail<T>(line: usize, fault: Fault) -> Result<T, SyntaxError> {
    Err(SyntaxError { line, fault })
}

impl Parser<'_> {
    /// `opened` is the line of the `{`, inside a block.
    fn block(&mut self, opened: Option<usize>, depth: usize) -> Result<Vec<Directive>, SyntaxError> {
        let mut directives = Vec::new();
        loop {
            let (line, token) = self.token()?;
            match (token, opened) {
                (Token::Word(name) | Token::Misquoted(name, _), _) => {
                    directives.push(self.directive(name, line, depth)?)
                }
                (Token::Mark('}'), Some(_)) | (Token::End, None) => return Ok(directives),
                (Token::Mark(mark), _) => return fail(line, Fault::Unexpected(mark)),
                (Token::End, Some(opened)) => return fail(opened, Fault::OpenBlock),
            }
        }
    }

    fn directive(&mut self, name: String, line: usize, depth: usize) -> Result<Directive, SyntaxError> {
        self.directives += 1;
        if self.directives > self.limit {
            return fail(line, Fault::TooMany(self.limit));
        }
        let mut arguments = Vec::new();
        let block = loop {
            match self.token()?.1 {
                Token::Word(word) | Token::Misquoted(word, _) => arguments.push(word),
                Token::Mark(';') => break None,
                Token::Mark('{') if name.ends_with("_lua_block") => match self.tokens.skip_lua() {
                    Some(()) => break Some(Vec::new()),
                    None => return fail(line, Fault::OpenBlock),
                },
                Token::Mark('{') if depth == limits::SNIPPET_DEPTH => return fail(line, Fault::TooDeep),
                Token::Mark('{') => break Some(self.block(Some(self.tokens.line()), depth + 1)?),
                Token::Mark(_) | Token::End => return fail(line, Fault::Unended),
            }
        };
        Ok(Directive { name, arguments, block, line, origin: self.origin.clone() })
    }

    /// The next token, unless nginx would refuse its quotes.
    fn token(&mut self) -> Result<(usize, Token), SyntaxError> {
        match self.tokens.token() {
            (line, Token::Misquoted(_, Misquote::Unclosed)) => fail(line, Fault::OpenQuote),
            (_, Token::Misquoted(_, Misquote::FollowedBy(c))) => fail(self.tokens.line(), Fault::Unexpected(c)),
            token => Ok(token),
        }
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
