//! Options for mapping URLs between the public side and the backend.

use crate::http::scheme::Scheme;
use serde::Deserialize;

/// How a response is mapped. Explicit pairs are tried before the mapping derived from the rewrite.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct MapResponses {
    /// Pairs for `Location`, `Content-Location` and `Refresh`. `from` is the start of the URL.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub locations: Vec<Pair>,
    /// Pairs for a cookie's `Path`. `from` is the start of the path.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cookie_paths: Vec<Pair>,
    /// Pairs for a cookie's `Domain`. `from` is the whole domain, and an empty `to` removes the attribute.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cookie_domains: Vec<Pair>,
    /// Maps the links in HTML, CSS and WebDAV's 207 answers. Default: true, for a `mount`.
    pub bodies: Option<bool>,
    /// Adds a script to pages, which maps what their own scripts do. Default: true, for a `mount`.
    pub script: Option<bool>,
    /// Changes the application's scripts, so that they see their paths without the prefix. Needs `bodies` and `script`.
    /// Default: false.
    pub deep: Option<bool>,
    /// Literal text to replace in bodies.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub replace: Vec<BodyReplacement>,
    /// Maps the URLs in `Link`. Default: true, for a `mount`.
    pub link: Option<bool>,
    /// Maps a URL that is the realm of `WWW-Authenticate`. Default: true, for a `mount`.
    pub realm: Option<bool>,
    /// The parameters of a `Location` whose values are mapped too, such as `next`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub location_parameters: Vec<String>,
    /// Takes a URL on the backend's declared address for its own. Default: true, for a `mount`.
    pub backend_url: Option<bool>,
    /// Leaves a URL that is under the public prefix already. Default: true, for a `mount`.
    pub keep_public: Option<bool>,
    /// Uses the pairs alone.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub pairs_only: bool,
    /// Maps `Location` on 3xx and nothing else.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub redirects_only: bool,
    /// A URL must name the backend's port. By default a missing port matches.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub exact_port: bool,
    /// A root-relative URL outside this rule's backend prefix is mapped by other rules for the same host.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub sibling_rules: bool,
    /// Among other rules, only the longest backend prefix that starts the URL is tried, even if it ends inside
    /// a segment and so leaves the URL as it is.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub longest_only: bool,
}

/// One replacement: `from` or `regex`, and `to`.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Pair {
    /// Literal text.
    pub from: Option<String>,
    /// A regular expression, whose first match is replaced.
    pub regex: Option<String>,
    /// A template, in which `$1` is a group of `regex`.
    pub to: String,
}

/// How the URLs in a request's headers are mapped.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct MapRequests {
    /// The scheme by which the backend knows itself. Default: that of its `url`, or else `http`.
    pub scheme: Option<Scheme>,
}

/// Literal text to replace in bodies.
#[cfg_attr(with_command, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct BodyReplacement {
    /// As the backend sends it.
    pub text: String,
    /// Literal text too.
    pub with: String,
    /// Media types, such as `text/javascript`, `text/*` or `*/*`. Default: `text/html`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub types: Vec<String>,
    /// Replaces the first match only.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub once: bool,
    /// The case of ASCII letters does not matter in `text`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ignore_case: bool,
}
