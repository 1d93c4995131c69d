//! The examples under `tests`, which `rewright test` runs and the module ignores.

use serde::Deserialize;
use std::collections::BTreeMap;

/// A request, and what should come of it.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Example {
    /// Shown when the example fails.
    pub name: Option<String>,
    /// A full URL, or a path on `http://localhost`.
    pub url: String,
    /// The request's method. Default: GET, or POST if there is a body.
    pub method: Option<String>,
    /// The request's headers.
    #[serde(default)]
    pub headers: BTreeMap<String, Values>,
    /// The request's body.
    pub body: Option<String>,
    /// Claims that an authentication filter has verified.
    #[serde(default)]
    pub auth: BTreeMap<String, serde_json::Value>,
    /// Values of the connection, such as `address`.
    #[serde(default)]
    pub connection: BTreeMap<String, String>,
    /// Stand-ins for secrets. Any other reads as `secret-NAME`.
    #[serde(default)]
    pub secrets: BTreeMap<String, String>,
    /// Leaves the path as it is written. By default it is normalised, as in `rewright envoy`'s bootstrap.
    #[serde(default)]
    pub path_as_is: bool,
    /// What an `authorize` backend answers. Default: 200.
    pub authorizer: Option<BackendReply>,
    /// What the backend answers. Default: 200.
    pub reply: Option<BackendReply>,
    /// What the `fetch` of an `intercept` gets. Default: 200.
    pub fetched: Option<BackendReply>,
    /// What is checked.
    pub expect: Expectation,
}

/// A backend's response.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct BackendReply {
    /// The status. Default: 200.
    pub status: Option<u16>,
    /// Its body. Without a `content-type`, that is `text/html`.
    pub body: Option<String>,
    /// Its headers.
    #[serde(default)]
    pub headers: BTreeMap<String, Values>,
}

/// Only what is given is checked, and `null` means that there must be none.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Expectation {
    /// The name of a rule that matched.
    #[serde(default)]
    pub rule: Expected,
    /// Whether the request reaches a backend.
    pub forwarded: Option<bool>,
    /// The backend that it goes to.
    #[serde(default)]
    pub backend: Expected,
    /// The method that the backend sees.
    #[serde(default)]
    pub method: Expected,
    /// The host that the backend sees.
    #[serde(default)]
    pub host: Expected,
    /// The path and query that the backend sees.
    #[serde(default)]
    pub path: Expected,
    /// Headers that the backend sees. `null` is an absent one.
    #[serde(default)]
    pub headers: BTreeMap<String, Option<Values>>,
    /// The status that the client gets.
    pub status: Option<u16>,
    /// The `Location` that the client gets.
    #[serde(default)]
    pub location: Expected,
    /// Headers that the client gets. `null` is an absent one.
    #[serde(default)]
    pub response_headers: BTreeMap<String, Option<Values>>,
    /// The body that the client gets.
    #[serde(default)]
    pub body: Expected,
    /// Texts that are in that body.
    #[serde(default)]
    pub body_contains: Vec<String>,
}

/// Text, or `null` for none.
#[cfg_attr(with_command, derive(schemars::JsonSchema), schemars(inline))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(from = "Option<String>")]
pub enum Expected {
    #[default]
    Unchecked,
    Absent,
    Text(String),
}

impl From<Option<String>> for Expected {
    fn from(text: Option<String>) -> Self {
        text.map_or(Self::Absent, Self::Text)
    }
}

/// One header line, or several.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema))]
#[serde(untagged, expecting = "expected a string or a list of strings; put a number in quotes")]
pub enum Values {
    One(String),
    Many(Vec<String>),
}

impl Values {
    pub fn lines(&self) -> &[String] {
        match self {
            Self::One(line) => std::slice::from_ref(line),
            Self::Many(lines) => lines,
        }
    }
}
