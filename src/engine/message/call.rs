//! A request that the module itself makes of a backend, and its answer.

use super::reply::{Cause, Reply};
use crate::http::decimal;
use crate::http::header::{Header, is_framing};
use crate::http::header_list::HeaderList;

/// Marks the module's calls, which may come back to it, or to another proxy with the same rules.
pub const CALL_HEADER: &str = "x-rewright-call";

/// What would make a backend answer about the client's own body or copy.
const ABOUT_A_BODY: [&str; 11] = [
    "expect",
    "trailer",
    "content-encoding",
    "http2-settings",
    "range",
    "if-range",
    "if-match",
    "if-none-match",
    "if-modified-since",
    "if-unmodified-since",
    "accept-encoding",
];

/// A request without a body.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    /// `None` for the cluster to which the request itself went.
    pub cluster: Option<String>,
    /// Pseudo-headers included.
    pub headers: Vec<Header>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub status: u16,
    pub headers: Vec<Header>,
    /// `None` if it is past the limit.
    pub body: Option<Vec<u8>>,
}

/// A call to an authorizer.
#[derive(Debug)]
#[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
pub struct Question {
    /// The answer is for `RequestSource::authorizer_s_answer` with these two.
    pub turn: usize,
    pub rule: usize,
    pub call: Call,
}

pub fn is_for_envoy(name: &str) -> bool {
    is_framing(name) || name.starts_with("x-envoy-") || name.starts_with("x-rewright-")
}

impl Call {
    /// It has those of `lines` that mean something to another request.
    pub fn new(cluster: Option<String>, method: &str, authority: &[u8], path: &[u8], mut lines: Vec<Header>) -> Self {
        lines.retain(|(name, _)| !is_for_envoy(name) && !ABOUT_A_BODY.contains(&name.as_str()));
        let own = [
            (":method", method.as_bytes()),
            (":authority", authority),
            (":path", path),
            ("accept-encoding", b"identity"),
            (CALL_HEADER, b"1"),
        ];
        Self {
            cluster,
            headers: own.into_iter().map(|(name, value)| (name.into(), value.into())).chain(lines).collect(),
        }
    }
}

impl Answer {
    /// `None` if it has no status.
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub fn new(list: &HeaderList, body: Option<Vec<u8>>) -> Option<Self> {
        let headers = list.iter().map(|(name, value)| (String::from_utf8_lossy(name).into_owned(), value.to_vec()));
        Some(Self { status: decimal(list.values(":status").next()?)?, headers: headers.collect(), body })
    }

    pub fn values<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a [u8]> {
        self.headers.iter().filter(move |(candidate, _)| candidate == name).map(|(_, value)| value.as_slice())
    }

    pub fn into_reply(mut self, cause: Cause) -> Reply {
        let lacks_body = self.body.is_none();
        self.headers.retain(|(name, _)| {
            !is_for_envoy(name) && name != "trailer" && !(lacks_body && name == "content-encoding")
        });
        Reply { cause, status: self.status, headers: self.headers, body: self.body.unwrap_or_default() }
    }
}
