//! Respells a pattern of RE2 or Go for our regex engine, with the same meaning, or names what stands in the way.

use std::fmt::Write;

use crate::limits;
use crate::pattern::escape;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Untranslatable {
    #[error(r"Unicode classes (\p and \P) are not supported; list the characters instead")]
    UnicodeClass,
    #[error("(?i) folds ASCII letters only, and the pattern has others")]
    UnicodeCase,
    #[error("backreferences are not supported")]
    Backreference,
    #[error("look-ahead and look-behind are not supported")]
    LookAround,
    #[error("the escape \\{0} is not supported")]
    Escape(char),
    #[error("a group has an unknown flag")]
    Flag,
    #[error("a repeat is repeated, or counts above 1000")]
    Repeat,
    #[error("a class or a group's name is not closed, or the pattern ends in a backslash")]
    Unfinished,
    #[error("the pattern is longer than the limit of {} bytes", limits::PATTERN_BYTES)]
    TooLong,
}

/// Go's `\s` has no vertical tab.
const SPACE: &str = r"\t\n\f\r ";

enum Atom {
    Char(char),
    /// A set of characters such as `\d`, spelt for use inside brackets.
    Class(String),
}

pub fn translate(source: &str) -> Result<String, Untranslatable> {
    let Translator { out, folds_case, .. } = read(source)?;
    let has_other_letters = source.chars().any(|c| !c.is_ascii() && c.is_alphabetic());
    if folds_case && has_other_letters { Err(Untranslatable::UnicodeCase) } else { Ok(out) }
}

/// For a dialect in which `(?i)` folds ASCII letters only, as in our engine.
pub(super) fn translate_with_ascii_case(source: &str) -> Result<String, Untranslatable> {
    read(source).map(|translator| translator.out)
}

fn read(source: &str) -> Result<Translator<'_>, Untranslatable> {
    if source.len() > limits::PATTERN_BYTES {
        return Err(Untranslatable::TooLong);
    }
    let mut translator = Translator { rest: source, out: String::new(), folds_case: false };
    let mut follows_repeat = false;
    while let Some(c) = translator.next() {
        let is_repeat = translator.repeat(c)?;
        if is_repeat && follows_repeat {
            return Err(Untranslatable::Repeat);
        }
        follows_repeat = is_repeat;
        match c {
            _ if is_repeat => {}
            '\\' => translator.escape()?,
            '[' => translator.class()?,
            '(' => translator.group()?,
            '{' | '}' => translator.literal(c),
            _ => translator.out.push(c),
        }
    }
    Ok(translator)
}

struct Translator<'s> {
    rest: &'s str,
    out: String,
    folds_case: bool,
}

impl<'s> Translator<'s> {
    fn next(&mut self) -> Option<char> {
        let mut chars = self.rest.chars();
        let next = chars.next();
        self.rest = chars.as_str();
        next
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    fn until(&mut self, end: &str) -> Option<&'s str> {
        let (before, rest) = self.rest.split_once(end)?;
        self.rest = rest;
        Some(before)
    }

    fn literal(&mut self, c: char) {
        match c {
            c if c.is_control() => drop(write!(self.out, "\\x{{{:X}}}", u32::from(c))),
            c => self.out.push_str(&escape(c.encode_utf8(&mut [0; 4]))),
        }
    }

    /// Copies the repeat that `c` starts, and says whether there was a repeat. In Go a `{` without counts is a literal.
    fn repeat(&mut self, c: char) -> Result<bool, Untranslatable> {
        let is_count = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        match (c, self.rest.split_once('}')) {
            ('*' | '+' | '?', _) => self.out.push(c),
            ('{', Some((counts, rest))) => {
                let (least, most) = counts.split_once(',').unwrap_or((counts, ""));
                if !is_count(least) || !(most.is_empty() || is_count(most)) {
                    return Ok(false);
                }
                if [least, most].iter().any(|count| is_count(count) && !count.parse().is_ok_and(|n: u32| n <= 1000)) {
                    return Err(Untranslatable::Repeat);
                }
                self.out.extend(["{", counts, "}"]);
                self.rest = rest;
            }
            _ => return Ok(false),
        }
        if self.eat("?") {
            self.out.push('?');
        }
        Ok(true)
    }

