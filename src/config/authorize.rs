//! Who may pass.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::ResponseHeader;

/// Asks another `backend` before the request goes on, or checks a password by `basic`.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Authorize {
    /// The authorizer. It gets a `GET` with the client's headers, and lets the request through by a 2xx.
    pub backend: Option<String>,
    /// A template for the path that the authorizer is asked for. Default: `/`.
    pub path: Option<String>,
    /// The method that the authorizer is asked with. Default: `GET`.
    pub method: Option<String>,
    /// Further headers for the authorizer, which replace those of their names. `Host` may be among them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub headers: Vec<ResponseHeader>,
    /// Templates for `${var.NAME}`, in which `${response.*}` is the authorizer's answer.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub variables: BTreeMap<String, String>,
    /// Headers of a 2xx answer to put in the request. The client's own of these names are removed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub copy: Vec<String>,
    /// A template for the URL to which a 401 redirects the client.
    pub sign_in: Option<String>,
    /// Checks HTTP Basic authentication.
    pub basic: Option<Basic>,
}

/// Users and their passwords.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Basic {
    /// What a browser may show as it asks for the password. Default: `Restricted`.
    pub realm: Option<String>,
    /// The text of an htpasswd file, usually as `${secret.NAME}`.
    pub users: String,
}
