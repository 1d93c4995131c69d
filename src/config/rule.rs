//! A rule: what it matches, and what it does.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{
    Authorize, Compat, Condition, Intercept, MapRequests, MapResponses, Mount, RequestEdits, ResponseEdits, Retry,
    Timeouts, Toggle,
};
use crate::http::scheme::Scheme;
use crate::problem::Place;

/// A match, and what to do with a request that meets it.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Rule {
    /// Names the rule in logs, counters and `rewright explain`.
    pub name: Option<String>,
    /// What a request must look like. Default: any request.
    #[serde(rename = "match")]
    pub matches: Option<Match>,
    /// Tests that only supply captures to templates. The rule matches whether they hold or not.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub captures: Vec<Condition>,
    /// Answers 400 if the path, or the whole URL, has a `%`, `;` or `\`.
    pub reject_encoded: Option<RejectEncoded>,
    /// Answers 413 if the request's body is larger. The body is not buffered for this.
    pub max_body_bytes: Option<u64>,
    /// Lets only some requests pass. It comes before all that the rule does, but for a CORS preflight.
    pub authorize: Option<Box<Authorize>>,
    /// Serves an application under a prefix, in place of `match.path` and `rewrite`.
    pub mount: Option<Mount>,
    /// Changes the request's path, host or method.
    pub rewrite: Option<Rewrite>,
    /// Answers with a redirect.
    pub redirect: Option<Redirect>,
    /// Answers without a backend.
    pub respond: Option<Respond>,
    /// Edits to the request.
    pub request: Option<RequestEdits>,
    /// Edits to the response.
    pub response: Option<ResponseEdits>,
    /// The first entry that lists the backend's status replaces its answer.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub intercept: Vec<Intercept>,
    /// Answers preflights and adds CORS headers.
    pub cors: Option<Cors>,
    /// Sent in `x-rewright-backend`, for Envoy's routes to match. A template must come out as a name in `backends`.
    pub backend: Option<String>,
    /// In place of `backend`: shares of the traffic, of which one is drawn for each request.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub split: Vec<Share>,
    /// How long the backend may take.
    pub timeouts: Option<Timeouts>,
    /// Has Envoy try again after some statuses.
    pub retry: Option<Retry>,
    /// Has Envoy's compressor gzip the response.
    pub compress: Option<Toggle<Compress>>,
    /// Maps `Origin`, `Referer` and `Destination` to the backend's side. Default: true, for a `mount`.
    pub map_requests: Option<Toggle<MapRequests>>,
    /// Maps URLs and cookies in the response back to public ones. Default: true, if the rule rewrites.
    pub map_responses: Option<Toggle<MapResponses>>,
    /// Redirects the bare public prefix to its form with a slash. Default: true, for a `mount`.
    pub add_slash: Option<bool>,
    /// Sends the public prefix in `X-Forwarded-Prefix`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub forwarded_prefix: bool,
    /// Templates whose values later passes read as `${var.NAME}`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub variables: BTreeMap<String, String>,
    /// Goes on with the rules of this group, which must stand later in `groups`.
    pub next: Option<String>,
    /// Sends the rewritten request through the rules again. This counts as a hop.
    pub dispatch: Option<Toggle<Dispatch>>,
    /// A vendor's behaviour, which importers ask for.
    pub compat: Option<Compat>,
    /// The part of a vendor's document that the rule was translated from.
    #[serde(skip)]
    pub origin: Option<Place>,
}

/// Everything given here must hold.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Match {
    /// Any of these, whatever the letter case and port. `*.example.com` takes one or more labels.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hosts: Vec<String>,
    /// Any of these methods.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub methods: Vec<String>,
    /// The path as sent, without the query.
    pub path: Option<PathMatch>,
    /// A condition on the rest of the request.
    pub when: Option<Box<Condition>>,
}

/// One way to match a path.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct PathMatch {
    /// This path alone.
    pub exact: Option<String>,
    /// This path and all below it, by whole segments.
    pub prefix: Option<String>,
    /// A path in which `{name}` is one segment and a final `{name*}` is the rest.
    pub template: Option<String>,
    /// A regular expression. It is searched for, so anchor it.
    pub regex: Option<String>,
}

