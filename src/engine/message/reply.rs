//! A response that the module sends itself.

use super::refusal::Refusal;
use crate::http::header::Header;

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
    /// The redirect of a bare prefix.
    AddSlash,
    Respond,
    /// Nothing is sent, and the stream is reset.
    Reset,
    Preflight,
    /// The script for mounted pages.
    Script,
    Refused(Refusal),
}

impl Cause {
    /// For Envoy's `%RESPONSE_CODE_DETAILS%`.
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub fn details(self) -> &'static str {
        match self {
            Self::Table(_) | Self::Redirect | Self::AddSlash => "rewright_redirect",
            Self::Respond | Self::Reset => "rewright_response",
            Self::Script => "rewright_script",
            Self::Preflight => "rewright_preflight",
            Self::Refused(refusal) => refusal.details(),
        }
    }
}

impl From<Refusal> for Reply {
    fn from(refusal: Refusal) -> Self {
        let body = format!("{}\n", refusal.reason()).into_bytes();
        Self { cause: Cause::Refused(refusal), status: refusal.status(), headers: Vec::new(), body }
    }
}
