//! Regular expressions over bytes. Nothing else in the crate names the regex engine.

use std::borrow::Cow;
use std::ops::Range;
use std::rc::Rc;

use hashbrown::HashMap;
use regex_lite::{Regex, RegexBuilder};

use crate::limits;
use crate::problem::Quoted;

/// Where each group of a match lies. Group 0 is the whole match.
pub type Groups = Vec<Option<Range<usize>>>;

#[derive(Clone, Debug)]
pub struct Pattern(Rc<Compiled>);

#[derive(Debug)]
struct Compiled {
    regex: Regex,
    prefix: Vec<u8>,
    /// How much of the source follows the prefix.
    rest_len: usize,
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.source() == other.source()
    }
}

#[derive(Debug, thiserror::Error)]
pub enum InvalidPattern {
    #[error("the pattern has {0} bytes; the limit is {limit}", limit = limits::PATTERN_BYTES)]
    TooLong(usize),
    #[error("the pattern has more than {} groups", limits::PATTERN_GROUPS)]
    TooManyGroups,
    #[error("more than the limit of {} different patterns", limits::PATTERNS)]
    TooMany,
    #[error("more than the limit of {} large patterns; long counted repeats make them large", limits::LARGE_PATTERNS)]
    TooManyLarge,
    #[error("invalid pattern {}: {cause}", Quoted(.pattern))]
    Syntax { pattern: String, cause: String },
}

/// Compiles each distinct pattern of a configuration once, within the limits.
#[derive(Default)]
pub struct Patterns {
    compiled: HashMap<Box<str>, Pattern>,
    large: usize,
}

impl Patterns {
    pub fn compile(&mut self, source: &str) -> Result<Pattern, InvalidPattern> {
        if let Some(pattern) = self.compiled.get(source) {
            return Ok(pattern.clone());
        }
        if source.len() > limits::PATTERN_BYTES {
            return Err(InvalidPattern::TooLong(source.len()));
        }
        if self.compiled.len() >= limits::PATTERNS {
            return Err(InvalidPattern::TooMany);
        }
        let build = |memory: usize| RegexBuilder::new(source).size_limit(memory).build();
        let regex = build(limits::SMALL_PATTERN_MEMORY).or_else(|_| {
            let regex = build(limits::PATTERN_MEMORY)
                .map_err(|error| InvalidPattern::Syntax { pattern: source.into(), cause: error.to_string() })?;
            self.large += 1;
            if self.large > limits::LARGE_PATTERNS { Err(InvalidPattern::TooManyLarge) } else { Ok(regex) }
        })?;
        if regex.captures_len() > limits::PATTERN_GROUPS + 1 {
            return Err(InvalidPattern::TooManyGroups);
        }
        let (prefix, rest) = literal_prefix(source);
        let pattern = Pattern(Rc::new(Compiled { regex, prefix: prefix.into_bytes(), rest_len: rest.len() }));
        self.compiled.insert(source.into(), pattern.clone());
        Ok(pattern)
    }
}

impl Pattern {
    pub fn source(&self) -> &str {
        self.0.regex.as_str()
    }

    /// The name of each group, from group 0 on.
    pub fn group_names(&self) -> impl Iterator<Item = Option<&str>> {
        self.0.regex.capture_names()
    }

    /// Not counting group 0.
    pub fn group_count(&self) -> usize {
        self.0.regex.captures_len().saturating_sub(1)
    }

    pub fn is_match(&self, bytes: &[u8]) -> bool {
        bytes.starts_with(self.prefix()) && (self.0.rest_len == 0 || self.0.regex.is_match(&searchable(bytes)))
    }

    pub fn find(&self, bytes: &[u8]) -> Option<Groups> {
        if !bytes.starts_with(self.prefix()) {
            return None;
        }
        if self.0.rest_len == 0 {
            return Some(vec![Some(0..self.prefix().len())]);
        }
        let mut locations = self.0.regex.capture_locations();
        self.0.regex.captures_read(&mut locations, &searchable(bytes))?;
        Some((0..locations.len()).map(|group| locations.get(group).map(|(start, end)| start..end)).collect())
    }

    /// Up to `most` successive matches.
    pub fn find_all(&self, bytes: &[u8], most: usize) -> Vec<Groups> {
        let groups = |found: regex_lite::Captures<'_>| found.iter().map(|group| Some(group?.range())).collect();
        self.0.regex.captures_iter(&searchable(bytes)).take(most).map(groups).collect()
    }

