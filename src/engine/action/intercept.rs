//! What a rule puts in place of some of its backend's answers.

use super::backend_names::{CompileBackend, fixed_backend};
use super::call_headers::CallHeaders;
use super::respond::Respond;
use super::target::OwnPath;
use crate::config::{self, Answerer};
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::scope::Setting;
use crate::problem::Place;

#[derive(Debug)]
pub struct Intercept {
    pub statuses: Vec<u16>,
    pub from: Vec<Answerer>,
    pub status: Option<u16>,
    pub source: Source,
}

/// Where the headers and the body come from.
#[derive(Debug)]
pub enum Source {
    FirstAnswer,
    Respond(Respond),
    Fetch(Fetch),
}

#[derive(Debug)]
pub struct Fetch {
    pub path: OwnPath,
    /// The position of its backend, unless that is the request's own.
    pub backend: Option<usize>,
    pub headers: CallHeaders,
    pub passes_status: bool,
}

impl Intercept {
    pub fn compile(
        compiler: &mut Compiler<'_>,
        written: &config::Intercept,
        place: &Place,
        backend: &mut CompileBackend<'_>,
    ) -> Option<Self> {
        let config::Intercept { statuses, from, respond, fetch, status } = written;
        let from = if from.is_empty() { vec![Answerer::Backend, Answerer::Envoy] } else { from.clone() };
        let is_status = |status: &u16| (200..=599).contains(status);
        let is_valid = !statuses.is_empty() && statuses.iter().all(is_status);
        compiler.require(is_valid, &place.key("statuses"), "needs one or more statuses from 200 to 599");
        let can_have_a_body = status.is_none_or(|status| is_status(&status) && !matches!(status, 204 | 205 | 304));
        compiler.require(
            can_have_a_body,
            &place.key("status"),
            "must be from 200 to 599, and one that can have a body",
        );
        let setting = Setting { in_response: true, ..Setting::default() };
        let source = match (respond, fetch) {
            (Some(respond), _) => {
                compiler.at_most_one_of(place, &[("respond", true), ("fetch", fetch.is_some())])?;
                compiler.require(
                    status.is_none(),
                    &place.key("status"),
                    "has no effect beside `respond`, which has its own",
                );
                Source::Respond(Respond::compile(
                    compiler,
                    respond,
                    &config::Compat::default(),
                    setting,
                    &place.key("respond"),
                ))
            }
            (None, Some(fetch)) => {
                compiler.at_most_one_of(place, &[("status", status.is_some()), ("passStatus", fetch.pass_status)]);
                let place = place.key("fetch");
                let has_backend = fetch.backend.is_some() || !from.contains(&Answerer::Rules);
                compiler.require(has_backend, &place, "needs a `backend`, since the module's own answer has none");
                let headers = CallHeaders::compile(compiler, &fetch.headers, setting, &place.key("headers"));
                let path = OwnPath::compile(compiler, &fetch.path, setting, &place.key("path"));
                let named = fetch
                    .backend
                    .as_ref()
                    .and_then(|name| fixed_backend(compiler, name, &place.key("backend"), backend));
                Source::Fetch(Fetch { path: path?, backend: named, headers, passes_status: fetch.pass_status })
            }
            (None, None) => {
                compiler.one_of(place, &[("respond", false), ("fetch", false), ("status", status.is_some())])?;
                Source::FirstAnswer
            }
        };
        Some(Self { statuses: statuses.clone(), from, status: *status, source })
    }

    pub fn named_backend(&self) -> Option<usize> {
        if let Source::Fetch(fetch) = &self.source { fetch.backend } else { None }
    }
}
