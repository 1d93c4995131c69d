//! Compiles a configuration into a rule set, and decides what happens to a message. It knows nothing of Envoy's ABI.

pub mod backend;
mod compiler;
pub mod condition;
mod cors;
mod decide;
pub mod decision;
mod edit;
mod element;
mod header_edits;
pub mod headers;
pub mod hosts;
pub mod identity;
pub mod index;
pub mod mapping;
pub mod message;
pub mod observer;
pub mod path_match;
pub mod pattern;
mod query_edits;
pub mod redirect_table;
mod replacement;
pub mod reply;
pub mod response;
mod rewrite;
pub mod rule;
pub mod rule_set;
pub mod scope;
#[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
pub mod secret;
pub mod steering;
#[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
pub mod store;
mod target;
pub mod template;
pub mod test;
mod trie;
mod value;
mod variable;
pub mod view;
