//! A configuration's compiled rules at work.

use std::hash::RandomState;
use std::rc::Rc;

use super::counters::{self, RuleHits};
use super::secrets::Secrets;
use super::waiting::Waiting;
use crate::engine::rules::rule_set::RuleSet;

/// Several can share a VM. A stream holds one only until its request is decided.
pub struct Plugin {
    pub rule_set: RuleSet,
    pub hits: RuleHits,
    pub secrets: Rc<Secrets>,
    pub waiting: Waiting,
    /// Keyed by the host's entropy, so that a draw needs no host call.
    pub dice: RandomState,
}

impl Plugin {
    pub fn new(rule_set: RuleSet, secrets: Rc<Secrets>) -> Self {
        let hits = RuleHits::new(&rule_set);
        Self { rule_set, hits, secrets, waiting: Waiting::default(), dice: RandomState::new() }
    }
}

impl Drop for Plugin {
    fn drop(&mut self) {
        self.hits.flush(&self.rule_set);
        counters::flush();
    }
}