    fn escape(&mut self) -> Result<(), Untranslatable> {
        if self.eat("Q") {
            let quoted = self.until(r"\E").unwrap_or_else(|| std::mem::take(&mut self.rest));
            quoted.chars().for_each(|c| self.literal(c));
        } else if let Some(anchor) = ["A", "z", "b", "B"].into_iter().find(|anchor| self.eat(anchor)) {
            self.out.extend(["\\", anchor]);
        } else if self.eat("S") {
            self.out.extend(["[^", SPACE, "]"]);
        } else {
            match self.escaped()? {
                Atom::Char(c) => self.literal(c),
                Atom::Class(class) if class == SPACE => self.out.extend(["[", SPACE, "]"]),
                Atom::Class(class) => self.out.push_str(&class),
            }
        }
        Ok(())
    }

    /// Reads the escape after a backslash, inside a class or outside.
    fn escaped(&mut self) -> Result<Atom, Untranslatable> {
        let c = self.next().ok_or(Untranslatable::Unfinished)?;
        let code = |digits: Option<&str>, radix: u32| {
            let code = digits.and_then(|digits| u32::from_str_radix(digits, radix).ok());
            code.and_then(char::from_u32).map(Atom::Char).ok_or(Untranslatable::Escape(c))
        };
        let controls = [('a', '\x07'), ('f', '\x0c'), ('n', '\n'), ('r', '\r'), ('t', '\t'), ('v', '\x0b')];
        match c {
            's' => Ok(Atom::Class(SPACE.into())),
            'd' | 'D' | 'w' | 'W' | 'S' => Ok(Atom::Class(format!("\\{c}"))),
            'p' | 'P' => Err(Untranslatable::UnicodeClass),
            'x' if self.eat("{") => code(self.until("}"), 16),
            'x' => code(self.take(2), 16),
            '0'..='9' => match self.rest.bytes().take(2).take_while(|byte| matches!(byte, b'0'..=b'7')).count() {
                0 if c != '0' => Err(Untranslatable::Backreference),
                more => code(self.take(more).map(|digits| format!("{c}{digits}")).as_deref(), 8),
            },
            c if c.is_ascii() && !c.is_ascii_alphanumeric() => Ok(Atom::Char(c)),
            c => controls
                .into_iter()
                .find(|(name, _)| *name == c)
                .map(|(_, c)| Atom::Char(c))
                .ok_or(Untranslatable::Escape(c)),
        }
    }

