//! Consul and Vault: what to ask them, and how to read their answers. No message here quotes a value.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::Value;

use crate::config::{self, StoreKind, is_valid_name, json};
use crate::http::escape::{self, COMPONENT};
use crate::http::header::is_valid_value;
use crate::http::origin::Origin;
use crate::problem::Problems;

/// A secret in a store.
#[derive(Clone, Debug)]
pub struct Remote {
    pub store: Arc<Store>,
    /// The path and query to ask the store for.
    pub path: String,
    pub field: Option<String>,
}

#[derive(Debug)]
pub struct Store {
    kind: StoreKind,
    pub cluster: String,
    pub origin: Option<Origin>,
    pub ca_file: Option<String>,
    pub token: Option<String>,
    pub token_env: String,
    kv_version: u16,
    namespace: Option<String>,
    pub refresh_seconds: u32,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum FetchFailure {
    #[error("Envoy has no cluster {0}, or it has no host")]
    NoCluster(String),
    #[error("the store did not answer")]
    NoAnswer,
    #[error("the store answered {0}")]
    Status(u16),
    #[error("Vault answered 307, as a standby node does; no redirect is followed, so use the active node's address")]
    Standby,
    #[error("the store's answer is not in its documented form, or is too large")]
    Malformed,
    #[error("the secret has no such field")]
    NoField,
}

pub fn check_variable(name: &str) -> Result<(), &'static str> {
    let is_valid = !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'=');
    if is_valid { Ok(()) } else { Err("not the name of an environment variable") }
}

impl Store {
    pub fn compile(name: &str, written: &config::Store, problems: &mut Problems) -> Option<Self> {
        let place = super::entry_place("stores", name, *written == config::Store::default());
        let by_name = [("consul", StoreKind::Consul), ("vault", StoreKind::Vault)].into_iter().find(|it| it.0 == name);
        let Some(kind) = written.kind.or(by_name.map(|(_, kind)| kind)) else {
            problems.lacking(&place, "needs `kind`: consul or vault");
            return None;
        };
        let default_env = if kind == StoreKind::Consul { "CONSUL_HTTP_TOKEN" } else { "VAULT_TOKEN" };
        let store = Self {
            kind,
            cluster: written.cluster.clone().unwrap_or_else(|| name.to_owned()),
            origin: written.url.as_ref().and_then(|url| problems.check(&place.key("url"), Origin::parse(url))),
            ca_file: written.ca_file.clone(),
            token: written.token.clone(),
            token_env: written.token_env.clone().unwrap_or_else(|| default_env.into()),
            kv_version: written.kv_version.unwrap_or(2),
            namespace: written.namespace.clone(),
            refresh_seconds: written.refresh_seconds.unwrap_or(60),
        };
        let is_sendable = |text: &Option<String>| text.as_ref().is_none_or(|text| is_valid_value(text.as_bytes()));
        let checks = [
            ("cluster", is_valid_name(&store.cluster), "not a valid cluster name"),
            ("token", is_sendable(&store.token), "cannot be sent in a header"),
            ("tokenEnv", check_variable(&store.token_env).is_ok(), "not the name of an environment variable"),
            ("kvVersion", matches!(store.kv_version, 1 | 2), "must be 1 or 2"),
            ("namespace", is_sendable(&store.namespace), "cannot be sent in a header"),
            ("refreshSeconds", store.refresh_seconds > 0, "must be above 0"),
        ];
        checks
            .into_iter()
            .filter(|(_, holds, _)| !holds)
            .for_each(|(key, _, cause)| problems.error(&place.key(key), cause));
        Some(store)
    }

    pub fn path(&self, mount: Option<&str>, key: &str, has_field: bool) -> Result<String, &'static str> {
        let key = escaped_path(key).ok_or("`key` has an empty or dot segment")?;
        let mount = mount.map(|mount| escaped_path(mount).ok_or("`mount` has an empty or dot segment")).transpose()?;
        match (self.kind, mount.as_deref().map(|mount| (mount, &*key)).or(key.split_once('/'))) {
            (StoreKind::Consul, _) if mount.is_some() => Err("`mount` is for Vault"),
            (StoreKind::Consul, _) => Ok(format!("/v1/kv/{key}")),
            _ if !has_field => Err("a Vault secret needs `field`"),
            (_, Some((mount, rest))) => {
                Ok(format!("/v1/{mount}/{}{rest}", if self.kv_version == 2 { "data/" } else { "" }))
            }
            (_, None) => Err("a Vault `key` is the mount and a path, such as secret/app"),
        }
    }
}

fn escaped_path(path: &str) -> Option<String> {
    let segments: Vec<String> = path.trim_matches('/').split('/').map(|it| escape::text(it, COMPONENT)).collect();
    segments.iter().all(|segment| !matches!(segment.as_str(), "" | "." | "..")).then(|| segments.join("/"))
}

impl Remote {
    /// The request that fetches the secret.
    pub fn request(&self, token: Option<&str>) -> Vec<(&'static str, String)> {
        let Store { kind, origin, namespace, .. } = &*self.store;
        let (host, token_header, namespace_header) = match kind {
            StoreKind::Consul => ("consul", "x-consul-token", "x-consul-namespace"),
            StoreKind::Vault => ("vault", "x-vault-token", "x-vault-namespace"),
        };
        let authority = origin.as_ref().map_or_else(|| host.to_owned(), Origin::authority);
        let mut headers = vec![(":method", "GET".into()), (":path", self.path.clone()), (":authority", authority)];
        let token = token.map(str::trim).filter(|token| !token.is_empty() && is_valid_value(token.as_bytes()));
        headers.extend(token.map(|token| (token_header, token.to_owned())));
        // Vault Proxy can be set to refuse requests without it.
        headers.extend((*kind == StoreKind::Vault).then(|| ("x-vault-request", "true".into())));
        headers.extend(namespace.clone().map(|namespace| (namespace_header, namespace)));
        headers
    }

    pub fn read(&self, status: u16, body: &[u8]) -> Result<Vec<u8>, FetchFailure> {
        if status == 307 && self.store.kind == StoreKind::Vault {
            return Err(FetchFailure::Standby);
        }
        if status != 200 {
            return Err(FetchFailure::Status(status));
        }
        let answer = json::read_bounded(body).ok_or(FetchFailure::Malformed)?;
        let fields = match self.store.kind {
            StoreKind::Vault => {
                let data = answer.get("data");
                if self.store.kv_version == 2 { data.and_then(|data| data.get("data")) } else { data }.cloned()
            }
            StoreKind::Consul => {
                let value = match answer.get(0).and_then(|entry| entry.get("Value")) {
                    Some(Value::Null) => Vec::new(),
                    Some(Value::String(text)) => STANDARD.decode(text).map_err(|_| FetchFailure::Malformed)?,
                    _ => return Err(FetchFailure::Malformed),
                };
                if self.field.is_none() {
                    return Ok(value);
                }
                json::read_bounded(&value)
            }
        };
        let fields = fields.filter(Value::is_object).ok_or(FetchFailure::Malformed)?;
        match self.field.as_ref().and_then(|field| fields.get(field)) {
            None | Some(Value::Null) => Err(FetchFailure::NoField),
            Some(Value::String(text)) => Ok(text.clone().into_bytes()),
            Some(other) => Ok(other.to_string().into_bytes()),
        }
    }
}
