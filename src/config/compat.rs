//! What only importers write.

use serde::Deserialize;

/// A vendor's behaviour, where the native one is safer.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Compat {
    /// A variable that is a whole segment of the new path may be empty.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub allow_empty_segments: bool,
    /// A capture of the query brings its `&` and `/` wherever it lands.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub splice_captures: bool,
    /// A new path is not followed by the client's `?` if no query follows that.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub drop_empty_query: bool,
    /// The `body` of `respond` is a template, whose values are not escaped.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub expand_body: bool,
    /// In place of sending what `respond` says, the stream is reset.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub reset_stream: bool,
    /// This rule sees the path as the rules of a group with `normalizePaths` do.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub normalize_path: bool,
    /// From this rule on, `connection.address` is the client that these proxies name.
    pub trust_proxies: Option<Box<Proxies>>,
}

/// The proxies before Envoy.
#[cfg_attr(with_command, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Proxies {
    /// The header in which each proxy adds the address that it had the request from.
    pub header: String,
    /// Their own addresses.
    pub ranges: Vec<String>,
}
