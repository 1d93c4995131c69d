//! Remembers the searches of one long text, which several tests and variables may ask for.

use std::cell::RefCell;
use std::rc::Rc;

use hashbrown::HashMap;

use super::{Budget, Compiled, Groups, OverBudget, Pattern};

/// Every call must be given the same text, and patterns that outlive this.
#[derive(Default)]
pub struct Memo(RefCell<HashMap<*const Compiled, Found>>);

#[derive(Default)]
struct Found {
    is_match: Option<bool>,
    matches: Vec<Groups>,
    /// How many matches were looked for.
    sought: usize,
}

impl Memo {
    pub fn is_match(&self, pattern: &Pattern, text: &[u8], budget: &Budget) -> Result<bool, OverBudget> {
        let mut all = self.0.borrow_mut();
        let found = all.entry(Rc::as_ptr(&pattern.0)).or_default();
        let is_match = found.is_match.map_or_else(|| pattern.is_match(text, budget), Ok)?;
        Ok(*found.is_match.insert(is_match))
    }

    pub fn nth(
        &self,
        pattern: &Pattern,
        text: &[u8],
        nth: usize,
        budget: &Budget,
    ) -> Result<Option<Groups>, OverBudget> {
        let mut all = self.0.borrow_mut();
        let found = all.entry(Rc::as_ptr(&pattern.0)).or_default();
        if nth >= found.sought && found.matches.len() == found.sought && found.is_match != Some(false) {
            let sought = (nth + 1).max(2 * found.sought);
            let matches = pattern.find_all(text, sought, budget)?;
            *found = Found { is_match: Some(!matches.is_empty()), matches, sought };
        }
        Ok(found.matches.get(nth).cloned())
    }
}

#[cfg(test)]
mod tests {
    use super::{Budget, Memo};
    use crate::pattern::Patterns;

    #[test]
    fn what_has_been_found_costs_nothing_again() {
        let (pattern, memo, spent) = (Patterns::default().compile("(a)").unwrap(), Memo::default(), Budget::default());
        assert!(spent.spend(u64::MAX).is_err());
        assert_eq!(memo.nth(&pattern, b"aba", 2, &Budget::default()), Ok(None));
        assert_eq!(memo.nth(&pattern, b"aba", 1, &spent), Ok(Some(vec![Some(2..3); 2])));
        assert_eq!(
            (memo.nth(&pattern, b"aba", 9, &spent), memo.is_match(&pattern, b"aba", &spent)),
            (Ok(None), Ok(true))
        );
    }
}
