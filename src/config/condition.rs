//! Conditions: tests of one element of a request, and their combinations.

use serde::{Deserialize, Serialize};

/// One of `all`, `any` and `not`, or a test: one element, and at most one of `equals`, `regex`, `notRegex`, `cidr` and
/// `present`. A test holds if any of the element's values passes.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Condition {
    /// Holds if each of these does.
    pub all: Option<Vec<Condition>>,
    /// Holds if one of these does.
    pub any: Option<Vec<Condition>>,
    /// Holds if this does not.
    pub not: Option<Box<Condition>>,
    /// Tests the lines of this header.
    pub header: Option<String>,
    /// Tests the decoded values of this query parameter.
    pub query: Option<String>,
    /// Tests this cookie.
    pub cookie: Option<String>,
    /// Tests a decoded path segment, counted from 1, or `any` of them.
    pub segment: Option<Segment>,
    /// Tests the request's body.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub body: bool,
    /// Tests a verified claim. Dots reach nested ones, and a list has a value for each item.
    pub auth: Option<String>,
    /// Tests a value of the connection.
    pub connection: Option<ConnectionValue>,
    /// Tests a part of the request line.
    pub request: Option<RequestPart>,
    /// Tests a template variable, written without `${}`.
    pub variable: Option<String>,
    /// In a response edit: tests a part of the response.
    pub response: Option<ResponsePart>,
    /// In a response edit: tests the lines of this header of the response.
    pub response_header: Option<String>,
    /// A value passes if it is this text.
    pub equals: Option<String>,
    /// A value passes if this regular expression is found in it.
    pub regex: Option<String>,
    /// A value passes if this regular expression is not found in it.
    pub not_regex: Option<String>,
    /// A value passes if it is an IPv4 or IPv6 address in one of these ranges, such as `10.0.0.0/8`.
    pub cidr: Option<Vec<String>>,
    /// Holds if the element is there, or with `false` if it is not. This is the default test.
    pub present: Option<bool>,
    /// Tests the element's first value only.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub first: bool,
    /// Percent-decodes `request: path` or `request: url`.
    pub decode: Option<Decode>,
    /// A regular expression whose match is cut off the start of `request: path` before the test.
    pub after: Option<String>,
    /// Names the test for templates: `${name}` is the value that passed, `${name.1}` a group.
    #[serde(rename = "as")]
    pub label: Option<String>,
}

/// A position from 1, or `any`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema))]
#[serde(untagged, expecting = "expected a position from 1, or \"any\"")]
pub enum Segment {
    Position(std::num::NonZeroU16),
    Any(AnySegment),
}

impl Segment {
    pub const ANY: Self = Self::Any(AnySegment::Any);
}

/// Every segment of the path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum AnySegment {
    Any,
}

/// What Envoy knows of the client's connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum ConnectionValue {
    /// The client's IP address.
    Address,
    /// The same, quoted as the `Forwarded` header needs it.
    ForwardedFor,
    /// The port that the client connected to.
    Port,
    /// The server name that the client asked for in the TLS handshake.
    Sni,
    /// The client's certificate: DER in Base64.
    Certificate,
    /// The subject of the client's certificate.
    Subject,
    /// Its first URI name, such as a SPIFFE id.
    UriSan,
    /// Its first DNS name.
    DnsSan,
    /// Its SHA-256 digest, in hex.
    Fingerprint,
}

/// A part of the request as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum RequestPart {
    /// The method.
    Method,
    /// `http` or `https`.
    Scheme,
    /// The host, in lower case and without a port.
    Host,
    /// The port in `Host`, or else the scheme's default.
    Port,
    /// The `Host` header as sent.
    Authority,
    /// The path as sent.
    Path,
    /// The query as sent, without `?`.
    Query,
    /// The path and the query as sent.
    Url,
    /// Envoy's request id.
    Id,
    /// 16 hex digits, drawn once for each request. They are no secret to rely on.
    Random,
    /// `X-Real-IP`, else the first of `X-Forwarded-For`, else the client's address. A client can forge it.
    ClaimedAddress,
    /// How many times the request has been dispatched.
    Hops,
    /// When the request came, in seconds since 1970 with three decimals.
    Time,
}

/// A part of the response as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum ResponsePart {
    /// The status, as three digits.
    Status,
}

/// When a path is percent-decoded for a test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum Decode {
    /// Before the test.
    Always,
    /// For a second try, if the path as sent does not pass.
    Retry,
}

impl Condition {
    /// Holds if each of `parts` does.
    pub fn all(parts: Vec<Self>) -> Self {
        match <[Self; 1]>::try_from(parts) {
            Ok([only]) => only,
            Err(parts) => Self { all: Some(parts), ..Self::default() },
        }
    }

    /// Holds if one of `parts` does.
    pub fn any(parts: Vec<Self>) -> Self {
        match <[Self; 1]>::try_from(parts) {
            Ok([only]) => only,
            Err(parts) => Self { any: Some(parts), ..Self::default() },
        }
    }

    pub fn tests_the_response(&self) -> bool {
        let mut parts = self.all.iter().chain(&self.any).flatten().chain(self.not.as_deref());
        self.response.is_some() || self.response_header.is_some() || parts.any(Self::tests_the_response)
    }

    pub fn negated(self) -> Self {
        Self { not: Some(Box::new(self)), ..Self::default() }
    }

    pub fn header(name: &str) -> Self {
        Self { header: Some(name.into()), ..Self::default() }
    }

    pub fn query(name: &str) -> Self {
        Self { query: Some(name.into()), ..Self::default() }
    }

    pub fn request(part: RequestPart) -> Self {
        Self { request: Some(part), ..Self::default() }
    }

    pub fn variable(name: &str) -> Self {
        Self { variable: Some(name.into()), ..Self::default() }
    }

    pub fn equals(self, text: &str) -> Self {
        Self { equals: Some(text.into()), ..self }
    }

    pub fn matching(self, regex: &str) -> Self {
        Self { regex: Some(regex.into()), ..self }
    }

    pub fn labelled(self, label: &str) -> Self {
        Self { label: Some(label.into()), ..self }
    }
}
