//! A lazy DFA, stepped by hand so that each step is paid for and no stretch of text is searched twice in vain.

use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};

use super::pool::Engine;
use super::{Budget, OverBudget, syntax};
use crate::limits;

/// The distance between the positions at which a search notes its state, and pays.
const STRIDE: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    /// Where the first match ends.
    End,
    /// Where the match with a given end starts.
    Start,
    /// Which of several patterns match.
    Choice,
    /// Where the groups of the first match lie. This one is for a `Backtracker`.
    Groups,
}

#[derive(Debug)]
pub struct Automaton {
    dfa: DFA,
    cache: Cache,
}

/// For successive searches of one text: by stride, a state from which no match followed. With `a.*b|a` each search
/// would otherwise read on to the end of the text.
#[derive(Default)]
pub struct DeadEnds {
    states: Vec<Option<LazyStateID>>,
    /// States are renumbered when the cache is cleared.
    clearings: usize,
}

impl Engine for Automaton {
    fn build(sources: &[&str], purpose: Purpose) -> Option<Self> {
        let patterns = sources.iter().copied().map(syntax::read).collect::<Option<Vec<_>>>()?;
        let config = thompson::Config::new().which_captures(WhichCaptures::None).reverse(purpose == Purpose::Start);
        let config = config.utf8(false).nfa_size_limit(Some(limits::AUTOMATON_MEMORY));
        let nfa = thompson::Compiler::new().configure(config).build_many_from_hir(&patterns).ok()?;
        let kind = if purpose == Purpose::End { MatchKind::LeftmostFirst } else { MatchKind::All };
        let config = DFA::config().match_kind(kind).cache_capacity(limits::AUTOMATON_CACHE);
        let dfa = DFA::builder().configure(config.skip_cache_capacity_check(true)).build_from_nfa(nfa).ok()?;
        Some(Self { cache: dfa.create_cache(), dfa })
    }

    fn memory(&self) -> usize {
        size_of::<Self>() + self.dfa.get_nfa().memory_usage() + self.cache.memory_usage()
    }
}

impl Automaton {
    fn start(&mut self, anchored: Anchored, before: Option<&u8>) -> Result<LazyStateID, OverBudget> {
        let config = start::Config::new().anchored(anchored).look_behind(before.copied());
        self.dfa.start_state(&mut self.cache, &config).map_err(|_| OverBudget)
    }

    /// Takes a byte, or the end of the text. A state says that a match ended before the byte that led to it.
    #[inline]
    fn step(&mut self, state: LazyStateID, byte: Option<u8>, budget: &Budget) -> Result<LazyStateID, OverBudget> {
        let known =
            byte.filter(|_| !state.is_tagged()).map(|byte| self.dfa.next_state_untagged(&self.cache, state, byte));
        match known {
            Some(next) if !next.is_unknown() => Ok(next),
            _ => self.slow_step(state, byte, known.is_some(), budget),
        }
    }

    fn slow_step(
        &mut self,
        state: LazyStateID,
        byte: Option<u8>,
        is_new: bool,
        budget: &Budget,
    ) -> Result<LazyStateID, OverBudget> {
        let memory = self.cache.memory_usage();
        let next = match byte {
            Some(byte) => self.dfa.next_state(&mut self.cache, state, byte),
            None => self.dfa.next_eoi_state(&mut self.cache, state),
        };
        // Working a state out can take every state of the NFA.
        let is_new = is_new || self.cache.memory_usage() != memory;
        budget.spend_for(if is_new { 100 + self.dfa.get_nfa().states().len() } else { 2 }, 2)?;
        next.map_err(|_| OverBudget)
    }

    /// Calls `found` with the patterns that match, some at a time and with repeats, until that returns false.
    pub fn each_match(
        &mut self,
        text: &[u8],
        budget: &Budget,
        mut found: impl FnMut(&mut dyn Iterator<Item = usize>) -> bool,
    ) -> Result<(), OverBudget> {
        let (mut state, mut last_match) = (self.start(Anchored::No, None)?, None);
        for at in 0..=text.len() {
            if at % STRIDE == 0 {
                budget.spend_for(STRIDE, 1)?;
            }
            state = self.step(state, text.get(at).copied(), budget)?;
            if state.is_dead() {
                break;
            }
            let identity = Some((state, self.cache.clear_count()));
            if state.is_match() && std::mem::replace(&mut last_match, identity) != identity {
                let count = self.dfa.match_len(&self.cache, state);
                budget.spend_for(count, 4)?;
                if !found(&mut (0..count).map(|nth| self.dfa.match_pattern(&self.cache, state, nth).as_usize())) {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Where the first match from `from` on ends.
    pub fn end(
        &mut self,
        text: &[u8],
        from: usize,
        dead_ends: &mut DeadEnds,
        budget: &Budget,
    ) -> Result<Option<usize>, OverBudget> {
        let before = from.checked_sub(1).and_then(|at| text.get(at));
        let (mut state, mut end) = (self.start(Anchored::No, before)?, None);
        for at in from..=text.len() {
            if at % STRIDE == 0 {
                budget.spend_for(STRIDE, 1)?;
                // An earlier search found no match after where this one starts, but one may end right there.
                if at > from && dead_ends.has_seen(at / STRIDE, state, self.cache.clear_count()) {
                    break;
                }
            }
            state = self.step(state, text.get(at).copied(), budget)?;
            if state.is_match() {
                end = Some(at);
            } else if state.is_dead() {
                break;
            }
        }
        Ok(end)
    }

    /// Where the match that ends at `end` starts, at `from` or later.
    pub fn start_of(&mut self, text: &[u8], from: usize, end: usize, budget: &Budget) -> Result<usize, OverBudget> {
        let (mut state, mut start) = (self.start(Anchored::Yes, text.get(end))?, from);
        budget.spend_for(end - from, 1)?;
        for at in (from..=end).rev() {
            state = self.step(state, at.checked_sub(1).and_then(|before| text.get(before)).copied(), budget)?;
            if state.is_match() {
                start = at;
            } else if state.is_dead() {
                break;
            }
        }
        Ok(start)
    }
}

impl DeadEnds {
    /// Also notes the state. If a match does follow, the next search starts after it, and never asks.
    fn has_seen(&mut self, stride: usize, state: LazyStateID, clearings: usize) -> bool {
        if std::mem::replace(&mut self.clearings, clearings) != clearings {
            self.states.clear();
        }
        if self.states.len() <= stride {
            self.states.resize(stride + 1, None);
        }
        self.states.get_mut(stride).and_then(|seen| seen.replace(state)) == Some(state)
    }
}
