//! Compiles a configuration into a rule set, and decides what happens to a message. It knows nothing of Envoy's ABI.
//!
//! Each layer imports only those before it: `message`, `expression`, `matcher`, `action`, `rules`, `response`,
//! `decision`, `decide`.

pub mod action;
mod decide;
pub mod decision;
pub mod expression;
pub mod matcher;
pub mod message;
pub mod response;
pub mod rules;
