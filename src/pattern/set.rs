//! Chooses among many patterns in one pass over the text.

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

    /// Calls `found` with the value of each pattern that matches, and maybe with others.
    pub fn choose<'s>(
        &'s self,
        bytes: &[u8],
        budget: &Budget,
        found: &mut impl FnMut(&'s T),
    ) -> Result<(), OverBudget> {
        let text = searchable(bytes);
        for Part { members, width, plain_cost, slot } in &self.parts {
            let mut chosen = Vec::new();
            let search = |automaton: &mut Automaton| {
                automaton.each_match(text.as_bytes(), budget, |positions| {
                    chosen.extend(positions);
                    if chosen.len() > 2 * members.len() {
                        chosen.sort_unstable();
                        chosen.dedup();
                    }
                    true
                })
            };
            let sources = members.iter().map(|(pattern, _)| pattern.source());
            let (plain_cost, building_cost) = (plain_cost * (text.len() as u64 + 1), super::building_cost(*width));
            match slot.search(Job { sources, plain_cost, building_cost, budget }, search)? {
                Some(()) => chosen.iter().filter_map(|at| members.get(*at)).for_each(|(_, value)| found(value)),
                None => members.iter().for_each(|(_, value)| found(value)),
            }
        }
        self.others.iter().for_each(found);
        Ok(())
    }
}
