//! Edits to headers and query parameters.

use serde::Deserialize;

use super::Condition;

/// Edits to a request, made in order.
#[cfg_attr(with_command, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct RequestEdits {
    /// Edits to its headers.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub headers: Vec<Edit>,
    /// Edits to its query.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub query: Vec<Edit>,
    /// Edits to the cookies in `Cookie`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cookies: Vec<Edit>,
}

/// Edits to a response, made in order.
#[cfg_attr(with_command, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct ResponseEdits {
    /// Edits to its headers.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub headers: Vec<Edit>,
    /// Edits to the cookies in `Set-Cookie`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cookies: Vec<Edit>,
}

/// One action on a header, a query parameter or a cookie.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Edit {
    /// Replaces all values of this name with `value`.
    pub set: Option<String>,
    /// Adds `value` after those of this name.
    pub append: Option<String>,
    /// Adds `value` if this name is absent.
    pub default: Option<String>,
    /// Removes this name.
    pub remove: Option<String>,
    /// Removes each name in which this regular expression is found. Header names are in lower case.
    pub remove_matching: Option<String>,
    /// Moves the values of this name to the name in `to`, replacing what is there.
    pub rename: Option<String>,
    /// Removes all names but these.
    pub allow: Option<Vec<String>>,
    /// Replaces each match of `regex` in the values of this name by `with`.
    pub replace: Option<String>,
    /// Sets attributes of the response's cookie of this name, or with `*` of all.
    pub amend: Option<String>,
    /// Sorts the query by name, and encodes it as an HTML form would.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub normalize: bool,
    /// A template, for `set`, `append` and `default`.
    pub value: Option<String>,
    /// Several templates in place of `value`: one line or parameter each.
    pub values: Option<Vec<String>>,
    /// Leaves things as they are if the value comes out empty or invalid.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub keep_if_invalid: bool,
    /// The new name, for `rename`.
    pub to: Option<String>,
    /// What `replace` looks for.
    pub regex: Option<String>,
    /// A template for `replace`, in which `$1` is a group of `regex`.
    pub with: Option<String>,
    /// A template for a cookie's `Path`. An empty one removes it.
    pub path: Option<String>,
    /// A template for a cookie's `Domain`. An empty one removes it.
    pub domain: Option<String>,
    /// A cookie's `Max-Age`, in seconds.
    pub max_age: Option<u32>,
    /// Adds a cookie's `Secure`, or with `false` removes it.
    pub secure: Option<bool>,
    /// Adds a cookie's `HttpOnly`, or with `false` removes it.
    pub http_only: Option<bool>,
    /// A cookie's `SameSite`.
    pub same_site: Option<SameSite>,
    /// Adds a cookie's `Partitioned`, or with `false` removes it.
    pub partitioned: Option<bool>,
    /// The edit is made only if this holds. Tests see the request, and the response, as they arrived.
    pub when: Option<Box<Condition>>,
}

/// The requests from other sites with which a browser sends a cookie.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, serde::Serialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema))]
pub enum SameSite {
    /// None of them.
    Strict,
    /// Those that open a page.
    Lax,
    /// All of them. Browsers want `Secure` with this.
    None,
}

impl Edit {
    pub fn set(name: &str, template: impl Into<String>) -> Self {
        Self { set: Some(name.into()), value: Some(template.into()), ..Self::default() }
    }

    pub fn append(name: &str, template: impl Into<String>) -> Self {
        Self { append: Some(name.into()), value: Some(template.into()), ..Self::default() }
    }

    pub fn if_absent(name: &str, template: impl Into<String>) -> Self {
        Self { default: Some(name.into()), value: Some(template.into()), ..Self::default() }
    }

    pub fn remove(name: &str) -> Self {
        Self { remove: Some(name.into()), ..Self::default() }
    }
}

impl RequestEdits {
    /// `None` if there is nothing to edit.
    pub fn of(headers: Vec<Edit>, query: Vec<Edit>) -> Option<Self> {
        (!headers.is_empty() || !query.is_empty()).then_some(Self { headers, query, ..Self::default() })
    }
}

impl ResponseEdits {
    /// `None` if there is nothing to edit.
    pub fn of(headers: Vec<Edit>) -> Option<Self> {
        (!headers.is_empty()).then_some(Self { headers, ..Self::default() })
    }
}
