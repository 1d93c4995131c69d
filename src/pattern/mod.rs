//! Regular expressions over bytes. Nothing else in the crate names a regex engine.

mod automaton;
mod backtracker;
mod budget;
mod memo;
mod pool;
mod prefix;
#[cfg(all(test, with_command))]
mod properties;
mod search;
mod set;
mod syntax;

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;

use hashbrown::HashMap;
use regex_lite::{Regex, RegexBuilder};

use self::automaton::Purpose;
use self::backtracker::Backtracker;
pub use self::budget::{Budget, OverBudget};
pub use self::memo::Memo;
use self::pool::{Pool, Slot};
pub use self::prefix::has_top_level_alternation;
use self::prefix::literal_prefix;
pub use self::set::PatternSet;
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
    /// See `syntax::width`.
    width: usize,
    /// The working memory that each search must allocate. 0 if the regex may keep its own.
    borrowed_memory: usize,
    /// The pattern without its prefix, if that means the same on what follows the prefix.
    shortened: OnceCell<Option<Regex>>,
    fits_automata: OnceCell<bool>,
    pool: Rc<Pool>,
    ends: Rc<Slot>,
    starts: Rc<Slot>,
    groups: Rc<Slot<Backtracker>>,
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
    #[error("invalid pattern {}: variables are not expanded in a pattern", Quoted(.0))]
    Variable(String),
}

impl InvalidPattern {
    /// Whether the pattern is well formed, and only this one is past a limit.
    pub fn is_too_large(&self) -> bool {
        match self {
            Self::TooLong(_) | Self::TooManyGroups => true,
            // `regex-lite` has nothing but the text to tell its errors by.
            Self::Syntax { cause, .. } => cause.contains("size limit"),
            Self::TooMany | Self::TooManyLarge | Self::Variable(_) => false,
        }
    }

    /// The same fault, quoting the text that the pattern was translated from.
    pub fn of_source(self, source: &str) -> Self {
        if let Self::Syntax { cause, .. } = self { Self::Syntax { pattern: source.into(), cause } } else { self }
    }
}

/// Compiles each distinct pattern of a configuration once, within the limits.
#[derive(Default)]
pub struct Patterns {
    compiled: HashMap<Box<str>, Pattern>,
    large: usize,
    /// What the regexes will keep once each has searched.
    working_memory: usize,
    pool: Rc<Pool>,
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
        let large_before = self.large;
        let regex = build(limits::SMALL_PATTERN_MEMORY).or_else(|_| {
            let regex = build(limits::PATTERN_MEMORY).map_err(|error| match has_variable(source) {
                true => InvalidPattern::Variable(source.into()),
                false => InvalidPattern::Syntax { pattern: source.into(), cause: error.to_string() },
            })?;
            self.large += 1;
            if self.large > limits::LARGE_PATTERNS { Err(InvalidPattern::TooManyLarge) } else { Ok(regex) }
        })?;
        if regex.captures_len() > limits::PATTERN_GROUPS + 1 {
            return Err(InvalidPattern::TooManyGroups);
        }
        let memory = if self.large > large_before { limits::PATTERN_MEMORY } else { limits::SMALL_PATTERN_MEMORY };
        let pattern = Pattern(Rc::new(self.prepare(regex, memory / STATE_BYTES)));
        self.pool.add_pattern();
        self.compiled.insert(source.into(), pattern.clone());
        Ok(pattern)
    }

    fn prepare(&mut self, regex: Regex, most_states: usize) -> Compiled {
        let source = regex.as_str();
        let (width, states) = match source.contains('{') {
            true => (syntax::read(source).map_or(most_states, |hir| syntax::width(&hir)), most_states),
            false => (source.len(), most_states.min(2 * source.len() + 4)),
        };
        // Two lists of states, each with both ends of every group.
        let memory = 2 * states * (8 + 8 * regex.captures_len());
        let keeps_memory = self.working_memory + memory <= limits::SEARCH_MEMORY;
        self.working_memory += if keeps_memory { memory } else { 0 };
        let (prefix, rest) = literal_prefix(source);
        Compiled {
            prefix: prefix.into_bytes(),
            rest_len: rest.len(),
            width,
            borrowed_memory: if keeps_memory { 0 } else { memory },
            shortened: OnceCell::new(),
            fits_automata: OnceCell::new(),
            pool: Rc::clone(&self.pool),
            ends: Slot::new(&self.pool, Purpose::End),
            starts: Slot::new(&self.pool, Purpose::Start),
            groups: Slot::new(&self.pool, Purpose::Groups),
            regex,
        }
    }
}

fn has_variable(source: &str) -> bool {
    source.split("${").skip(1).any(|rest| rest.starts_with(|c: char| c.is_ascii_alphabetic()))
}

/// The least that a state of `regex-lite` takes.
const STATE_BYTES: usize = 16;

/// The steps that it takes to build an automaton.
fn building_cost(width: usize) -> u64 {
    50_000 + 1_000 * width as u64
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

    fn fits_automata(&self) -> bool {
        *self.0.fits_automata.get_or_init(|| syntax::read(self.source()).is_some())
    }

    /// See `literal_prefix`.
    pub fn prefix(&self) -> &[u8] {
        &self.0.prefix
    }

    pub fn after_prefix(&self) -> &str {
        self.source().get(self.source().len() - self.0.rest_len..).unwrap_or_default()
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
    use super::{Budget, Patterns};

    #[test]
    fn offsets_hold_in_bytes_that_are_not_utf_8() {
        let pattern = Patterns::default().compile("(.)b").unwrap();
        assert_eq!(pattern.find(b"\xc3\xff\xfeb", &Budget::default()), Ok(Some(vec![Some(2..4), Some(2..3)])));
    }

    #[test]
    fn only_so_many_patterns_keep_their_working_memory() {
        let mut patterns = Patterns::default();
        let large = |n: usize| patterns.compile(&format!("{}(?:[ab]{{999}}){{5}}{n}", "(a)?".repeat(64))).unwrap();
        assert_eq!((0..20).map(large).filter(|pattern| pattern.0.borrowed_memory == 0).count(), 3);
    }
}
