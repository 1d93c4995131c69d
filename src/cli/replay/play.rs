//! Takes one supposition through the engine.

use super::log::{Entry, Handling};
use super::supposition::{Notes, Supposition};
use super::verdict::Unknown;
use crate::engine::action::steering::BACKEND;
use crate::engine::decision::{Forward, Outcome};
use crate::engine::message::headers::Change;
use crate::engine::message::refusal::Refusal;
use crate::engine::message::reply::{Cause, Reply};
use crate::engine::message::source::HeaderSource;
use crate::engine::response::interception::PageFetch;
use crate::engine::rules::rule::Rule;
use crate::simulate::status_for_client;

/// What nginx logs for a connection that it closes without an answer.
const CLOSED: u16 = 444;

/// What Rewright does with a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Treatment {
    Forwarded {
        /// A position in the rule set's backends. Without one, Envoy's routes decide.
        backend: Option<usize>,
        /// The status that an `intercept` gives in place of the backend's.
        new_status: Option<u16>,
    },
    Answered(u16),
    /// The files hold Ingresses, and no rule takes it.
    Unrouted,
}

/// What a difference is put down to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Owner {
    /// A position among the Ingresses.
    Ingress(usize),
    Rule(usize),
    Table,
    Nobody,
}

pub struct Play {
    pub treatment: Treatment,
    /// A gap that could make the treatment any other.
    pub blur: Option<Unknown>,
    pub owner: Owner,
    /// The id of the rule that selected an Ingress's path.
    pub path_rule: Option<usize>,
    pub reply: Option<Reply>,
}

impl Play {
    pub fn of(supposition: &Supposition<'_>) -> Self {
        let Supposition { rules, notes, .. } = supposition;
        // Reading all headers at once saves calls of Envoy, but here it only costs a copy.
        rules.set.reading.need_for_headers.set(0);
        let mut decision = rules.set.decide_within_budget(supposition, supposition);
        if let Some(last) = notes.too_large_for.get() {
            decision.rules.truncate(decision.rules.iter().take_while(|id| **id != last).count() + 1);
            (decision.outcome, decision.page) = (Outcome::Reply(Refusal::BodyTooLarge.into()), None);
        }
        let last_rule = decision.rules.last().and_then(|id| rules.set.rules.get(*id));
        let (treatment, gap, reply) = match decision.outcome {
            Outcome::Forward(forward) => {
                let (treatment, gap) = forwarded(&forward, last_rule, supposition);
                (treatment, gap, None)
            }
            Outcome::Reply(reply) => {
                let (status, gap) = answered(&reply, decision.page.as_deref(), supposition.entry);
                (Treatment::Answered(status), gap.or(gap_behind(reply.cause, last_rule, supposition)), Some(reply))
            }
            // A supposition has its body and its authorizers' answers.
            Outcome::NeedBody | Outcome::Ask(_) => (Treatment::Unrouted, Some(Unknown::Body), None),
        };
        let owner = match (&reply, rules.ingresses.in_charge(&decision.rules), last_rule) {
            (Some(Reply { cause: Cause::Table(_), .. }), ..) => Owner::Table,
            (_, Some(origin), _) => Owner::Ingress(origin.ingress),
            (.., Some(rule)) => Owner::Rule(rule.id),
            (.., None) => Owner::Nobody,
        };
        let selects_path = |id: &usize| rules.ingresses.origin(*id).is_some_and(|origin| origin.selects_path);
        Self {
            treatment,
            blur: notes.blur.get().or(gap),
            owner,
            path_rule: decision.rules.into_iter().rfind(selects_path),
            reply,
        }
    }

    /// The same play over plain HTTP, if it is known without the engine. That halves the work for most lines.
    pub fn over_http(&self, notes: &Notes) -> Option<Self> {
        let (rule, status) = notes.answer_over_http.get()?;
        let owner = if matches!(self.owner, Owner::Ingress(_)) { self.owner } else { Owner::Rule(rule) };
        Some(Self { treatment: Treatment::Answered(status), owner, reply: None, ..*self })
    }

    pub fn location(&self) -> Option<Vec<u8>> {
        HeaderSource::first(&self.reply.as_ref()?.headers, "location")
    }
}

/// With the gap that could make it another treatment.
fn forwarded(
    forward: &Forward<'_>,
    last_rule: Option<&Rule>,
    supposition: &Supposition<'_>,
) -> (Treatment, Option<Unknown>) {
    let Supposition { rules, entry, .. } = supposition;
    let named = forward.changes.iter().rev().find_map(|change| match change {
        Change::Set(BACKEND, name) | Change::Add(BACKEND, name) => rules.backends.get(&**name).copied(),
        _ => None,
    });
    let backend = named.or(rules.set.default_backend);
    if backend.is_none() && last_rule.is_none() && !rules.ingresses.all.is_empty() {
        return (Treatment::Unrouted, None);
    }
    let status = entry.backend_status.unwrap_or(entry.status);
    let plan = forward.plan.as_ref().filter(|plan| plan.has_intercepts() && entry.handling != Handling::Answered);
    let (new_status, gap) = match plan.map_or(Some(status), |plan| status_for_client(plan, status)) {
        Some(new_status) => (new_status, None),
        // The log shows what the server of error pages says.
        None if entry.handling == Handling::Intercepted => (entry.status, None),
        None => (status, Some(Unknown::BackendStatus)),
    };
    // A header that asks for an instance which does not exist gives 404.
    let picks_instance =
        backend.and_then(|it| rules.set.backends.get(it)).is_some_and(|it| it.instance_header.is_some());
    let of_instance = (picks_instance && entry.status == 404).then_some(Unknown::Header);
    (Treatment::Forwarded { backend, new_status: Some(new_status).filter(|new| *new != status) }, gap.or(of_instance))
}

/// The status of the module's own reply, or of the page that is fetched in its place.
fn answered(reply: &Reply, page: Option<&PageFetch>, entry: &Entry) -> (u16, Option<Unknown>) {
    match page.map(|page| page.fetching.fixed_status()) {
        _ if reply.cause == Cause::Reset => (CLOSED, None),
        Some(Some(status)) => (status, None),
        // The controller logs such a page without the upstream of the path.
        Some(None) if entry.upstream.is_none() && entry.status != reply.status => {
            (reply.status, Some(Unknown::BackendStatus))
        }
        _ => (reply.status, None),
    }
}

/// A refusal for a missing value may only be due to the log.
fn gap_behind(cause: Cause, rule: Option<&Rule>, supposition: &Supposition<'_>) -> Option<Unknown> {
    let lacks_value = matches!(cause, Cause::Refused(Refusal::EmptySegment | Refusal::InvalidHost));
    let in_redirect = rule.is_some_and(Rule::redirects).then_some(Unknown::Header);
    supposition.notes.gap_in_rewrite.get().or(in_redirect).filter(|_| lacks_value)
}
