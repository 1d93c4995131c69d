//! What takes the place of a backend's answer.

use serde::Deserialize;

use super::Respond;

/// Replaces the backend's answer, or only its status.
#[cfg_attr(
    not(target_arch = "wasm32"),
    serde_with::skip_serializing_none,
    derive(serde::Serialize, schemars::JsonSchema)
)]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Intercept {
    /// The backend's statuses that it is for.
    pub statuses: Vec<u16>,
    /// Answers in the backend's place.
    pub respond: Option<Respond>,
    /// Gets the answer from a backend. If that fails, the first answer stands.
    pub fetch: Option<Fetch>,
    /// The status that the client gets. Default: the first answer's.
    pub status: Option<u16>,
}

/// A `GET` for an answer to use.
#[cfg_attr(
    not(target_arch = "wasm32"),
    serde_with::skip_serializing_none,
    derive(serde::Serialize, schemars::JsonSchema)
)]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Fetch {
    /// A template for the backend's path.
    pub path: String,
    /// Default: the one that gave the first answer.
    pub backend: Option<String>,
}
