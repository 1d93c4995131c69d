//! The proxy-wasm filter: the only code that knows Envoy's ABI.
//!
//! The SDK panics on any status that it does not expect, so each host call is made only where it is known to be
//! valid. `docs/security.md` goes through them.

mod abi;
mod allocator;
mod bodies;
mod counters;
mod host;
mod metadata;
mod response_body;
mod root;
mod secrets;
mod stream;
mod waiting;

use std::hash::RandomState;
use std::rc::Rc;
use std::time::Duration;

use crate::engine::rules::rule_set::RuleSet;

/// One configuration at work. Several can share a VM, and a stream keeps its own alive through a reload.
struct Plugin {
    rule_set: RuleSet,
    hits: counters::RuleHits,
    secrets: secrets::Secrets,
    waiting: waiting::Waiting,
    /// Keyed by the host's entropy, so that a draw needs no host call.
    dice: RandomState,
}

impl Plugin {
    fn new(rule_set: RuleSet, now: Duration) -> Rc<Self> {
        let (hits, secrets) = (counters::RuleHits::new(&rule_set), secrets::Secrets::new(&rule_set.secrets, now));
        Rc::new(Self { rule_set, hits, secrets, waiting: waiting::Waiting::default(), dice: RandomState::new() })
    }
}

impl Drop for Plugin {
    fn drop(&mut self) {
        self.hits.flush(&self.rule_set);
        counters::flush();
    }
}

#[allow(unsafe_code, reason = "the SDK's macro exports the entry point")]
mod entry {
    proxy_wasm::main! {{
        proxy_wasm::set_root_context(|id| Box::new(super::root::Root::new(id)));
    }}
}
