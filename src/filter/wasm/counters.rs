//! Counts in the module's own memory, and hands the sums to Envoy at each tick, so that a request makes no host call.

use std::cell::{Cell, RefCell};

use hashbrown::HashMap;
use proxy_wasm::hostcalls;
use proxy_wasm::types::MetricType;

use crate::engine::rules::rule_set::RuleSet;
use crate::filter::counters::{Event, NAMES, name_for};

thread_local! {
    /// Envoy keeps each definition for the life of the VM, so a reload must not make them again.
    static IDS: RefCell<HashMap<String, Option<u32>>> = RefCell::default();
    /// For all configurations, since they add to the same counters of Envoy's.
    static EVENTS: [Cell<u32>; NAMES.len()] = const { [const { Cell::new(0) }; NAMES.len()] };
}

/// So that a dashboard finds them at 0.
pub fn define() {
    for name in NAMES {
        increment(name, 0);
    }
}

pub fn add(event: Event, count: u32) {
    EVENTS.with(|sums| {
        if let Some(sum) = sums.get(event as usize) {
            sum.set(sum.get().saturating_add(count));
        }
    });
}

pub fn flush() {
    EVENTS.with(|sums| {
        for (name, sum) in NAMES.iter().zip(sums).filter(|(_, sum)| sum.get() > 0) {
            increment(name, sum.take());
        }
    });
}

/// How often each rule of a configuration has matched since the last tick.
#[derive(Default)]
pub struct RuleHits {
    /// By the id of the rule, up to the highest that has matched.
    hits: RefCell<Vec<u32>>,
    /// The ids of the rules with hits, so that a tick need not look at every rule.
    hit_rules: RefCell<Vec<usize>>,
}

impl RuleHits {
    pub fn add(&self, rules: &[usize]) {
        let mut all = self.hits.borrow_mut();
        for id in rules {
            if *id >= all.len() {
                all.resize(id + 1, 0);
            }
            let Some(hits) = all.get_mut(*id) else { continue };
            if std::mem::replace(hits, hits.saturating_add(1)) == 0 {
                self.hit_rules.borrow_mut().push(*id);
            }
        }
    }

    pub fn flush(&self, rule_set: &RuleSet) {
        for id in self.hit_rules.take() {
            let hits = self.hits.borrow_mut().get_mut(id).map_or(0, std::mem::take);
            if let Some(name) = rule_set.rules.get(id).and_then(name_for) {
                increment(&name, hits);
            }
        }
    }
}

fn increment(name: &str, count: u32) {
    let define = || hostcalls::define_metric(MetricType::Counter, name).ok();
    let id = IDS.with_borrow_mut(|ids| *ids.entry_ref(name).or_insert_with(define));
    if let Some(id) = id.filter(|_| count > 0) {
        let _ = hostcalls::increment_metric(id, count.into());
    }
}
