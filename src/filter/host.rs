//! The engine's questions and decisions, as host calls. Only the SDK's `_bytes` getters are used: the others panic
//! on a value that is not UTF-8.

use std::time::UNIX_EPOCH;

use proxy_wasm::hostcalls;
use proxy_wasm::types::MapType;
use serde_json::{Map, Value};

use super::metadata;
use super::secrets::Secrets;
use crate::config::ConnectionValue;
use crate::engine::decision::Reply;
use crate::engine::headers::Change;
use crate::engine::message::{HeaderSource, Request};
use crate::http::authority::host_of;
use crate::http::header::Header;

/// Valid only in a request's callbacks, before it has continued.
pub struct HostRequest<'r> {
    pub body: Option<&'r [u8]>,
    pub secrets: &'r Secrets,
}

/// Valid only in the callback for a response's headers.
pub struct HostResponse;

fn first(map: MapType, name: &str) -> Option<Vec<u8>> {
    hostcalls::get_map_value_bytes(map, name).ok().flatten()
}

/// Every message has a pseudo-header, so an empty list is the host's way of saying that there are too many.
fn all(map: MapType) -> Option<Vec<Header>> {
    hostcalls::get_map_bytes(map).ok().filter(|headers| !headers.is_empty())
}

fn property(path: &[&str]) -> Option<Vec<u8>> {
    hostcalls::get_property(path.to_vec()).ok().flatten().filter(|value| !value.is_empty())
}

impl HeaderSource for HostResponse {
    fn first(&self, name: &str) -> Option<Vec<u8>> {
        first(MapType::HttpResponseHeaders, name)
    }

    fn all(&self) -> Option<Vec<Header>> {
        all(MapType::HttpResponseHeaders)
    }
}

impl HeaderSource for HostRequest<'_> {
    fn first(&self, name: &str) -> Option<Vec<u8>> {
        first(MapType::HttpRequestHeaders, name)
    }

    fn all(&self) -> Option<Vec<Header>> {
        all(MapType::HttpRequestHeaders)
    }
}

impl Request for HostRequest<'_> {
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

    fn secret(&self, id: usize) -> Option<Vec<u8>> {
        self.secrets.value(id)
    }

    fn unix_seconds(&self) -> u64 {
        let now = hostcalls::get_current_time().ok().and_then(|now| now.duration_since(UNIX_EPOCH).ok());
        now.unwrap_or_default().as_secs()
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

/// The SDK's own function takes no details for the access log, and only UTF-8 for headers.
#[allow(unsafe_code, reason = "a host call that the SDK does not expose in full")]
pub fn send(reply: &Reply) {
    #[link(wasm_import_module = "env")]
    unsafe extern "C" {
        fn proxy_send_local_response(
            status: u32,
            details: *const u8,
            details_size: usize,
            body: *const u8,
            body_size: usize,
            headers: *const u8,
            headers_size: usize,
            grpc_status: i32,
        ) -> u32;
    }
    const NO_GRPC_STATUS: i32 = -1;
    let (details, body, headers) = (reply.cause.details(), &reply.body, serialize(&reply.headers));
    // SAFETY: each pointer and size is that of a buffer which outlives the call, and the host only reads them.
    unsafe {
        proxy_send_local_response(
            reply.status.into(),
            details.as_ptr(),
            details.len(),
            body.as_ptr(),
            body.len(),
            headers.as_ptr(),
            headers.len(),
            NO_GRPC_STATUS,
        );
    }
}

/// The ABI's form of a header map: the count, every size, and then every name and value with a NUL after it.
fn serialize(headers: &[Header]) -> Vec<u8> {
    let texts = || headers.iter().flat_map(|(name, value)| [name.as_bytes(), value]);
    let sizes = std::iter::once(headers.len()).chain(texts().map(<[u8]>::len));
    let mut bytes: Vec<u8> = sizes.flat_map(|size| (size as u32).to_le_bytes()).collect();
    bytes.extend(texts().flat_map(|text| text.iter().copied().chain([0])));
    bytes
}
