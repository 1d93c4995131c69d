//! An entry of the redirect table.

use serde::Deserialize;

/// One entry of the redirect table.
#[cfg_attr(
    not(target_arch = "wasm32"),
    serde_with::skip_serializing_none,
    derive(serde::Serialize, schemars::JsonSchema)
)]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct RedirectEntry {
    /// Applies the entry to this host only. `*.example.com` takes one or more labels.
    pub host: Option<String>,
    /// The exact path. With a `?query`, the request's query must be the same, and is not carried over.
    pub from: String,
    /// The `Location`, sent as written. The client's query is merged in.
    pub to: String,
    /// 301 (the default), 302, 303, 307 or 308.
    pub status: Option<u16>,
}
