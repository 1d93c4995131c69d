//! What takes the place of a backend's answer.

use serde::{Deserialize, Serialize};

use super::{Respond, ResponseHeader};

/// Replaces the backend's answer, or only its status.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Intercept {
    /// The backend's statuses that this entry is for.
    pub statuses: Vec<u16>,
    /// Whose answers this entry is for. Default: the backend's and Envoy's.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub from: Vec<Answerer>,
    /// Answers in the backend's place.
    pub respond: Option<Respond>,
    /// Gets the answer from a backend. If that fails, the first answer stands.
    pub fetch: Option<Fetch>,
    /// The status that the client gets. Default: the first answer's.
    pub status: Option<u16>,
}

/// A `GET` for an answer to use.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Fetch {
    /// A template for the backend's path.
    pub path: String,
    /// The backend to ask. Default: the backend that gave the first answer.
    pub backend: Option<String>,
    /// Further headers for the fetch, which replace those of their names. `Host` may be among them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub headers: Vec<ResponseHeader>,
    /// The client gets the fetched answer's status, whatever it is.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub pass_status: bool,
}

/// Who has given an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum Answerer {
    /// The backend itself.
    Backend,
    /// Envoy, as for a backend that is dead, or a later filter.
    Envoy,
    /// The module: by `respond`, by `authorize`, or with a refusal.
    Rules,
}
