//! Respells a PCRE pattern, which nginx and PHP apply to decoded text, for our engine and a URL as it is sent.

use super::remark::Remark;
use crate::config::{Condition, PathMatch, RequestPart};
use crate::http::escape::{self, UNSENDABLE};
use crate::pattern::{self, Pattern, Patterns};

/// The name of the test that holds the captures of a pattern for the whole URL.
pub const URL_TEST: &str = "url";

pub struct Pcre {
    /// Its groups have no names, since a rule can hold the pattern twice.
    pub source: String,
    /// The names that they had, from group 1 on.
    names: Vec<Option<String>>,
    compiled: Pattern,
}

impl Pcre {
    pub fn new(written: &str) -> Result<Self, Remark> {
        let mut respelling = Respelling { rest: written, out: String::new(), names: Vec::new() };
        respelling
            .run()
            .map_err(|what| Remark::error(format_args!("the pattern has {what}, which is not supported")))?;
        let compiled = Patterns::default().compile(&respelling.out).map_err(Remark::error)?;
        Ok(Self { source: respelling.out, names: respelling.names, compiled })
    }

    pub fn group_count(&self) -> usize {
        self.compiled.group_count()
    }

    pub fn group_named(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|it| it.as_deref() == Some(name)).map(|index| index + 1)
    }

    /// Whether it may need a query in order to match.
    pub fn mentions_query(&self) -> bool {
        [r"\?", "[?", "=", "&"].iter().any(|sign| self.source.contains(sign))
    }

    /// A match that takes the path of every URL in which `whole`, a form of this pattern, is found. The index finds
    /// rules by their paths.
    pub fn path_for(&self, whole: &str, flags: &str) -> Option<PathMatch> {
        let start = String::from_utf8_lossy(self.compiled.prefix());
        let regex = match start.split('?').next().unwrap_or_default() {
            _ if !self.mentions_query() => whole.into(),
            "" => return None,
            start => format!("{flags}^{}", pattern::escape(start)),
        };
        Some(PathMatch { regex: Some(regex), ..PathMatch::default() })
    }
}

pub fn url_test(regex: &str) -> Condition {
    Condition::request(RequestPart::Url).matching(regex).labelled(URL_TEST)
}

/// What our engine lacks.
type Lack = &'static str;

struct Respelling<'r> {
    rest: &'r str,
    out: String,
    names: Vec<Option<String>>,
}

impl Respelling<'_> {
    fn next(&mut self) -> Option<char> {
        let mut chars = self.rest.chars();
        let next = chars.next();
        self.rest = chars.as_str();
        next
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    fn run(&mut self) -> Result<(), Lack> {
        while let Some(c) = self.next() {
            match c {
                '\\' => self.escape()?,
                '[' => self.class()?,
                '(' => self.group()?,
                '{' if !self.opens_count() => self.out.push_str(r"(?:\{|%7B)"),
                '*' | '+' | '?' | '}' if self.rest.starts_with('+') => return Err("a possessive repeat"),
                _ => self.push_sent(c),
            }
        }
        Ok(())
    }

    fn opens_count(&self) -> bool {
        let after = self.rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == ',');
        self.rest.starts_with(|c: char| c.is_ascii_digit()) && after.starts_with('}')
    }

    /// Clients differ in the case of an escape's digits.
    fn push_sent(&mut self, c: char) {
        match escape::text(c.encode_utf8(&mut [0; 4]), UNSENDABLE) {
            plain if plain.len() == 1 => self.out.push(c),
            escaped => self.out.extend(["(?i:", &escaped, ")"]),
        }
    }

    fn escape(&mut self) -> Result<(), Lack> {
        match self.next().ok_or("a backslash at its end")? {
            '1'..='9' | 'g' | 'k' => return Err("a backreference"),
            'Z' => self.out.push('$'),
            's' => self.out.push_str("(?:%20)"),
            c if c.is_ascii_graphic() && !matches!(c, '<' | '>') => self.out.extend(['\\', c]),
            c => self.push_sent(c),
        }
        Ok(())
    }

    fn group(&mut self) -> Result<(), Lack> {
        if ["?=", "?!", "?<=", "?<!"].iter().any(|start| self.rest.starts_with(start)) {
            return Err("look-ahead or look-behind");
        }
        self.out.push('(');
        if self.eat("?P<") || self.eat("?<") || self.eat("?'") {
            let (name, rest) = self.rest.split_once(['>', '\'']).ok_or("a group's name without an end")?;
            self.names.push(Some(name.into()));
            self.rest = rest;
        } else if !self.rest.starts_with('?') {
            self.names.push(None);
        }
        Ok(())
    }

    fn class(&mut self) -> Result<(), Lack> {
        let opening = if self.eat("^") { "[^" } else { "[" };
        self.out.push_str(opening);
        if self.eat("]") {
            self.out.push_str(r"\]");
        }
        while let Some(c) = self.next() {
            match c {
                ']' => {
                    self.out.push(c);
                    break;
                }
                '[' if self.rest.starts_with(':') => {
                    let (name, rest) = self.rest.split_once(']').ok_or("a class without an end")?;
                    self.out.extend(["[", name, "]"]);
                    self.rest = rest;
                }
                '\\' => {
                    let escaped = self.next().ok_or("a backslash at its end")?;
                    self.out.extend(['\\', escaped]);
                    // After a class such as \w, a hyphen makes no range.
                    if "dDsSwW".contains(escaped) && self.eat("-") {
                        self.out.push_str(r"\-");
                    }
                }
                // Our engine would take these for operations on sets.
                '[' | '&' | '~' => self.out.extend(['\\', c]),
                _ if !c.is_ascii() => return Err("a character outside ASCII in a class"),
                _ => self.out.push(c),
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::Pcre;

    #[test]
    fn a_pattern_takes_what_it_takes_in_pcre() {
        let cases = [
            (r"^\/[\w-.]+\/?\Z", "/a-b.c/", "/a/b"),
            (r"^/café?\ x$", "/caf%c3%a9%20x", "/caf%C3%20x"),
            (r"^/(?<n>a{2})(?:b)(?'m'[]&&[]+)$", "/aab]&[", "/ab]"),
            (r"^/[[:digit:]x]{id}$", "/1{id}", "/1"),
        ];
        for (written, taken, other) in cases {
            let pattern = Pcre::new(written).unwrap().compiled;
            let found = [taken, other].map(|text| pattern.is_match(text.as_bytes(), &Default::default()));
            assert_eq!(found, [Ok(true), Ok(false)], "{written}");
        }
    }

    #[test]
    fn names_lead_to_numbers() {
        assert_eq!(Pcre::new(r"(a)(?:b)\((?P<c>c)").unwrap().group_named("c"), Some(2));
    }

    #[test]
    fn what_the_engine_lacks_is_named() {
        for (written, lack) in [("(?!a)", "look-ahead"), (r"(a)\1", "backreference"), ("a++", "possessive")] {
            assert!(Pcre::new(written).err().unwrap().message.contains(lack), "{written}");
        }
    }
}
