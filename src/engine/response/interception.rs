//! Puts another answer in place of the backend's, or of the module's own.

use super::mapping::{BodyPlan, MappingObserver};
use super::plan::{Plan, Values};
use crate::config::Answerer;
use crate::engine::action::backend::Backend;
use crate::engine::action::intercept::{Intercept, Source};
use crate::engine::expression::value::Value;
use crate::engine::message::call::{Answer, CALL_HEADER, Call};
use crate::engine::message::headers::{Headers, Stage};
use crate::engine::message::refusal::Refusal;
use crate::engine::message::reply::{Cause, Reply};
use crate::engine::message::request::Request;
use crate::engine::message::source::HeaderSource;
use crate::http::decimal;
use crate::http::header::Header;
use crate::pattern::Budget;

/// What would let a cache keep a page for errors as it may keep the file.
const FOR_CACHES: [&str; 4] = ["cache-control", "expires", "etag", "last-modified"];

/// Without it, a client could not answer a 401.
const CHALLENGE: &str = "www-authenticate";

/// What a fetch needs of the request and of the rule set, which are gone by then.
#[derive(Debug)]
pub struct Fetcher {
    /// The request's headers as the backend got them.
    lines: Vec<Header>,
    /// The position, the cluster and any own host of each backend that an entry names.
    backends: Vec<(usize, String, Option<Vec<u8>>)>,
}

pub enum Interception {
    Reply(Reply),
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    Fetch(Call, Fetching),
}

/// What is made of the answer to a fetch.
#[derive(Debug)]
pub struct Fetching {
    /// That which the client gets, unless the fetch's own is passed on.
    status: u16,
    passes_status: bool,
    /// The lines of the first answer that the client still needs.
    kept: Vec<Header>,
}

/// A fetch for a page that takes the place of the module's own reply.
#[derive(Debug)]
pub struct PageFetch {
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub call: Call,
    pub fetching: Fetching,
    plan: Plan,
}

impl PageFetch {
    pub fn new(call: Call, fetching: Fetching, plan: Plan) -> Box<Self> {
        Box::new(Self { call, fetching, plan })
    }

    /// `None` if the fetch has failed.
    pub fn reply(self, answer: Answer) -> Option<Reply> {
        Some(self.plan.finish_in_place(self.fetching.reply(answer)?, None))
    }
}

impl Fetcher {
    /// `None` if the plan has no fetch, or if the request is itself a call of the module's.
    pub fn new(plan: &Plan, request: &Request<'_>, backends: &[Backend]) -> Result<Option<Box<Self>>, Refusal> {
        let has_fetch = plan.intercepts().any(|(entry, _)| matches!(entry.source, Source::Fetch(..)));
        if !has_fetch || request.headers.first(CALL_HEADER, Stage::Received).is_some() {
            return Ok(None);
        }
        let named = plan.intercepts().filter_map(|(entry, _)| entry.named_backend());
        let backends = named.filter_map(|at| backends.get(at).map(|it| (at, it.cluster().into(), it.own_host())));
        Ok(Some(Box::new(Self { lines: request.headers.lines(Stage::Edited)?, backends: backends.collect() })))
    }

    fn call(&self, path: &[u8], backend: Option<usize>) -> Call {
        let named = self.backends.iter().find(|(position, ..)| Some(*position) == backend);
        let host = named.and_then(|(.., host)| host.clone()).or_else(|| HeaderSource::first(&self.lines, ":authority"));
        Call::new(
            named.map(|(_, cluster, _)| cluster.clone()),
            "GET",
            &host.unwrap_or_default(),
            path,
            self.lines.clone(),
        )
    }
}

impl Fetching {
    /// The client's status, unless that is the fetch's own.
    pub fn fixed_status(&self) -> Option<u16> {
        (!self.passes_status).then_some(self.status)
    }

    /// `None` if the fetch has failed. A backend for error pages answers with the error's status.
    pub fn reply(self, answer: Answer) -> Option<Reply> {
        // Envoy gives a call 502 to 504 for a backend that is dead.
        let is_passed = self.passes_status && !matches!(answer.status, 502..=504);
        let status = if is_passed { answer.status } else { self.status };
        let is_usable = answer.status == 200 || answer.status == status;
        let mut reply = (is_usable && answer.body.is_some()).then(|| answer.into_reply(Cause::Intercepted))?;
        if status != reply.status {
            reply.headers.retain(|(name, _)| !FOR_CACHES.contains(&name.as_str()));
        }
        Some(with_kept(Reply { status, ..reply }, self.kept))
    }
}

