//! The engine's questions and decisions, as host calls. Only the SDK's `_bytes` getters are used: the others panic
//! on a value that is not UTF-8.

use std::hash::BuildHasher;
use std::time::{Duration, UNIX_EPOCH};

use proxy_wasm::hostcalls;
use proxy_wasm::types::MapType;
use serde_json::{Map, Value};

use super::plugin::Plugin;
use super::{abi, metadata, passwords};
use crate::config::ConnectionValue;
use crate::engine::message::call::Answer;
use crate::engine::message::headers::Change;
use crate::engine::message::source::{HeaderSource, RequestSource};
use crate::http::authority::host_of;
use crate::http::header_list::HeaderList;

/// Valid only in a request's callbacks, before it has continued.
pub struct HostRequest<'r> {
    pub body: Option<&'r [u8]>,
    /// Those of its authorizers so far, in turn, each with the id of its rule.
    pub answers: &'r [(usize, Answer)],
    pub plugin: &'r Plugin,
    pub stream: u32,
}

/// Valid only in the callback for a response's headers.
pub struct HostResponse;

/// The time since 1970.
pub fn now() -> Duration {
    hostcalls::get_current_time().ok().and_then(|now| now.duration_since(UNIX_EPOCH).ok()).unwrap_or_default()
}

fn first(map: MapType, name: &str) -> Option<Vec<u8>> {
    hostcalls::get_map_value_bytes(map, name).ok().flatten()
}

fn property(path: &[&str]) -> Option<Vec<u8>> {
    hostcalls::get_property(path.to_vec()).ok().flatten().filter(|value| !value.is_empty())
}

/// The cluster to which the request has gone.
pub fn cluster() -> Option<String> {
    String::from_utf8(property(&["xds", "cluster_name"])?).ok()
}

impl HeaderSource for HostResponse {
    fn first(&self, name: &str) -> Option<Vec<u8>> {
        first(MapType::HttpResponseHeaders, name)
    }

    fn all(&self) -> Option<HeaderList> {
        abi::all_headers(MapType::HttpResponseHeaders)
    }

    fn is_envoy_s(&self) -> bool {
        property(&["response", "code_details"]).is_some_and(|details| details != b"via_upstream")
    }
}

impl HeaderSource for HostRequest<'_> {
    fn first(&self, name: &str) -> Option<Vec<u8>> {
        first(MapType::HttpRequestHeaders, name)
    }

    fn all(&self) -> Option<HeaderList> {
        abi::all_headers(MapType::HttpRequestHeaders)
    }
}

impl RequestSource for HostRequest<'_> {
    fn body(&self) -> Option<&[u8]> {
        self.body
    }

    fn connection(&self, value: ConnectionValue) -> Option<Vec<u8>> {
        match value {
            ConnectionValue::Address | ConnectionValue::ForwardedFor => {
                let address = property(&["source", "address"])?;
                Some(host_of(&address).iter().copied().filter(|byte| !matches!(byte, b'[' | b']')).collect())
            }
            ConnectionValue::Port => {
                let port = u64::from_le_bytes(property(&["destination", "port"])?.try_into().ok()?);
                Some(port.to_string().into_bytes())
            }
            ConnectionValue::Sni => property(&["connection", "requested_server_name"]),
            ConnectionValue::Certificate => certificate("peer_certificate").map(|pem| {
                let lines = pem.split(|byte| *byte == b'\n').filter(|line| !line.starts_with(b"-----"));
                lines.flat_map(<[u8]>::trim_ascii).copied().collect()
            }),
            ConnectionValue::Subject => certificate("subject_peer_certificate"),
            ConnectionValue::UriSan => certificate("uri_san_peer_certificate"),
            ConnectionValue::DnsSan => certificate("dns_san_peer_certificate"),
            ConnectionValue::Fingerprint => certificate("sha256_peer_certificate_digest"),
        }
    }

    fn metadata(&self) -> Map<String, Value> {
        property(&["metadata"]).map(|bytes| metadata::decode(&bytes)).unwrap_or_default()
    }

    fn has_route(&self) -> bool {
        abi::has_property(b"xds\0route_metadata")
    }

    fn secret(&self, id: usize) -> Option<Vec<u8>> {
        self.plugin.secrets.value(id)
    }

    fn authorizer_s_answer(&self, turn: usize, rule: usize) -> Option<&Answer> {
        self.answers.get(turn).filter(|(asker, _)| *asker == rule).map(|(_, answer)| answer)
    }

    fn verifies(&self, hash: &[u8], password: &[u8]) -> Option<bool> {
        passwords::verifies(hash, password)
    }

    fn arrival(&self) -> Duration {
        let nanoseconds = property(&["request", "time"]).and_then(|bytes| bytes.try_into().ok());
        nanoseconds.map_or_else(now, |bytes| Duration::from_nanos(u64::from_le_bytes(bytes)))
    }

    fn random(&self, purpose: usize) -> u64 {
        self.plugin.dice.hash_one((self.stream, purpose))
    }
}

/// A listener can be set to accept a certificate that fails verification. Envoy 1.36 cannot say whether it did.
fn certificate(attribute: &str) -> Option<Vec<u8>> {
    property(&["connection", attribute])
        .filter(|_| property(&["connection", "peer_certificate_valid"]) != Some(vec![0]))
}

pub fn apply(map: MapType, changes: &[Change<'_>]) {
    for change in changes {
        let _ = match change {
            Change::Set(name, value) => hostcalls::set_map_value_bytes(map, name, Some(value)),
            Change::Add(name, value) => hostcalls::add_map_value_bytes(map, name, value),
            Change::Remove(name) => hostcalls::remove_map_value(map, name),
        };
    }
}
