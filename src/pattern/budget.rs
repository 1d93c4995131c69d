//! The work that one message may cause, in steps of about the time that an automaton takes for a byte.

use std::cell::Cell;

use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OverBudget;

#[derive(Debug)]
pub struct Budget {
    steps: Cell<Option<u64>>,
    /// How many more automata may be built for nothing.
    builds: Cell<u8>,
}

impl Default for Budget {
    fn default() -> Self {
        Self::for_body(0)
    }
}

impl Budget {
    pub fn new(steps: u64) -> Self {
        Self { steps: Cell::new(Some(steps)), builds: Cell::new(limits::FREE_BUILDS) }
    }

    pub fn for_body(length: usize) -> Self {
        Self::new(limits::STEPS + limits::STEPS_FOR_A_BODY_BYTE * length as u64)
    }

    /// Once this has failed it always does.
    pub fn spend(&self, steps: u64) -> Result<(), OverBudget> {
        self.steps.set(self.steps.get().and_then(|left| left.checked_sub(steps)));
        self.steps.get().map(drop).ok_or(OverBudget)
    }

    pub(super) fn take_free_build(&self) -> bool {
        self.builds.replace(self.builds.get().saturating_sub(1)) > 0
    }

    pub fn spend_for(&self, count: usize, steps_each: u64) -> Result<(), OverBudget> {
        self.spend(count as u64 * steps_each)
    }
}

#[cfg(test)]
mod tests {
    use super::{Budget, OverBudget};

    #[test]
    fn a_budget_that_has_run_out_stays_so() {
        let budget = Budget::default();
        assert_eq!([1, u64::MAX, 0].map(|steps| budget.spend(steps)), [Ok(()), Err(OverBudget), Err(OverBudget)]);
    }
}
