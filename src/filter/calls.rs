//! The module's own requests to backends, for which a stream waits.

use std::time::Duration;

use proxy_wasm::hostcalls;
use proxy_wasm::types::{BufferType, MapType};

use super::{abi, callbacks, host};
use crate::engine::message::call::{Answer, Call};
use crate::http::decimal;
use crate::limits;

/// Returns the call's token. `None` if Envoy has no such cluster.
pub fn send(call: &Call) -> Option<u32> {
    let cluster = call.cluster.clone().or_else(host::cluster)?;
    let values: Vec<String> = call.headers.iter().map(|(_, value)| as_text(value)).collect();
    let headers = call.headers.iter().zip(&values).map(|((name, _), value)| (name.as_str(), value.as_str())).collect();
    let timeout = Duration::from_secs(limits::CALL_SECONDS);
    callbacks::calling(|| hostcalls::dispatch_http_call(&cluster, headers, None, Vec::new(), timeout)).ok()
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

/// Valid only in the callback for a call. `None` if the call failed.
pub fn answer(header_count: usize, body_size: usize) -> Option<Answer> {
    let list = (header_count > 0).then(|| abi::all_headers(MapType::HttpCallResponseHeaders))??;
    let headers = list.iter().map(|(name, value)| (String::from_utf8_lossy(name).into_owned(), value.to_vec()));
    let body = match body_size {
        0 => Some(Vec::new()),
        size if size > limits::ANSWER_BYTES => None,
        size => hostcalls::get_buffer(BufferType::HttpCallResponseBody, 0, size).ok().flatten(),
    };
    Some(Answer { status: decimal(list.values(":status").next()?)?, headers: headers.collect(), body })
}
