//! Secrets, and the stores that hold them.

use serde::{Deserialize, Serialize};

/// A secret: one of `value`, `env` and `store`.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Secret {
    /// The secret itself.
    pub value: Option<String>,
    /// An environment variable that Envoy passes to the VM.
    pub env: Option<String>,
    /// With `env`: the value if the variable is not set.
    pub fallback: Option<String>,
    /// A name in `stores`. `consul` and `vault` need no entry there.
    pub store: Option<String>,
    /// With `store`: Consul's key, or Vault's path, starting with its mount.
    pub key: Option<String>,
    /// With a Vault `store`: a mount that has a slash, such as `teams/payments`. `key` is then the path under it.
    pub mount: Option<String>,
    /// With `store`: a field of Vault's secret, or of a JSON value in Consul.
    pub field: Option<String>,
}

/// A Consul or Vault server.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Store {
    /// The kind of server. Default: the store's name, if that is `consul` or `vault`.
    pub kind: Option<StoreKind>,
    /// The Envoy cluster that reaches the store. Default: the store's name.
    pub cluster: Option<String>,
    /// The store's address, for the `Host` header and for `rewright envoy`.
    pub url: Option<String>,
    /// A file of certificate authorities for an HTTPS store. Default: the system's.
    pub ca_file: Option<String>,
    /// The access token itself.
    pub token: Option<String>,
    /// The environment variable with the token. Default: `CONSUL_HTTP_TOKEN` or `VAULT_TOKEN`.
    pub token_env: Option<String>,
    /// The version of Vault's KV engine: 1 or 2. Default: 2.
    pub kv_version: Option<u16>,
    /// A Vault or Consul namespace.
    pub namespace: Option<String>,
    /// Seconds between fetches. Default: 60.
    pub refresh_seconds: Option<u32>,
}

/// A kind of secret store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema))]
#[serde(rename_all = "camelCase")]
pub enum StoreKind {
    Consul,
    Vault,
}
