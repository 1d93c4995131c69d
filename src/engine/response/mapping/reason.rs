//! Why a part of a response stays as it is.

use crate::body::Omission;

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Reason {
    #[error("a Location is not mapped with this status")]
    Status,
    #[error("no explicit pair matches")]
    NoPair,
    #[error("it is relative to the path, and so needs no mapping")]
    Relative,
    #[error("it is not an http or https URL")]
    NotHttp,
    #[error("it is on a host that no rule maps; `mapResponses.locations` can name it")]
    OtherHost,
    #[error("it is outside the backend's prefix")]
    OutsidePrefix,
    #[error("the rewrite does not carry over the end of the path, so it has no inverse")]
    NoPrefix,
    #[error("it is public already")]
    AlreadyPublic,
    #[error("the rule for that backend has only wildcard hosts, none of them the client's")]
    NoPublicHost,
    #[error("Path=/ works as it is")]
    RootPath,
    #[error("browsers take a __Host- cookie with Path=/ only")]
    HostCookie,
    #[error("the result would not be valid")]
    Invalid,
    #[error("a 206 is a part of the backend's bytes")]
    Partial,
    #[error("it is compressed")]
    Compressed,
    #[error("Cache-Control says no-transform")]
    NoTransform,
    #[error("it is a download")]
    Download,
    #[error("its charset is not compatible with ASCII")]
    Charset,
    #[error("the public prefix is too long to write into it")]
    LongPrefix,
    #[error("out of the page, whose Content-Security-Policy would block it")]
    Policy,
    #[error("the page has its hash in an `integrity`")]
    Integrity,
    #[error(transparent)]
    InBody(Omission),
}

impl Reason {
    /// Whether it explains a body that was not rewritten in full.
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub fn is_about_a_body(self) -> bool {
        use Reason::{Charset, Compressed, Download, InBody, Integrity, LongPrefix, NoTransform, Partial, Policy};
        matches!(
            self,
            Partial | Compressed | NoTransform | Download | Charset | LongPrefix | Policy | Integrity | InBody(_)
        )
    }
}
