//! Puts another answer in place of the backend's.

use super::mapping::{BodyPlan, MappingObserver};
use super::plan::{Plan, Values};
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
#[derive(Clone, Copy)]
pub struct Fetching {
    /// That which the client gets.
    status: u16,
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
    /// `None` if the fetch has failed. A backend for error pages answers with the error's status.
    pub fn reply(self, answer: Answer) -> Option<Reply> {
        let is_usable = answer.status == 200 || answer.status == self.status;
        let mut reply = (is_usable && answer.body.is_some()).then(|| answer.into_reply(Cause::Intercepted))?;
        if self.status != reply.status {
            reply.headers.retain(|(name, _)| !FOR_CACHES.contains(&name.as_str()));
        }
        Some(Reply { status: self.status, ..reply })
    }
}

impl Plan {
    /// The entry for a backend's answer, with its rule's variables and the answer's status.
    pub(super) fn intercept_for(&self, response: &dyn HeaderSource) -> Option<(&Intercept, &[Value<'static>], u16)> {
        let mut entries = self.intercepts().peekable();
        let status = entries.peek().and_then(|_| decimal(&response.first(":status")?))?;
        entries.find(|(entry, _)| entry.statuses.contains(&status)).map(|(entry, saved)| (entry, saved, status))
    }

    /// `None` if the backend's answer goes on, maybe with another status.
    pub fn interception(&self, response: &dyn HeaderSource) -> Option<Interception> {
        let (entry, saved, first_status) = self.intercept_for(response)?;
        let headers = Headers::new(response);
        let values = Values { saved, headers: &headers, budget: &Budget::default() };
        match &entry.source {
            Source::FirstAnswer => None,
            Source::Respond(respond) => {
                let reply = respond.reply(&values, &headers).map(|reply| Reply { cause: Cause::Intercepted, ..reply });
                Some(Interception::Reply(reply.unwrap_or_else(|_| Refusal::TooManyResponseHeaders.into())))
            }
            Source::Fetch(path, backend) => {
                let call = self.fetcher.as_ref()?.call(&path.expand(&values).ok()?, *backend);
                Some(Interception::Fetch(call, Fetching { status: entry.status.unwrap_or(first_status) }))
            }
        }
    }

    /// Maps and edits an answer that takes the place of the backend's, as the backend's would have been.
    pub fn finish_in_place(&self, mut reply: Reply, observer: Option<&dyn MappingObserver>) -> Reply {
        let source = [vec![(":status".into(), reply.status.to_string().into_bytes())], reply.headers.clone()].concat();
        let response = match self.apply_to(Headers::new(&source), observer) {
            Ok(response) => response,
            Err(refusal) => return refusal.into(),
        };
        response.changes.into_iter().for_each(|change| change.apply(&mut reply.headers));
        if let BodyPlan::Rewritten(mut rewriter) = response.body {
            reply.body = self.with_urls(observer, |urls| rewriter.write(reply.body, true, urls)).unwrap_or_default();
        }
        reply
    }
}
