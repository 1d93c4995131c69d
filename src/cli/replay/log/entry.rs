//! What one line of a log says about a request and its fate.

use std::net::IpAddr;

use serde::Serialize;

use crate::http::scheme::Scheme;

#[derive(Debug, Default)]
pub struct Entry {
    pub method: String,
    /// The path and the query, in printable ASCII.
    pub url: String,
    pub url_form: UrlForm,
    pub host: Option<String>,
    pub scheme: Option<Scheme>,
    pub address: Option<IpAddr>,
    /// The user of Basic authentication.
    pub user: Logged<Vec<u8>>,
    pub referer: Logged<Vec<u8>>,
    pub user_agent: Logged<Vec<u8>>,
    /// The bytes that the proxy read, which may include the headers.
    pub length: Option<u64>,
    pub status: u16,
    pub handling: Handling,
    /// The name of the upstream of the request's path, whether or not the request went there.
    pub upstream: Option<String>,
    /// `NAMESPACE-SERVICE`, if the log names an Ingress's `default-backend` in place of the upstream.
    pub page_service: Option<String>,
    /// The upstream that took its place.
    pub canary: Logged<String>,
    pub backend_status: Option<u16>,
}

#[derive(Debug, Default, PartialEq)]
pub enum Logged<T> {
    /// The format has no such field.
    #[default]
    Unknown,
    Absent,
    Is(T),
}

impl<T> Logged<T> {
    pub fn value(&self) -> Option<&T> {
        if let Self::Is(value) = self { Some(value) } else { None }
    }

    pub fn is_unknown(&self) -> bool {
        matches!(self, Self::Unknown)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum UrlForm {
    #[default]
    AsSent,
    /// It may be nginx's `$uri`, which follows rewrites.
    MaybeRewritten { has_query: bool },
}

/// Who gave the answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Handling {
    Forwarded,
    /// Forwarded, and then an error page took the place of the backend's answer.
    Intercepted,
    /// The proxy answered.
    Answered,
    /// The server that wrote the log answered, and that server may be a proxy or the site itself.
    Local,
    #[default]
    Unknown,
}

/// Why a line holds no request to play.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Skipped {
    Unreadable,
    TooLong,
    /// The client sent no request for a path: TLS to a plain port, nothing at all, or `CONNECT`.
    NoRequest,
    /// nginx's own call of an authorizer or a mirror.
    Subrequest,
    /// A message of the controller or of nginx, or a line about a TCP stream.
    Message,
}

impl Entry {
    /// The upstream that got the request, if the request was forwarded.
    pub fn backend(&self) -> Option<&str> {
        self.canary.value().or(self.upstream.as_ref()).map(String::as_str)
    }
}
