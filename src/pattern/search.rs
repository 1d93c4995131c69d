//! Searching with one pattern. Automata find out whether and where it matches, and `regex-lite` or a backtracker
//! gives the groups.

use std::borrow::Cow;
use std::rc::Rc;

use regex_lite::Regex;

use super::automaton::{Automaton, DeadEnds};
use super::backtracker::Backtracker;
use super::pool::{Engine, Job, Slot};
use super::{Budget, Groups, OverBudget, Pattern, building_cost, searchable};

/// In a text no longer than this, the first match and its groups are found in one search.
const SHORT: usize = 128;

impl Pattern {
    pub fn is_match(&self, bytes: &[u8], budget: &Budget) -> Result<bool, OverBudget> {
        if !bytes.starts_with(self.prefix()) || self.0.rest_len == 0 {
            return Ok(bytes.starts_with(self.prefix()));
        }
        budget.spend_for(bytes.len() / 4, 1)?;
        let (text, mut is_match) = (searchable(bytes), false);
        let search = |automaton: &mut Automaton| {
            automaton.each_match(text.as_bytes(), budget, |_| {
                is_match = true;
                false
            })
        };
        match self.with(&self.0.ends, text.len(), budget, search)? {
            Some(()) => Ok(is_match),
            None => self
                .regex(&text, 0, budget)
                .map(|(regex, skipped)| regex.is_match(text.get(skipped..).unwrap_or_default())),
        }
    }

    pub fn find(&self, bytes: &[u8], budget: &Budget) -> Result<Option<Groups>, OverBudget> {
        match bytes.len() {
            _ if !bytes.starts_with(self.prefix()) => Ok(None),
            _ if self.0.rest_len == 0 => Ok(Some(vec![Some(0..self.prefix().len())])),
            ..=SHORT => self.find_in_short(&searchable(bytes), budget),
            _ => Ok(self.find_all(bytes, 1, budget)?.pop()),
        }
    }

    /// It takes the same steps from the budget either way.
    fn find_in_short(&self, text: &str, budget: &Budget) -> Result<Option<Groups>, OverBudget> {
        let search = |backtracker: &mut Backtracker| Ok(backtracker.find(text, self.group_count()));
        match self.with(&self.0.groups, text.len(), budget, search)? {
            Some(Ok(groups)) => budget.spend(self.plain_cost(text.len())).map(|()| groups),
            _ => self.plain(text, 0, budget),
        }
    }

    /// Up to `most` successive matches. An empty one cannot touch the one before it.
    pub fn find_all(&self, bytes: &[u8], most: usize, budget: &Budget) -> Result<Vec<Groups>, OverBudget> {
        if !bytes.starts_with(self.prefix()) {
            return Ok(Vec::new());
        }
        budget.spend_for(bytes.len() / 4, 1)?;
        let (text, mut dead_ends) = (searchable(bytes), DeadEnds::default());
        let (mut matches, mut from, mut last_end) = (Vec::new(), 0, None);
        while matches.len() < most && from <= text.len() {
            let Some(groups) = self.next(&text, from, &mut dead_ends, budget)? else { break };
            let end = whole_end(&groups);
            if last_end.replace(end) == Some(end) {
                from += text.get(from..).and_then(|rest| rest.chars().next()).map_or(1, char::len_utf8);
            } else {
                from = end;
                matches.push(groups);
            }
        }
        Ok(matches)
    }

    fn next(
        &self,
        text: &str,
        from: usize,
        dead_ends: &mut DeadEnds,
        budget: &Budget,
    ) -> Result<Option<Groups>, OverBudget> {
        let bytes = text.as_bytes();
        let end =
            match self.with(&self.0.ends, text.len() - from, budget, |it| it.end(bytes, from, dead_ends, budget))? {
                Some(Some(end)) => end,
                Some(None) => return Ok(None),
                None => return self.plain(text, from, budget),
            };
        let start = match end - from > SHORT && self.prefix().is_empty() {
            true => self.with(&self.0.starts, end - from, budget, |it| it.start_of(bytes, from, end, budget))?,
            false => None,
        };
        // Building the one may have dropped the other, whose states would be numbered anew.
        if !self.0.ends.is_built() {
            *dead_ends = DeadEnds::default();
        }
        // The character after the match stays, for `$` and `\b` to see. But `$` can match after that one, in error.
        let window = (end + 1..text.len()).find_map(|at| text.get(..at)).unwrap_or(text);
        match self.plain(window, start.unwrap_or(from), budget)? {
            Some(groups) if whole_end(&groups) == end => Ok(Some(groups)),
            _ => self.plain(text, start.unwrap_or(from), budget),
        }
    }

    fn plain(&self, text: &str, from: usize, budget: &Budget) -> Result<Option<Groups>, OverBudget> {
        // A pattern with a prefix matches at the start alone.
        if from > 0 && !self.prefix().is_empty() {
            return Ok(None);
        }
        let (regex, skipped) = self.regex(text, from, budget)?;
        let mut locations = regex.capture_locations();
        let found =
            regex.captures_read_at(&mut locations, text.get(skipped..).unwrap_or_default(), from.min(text.len()));
        let range = |group: usize| {
            locations.get(group).map(|(start, end)| (if group == 0 { start } else { start + skipped })..end + skipped)
        };
        Ok(found.map(|_| (0..locations.len()).map(range).collect()))
    }

    /// The most that `regex-lite` can take for a text of this length.
    pub(super) fn plain_cost(&self, length: usize) -> u64 {
        (length as u64 + 1) * (self.0.width as u64 + 10) * (2 + self.group_count() as u64 / 8)
    }

    /// Pays for a search. Gives the regex, and how much of the text it must not be shown.
    fn regex(&self, text: &str, from: usize, budget: &Budget) -> Result<(Cow<'_, Regex>, usize), OverBudget> {
        budget.spend(self.plain_cost(text.len().saturating_sub(from)))?;
        let shortened = self.0.shortened.get_or_init(|| self.shorten());
        let (regex, skipped) = shortened.as_ref().map_or((&self.0.regex, 0), |regex| (regex, self.prefix().len()));
        // A copy has working memory of its own, which goes with it.
        budget.spend_for(self.0.borrowed_memory / 4, 1)?;
        Ok((if self.0.borrowed_memory == 0 { Cow::Borrowed(regex) } else { Cow::Owned(regex.clone()) }, skipped))
    }

    /// `regex-lite` takes a hundred times as long for a character as comparing it does.
    fn shorten(&self) -> Option<Regex> {
        let rest = self.after_prefix();
        let looks_back = [r"\b", r"\B", r"\A", r"\<", r"\>", r"\[^"].iter().any(|it| rest.contains(it))
            || rest.replace("[^", "").contains('^');
        (!self.prefix().is_empty() && !looks_back).then(|| Regex::new(&format!("^{rest}")).ok())?
    }

    fn with<E: Engine, T>(
        &self,
        slot: &Rc<Slot<E>>,
        length: usize,
        budget: &Budget,
        search: impl FnOnce(&mut E) -> Result<T, OverBudget>,
    ) -> Result<Option<T>, OverBudget> {
        let (plain_cost, building_cost) = (self.plain_cost(length), building_cost(self.0.width));
        slot.search(Job { sources: std::iter::once(self.source()), plain_cost, building_cost, budget }, search)
    }
}

fn whole_end(groups: &Groups) -> usize {
    groups.first().cloned().flatten().unwrap_or_default().end
}
