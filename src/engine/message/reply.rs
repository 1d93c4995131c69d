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
    /// In place of the backend's answer.
    Intercepted,
    /// By an authorizer, or for want of a password.
    Denied,
    Refused(Refusal),
}

impl Reply {
    /// Its headers as a backend's would come, with the status among them.
    pub fn as_received(&self) -> Vec<Header> {
        [vec![(":status".into(), self.status.to_string().into_bytes())], self.headers.clone()].concat()
    }

    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub fn is_redirect(&self) -> bool {
        matches!(self.cause, Cause::Table(_) | Cause::Redirect | Cause::AddSlash) && self.status < 400
    }

    /// For Envoy's `%RESPONSE_CODE_DETAILS%`.
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub fn details(&self) -> &'static str {
        match self.cause {
            _ if self.is_redirect() => "rewright_redirect",
            Cause::Script => "rewright_script",
            Cause::Intercepted => "rewright_intercepted",
            Cause::Denied => "rewright_denied",
            Cause::Preflight => "rewright_preflight",
            Cause::Refused(refusal) => refusal.details(),
            _ => "rewright_response",
        }
    }
}

impl From<Refusal> for Reply {
    fn from(refusal: Refusal) -> Self {
        let body = format!("{}\n", refusal.reason()).into_bytes();
        Self { cause: Cause::Refused(refusal), status: refusal.status(), headers: Vec::new(), body }
    }
}
