//! What the engine decides.

use super::headers::Change;
use super::response::Plan;
use crate::http::header::Header;

#[derive(Debug)]
pub struct Decision<'a> {
    pub outcome: Outcome<'a>,
    /// The ids of the rules that matched, in order.
    pub rules: Vec<usize>,
    pub skipped_edits: u32,
}

#[derive(Debug)]
pub enum Outcome<'a> {
    Forward(Forward<'a>),
    Reply(Reply),
    /// Decide again once the whole body is there.
    NeedBody,
}

#[derive(Debug)]
pub struct Forward<'a> {
    /// To be made in order. A new path, host or method is a change to its pseudo-header.
    pub changes: Vec<Change<'a>>,
    /// What to do with the response, if anything.
    pub plan: Option<Plan>,
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub rewritten: bool,
}

/// A response from the module, complete with its edits.
#[derive(Debug)]
pub struct Reply {
    pub cause: Cause,
    pub status: u16,
    pub headers: Vec<Header>,
    pub body: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    /// The entry at this position in `redirects`.
    Table(usize),
    Redirect,
    Respond,
    Preflight,
    Refused(Refusal),
}

impl Cause {
    /// For Envoy's `%RESPONSE_CODE_DETAILS%`.
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub fn details(self) -> &'static str {
        match self {
            Self::Table(_) | Self::Redirect => "rewright_redirect",
            Self::Respond => "rewright_response",
            Self::Preflight => "rewright_preflight",
            Self::Refused(refusal) => refusal.description().1,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    DotSegment,
    InvalidHost,
    InvalidMethod,
    EncodedCharacters,
    Unmatched,
    UnknownInstance,
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    BodyTimeout,
    BodyTooLarge,
    UrlTooLong,
    TooManyHeaders,
    TooManyResponseHeaders,
    HopLimit,
    SecretMissing,
}

impl Refusal {
    /// The status, the details for access logs, and the reason for the client.
    fn description(self) -> (u16, &'static str, &'static str) {
        match self {
            Self::DotSegment => (400, "rewright_dot_segment", "the path has a dot segment"),
            Self::InvalidHost => (400, "rewright_invalid_host", "the host is not valid"),
            Self::InvalidMethod => (400, "rewright_invalid_method", "the method is not valid"),
            Self::EncodedCharacters => (400, "rewright_encoded_characters", "encoded characters are not allowed"),
            Self::Unmatched => (404, "rewright_unmatched", "no rule matches"),
            Self::UnknownInstance => (404, "rewright_unknown_instance", "no such instance"),
            Self::BodyTimeout => (408, "rewright_body_timeout", "the body did not arrive in time"),
            Self::BodyTooLarge => (413, "rewright_body_too_large", "the body is too large"),
            Self::UrlTooLong => (414, "rewright_url_too_long", "the rewritten URL is too long"),
            Self::TooManyHeaders => (431, "rewright_too_many_headers", "too many headers"),
            Self::HopLimit => (500, "rewright_hop_limit", "too many internal hops"),
            Self::TooManyResponseHeaders => (502, "rewright_too_many_response_headers", "too many response headers"),
            Self::SecretMissing => (503, "rewright_secret_missing", "a secret is not available yet"),
        }
    }

    pub fn reason(self) -> &'static str {
        self.description().2
    }

    pub fn reply(self) -> Reply {
        let (status, _, reason) = self.description();
        Reply { cause: Cause::Refused(self), status, headers: Vec::new(), body: format!("{reason}\n").into_bytes() }
    }
}

/// Why working on a request stopped short.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Halt {
    NeedBody,
    Refuse(Refusal),
}

impl From<Refusal> for Halt {
    fn from(refusal: Refusal) -> Self {
        Self::Refuse(refusal)
    }
}
