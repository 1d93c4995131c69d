//! Why the module turns a message away.

use crate::pattern::OverBudget;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refusal {
    DotSegment,
    EmptySegment,
    InvalidPath,
    InvalidHost,
    InvalidMethod,
    EncodedCharacters,
    Unmatched,
    NoRoute,
    UnknownBackend,
    UnknownInstance,
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    BodyTimeout,
    BodyTooLarge,
    UrlTooLong,
    TooManyHeaders,
    TooManyResponseHeaders,
    TooMuchWork,
    TooMuchResponseWork,
    HopLimit,
    ForeignDestination,
    SecretMissing,
    AuthorizerFailed,
    TooManyPasswords,
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    OutOfMemory,
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    UnreadableValue,
    #[cfg(native_module)]
    Panic,
}

impl Refusal {
    /// The status, the details for access logs, and the reason for the client.
    fn description(self) -> (u16, &'static str, &'static str) {
        match self {
            Self::DotSegment => (400, "rewright_dot_segment", "the path has a dot segment"),
            Self::EmptySegment => (400, "rewright_empty_segment", "a value that the path needs is missing"),
            Self::InvalidPath => (400, "rewright_invalid_path", "the path is not valid"),
            Self::InvalidHost => (400, "rewright_invalid_host", "the host is not valid"),
            Self::InvalidMethod => (400, "rewright_invalid_method", "the method is not valid"),
            Self::EncodedCharacters => (400, "rewright_encoded_characters", "encoded characters are not allowed"),
            Self::Unmatched => (404, "rewright_unmatched", "no rule matches"),
            Self::NoRoute => (404, "rewright_no_route", "no route matches"),
            Self::UnknownBackend => (404, "rewright_unknown_backend", "no such backend"),
            Self::UnknownInstance => (404, "rewright_unknown_instance", "no such instance"),
            Self::BodyTimeout => (408, "rewright_body_timeout", "the body did not arrive in time"),
            Self::BodyTooLarge => (413, "rewright_body_too_large", "the body is too large"),
            Self::UrlTooLong => (414, "rewright_url_too_long", "the rewritten URL is too long"),
            Self::TooManyHeaders => (431, "rewright_too_many_headers", "too many headers"),
            Self::TooMuchWork => (400, "rewright_too_much_work", "the request is too costly to match"),
            Self::TooMuchResponseWork => (502, "rewright_too_much_response_work", "the response is too costly to edit"),
            Self::HopLimit => (500, "rewright_hop_limit", "too many internal hops"),
            Self::TooManyResponseHeaders => (502, "rewright_too_many_response_headers", "too many response headers"),
            Self::ForeignDestination => {
                (502, "rewright_foreign_destination", "the destination is outside this application")
            }
            Self::SecretMissing => (503, "rewright_secret_missing", "a secret is not available yet"),
            Self::AuthorizerFailed => (503, "rewright_authorizer_failed", "the authorizer gave no verdict"),
            Self::TooManyPasswords => (429, "rewright_too_many_passwords", "too many passwords are being tried"),
            Self::OutOfMemory => (503, "rewright_out_of_memory", "the proxy is short of memory"),
            Self::UnreadableValue => (503, "rewright_unreadable_value", "the proxy cannot read a value that it needs"),
            #[cfg(native_module)]
            Self::Panic => (500, "rewright_panic", "the proxy has failed on this request"),
        }
    }

    pub fn reason(self) -> &'static str {
        self.description().2
    }

    pub fn status(self) -> u16 {
        self.description().0
    }

    pub fn details(self) -> &'static str {
        self.description().1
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

impl From<OverBudget> for Halt {
    fn from(OverBudget: OverBudget) -> Self {
        Refusal::TooMuchWork.into()
    }
}
