//! Compiled rules, and the indexes that find them.

mod choice;
mod chooser;
pub mod directory;
pub mod index;
pub mod onward;
pub mod prefixes;
pub mod redirect_table;
pub mod rule;
pub mod rule_set;
