//! The request headers through which the module steers Envoy's routing, timeouts, retries and compression.

use std::borrow::Cow;

use crate::config::{self, Timeouts};
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::condition::Condition;
use crate::engine::expression::variable::Pass;
use crate::engine::message::headers::{Headers, Stage};
use crate::engine::message::refusal::Halt;
use crate::problem::Place;

pub const OWN_PREFIX: &str = "x-rewright-";
pub const BACKEND: &str = "x-rewright-backend";
pub const INSTANCE: &str = "x-rewright-instance";
pub const HASH: &str = "x-rewright-hash";
pub const COMPRESS: &str = "x-rewright-compress";
/// Envoy removes this header from every client's request, so with `MARK` it shows a route that the module has run.
pub const MARK_HEADER: &str = "x-envoy-internal";
pub const MARK: &str = "rewright";
pub const READ_TIMEOUT: &str = "x-envoy-upstream-rq-per-try-timeout-ms";
pub const TOTAL_TIMEOUT: &str = "x-envoy-upstream-rq-timeout-ms";

/// Every header by which Envoy's router can be told about timeouts and retries starts with one of these.
const STEERING_PREFIXES: [&str; 7] = [
    OWN_PREFIX,
    "x-envoy-upstream-rq-",
    "x-envoy-upstream-stream-duration",
    "x-envoy-retry-",
    "x-envoy-retriable-",
    "x-envoy-max-retries",
    "x-envoy-hedge-",
];

/// Envoy strips its own headers from external clients only, and knows nothing of ours.
pub fn remove_clients(headers: &Headers<'_>) -> Result<(), Halt> {
    Ok(headers.remove_where(|name| STEERING_PREFIXES.iter().any(|prefix| name.starts_with(prefix)))?)
}

/// In the order of the passes, so that a later rule's value wins.
pub type SteeringHeaders<'a> = Vec<(&'static str, Cow<'a, [u8]>)>;

#[derive(Debug, Default)]
pub struct Steering {
    pub timeouts: Timeouts,
    retry: Option<Retry>,
    compress: Option<Condition>,
}

#[derive(Debug)]
struct Retry {
    methods: Vec<String>,
    /// Empty if only a connection is tried again.
    statuses: String,
    connections: bool,
    times: String,
}

impl Steering {
    /// `None` if the rule steers nothing.
    pub fn compile(compiler: &mut Compiler<'_>, rule: &config::Rule, place: &Place) -> Option<Self> {
        let timeouts = rule.timeouts.clone().unwrap_or_default();
        compiler.require(timeouts.read_ms != Some(0), &place.key("timeouts").key("readMs"), "must be above 0");
        let retry = rule.retry.as_ref().map(|written| Retry::compile(compiler, written, &place.key("retry")));
        let compress =
            rule.compress.as_ref().and_then(config::Toggle::options).and_then(|written| match written.when {
                Some(when) => Condition::compile(compiler, &when, &place.key("compress").key("when")),
                None => Some(Condition::All(Vec::new())),
            });
        (rule.timeouts.is_some() || retry.is_some() || compress.is_some()).then_some(Self { timeouts, retry, compress })
    }

    pub fn retries(&self) -> bool {
        self.retry.is_some()
    }

    pub fn compresses(&self) -> bool {
        self.compress.is_some()
    }

    /// Adds the headers to set to `headers`. They are written after the last pass, where no edit can reach them.
    pub fn add_headers<'a>(&'a self, pass: Pass<'_, 'a>, headers: &mut SteeringHeaders<'a>) -> Result<(), Halt> {
        let Timeouts { total_ms, read_ms } = self.timeouts;
        // Envoy ignores a timeout for one try that is longer than the route's, which is 15 seconds by default.
        for (name, limit) in [(TOTAL_TIMEOUT, total_ms.or(read_ms.map(|_| 0))), (READ_TIMEOUT, read_ms)] {
            headers.extend(limit.map(|limit| (name, limit.to_string().into_bytes().into())));
        }
        if let Some(retry) = &self.retry {
            retry.add_headers(pass, headers);
        }
        if self.compress.as_ref().map(|when| when.holds(pass)).transpose()? == Some(true) {
            headers.push((COMPRESS, b"gzip".into()));
        }
        Ok(())
    }
}

impl Retry {
    fn add_headers<'a>(&'a self, pass: Pass<'_, 'a>, headers: &mut SteeringHeaders<'a>) {
        let is_listed =
            |method: &[u8]| self.methods.is_empty() || self.methods.iter().any(|it| it.as_bytes() == method);
        let causes: &[u8] = if !self.statuses.is_empty() && is_listed(&pass.request.method(Stage::Edited)) {
            headers.push(("x-envoy-retriable-status-codes", self.statuses.as_bytes().into()));
            b"retriable-status-codes,connect-failure,refused-stream,reset-before-request"
        } else if self.connections {
            b"connect-failure,refused-stream,reset-before-request"
        } else {
            return;
        };
        headers.extend([("x-envoy-retry-on", causes.into()), ("x-envoy-max-retries", self.times.as_bytes().into())]);
    }

    fn compile(compiler: &mut Compiler<'_>, written: &config::Retry, place: &Place) -> Self {
        let statuses = compiler.each(&written.statuses, &place.key("statuses"), |compiler, status, place| {
            compiler.require((400..=599).contains(status), place, "a status to retry is from 400 to 599")?;
            Some(status.to_string())
        });
        let times = written.times.unwrap_or(1);
        compiler.require((1..=20).contains(&times), &place.key("times"), "must be from 1 to 20");
        Self {
            methods: match written.methods.as_slice() {
                [] => vec!["GET".into()],
                methods => compiler.methods(methods, &place.key("methods")),
            },
            statuses: if statuses.is_empty() && !written.connections { "503".into() } else { statuses.join(",") },
            connections: written.connections,
            times: times.to_string(),
        }
    }
}