/// What the backend is sent.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Rewrite {
    /// A template for the host, with an optional port.
    pub host: Option<String>,
    /// Replaces the matched prefix.
    pub prefix: Option<String>,
    /// A template for the whole path. It may carry a `?query`.
    pub path: Option<String>,
    /// A replacement inside the path, made after `prefix` or `path`.
    pub substitute: Option<Substitute>,
    /// What happens to the client's query.
    pub query: Option<QueryPolicy>,
    /// A template for the method.
    pub method: Option<String>,
    /// Escapes more of the path than a URL requires.
    pub escape: Option<Escape>,
}

/// A redirect to an absolute URL. What is not given comes from the request.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Redirect {
    /// 301, 302, 303, 307 or 308. Default: 302.
    pub status: Option<u16>,
    /// The scheme. Default: the request's.
    pub scheme: Option<Scheme>,
    /// A template for the host, with an optional port.
    pub host: Option<String>,
    /// The port. Default: the client's, unless `scheme` or `host` is given.
    pub port: Option<u16>,
    /// Replaces the matched prefix.
    pub prefix: Option<String>,
    /// A template for the whole path. It may carry a `?query` and a `#fragment`.
    pub path: Option<String>,
    /// A replacement inside the path, made after `prefix` or `path`.
    pub substitute: Option<Substitute>,
    /// What happens to the client's query.
    pub query: Option<QueryPolicy>,
}

/// A regex replacement in the path.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Substitute {
    /// What to look for.
    pub regex: String,
    /// A template, in which `$1` is a group of this regex.
    pub with: String,
    /// Replaces this group instead of the whole match.
    pub group: Option<u16>,
    /// Replaces the first match only.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub once: bool,
}

/// A response that the module sends itself.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Respond {
    /// From 200 to 599.
    pub status: u16,
    /// Its headers.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub headers: Vec<ResponseHeader>,
    /// Its body, as literal text.
    pub body: Option<String>,
}

/// One header line.
#[cfg_attr(with_command, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct ResponseHeader {
    /// The header's name.
    pub name: String,
    /// A template for its value.
    pub value: String,
}

/// Cross-origin resource sharing.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Cors {
    /// `*`, or origins such as `https://app.example.com` and `https://*.example.com`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub allow_origins: Vec<String>,
    /// Methods beyond GET, HEAD and POST, or `*`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub allow_methods: Vec<String>,
    /// Request headers, or `*`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub allow_headers: Vec<String>,
    /// Response headers that scripts may read, or `*`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub expose_headers: Vec<String>,
    /// Lets browsers send cookies.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub allow_credentials: bool,
    /// Seconds for which a browser may keep the answer to a preflight.
    pub max_age: Option<u32>,
}

/// A part of a rule's traffic.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Share {
    /// Its chance is this over the sum of all weights.
    pub weight: u32,
    /// Where its requests go.
    pub backend: Option<String>,
    /// A later group that its requests go on with, in place of the rule's `next` or `dispatch`.
    pub next: Option<String>,
}

/// Which responses are compressed.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Compress {
    /// Only those to requests that meet this condition.
    pub when: Option<Box<Condition>>,
}

/// Another pass through the rules.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Dispatch {
    /// The group to start at. Default: the redirect table and the top-level rules.
    pub group: Option<String>,
    /// Hops after which the request gets 500. The first limit that a request meets holds. Default: 6.
    pub limit: Option<u32>,
    /// Drops the response edits of the rules that have matched so far.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub forget_response_edits: bool,
}

/// What happens to the client's query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum QueryPolicy {
    /// It follows the target's own. This is the default.
    Keep,
    /// It is discarded.
    Drop,
}

/// How a rewritten path is escaped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum Escape {
    /// All but letters, digits and `-_.~$&+,/:;=@` is escaped, unless the path is validly escaped already.
    Strict,
}

/// Where encoded characters are refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum RejectEncoded {
    /// In the path.
    Path,
    /// In the path and the query.
    Url,
}
