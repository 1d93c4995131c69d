//! Counts in the module's own memory, and hands the sums to Envoy at each tick, so that a request makes no host call.

use std::cell::{Cell, RefCell};

use hashbrown::HashMap;
use proxy_wasm::hostcalls;
use proxy_wasm::types::MetricType;

use crate::engine::decision::{Decision, Outcome};
use crate::engine::message::refusal::Refusal;
use crate::engine::message::reply::Cause;
use crate::engine::rules::rule_set::RuleSet;

#[derive(Clone, Copy)]
pub enum Event {
    Rewritten,
    Redirected,
    Refused,
    Unmatched,
    Mapped,
    SkippedEdit,
    MappedBody,
    SkippedBody,
}

/// In the order of `Event`.
const NAMES: [&str; 8] = [
    "rewritten",
    "redirected",
    "refused",
    "unmatched",
    "mapped_responses",
    "skipped_edits",
    "mapped_bodies",
    "skipped_bodies",
];

thread_local! {
    /// Envoy keeps each definition for the life of the VM, so a reload must not make them again.
    static IDS: RefCell<HashMap<String, Option<u32>>> = RefCell::default();
    /// For all configurations, since they add to the same counters of Envoy's.
    static EVENTS: [Cell<u32>; NAMES.len()] = const { [const { Cell::new(0) }; NAMES.len()] };
}

pub fn add(event: Event, count: u32) {
    EVENTS.with(|sums| {
        if let Some(sum) = sums.get(event as usize) {
            sum.set(sum.get().saturating_add(count));
        }
    });
}

pub fn count_decision(decision: &Decision<'_>) {
    match &decision.outcome {
        Outcome::Forward(_) if decision.rules.is_empty() => add(Event::Unmatched, 1),
        Outcome::Forward(forward) => add(Event::Rewritten, forward.rewritten.into()),
        Outcome::Reply(reply) => {
            add(Event::Redirected, reply.is_redirect().into());
            add(Event::Refused, matches!(reply.cause, Cause::Refused(_) | Cause::Denied).into());
            add(Event::Unmatched, (reply.cause == Cause::Refused(Refusal::Unmatched)).into());
        }
        Outcome::NeedBody | Outcome::Ask(_) => {}
    }
    add(Event::SkippedEdit, decision.skipped_edits);
}

pub fn flush() {
    EVENTS.with(|sums| {
        for (name, sum) in NAMES.iter().zip(sums).filter(|(_, sum)| sum.get() > 0) {
            increment(name, sum.take());
        }
    });
}

/// How often each rule of a rule set has matched.
pub struct RuleHits {
    /// By the id of the rule.
    hits: Vec<Cell<u32>>,
    /// The ids of the rules with hits, so that a tick need not look at every rule.
    hit_rules: RefCell<Vec<usize>>,
}

impl RuleHits {
    pub fn new(rule_set: &RuleSet) -> Self {
        // Defined at once, so that a dashboard finds them at 0.
        NAMES.iter().for_each(|name| increment(name, 0));
        Self { hits: vec![Cell::new(0); rule_set.rules.len()], hit_rules: RefCell::default() }
    }

    pub fn add(&self, rules: &[usize]) {
        for (id, hits) in rules.iter().filter_map(|id| Some((*id, self.hits.get(*id)?))) {
            if hits.replace(hits.get().saturating_add(1)) == 0 {
                self.hit_rules.borrow_mut().push(id);
            }
        }
    }

    pub fn flush(&self, rule_set: &RuleSet) {
        for id in self.hit_rules.take() {
            let hits = self.hits.get(id).map_or(0, Cell::take);
            if let Some(name) = rule_set.rules.get(id).and_then(|rule| rule.name.as_ref()) {
                // Prometheus takes no other characters.
                increment(&format!("rule_{}_hits", name.replace(|c: char| !c.is_ascii_alphanumeric(), "_")), hits);
            }
        }
    }
}

fn increment(name: &str, count: u32) {
    let define = || hostcalls::define_metric(MetricType::Counter, &format!("rewright_{name}")).ok();
    let id = IDS.with_borrow_mut(|ids| *ids.entry_ref(name).or_insert_with(define));
    if let Some(id) = id.filter(|_| count > 0) {
        let _ = hostcalls::increment_metric(id, count.into());
    }
}
