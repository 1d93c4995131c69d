//! The native format as users write it. Doc comments here become the descriptions in `rewright schema`.

mod authorize;
mod backend;
mod compat;
mod condition;
mod edit;
#[cfg(any(test, with_command))]
mod example;
mod hints;
mod intercept;
pub mod json;
mod mapping;
mod mount;
pub mod parse;
mod redirect_entry;
mod rule;
mod secret;
mod toggle;
pub mod typed;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use authorize::{Authorize, Basic};
pub use backend::{Backend, Instance, Retry, Sticky, Timeouts, is_valid_name};
pub use compat::{Compat, Proxies};
pub use condition::{Condition, ConnectionValue, Decode, RequestPart, ResponsePart, Segment};
pub use edit::{Edit, RequestEdits, ResponseEdits, SameSite};
#[cfg(any(test, with_command))]
pub use example::{BackendReply, Example, Expectation, Expected, Values};
#[cfg(with_command)]
pub use hints::FOR_IMPORTERS;
pub use intercept::{Answerer, Fetch, Intercept};
pub use mapping::{BodyReplacement, MapRequests, MapResponses, Pair};
pub use mount::{MOUNTED_PATH, Mount};
pub use redirect_entry::{EntryQuery, RedirectEntry};
pub use rule::{
    Compress, Cors, Dispatch, Escape, Match, PathMatch, QueryPolicy, Redirect, RejectEncoded, Respond, ResponseHeader,
    Rewrite, Rule, Share, Substitute,
};
pub use secret::{Secret, Store, StoreKind};
pub use toggle::Toggle;

pub const VERSION: u32 = 1;

/// A Rewright configuration. The first match wins: `redirects`, then `rules`, then `imports`.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Config {
    /// Where an editor finds this schema. Rewright ignores it.
    #[serde(rename = "$schema")]
    pub schema: Option<String>,
    /// The version of this format. Default: 1.
    pub version: Option<u32>,
    /// Redirects of exact paths, looked up in constant time.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub redirects: Vec<RedirectEntry>,
    /// Rules, in the order in which they are tried.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rules: Vec<Rule>,
    /// Named lists of rules that a request reaches only through `next` or `dispatch`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<Group>,
    /// Vendors' documents, tried after `rules`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub imports: Vec<Import>,
    /// What happens to a request that nothing matches.
    pub unmatched: Option<Unmatched>,
    /// For the routes that `rewright istio` writes: forwards only requests that came with a route, and marks those.
    /// Default: false.
    pub guard_routes: Option<bool>,
    /// Edits for every request, made before the rule's own.
    pub request: Option<RequestEdits>,
    /// Edits for every response, made before the rule's own.
    pub response: Option<ResponseEdits>,
    /// Backends by name. The backend `default` takes requests for which no rule names a backend.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub backends: BTreeMap<String, Backend>,
    /// Tables for `${variable|map:NAME}`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub maps: BTreeMap<String, Map>,
    /// Values for `${secret.NAME}`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub secrets: BTreeMap<String, Secret>,
    /// Consul and Vault servers that secrets come from.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub stores: BTreeMap<String, Store>,
    /// Where in Envoy's dynamic metadata `${auth.*}` looks. Default: what `jwt_authn` and `ext_authz` write.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub identity: Vec<IdentitySource>,
    /// Limits on a request body that a condition reads.
    pub body: Option<BodyLimits>,
}

/// A table that gives a value for a key.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Map {
    /// Literal values, by their exact keys.
    #[serde(default)]
    pub entries: BTreeMap<String, String>,
    /// The value for any other key. Default: none.
    pub default: Option<String>,
}

/// Rules for a later pass over a request.
#[cfg_attr(with_command, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Group {
    /// What `next` and `dispatch` call this group.
    pub name: String,
    /// Its rules see the path decoded, with slashes merged and dot segments resolved. It is still forwarded as sent.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub normalize_paths: bool,
    /// The first that matches wins. If none does, the request is forwarded as it stands.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rules: Vec<Rule>,
}

impl Group {
    pub fn new(name: String, rules: Vec<Rule>) -> Self {
        Self { name, rules, normalize_paths: false }
    }
}

/// A vendor's document.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Import {
    /// `gateway-api`, `ingress-nginx`, `tyk-oas`, `tyk-classic`, `oci` or `zowe`.
    pub from: String,
    /// The document, unedited, or a list of them.
    pub document: serde_json::Value,
    /// Which to follow where the vendor's documentation and its gateway disagree.
    pub follow: Option<Follow>,
    /// Whether responses are mapped back to public URLs. Default: as the vendor does.
    pub map_responses: Option<bool>,
    /// Settings that the vendor keeps outside the document. Each vendor's page lists them.
    pub settings: Option<serde_json::Value>,
}

/// A place in Envoy's dynamic metadata that holds verified claims.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct IdentitySource {
    /// The namespace, such as `envoy.filters.http.jwt_authn`.
    pub filter: String,
    /// The key inside it, such as a provider's `payload_in_metadata`. Default: the namespace itself.
    pub key: Option<String>,
}

/// Limits on a buffered request body.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct BodyLimits {
    /// A larger body gets 413. Default: 1 MiB.
    pub max_bytes: Option<u32>,
    /// A body that stalls for this long gets 408. Default: 10,000.
    pub timeout_ms: Option<u32>,
}

/// What happens to a request that nothing matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum Unmatched {
    /// It is forwarded. This is the default.
    Pass,
    /// It gets 404.
    Reject,
}

/// The authority on a vendor's behaviour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum Follow {
    /// The vendor's documentation. This is the default.
    Docs,
    /// The gateway as shipped.
    Gateway,
}
