//! Runs the engine on a described request and response, without Envoy: for `explain`, `test`, `check` and `replay`.

#[cfg(test)]
mod cases;
mod envoy_headers;
mod expect;
mod normalize;
#[cfg(all(test, with_command))]
pub mod properties;
#[cfg(all(test, with_command))]
mod reads;
mod request;

pub use expect::differences;
pub use request::ExampleRequest;
#[cfg(with_command)]
pub use {envoy_headers::ADDED_BY_ENVOY, expect::Difference, normalize::normalize};

use self::envoy_headers::{joined_request, joined_response};
use crate::config::BackendReply;
use crate::engine::decision::{Decision, Outcome};
use crate::engine::message::call::Question;
use crate::engine::message::reply::{Cause, Reply};
use crate::engine::response::interception::Interception;
use crate::engine::response::mapping::{BodyPlan, MappingObserver};
use crate::engine::response::plan::Plan;
use crate::engine::rules::rule::RuleObserver;
use crate::engine::rules::rule_set::RuleSet;
use crate::http::decimal;
use crate::http::header::Header;
use crate::http::media_type::HTML;

/// What came of a request.
#[derive(Debug, PartialEq)]
pub struct Exchange {
    /// The ids of the rules that matched.
    pub rules: Vec<usize>,
    /// What the backend got, pseudo-headers included.
    pub forwarded: Option<Vec<Header>>,
    pub status: u16,
    /// What the client got.
    pub response: Vec<Header>,
    pub body: Option<Vec<u8>>,
    /// Why the module answered, if it did.
    pub answer: Option<Cause>,
    pub skipped_edits: u32,
}

pub trait Observer: RuleObserver + MappingObserver {}

impl<T: RuleObserver + MappingObserver> Observer for T {}

pub fn run(
    rule_set: &RuleSet,
    request: &ExampleRequest,
    reply: Option<&BackendReply>,
    observer: Option<&dyn Observer>,
) -> Exchange {
    let (mut decision, _) = decide_in_turns(rule_set, request);
    if let Some(observer) = observer {
        decision = rule_set.decide(request, Some(observer));
    }
    let (rules, mut skipped_edits) = (decision.rules, decision.skipped_edits);
    let forward = match decision.outcome {
        Outcome::Forward(forward) => forward,
        Outcome::Reply(first) => {
            let fetched = decision.page.and_then(|page| page.reply(request.fetched.clone()?));
            let Reply { cause, status, headers, body } = fetched.unwrap_or(first);
            return Exchange {
                rules,
                forwarded: None,
                status,
                response: joined_response(headers),
                body: Some(body),
                answer: Some(cause),
                skipped_edits,
            };
        }
        // A described request has its whole body, and its authorizer's answer.
        Outcome::NeedBody | Outcome::Ask(_) => {
            return Exchange {
                rules,
                forwarded: None,
                status: 0,
                response: Vec::new(),
                body: None,
                answer: None,
                skipped_edits,
            };
        }
    };
    let mut forwarded = request.headers.clone();
    forward.changes.into_iter().for_each(|change| change.apply(&mut forwarded));
    let mut status = reply.and_then(|reply| reply.status).unwrap_or(200);
    let mut response = reply.map(received_response).unwrap_or_default();
    let sent = [vec![(":status".into(), status.to_string().into_bytes())], response.clone()].concat();
    let mut body = reply.and_then(|reply| reply.body.clone()).map(String::into_bytes);
    let observer = observer.map(|it| it as _);
    let in_place = forward.plan.as_ref().and_then(|plan| {
        let reply = match plan.interception(&sent)? {
            Interception::Reply(reply) => reply,
            Interception::Fetch(_, fetching) => fetching.reply(request.fetched.clone()?)?,
        };
        Some(plan.finish_in_place(reply, observer))
    });
    let answer = in_place.as_ref().map(|reply| reply.cause);
    if let Some(reply) = in_place {
        (status, response, body) = (reply.status, reply.headers, Some(reply.body));
    } else if let Some(plan) = &forward.plan
        && let Ok(edited) = plan.apply(&sent, observer)
    {
        edited.changes.into_iter().for_each(|change| change.apply(&mut response));
        let new_status = response.extract_if(.., |(name, _)| name == ":status").last();
        status = new_status.and_then(|(_, digits)| decimal(&digits)).unwrap_or(status);
        if let BodyPlan::Rewritten(mut rewriter) = edited.body {
            body = body.and_then(|body| plan.with_urls(observer, |urls| rewriter.write(body, true, urls)));
        }
        skipped_edits += edited.skipped_edits;
    }
    let (forwarded, response) = (joined_request(forwarded), joined_response(response));
    Exchange { rules, forwarded: Some(forwarded), status, response, body, answer, skipped_edits }
}

/// What each of a request's authorizers is asked, in order.
pub fn questions(rule_set: &RuleSet, request: &ExampleRequest) -> Vec<Question> {
    decide_in_turns(rule_set, request).1
}

/// As in the filter, each call is built before its answer is given, since building it can refuse the request.
fn decide_in_turns<'a>(rule_set: &'a RuleSet, request: &'a ExampleRequest) -> (Decision<'a>, Vec<Question>) {
    let mut questions = Vec::new();
    loop {
        request.open_turn.set(questions.len());
        match rule_set.decide(request, None) {
            Decision { outcome: Outcome::Ask(question), .. } if question.turn == questions.len() => {
                questions.push(*question);
            }
            decision => return (decision, questions),
        }
    }
}

/// The status that the client gets for a backend's status, if every fetch succeeds. `None` if a fetch decides it.
pub fn status_for_client(plan: &Plan, status: u16) -> Option<u16> {
    let mut response = vec![(":status".into(), status.to_string().into_bytes())];
    match plan.interception(&response) {
        Some(Interception::Reply(reply)) => Some(reply.status),
        Some(Interception::Fetch(_, fetching)) => fetching.fixed_status(),
        None => {
            for change in plan.apply(&response.clone(), None).map(|edited| edited.changes).unwrap_or_default() {
                change.apply(&mut response);
            }
            values(&response, ":status").concat().parse().ok()
        }
    }
}

/// A backend's headers as a filter finds them.
pub fn received_response(reply: &BackendReply) -> Vec<Header> {
    let mut headers = request::lines(&reply.headers);
    if reply.body.is_some() && values(&headers, "content-type").is_empty() {
        headers.push(("content-type".into(), HTML.into()));
    }
    joined_response(headers)
}

/// The lines of a header, as text.
pub fn values(headers: &[Header], name: &str) -> Vec<String> {
    let lines = headers.iter().filter(|(candidate, _)| candidate.eq_ignore_ascii_case(name));
    lines.map(|(_, value)| String::from_utf8_lossy(value).into_owned()).collect()
}