fn with_kept(mut reply: Reply, mut kept: Vec<Header>) -> Reply {
    let needs_challenge = reply.status == 401 && reply.headers.iter().all(|(name, _)| name != CHALLENGE);
    kept.retain(|(name, _)| name != CHALLENGE || needs_challenge);
    reply.headers.extend(kept);
    reply
}

impl Plan {
    /// The entry for an answer, with its rule's variables and the answer's status.
    pub(super) fn intercept_for(
        &self,
        response: &dyn HeaderSource,
        is_own: bool,
    ) -> Option<(&Intercept, &[Value<'static>], u16)> {
        let mut entries = self.intercepts().peekable();
        let status = entries.peek().and_then(|_| decimal(&response.first(":status")?))?;
        let is_from = |from: &[Answerer]| match [Answerer::Backend, Answerer::Envoy].map(|it| from.contains(&it)) {
            _ if is_own => from.contains(&Answerer::Rules),
            [backend, envoy] if backend == envoy => backend,
            [_, envoy] => envoy == response.is_envoy_s(),
        };
        let (entry, saved) = entries.find(|(entry, _)| entry.statuses.contains(&status) && is_from(&entry.from))?;
        Some((entry, saved, status))
    }

    /// `None` if the backend's answer goes on, maybe with another status.
    pub fn interception(&self, response: &dyn HeaderSource) -> Option<Interception> {
        self.replacement(response, false)
    }

    /// Replaces the module's own reply, or its status. Returns the fetch, if the replacement needs one.
    pub fn intercept_own(
        &mut self,
        reply: &mut Reply,
        request: &Request<'_>,
        backends: &[Backend],
    ) -> Option<(Call, Fetching)> {
        let received = Some(reply.as_received()).filter(|_| !matches!(reply.cause, Cause::Preflight | Cause::Reset))?;
        match self.intercept_for(&received, true)?.0 {
            Intercept { source: Source::FirstAnswer, status, .. } => reply.status = status.unwrap_or(reply.status),
            Intercept { source: Source::Fetch(_), .. } => self.fetcher = Fetcher::new(self, request, backends).ok()?,
            Intercept { source: Source::Respond(_), .. } => {}
        }
        match self.replacement(&received, true)? {
            Interception::Reply(replacement) => *reply = replacement,
            Interception::Fetch(call, fetching) => return Some((call, fetching)),
        }
        None
    }

    fn replacement(&self, response: &dyn HeaderSource, is_own: bool) -> Option<Interception> {
        let (entry, saved, first_status) = self.intercept_for(response, is_own)?;
        let headers = Headers::new(response);
        let values = Values { saved, headers: &headers, budget: &Budget::default() };
        // An authorizer's cookie may hold the state of a sign-in.
        let is_kept = |(name, _): &Header| name == CHALLENGE || (is_own && name == "set-cookie");
        let kept = || headers.lines(Stage::Received).unwrap_or_default().into_iter().filter(is_kept).collect();
        match &entry.source {
            Source::FirstAnswer => None,
            Source::Respond(respond) => {
                let reply = respond.reply(&values, &headers);
                let reply = reply.map(|reply| with_kept(Reply { cause: Cause::Intercepted, ..reply }, kept()));
                Some(Interception::Reply(reply.unwrap_or_else(|_| Refusal::TooManyResponseHeaders.into())))
            }
            Source::Fetch(fetch) => {
                let call = self.fetcher.as_ref()?.call(&fetch.path.expand(&values).ok()?, fetch.backend);
                let status = entry.status.unwrap_or(first_status);
                let fetching = Fetching { status, passes_status: fetch.passes_status, kept: kept() };
                Some(Interception::Fetch(fetch.headers.apply(call, &values).ok()?, fetching))
            }
        }
    }

    /// Maps and edits an answer that takes the place of the backend's, as the backend's would have been.
    pub fn finish_in_place(&self, mut reply: Reply, observer: Option<&dyn MappingObserver>) -> Reply {
        let source = reply.as_received();
        let response = match self.apply_to(Headers::new(&source), observer) {
            Ok(response) => response,
            Err(refusal) => return refusal.into(),
        };
        response.changes.into_iter().for_each(|change| change.apply(&mut reply.headers));
        if let BodyPlan::Rewritten(mut rewriter) | BodyPlan::Withheld(mut rewriter) = response.body {
            reply.body = self.with_urls(observer, |urls| rewriter.write(reply.body, true, urls)).unwrap_or_default();
        }
        reply
    }
}
