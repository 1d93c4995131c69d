//! What is counted, and the counters' names.

use super::host::Host;
use crate::engine::decision::{Decision, Outcome};
use crate::engine::message::refusal::Refusal;
use crate::engine::message::reply::Cause;
use crate::engine::rules::rule::Rule;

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
pub const NAMES: [&str; 8] = [
    "rewright_rewritten",
    "rewright_redirected",
    "rewright_refused",
    "rewright_unmatched",
    "rewright_mapped_responses",
    "rewright_skipped_edits",
    "rewright_mapped_bodies",
    "rewright_skipped_bodies",
];

/// Only a rule with a name has a counter.
pub fn name_for(rule: &Rule) -> Option<String> {
    // Prometheus takes no other characters.
    let name = rule.name.as_ref()?.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    Some(format!("rewright_rule_{name}_hits"))
}

pub fn count_decision(host: &impl Host, decision: &Decision<'_>) {
    match &decision.outcome {
        Outcome::Forward(_) if decision.rules.is_empty() => host.count(Event::Unmatched, 1),
        Outcome::Forward(forward) => host.count(Event::Rewritten, forward.rewritten.into()),
        Outcome::Reply(reply) => {
            host.count(Event::Redirected, reply.is_redirect().into());
            host.count(Event::Refused, matches!(reply.cause, Cause::Refused(_) | Cause::Denied).into());
            host.count(Event::Unmatched, (reply.cause == Cause::Refused(Refusal::Unmatched)).into());
        }
        Outcome::NeedBody | Outcome::Ask(_) => {}
    }
    host.count(Event::SkippedEdit, decision.skipped_edits);
    host.count_hits(&decision.rules);
}
