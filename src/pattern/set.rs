//! Chooses among many patterns in one pass over the text.

use std::borrow::Cow;
use std::rc::Rc;

use super::automaton::{Automaton, Purpose};
use super::pool::{Job, Slot};
use super::{Budget, OverBudget, Pattern, searchable};

/// The sum of the widths of the patterns that share an automaton.
const WIDTH: usize = 50_000;

/// Patterns, each with a value.
#[derive(Debug)]
pub struct PatternSet<T> {
    parts: Vec<Part<T>>,
    /// Those that no automaton can stand for.
    others: Vec<T>,
}

#[derive(Debug)]
struct Part<T> {
    members: Vec<(Pattern, T)>,
    width: usize,
    /// The steps that its members take for a byte without the automaton.
    plain_cost: u64,
    slot: Rc<Slot>,
}

impl<T> PatternSet<T> {
    pub fn new(members: impl IntoIterator<Item = (Pattern, T)>) -> Self {
        let (mut parts, mut others) = (Vec::<Part<T>>::new(), Vec::new());
        for (pattern, value) in members {
            let (width, plain_cost) = (pattern.0.width, pattern.plain_cost(0));
            match parts.last_mut() {
                _ if !pattern.fits_automata() => others.push(value),
                Some(part) if part.width + width <= WIDTH => {
                    part.width += width;
                    part.plain_cost += plain_cost;
                    part.members.push((pattern, value));
                }
                _ => {
                    let slot = Slot::new(&pattern.0.pool, Purpose::Choice);
                    parts.push(Part { members: vec![(pattern, value)], width, plain_cost, slot });
                }
            }
        }
        Self { parts, others }
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.parts.iter().flat_map(|part| &part.members).map(|(_, value)| value).chain(&self.others)
    }

    /// The value of each pattern that matches one of the texts, and maybe others. None comes twice.
    pub fn choose(&self, texts: &[Cow<'_, [u8]>], budget: &Budget) -> Result<Vec<&T>, OverBudget> {
        let mut chosen = Vec::new();
        if texts.is_empty() {
            return Ok(chosen);
        }
        for part in &self.parts {
            match part.matching(texts, budget)? {
                Some(positions) => chosen.extend(positions.iter().filter_map(|at| Some(&part.members.get(*at)?.1))),
                None => chosen.extend(part.members.iter().map(|(_, value)| value)),
            }
        }
        chosen.extend(&self.others);
        Ok(chosen)
    }
}

impl<T> Part<T> {
    /// The positions of the members that match. `None` if there is no automaton.
    fn matching(&self, texts: &[Cow<'_, [u8]>], budget: &Budget) -> Result<Option<Vec<usize>>, OverBudget> {
        let search = |automaton: &mut Automaton| {
            let mut positions = Vec::new();
            for text in texts {
                automaton.each_match(searchable(text).as_bytes(), budget, |found| {
                    positions.extend(found);
                    if positions.len() > 2 * self.members.len() {
                        drop_repeats(&mut positions);
                    }
                    true
                })?;
            }
            drop_repeats(&mut positions);
            Ok(positions)
        };
        let sources = self.members.iter().map(|(pattern, _)| pattern.source());
        let plain_cost = self.plain_cost * texts.iter().map(|text| text.len() as u64 + 1).sum::<u64>();
        self.slot.search(Job { sources, plain_cost, building_cost: super::building_cost(self.width), budget }, search)
    }
}

fn drop_repeats(positions: &mut Vec<usize>) {
    positions.sort_unstable();
    positions.dedup();
}
