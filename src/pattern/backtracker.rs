//! Finds a pattern's groups in a short text, for a fifth of what `regex-lite` takes. It visits each state at each
//! position once at most, so it has the same bound.

use regex_automata::nfa::thompson;
use regex_automata::nfa::thompson::backtrack::{BoundedBacktracker, Cache};
use regex_automata::util::captures::Captures;

use super::automaton::Purpose;
use super::pool::Engine;
use super::{Groups, syntax};
use crate::limits;

/// Its stack can have an entry for each state at each position.
const STATES: usize = 512;

#[derive(Debug)]
pub struct Backtracker {
    engine: BoundedBacktracker,
    cache: Cache,
    captures: Captures,
}

impl Engine for Backtracker {
    fn build(sources: &[&str], _: Purpose) -> Option<Self> {
        let config = thompson::Config::new().utf8(false).nfa_size_limit(Some(limits::PATTERN_MEMORY));
        let hir = syntax::read_with_groups(sources.first()?)?;
        let nfa = thompson::Compiler::new().configure(config).build_from_hir(&hir).ok()?;
        let engine = BoundedBacktracker::new_from_nfa((nfa.states().len() <= STATES).then_some(nfa)?).ok()?;
        Some(Self { cache: engine.create_cache(), captures: engine.create_captures(), engine })
    }

    fn memory(&self) -> usize {
        size_of::<Self>() + self.engine.get_nfa().memory_usage() + self.cache.memory_usage()
    }
}

/// The text is past what a backtracker can search.
pub struct TooLong;

impl Backtracker {
    /// The first match, with `count` groups after the whole.
    pub fn find(&mut self, text: &str, count: usize) -> Result<Option<Groups>, TooLong> {
        self.engine.try_captures(&mut self.cache, text, &mut self.captures).map_err(|_| TooLong)?;
        let range = |group: usize| self.captures.get_group(group).map(|span| span.range());
        Ok(self.captures.is_match().then(|| (0..=count).map(range).collect()))
    }
}
