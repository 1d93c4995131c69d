//! What a rule puts in place of some of its backend's answers.

use super::backend_names::{CompileBackend, fixed_backend};
use super::respond::Respond;
use super::target::OwnPath;
use crate::config;
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::scope::Setting;
use crate::problem::Place;

#[derive(Debug)]
pub struct Intercept {
    pub statuses: Vec<u16>,
    pub status: Option<u16>,
    pub source: Source,
}

/// Where the headers and the body come from.
#[derive(Debug)]
pub enum Source {
    FirstAnswer,
    Respond(Respond),
    /// With the position of its backend, unless that is the request's own.
    Fetch(OwnPath, Option<usize>),
}

impl Intercept {
    pub fn compile(
        compiler: &mut Compiler<'_>,
        written: &config::Intercept,
        place: &Place,
        backend: &mut CompileBackend<'_>,
    ) -> Option<Self> {
        let config::Intercept { statuses, respond, fetch, status } = written;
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
                    config::Compat::default(),
                    setting,
                    &place.key("respond"),
                ))
            }
            (None, Some(fetch)) => {
                let place = place.key("fetch");
                let path = OwnPath::compile(compiler, &fetch.path, setting, &place.key("path"));
                let named = fetch
                    .backend
                    .as_ref()
                    .and_then(|name| fixed_backend(compiler, name, &place.key("backend"), backend));
                Source::Fetch(path?, named)
            }
            (None, None) => {
                compiler.one_of(place, &[("respond", false), ("fetch", false), ("status", status.is_some())])?;
                Source::FirstAnswer
            }
        };
        Some(Self { statuses: statuses.clone(), status: *status, source })
    }

    pub fn named_backend(&self) -> Option<usize> {
        if let Source::Fetch(_, backend) = self.source { backend } else { None }
    }
}
