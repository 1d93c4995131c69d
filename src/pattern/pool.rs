//! Builds automata when they are first worth it, and keeps those of one configuration within a limit on memory.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use super::automaton::{Automaton, Purpose};
use super::{Budget, OverBudget};
use crate::limits;

#[derive(Debug, Default)]
pub struct Pool {
    built: RefCell<Vec<Weak<dyn Member>>>,
    memory: Cell<usize>,
    patterns: Cell<usize>,
}

/// An automaton of either kind.
pub trait Engine: Sized + 'static {
    /// `None` if it would be too large, or could differ from `regex-lite`.
    fn build(sources: &[&str], purpose: Purpose) -> Option<Self>;
    fn memory(&self) -> usize;
}

trait Member {
    /// Does nothing to the one that is in use.
    fn give_up_memory(&self);
}

#[derive(Debug)]
pub struct Slot<E = Automaton> {
    pool: Rc<Pool>,
    purpose: Purpose,
    state: RefCell<State<E>>,
}

#[derive(Debug)]
enum State<E> {
    /// With the steps that `regex-lite` has taken in its place.
    Unbuilt(u64),
    /// It was dropped for its memory.
    Dropped(u64),
    Built(Box<E>),
    Impossible,
}

/// What a search is for.
pub struct Job<'j, S> {
    pub sources: S,
    /// The steps that it would take without an automaton.
    pub plain_cost: u64,
    pub building_cost: u64,
    pub budget: &'j Budget,
}

impl<E> Member for Slot<E> {
    fn give_up_memory(&self) {
        if let Ok(mut state) = self.state.try_borrow_mut() {
            *state = State::Dropped(0);
        }
    }
}

impl<E: Engine> Slot<E> {
    pub fn new(pool: &Rc<Pool>, purpose: Purpose) -> Rc<Self> {
        Rc::new(Self { pool: Rc::clone(pool), purpose, state: RefCell::new(State::Unbuilt(0)) })
    }

    /// `None` if there is no automaton.
    pub fn search<'s, T>(
        self: &Rc<Self>,
        job: Job<'_, impl Iterator<Item = &'s str>>,
        search: impl FnOnce(&mut E) -> Result<T, OverBudget>,
    ) -> Result<Option<T>, OverBudget> {
        let Ok(mut state) = self.state.try_borrow_mut() else { return Ok(None) };
        if self.is_due(&mut state, job.plain_cost, job.building_cost, job.budget)? {
            *state = self.build(job.sources).map_or(State::Impossible, State::Built);
        }
        let State::Built(automaton) = &mut *state else { return Ok(None) };
        let before = automaton.memory();
        let result = search(automaton);
        self.pool.memory.set((self.pool.memory.get() + automaton.memory()).saturating_sub(before));
        if self.pool.memory.get() > self.pool.limit() {
            self.pool.drop_all_but(Rc::downgrade(self) as _, automaton.memory());
        }
        result.map(Some)
    }

    /// An automaton is built once doing without has cost as much as building it. The first build is a cost of the
    /// configuration. A second build follows only when traffic has pushed the automaton out of memory, so traffic pays.
    fn is_due(&self, state: &mut State<E>, plain_cost: u64, cost: u64, budget: &Budget) -> Result<bool, OverBudget> {
        let (spent, was_dropped) = match state {
            State::Unbuilt(_) if self.purpose == Purpose::Choice => return Ok(true),
            State::Unbuilt(spent) => (spent, false),
            State::Dropped(spent) => (spent, true),
            State::Built(_) | State::Impossible => return Ok(false),
        };
        *spent += plain_cost;
        if *spent < cost {
            return Ok(false);
        }
        // Patterns that are tried together fall due together, and one request must not build them all.
        let is_free = budget.take_free_build();
        if self.purpose == Purpose::Groups {
            // It only saves time, so no message pays for it.
            return Ok(is_free);
        }
        // A set can cost more than a whole budget, so no message could pay for it.
        if self.purpose == Purpose::Choice || (!is_free && plain_cost < limits::STEPS_FOR_A_BUILD) {
            return Ok(is_free);
        }
        budget.spend(if is_free { 0 } else { limits::STEPS_FOR_A_BUILD })?;
        budget.spend(if was_dropped { cost } else { 0 }).map(|()| true)
    }

    pub fn is_built(&self) -> bool {
        matches!(self.state.try_borrow().as_deref(), Ok(State::Built(_)))
    }

    fn build<'s>(self: &Rc<Self>, sources: impl Iterator<Item = &'s str>) -> Option<Box<E>> {
        let automaton = E::build(&sources.collect::<Vec<_>>(), self.purpose)?;
        self.pool.built.borrow_mut().push(Rc::downgrade(self) as _);
        self.pool.memory.set(self.pool.memory.get() + automaton.memory());
        Some(Box::new(automaton))
    }
}

impl Pool {
    pub fn add_pattern(&self) {
        self.patterns.set(self.patterns.get() + 1);
    }

    /// It grows with the patterns, or the sets that every request needs would push each other out.
    fn limit(&self) -> usize {
        limits::AUTOMATA_MEMORY + self.patterns.get() * limits::AUTOMATA_MEMORY_FOR_A_PATTERN
    }

    fn drop_all_but(&self, kept: Weak<dyn Member>, its_memory: usize) {
        for slot in self.built.replace(vec![kept]).iter().filter_map(Weak::upgrade) {
            slot.give_up_memory();
        }
        self.memory.set(its_memory);
    }

    #[cfg(test)]
    pub fn memory(&self) -> usize {
        self.memory.get()
    }
}
