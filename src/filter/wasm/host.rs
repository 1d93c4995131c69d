//! A stream's needs, as host calls. Only the SDK's `_bytes` getters are used: the others panic on a value that is not
//! UTF-8.

use std::cell::OnceCell;
use std::rc::Rc;
use std::time::Duration;

use proxy_wasm::hostcalls;
use proxy_wasm::types::{BufferType, MapType};
use serde_json::{Map, Value};

use super::bodies::Rewriting;
use super::served::Served;
use super::{abi, calls, counters, metadata, process};
use crate::config::{ConnectionValue, IdentitySource};
use crate::engine::message::headers::Change;
use crate::engine::message::reply::Reply;
use crate::filter::counters::Event;
use crate::filter::host::{Host, Side, Unreadable, ip_address};
use crate::filter::response_body::ResponseBody;
use crate::http::header::Header;
use crate::http::header_list::HeaderList;
use crate::limits;

pub struct WasmHost {
    id: u32,
    served: Option<Rc<Served>>,
    rewriting: OnceCell<Rewriting>,
}

impl WasmHost {
    pub fn new(id: u32, served: Option<Rc<Served>>) -> Self {
        Self { id, served, rewriting: OnceCell::new() }
    }
}

fn map(side: Side) -> MapType {
    match side {
        Side::Request => MapType::HttpRequestHeaders,
        Side::Response => MapType::HttpResponseHeaders,
    }
}

fn property(path: &[&str]) -> Option<Vec<u8>> {
    hostcalls::get_property(path.to_vec()).ok().flatten().filter(|value| !value.is_empty())
}

fn number(path: &[&str]) -> Option<u64> {
    Some(u64::from_le_bytes(property(path)?.try_into().ok()?))
}

/// A listener can be set to accept a certificate that fails verification. Envoy 1.36 cannot say whether it did.
fn certificate(attribute: &str) -> Option<Vec<u8>> {
    property(&["connection", attribute])
        .filter(|_| property(&["connection", "peer_certificate_valid"]) != Some(vec![0]))
}

impl Host for WasmHost {
    // For any bytes that it hands over, Envoy first calls the module's allocator.
    const FAVOURS_PROBES: bool = true;

    fn id(&self) -> u32 {
        self.id
    }

    fn first_header(&self, side: Side, name: &str) -> Option<Vec<u8>> {
        hostcalls::get_map_value_bytes(map(side), name).ok().flatten()
    }

    fn all_headers(&self, side: Side) -> Option<HeaderList> {
        abi::all_headers(map(side))
    }

    fn change_headers(&self, side: Side, changes: &[Change<'_>]) {
        let map = map(side);
        for change in changes {
            let _ = match change {
                Change::Set(name, value) => hostcalls::set_map_value_bytes(map, name, Some(value)),
                Change::Add(name, value) => hostcalls::add_map_value_bytes(map, name, value),
                Change::Remove(name) => hostcalls::remove_map_value(map, name),
            };
        }
    }

    fn request_body(&self, size: usize) -> Vec<u8> {
        let body = (size > 0).then(|| hostcalls::get_buffer(BufferType::HttpRequestBody, 0, size).ok().flatten());
        body.flatten().unwrap_or_default()
    }

    /// Only an upstream filter meets such a request. That is asked first, since an absent property costs less.
    fn has_client(&self) -> bool {
        !self.is_upstream() || abi::has_property(b"connection\0id")
    }

    fn connection(&self, value: ConnectionValue) -> Result<Option<Vec<u8>>, Unreadable> {
        Ok(match value {
            ConnectionValue::Address | ConnectionValue::ForwardedFor => {
                property(&["source", "address"]).map(|address| ip_address(&address))
            }
            ConnectionValue::Port => number(&["destination", "port"]).map(|port| port.to_string().into_bytes()),
            ConnectionValue::Sni => property(&["connection", "requested_server_name"]),
            ConnectionValue::Certificate => certificate("peer_certificate").map(|pem| {
                let lines = pem.split(|byte| *byte == b'\n').filter(|line| !line.starts_with(b"-----"));
                lines.flat_map(<[u8]>::trim_ascii).copied().collect()
            }),
            ConnectionValue::Subject => certificate("subject_peer_certificate"),
            ConnectionValue::UriSan => certificate("uri_san_peer_certificate"),
            ConnectionValue::DnsSan => certificate("dns_san_peer_certificate"),
            ConnectionValue::Fingerprint => certificate("sha256_peer_certificate_digest"),
        })
    }

    fn metadata(&self, _: &[IdentitySource]) -> Result<Map<String, Value>, Unreadable> {
        Ok(property(&["metadata"]).map(|bytes| metadata::decode(&bytes)).unwrap_or_default())
    }

    fn has_route(&self) -> bool {
        abi::has_property(b"xds\0route_metadata")
    }

    fn arrival(&self) -> Duration {
        number(&["request", "time"]).map_or_else(process::now, Duration::from_nanos)
    }

    fn is_upstream(&self) -> bool {
        abi::has_property(b"upstream\0address")
    }

    fn cluster(&self) -> Option<String> {
        String::from_utf8(property(&["xds", "cluster_name"])?).ok()
    }

    fn is_response_envoy_s(&self) -> bool {
        property(&["response", "code_details"]).is_some_and(|details| details != b"via_upstream")
    }

    fn call(&self, cluster: &str, headers: &[Header]) -> bool {
        calls::send(cluster, headers, Duration::from_secs(limits::CALL_SECONDS)).is_some()
    }

    fn reply(&self, reply: Reply) {
        abi::send(&reply);
    }

    fn reset(&self) {
        let _ = hostcalls::reset_http_request();
    }

    fn resume(&self, side: Side) {
        let _ = match side {
            Side::Request => hostcalls::resume_http_request(),
            Side::Response => hostcalls::resume_http_response(),
        };
    }

    fn hand_over(&self, body: ResponseBody) {
        self.rewriting.get_or_init(|| Rewriting::start(self.id, body));
    }

    fn start_deadline(&self, timeout: Duration, reply: Reply) {
        if let Some(served) = &self.served {
            served.waiting.add(self.id, timeout, reply);
        }
    }

    fn note_progress(&self) {
        if let Some(served) = &self.served {
            served.waiting.note_progress(self.id);
        }
    }

    fn stop_deadline(&self) -> bool {
        self.served.as_ref().is_some_and(|served| served.waiting.remove(self.id))
    }

    fn count(&self, event: Event, count: u32) {
        counters::add(event, count);
    }

    fn count_hits(&self, rules: &[usize]) {
        if let Some(served) = &self.served {
            served.hits.add(rules);
        }
    }
}
