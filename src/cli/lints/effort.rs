//! Bounds a lint that compares things in pairs, so that `check` takes time in proportion to the configuration.

use crate::pattern::Budget;
use crate::problem::{Place, Problems};

/// A step is about one comparison of two short texts.
const STEPS: u64 = 20_000_000;
const STEPS_FOR_AN_ITEM: u64 = 500;

/// For a lint that goes through so many rules or redirects.
pub fn budget(items: usize) -> Budget {
    Budget::new(STEPS + STEPS_FOR_AN_ITEM * items as u64)
}

/// A warning, so that `--strict` never passes what was not checked.
pub fn give_up(place: &Place, sought: &str, problems: &mut Problems) {
    problems.warn(place, format_args!("too much to compare: from here on, {sought} are not looked for"));
}