    fn take(&mut self, bytes: usize) -> Option<&'s str> {
        let (taken, rest) = self.rest.split_at_checked(bytes)?;
        self.rest = rest;
        Some(taken)
    }

    fn class(&mut self) -> Result<(), Untranslatable> {
        let opening = if self.eat("^") { "[^" } else { "[" };
        self.out.push_str(opening);
        let mut is_first = true;
        // A `]` that comes first is a literal.
        while std::mem::take(&mut is_first) || !self.eat("]") {
            let is_range = self.class_atom()? && self.rest.starts_with('-') && !self.rest.starts_with("-]");
            if is_range && self.eat("-") {
                self.out.push('-');
                self.class_atom()?;
            }
        }
        self.out.push(']');
        Ok(())
    }

    /// Copies one member of a class, and says whether the member is a single character, as a range needs.
    fn class_atom(&mut self) -> Result<bool, Untranslatable> {
        let is_name = |name: &str| name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'^');
        let named =
            self.rest.strip_prefix("[:").and_then(|rest| rest.split_once(":]")).filter(|(name, _)| is_name(name));
        let atom = match named {
            Some((name, rest)) => {
                self.rest = rest;
                Atom::Class(format!("[:{name}:]"))
            }
            None if self.eat("\\") => self.escaped()?,
            None => Atom::Char(self.next().ok_or(Untranslatable::Unfinished)?),
        };
        match &atom {
            Atom::Class(class) => self.out.push_str(class),
            Atom::Char('-') => self.out.push_str(r"\-"),
            Atom::Char(c) => self.literal(*c),
        }
        Ok(matches!(atom, Atom::Char(_)))
    }

    fn group(&mut self) -> Result<(), Untranslatable> {
        if ["?=", "?!", "?<=", "?<!"].iter().any(|start| self.rest.starts_with(start)) {
            return Err(Untranslatable::LookAround);
        }
        // The name is dropped: vendors refer to groups by number, and Go allows names that our engine refuses.
        if self.eat("?P<") || self.eat("?<") {
            self.until(">").ok_or(Untranslatable::Unfinished)?;
        } else if self.eat("?") {
            return self.flags();
        }
        self.out.push('(');
        Ok(())
    }

    fn flags(&mut self) -> Result<(), Untranslatable> {
        let mut flags = String::new();
        let end = loop {
            match self.next().ok_or(Untranslatable::Unfinished)? {
                end @ (':' | ')') => break end,
                flag @ ('i' | 'm' | 's' | 'U' | '-') => flags.extend((!flags.contains(flag)).then_some(flag)),
                _ => return Err(Untranslatable::Flag),
            }
        };
        self.folds_case |= flags.split('-').next().is_some_and(|set| set.contains('i'));
        if !flags.is_empty() || end == ':' {
            self.out.extend(["(?", &flags, end.encode_utf8(&mut [0; 4])]);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::{Untranslatable, translate};
    use crate::pattern::Patterns;

    #[test]
    fn patterns_keep_the_meaning_that_they_have_in_go() {
        let cases = [
            (r"^[\w-.]+$", "a-b.c", "a/b"),
            (r"^/{id}$", "/{id}", "/id"),
            (r"^a{,2}b{2}c{1, 2}$", "a{,2}bbc{1, 2}", "abbc"),
            (r"^\Qa.b\E+$", "a.bb", "axb"),
            (r"^\101\x42\x{43}$", "ABC", "101"),
            (r"^\<a\>$", "<a>", "a"),
            (r"^[[a&&~~]+$", "[a&~", "b"),
            (r"^[--/]$", ".", "a"),
            (r"^[]a-]+$", "]a-", "b"),
            (r"^[[:digit:]x]+$", "1x", ":"),
            (r"^\s$", " ", "\x0b"),
            (r"^(?P<1>a)(?P<1>b)(?)$", "ab", "a"),
            (r"(?ii)^a+?$", "AA", "b"),
        ];
        for (source, matching, other) in cases {
            let pattern = Patterns::default().compile(&translate(source).unwrap()).unwrap();
            let found = [matching, other].map(|text| pattern.is_match(text.as_bytes(), &Default::default()));
            assert_eq!(found, [Ok(true), Ok(false)], "{source}");
        }
    }

    #[test]
    fn what_cannot_be_expressed_is_refused_by_name() {
        let cases = [
            (r"[\p{Greek}]", Untranslatable::UnicodeClass),
            ("(?i)é", Untranslatable::UnicodeCase),
            (r"(a)\1", Untranslatable::Backreference),
            ("(?<!a)", Untranslatable::LookAround),
            (r"\u0041", Untranslatable::Escape('u')),
            ("(?x)a", Untranslatable::Flag),
            ("a++", Untranslatable::Repeat),
            ("a{1001}", Untranslatable::Repeat),
            ("[a", Untranslatable::Unfinished),
        ];
        for (source, cause) in cases {
            assert_eq!(translate(source), Err(cause), "{source}");
        }
    }
}
