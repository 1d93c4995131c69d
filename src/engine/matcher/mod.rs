//! Matching hosts and paths.

pub mod hosts;
pub mod path;
pub mod trie;
