//! A configuration's compiled rules at work.

use std::hash::RandomState;
use std::sync::Arc;

use super::secrets::Secrets;
use crate::engine::rules::rule_set::RuleSet;

/// Several can share a worker. A stream holds one only until its request is decided.
pub struct Plugin {
    pub rule_set: RuleSet,
    pub secrets: Arc<Secrets>,
    /// Keyed by the host's entropy, so that a draw needs no host call.
    pub dice: RandomState,
}
