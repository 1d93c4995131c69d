//! The module's own requests, to backends and to stores.

use std::time::Duration;

use proxy_wasm::hostcalls;
use proxy_wasm::types::{BufferType, MapType};

use super::{abi, callbacks};
use crate::engine::message::call::Answer;
use crate::http::header::Header;

/// Returns the call's token. `None` if Envoy has no such cluster.
pub fn send(cluster: &str, headers: &[Header], timeout: Duration) -> Option<u32> {
    let values: Vec<String> = headers.iter().map(|(_, value)| as_text(value)).collect();
    let headers = headers.iter().zip(&values).map(|((name, _), value)| (name.as_str(), value.as_str())).collect();
    callbacks::calling(|| hostcalls::dispatch_http_call(cluster, headers, None, Vec::new(), timeout)).ok()
}

/// The SDK takes only UTF-8, so any other byte is percent-encoded.
fn as_text(value: &[u8]) -> String {
    let mut text = String::with_capacity(value.len());
    for chunk in value.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|byte| percent_encoding::percent_encode_byte(*byte)));
    }
    text
}

/// Valid only in the callback for a call. `None` if the call failed. A body past `limit` is not read.
pub fn answer(header_count: usize, body_size: usize, limit: usize) -> Option<Answer> {
    let list = (header_count > 0).then(|| abi::all_headers(MapType::HttpCallResponseHeaders))??;
    let body = match body_size {
        0 => Some(Vec::new()),
        size if size > limit => None,
        size => hostcalls::get_buffer(BufferType::HttpCallResponseBody, 0, size).ok().flatten(),
    };
    Answer::new(&list, body)
}
