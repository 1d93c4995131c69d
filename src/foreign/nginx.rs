//! Splits nginx's configuration into words and marks. The caller decides what is a mistake, and sets any limits.

pub enum Token {
    /// Without its quotes, and with its escapes resolved.
    Word(String),
    /// A word whose quotes nginx would refuse.
    Misquoted(String, Misquote),
    /// One of `;`, `{` and `}`.
    Mark(char),
    End,
}

pub enum Misquote {
    Unclosed,
    /// This character comes straight after the closing quote, and starts the next token.
    FollowedBy(char),
}

pub struct Tokenizer<'t> {
    rest: &'t str,
    line: usize,
    is_space: fn(char) -> bool,
}

impl<'t> Tokenizer<'t> {
    pub fn new(text: &'t str) -> Self {
        Self { rest: text, line: 1, is_space: |c| matches!(c, ' ' | '\t' | '\r' | '\n') }
    }

    /// Lets any white space part words, such as the no-break space in rows that were pasted from a page.
    pub fn with_unicode_spaces(self) -> Self {
        Self { is_space: char::is_whitespace, ..self }
    }

    /// The line that reading has reached, from 1.
    pub fn line(&self) -> usize {
        self.line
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
                Some(c) if (self.is_space)(c) => drop(self.next()),
                _ => return,
            }
        }
    }

    /// The next token, with the line on which the token starts.
    pub fn token(&mut self) -> (usize, Token) {
        self.skip_space();
        let line = self.line;
        let token = match self.peek() {
            None => Token::End,
            Some(mark @ (';' | '{' | '}')) => self.next().map_or(Token::End, |_| Token::Mark(mark)),
            Some(quote @ ('"' | '\'')) => self.quoted(quote),
            Some(_) => Token::Word(self.bare()),
        };
        (line, token)
    }

    /// Reads a word without quotes. A `}` or a `#` does not end the word, nor does the `{` of `${name}`.
    fn bare(&mut self) -> String {
        let mut word = String::new();
        while let Some(c) = self.peek()
            && !((self.is_space)(c) || c == ';' || (c == '{' && !word.ends_with('$')))
        {
            self.push_unit(&mut word);
        }
        word
    }

    fn quoted(&mut self, quote: char) -> Token {
        let mut word = String::new();
        self.next();
        while self.peek().is_some_and(|c| c != quote) {
            self.push_unit(&mut word);
        }
        match (self.next(), self.peek()) {
            (None, _) => Token::Misquoted(word, Misquote::Unclosed),
            (_, Some(c)) if !(self.is_space)(c) && !matches!(c, ';' | '{' | ')') => {
                Token::Misquoted(word, Misquote::FollowedBy(c))
            }
            _ => Token::Word(word),
        }
    }

    /// Copies a character, or an escape. An escape that nginx does not know keeps its backslash.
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

    /// Skips the Lua code after a `{`, and the `}` that closes the block. `None` if the block is not closed.
    pub fn skip_lua(&mut self) -> Option<()> {
        let mut depth = 1_usize;
        while depth > 0 {
            match self.next() {
                None => return None,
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
        Some(())
    }
}
