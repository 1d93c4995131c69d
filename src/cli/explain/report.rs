//! All that `explain` has to say. `--json` prints this.

use serde::Serialize;

use super::steps;
use super::trace::{Attempt, Mapping, Trace, text};
use crate::cli::project::Project;
use crate::config::Example;
use crate::engine::message::call::Question;
use crate::engine::message::reply::Cause;
use crate::http::header::Header;
use crate::problem::Place;
use crate::simulate::{ADDED_BY_ENVOY, ExampleRequest, Exchange, received_response, values};

pub type Lines = Vec<(String, String)>;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    pub request: Request,
    pub path_was_normalized: bool,
    /// Each rule that was tried, in order. The rules of an Ingress count as one.
    pub rules: Vec<Attempt>,
    /// The calls that `authorize` makes, in order.
    pub authorizers: Vec<AuthorizerCall>,
    /// What the backend gets.
    pub forwarded: Option<Request>,
    /// Why the module answers itself.
    pub answered: Option<String>,
    pub backend_response: Option<Response>,
    pub mappings: Vec<Mapping>,
    /// What the client gets.
    pub response: Option<Response>,
    pub skipped_edits: u32,
}

#[derive(Serialize)]
pub struct Request {
    pub method: String,
    pub scheme: String,
    pub host: String,
    pub path: String,
    pub headers: Lines,
}

#[derive(Serialize)]
pub struct AuthorizerCall {
    pub backend: String,
    pub request: Request,
    /// The answer that was taken as given.
    pub status: u16,
}

#[derive(Serialize)]
pub struct Response {
    pub status: u16,
    pub headers: Lines,
    pub body: Option<String>,
}

impl Report {
    pub fn new(
        project: &Project,
        example: &Example,
        request: &ExampleRequest,
        exchange: Exchange,
        questions: &[Question],
        trace: Trace<'_>,
    ) -> Self {
        // What Envoy adds is noise unless a rule changes it.
        let is_noise = |header: &Header| {
            ADDED_BY_ENVOY.contains(&&*header.0)
                && !example.headers.contains_key(&header.0)
                && request.headers.contains(header)
        };
        let lines = |headers: &[Header]| lines_of(headers.iter().filter(|it| !is_noise(it)));
        let described = |headers: &[Header]| {
            let [method, scheme, host, path] =
                [":method", ":scheme", ":authority", ":path"].map(|name| values(headers, name).concat());
            Request { method, scheme, host, path, headers: lines(headers) }
        };
        let Exchange { forwarded, status, response, body, answer, skipped_edits, .. } = exchange;
        let backend_response = example.reply.as_ref().filter(|_| forwarded.is_some()).map(|reply| Response {
            status: reply.status.unwrap_or(200),
            headers: lines(&received_response(reply)),
            body: reply.body.clone(),
        });
        let is_shown = answer.is_some() || example.reply.is_some() || !response.is_empty();
        let call = |Question { rule, call, .. }: &Question| {
            let backend = project.compiled.rules.get(*rule)?.authorize.as_ref()?.backend()?;
            Some(AuthorizerCall {
                backend: project.compiled.backends.get(backend)?.name.clone(),
                request: Request { headers: lines_of(call.headers.iter()), ..described(&call.headers) },
                status: request.authorizer.as_ref()?.status,
            })
        };
        let received = described(&request.headers);
        Self {
            rules: steps::by_ingress(trace.attempts.into_inner(), &received.host, project),
            request: received,
            path_was_normalized: request.was_normalized,
            authorizers: questions.iter().filter_map(call).collect(),
            forwarded: forwarded.as_deref().map(described),
            answered: answer.map(|cause| why_answered(cause, project)),
            backend_response,
            mappings: trace.mappings.into_inner(),
            response: is_shown.then(|| Response { status, headers: lines(&response), body: body.as_deref().map(text) }),
            skipped_edits,
        }
    }
}

fn lines_of<'h>(headers: impl Iterator<Item = &'h Header>) -> Lines {
    headers.filter(|(name, _)| !name.starts_with(':')).map(|(name, value)| (name.clone(), text(value))).collect()
}

fn why_answered(cause: Cause, project: &Project) -> String {
    match cause {
        Cause::Table(position) => {
            format!("the redirect table has this URL ({})", project.locate(&Place::top("redirects").index(position)).0)
        }
        Cause::Redirect => "the rule redirects".into(),
        Cause::AddSlash => "relative links need a slash after the prefix".into(),
        Cause::Script => "this is the script for the pages under the prefix".into(),
        Cause::Respond => "the rule responds".into(),
        Cause::Reset => "the stream is reset, so the client gets no status".into(),
        Cause::Preflight => "this is a CORS preflight".into(),
        Cause::Intercepted => "the rule intercepts the backend's answer".into(),
        Cause::Denied => "the request is not authorized".into(),
        Cause::Refused(refusal) => refusal.reason().into(),
    }
}
