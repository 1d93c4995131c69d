//! An entry of the redirect table.

use serde::{Deserialize, Serialize};

use crate::http::scheme::Scheme;

/// One entry of the redirect table.
#[cfg_attr(
    with_command,
    serde_with::skip_serializing_none,
    derive(serde::Serialize, schemars::JsonSchema),
    schemars(extend("anyOf" = [
        {"required": ["to"]},
        {"required": ["status"], "properties": {"status": {"enum": RedirectEntry::STATUSES_WITHOUT_TARGET}}},
    ]))
)]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct RedirectEntry {
    /// Applies the entry to this host only. `*.example.com` takes one or more labels.
    pub host: Option<String>,
    /// Applies it to the subdomains of `host` as well.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub subdomains: bool,
    /// Applies it to requests with this scheme only.
    pub scheme: Option<Scheme>,
    /// The exact path. With a `?query`, the request's query must be the same, and is not carried over.
    pub from: String,
    /// The `Location`, sent as written. An entry with the status 404, 410 or 451 has none.
    pub to: Option<String>,
    /// 301, 302, 303, 307 or 308; or 404, 410 or 451. Default: 301.
    pub status: Option<u16>,
    /// What a query in the request does, if `from` has none.
    pub query: Option<EntryQuery>,
    /// Takes `from` with its ASCII letters in either case.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ignore_case: bool,
    /// Takes `from` with or without a slash at the end of its path.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ignore_trailing_slash: bool,
}

impl RedirectEntry {
    pub const STATUSES_WITHOUT_TARGET: [u16; 3] = [404, 410, 451];
}

/// What a query in the request does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum EntryQuery {
    /// It follows the target's own. This is the default.
    Keep,
    /// It is discarded.
    Drop,
    /// The entry does not take the request.
    Exact,
}