    /// See `literal_prefix`.
    pub fn prefix(&self) -> &[u8] {
        &self.0.prefix
    }

    pub fn after_prefix(&self) -> &str {
        self.source().get(self.source().len() - self.0.rest_len..).unwrap_or_default()
    }
}

/// Text that every match starts the haystack with, and the rest of the pattern after it. It may be shorter
/// than it could be, never longer.
fn literal_prefix(source: &str) -> (String, &str) {
    let anchored = source.strip_prefix('^').or_else(|| source.strip_prefix(r"\A"));
    let Some(mut rest) = anchored.filter(|_| !has_top_level_alternation(source)) else {
        return (String::new(), source);
    };
    let mut prefix = String::new();
    loop {
        let mut chars = rest.chars();
        let literal = match chars.next() {
            Some('\\') => chars.next().filter(|c| c.is_ascii_punctuation() && !matches!(c, '<' | '>')),
            other => other.filter(|c| !r".+*?()|[]{}^$".contains(*c) && *c != SUBSTITUTE),
        };
        // An empty flag group does not shield what precedes it from a quantifier.
        let after = chars.as_str();
        let sets_flags = after.strip_prefix("(?").is_some_and(|flags| !flags.starts_with([':', 'P', '<']));
        match literal {
            Some(c) if !after.starts_with(['*', '?', '{', '+']) && !sets_flags => prefix.push(c),
            _ => return (prefix, rest),
        }
        rest = after;
    }
}

/// Whether a `|` outside all groups may split the pattern. It errs towards true.
pub fn has_top_level_alternation(source: &str) -> bool {
    // In verbose mode a comment can hide a bracket.
    if source.contains('#') && source.contains("(?") {
        return source.contains('|');
    }
    let (mut depth, mut rest) = (0_usize, source.as_bytes());
    loop {
        rest = match rest {
            [] => return false,
            [b'\\', _, rest @ ..] => rest,
            [b'[', rest @ ..] => after_class(rest),
            [b'|', ..] if depth == 0 => return true,
            [byte, rest @ ..] => {
                depth = (depth + usize::from(*byte == b'(')).saturating_sub(usize::from(*byte == b')'));
                rest
            }
        };
    }
}

fn after_class(class: &[u8]) -> &[u8] {
    let class = class.strip_prefix(b"^").unwrap_or(class);
    let mut rest = class.strip_prefix(b"]").unwrap_or(class);
    loop {
        rest = match rest {
            [] => return rest,
            [b']', rest @ ..] => return rest,
            [b'[', b':', rest @ ..] => crate::http::split_once(rest, b']').1.unwrap_or_default(),
            [b'\\', _, rest @ ..] | [_, rest @ ..] => rest,
        };
    }
}

/// A pattern that matches `text` itself.
pub fn escape(text: &str) -> String {
    // A hyphen needs no escape outside a class, and paths are full of them.
    text.split('-').map(regex_lite::escape).collect::<Vec<_>>().join("-")
}

const SUBSTITUTE: char = '\u{1a}';

/// The engine searches UTF-8 only. One stand-in for each stray byte keeps every offset true of the original.
fn searchable(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|_| SUBSTITUTE));
    }
    text.into()
}

#[cfg(test)]
mod tests {
    use super::{Patterns, has_top_level_alternation};

    #[test]
    fn the_prefix_is_the_text_that_every_match_starts_with() {
        for (source, prefix) in [(r"^/a\.b(c)", "/a.b"), ("^/ab?", "/a"), ("/a", ""), ("^/a|^/b", ""), ("(?i)^/a", "")]
        {
            assert_eq!(Patterns::default().compile(source).unwrap().prefix(), prefix.as_bytes(), "{source}");
        }
    }

    #[test]
    fn a_bar_in_a_group_or_class_or_after_a_backslash_splits_nothing() {
        assert_eq!(["(a|b)", "[]|]", r"a\|b", "(a)|b"].map(has_top_level_alternation), [false, false, false, true]);
    }

    #[test]
    fn offsets_hold_in_bytes_that_are_not_utf_8() {
        let pattern = Patterns::default().compile("(.)b").unwrap();
        assert_eq!(pattern.find(b"\xc3\xff\xfeb"), Some(vec![Some(2..4), Some(2..3)]));
    }
}
