//! What `replay` can say of a request. Each list is in the order of the report, which starts with the gravest.

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Verdict {
    /// Whatever the log leaves out, the request would be treated otherwise.
    Differs(Change),
    CannotTell(Unknown),
    /// Whatever the log leaves out, the request would be treated as before.
    Same,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Change {
    LetThrough,
    Refusal,
    Backend,
    Redirect,
    Answer,
    /// A 404 has become a redirect, which is what a site's move is for.
    Mended,
}

/// What a log leaves out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Unknown {
    WhoRefused,
    Fault,
    WhoRedirected,
    Host,
    Path,
    Backend,
    BackendStatus,
    Authorizer,
    Password,
    Header,
    Cookie,
    Query,
    Body,
    Connection,
    Identity,
    Chance,
    BrokenRequest,
    Scheme,
}

impl Change {
    pub fn heading(self) -> &'static str {
        match self {
            Self::LetThrough => "REFUSED BEFORE, AND NOW LET THROUGH",
            Self::Refusal => "A new or different refusal",
            Self::Backend => "Another backend",
            Self::Redirect => "A new, lost or different redirect",
            Self::Answer => "Another answer",
            Self::Mended => "A 404 that is now a redirect",
        }
    }
}

impl Unknown {
    /// It completes "The log cannot tell".
    pub fn heading(self) -> &'static str {
        match self {
            Self::WhoRefused => "who refused; if the proxy did, these are NOW LET THROUGH",
            Self::Fault => "why the proxy failed; if a rate limit was the cause, these are NOW LET THROUGH",
            Self::WhoRedirected => "who redirected; if the proxy did, the redirect is lost",
            Self::Host => "the host",
            Self::Path => "the path before its rewrite",
            Self::Backend => "whether the backend is the same",
            Self::BackendStatus => "the status of the backend or of its error page",
            Self::Authorizer => "the authorizer's answer",
            Self::Password => "the password",
            Self::Header => "the headers",
            Self::Cookie => "the cookies",
            Self::Query => "the query",
            Self::Body => "the body or its size",
            Self::Connection => "the client's address or connection",
            Self::Identity => "claims and secrets",
            Self::Chance => "what chance or the clock would decide",
            Self::BrokenRequest => "what was wrong with the request, or why the client left",
            Self::Scheme => "the scheme",
        }
    }
}
