//! Envoy's callbacks for the bodies that are being rewritten.
//!
//! These callbacks do not go through the SDK. A write that takes a buffer past Envoy's limit makes Envoy delete the
//! stream at once, by calling back into the module, and the SDK would panic on the table of streams that it had
//! borrowed. `scripts/tools/finish` gives these functions the names that Envoy looks for.

#![allow(unsafe_code, reason = "exports to the host")]

use std::cell::RefCell;
use std::rc::Rc;

use hashbrown::HashMap;
use proxy_wasm::hostcalls;
use proxy_wasm::types::{Action, BufferType};

use super::context::action;
use super::counters;
use crate::filter::counters::Event;
use crate::filter::host::{Chunk, Step};
use crate::filter::response_body::ResponseBody;

/// Envoy's `StopIterationNoBuffer`, which the SDK has no name for. For trailers, Envoy reads it as a plain stop.
const DISCARD: u32 = 3;
/// Envoy appends what is written past the end of a buffer.
const PAST_THE_END: usize = usize::MAX / 2;

thread_local! {
    /// By the id of the stream. No host call is made while this table is borrowed.
    static BODIES: RefCell<HashMap<u32, Rc<RefCell<ResponseBody>>>> = RefCell::default();
}

/// A stream's entry in the table, which goes when this is dropped.
pub struct Rewriting(u32);

impl Rewriting {
    pub fn start(stream: u32, body: ResponseBody) -> Self {
        BODIES.with_borrow_mut(|bodies| bodies.insert(stream, Rc::new(RefCell::new(body))));
        Self(stream)
    }
}

impl Drop for Rewriting {
    fn drop(&mut self) {
        BODIES.with_borrow_mut(|bodies| bodies.remove(&self.0));
    }
}

/// It shares the body with the table, until the stream ends.
struct WasmChunk(Rc<RefCell<ResponseBody>>);

impl Chunk for WasmChunk {
    const TAKES_BYTES_BEFORE_TRAILERS: bool = false;

    fn read_start(&self, length: usize) -> Vec<u8> {
        let bytes = (length > 0).then(|| hostcalls::get_buffer(BufferType::HttpResponseBody, 0, length).ok().flatten());
        bytes.flatten().unwrap_or_default()
    }

    fn requeue(&self, length: usize, bytes: &[u8], is_whole: bool) {
        if is_whole {
            replace(0, length, bytes);
        } else {
            replace(0, length, &[]);
            replace(PAST_THE_END, 0, bytes);
        }
    }

    fn has_stream_ended(&self) -> bool {
        Rc::strong_count(&self.0) == 1
    }

    fn reset_stream(&self) {
        let _ = hostcalls::reset_http_response();
    }

    fn count_skipped_body(&self) {
        counters::add(Event::SkippedBody, 1);
    }
}

fn replace(start: usize, length: usize, bytes: &[u8]) {
    if length > 0 || !bytes.is_empty() {
        let _ = hostcalls::set_buffer(BufferType::HttpResponseBody, start, length, bytes);
    }
}

fn with_body(stream: u32, work: impl FnOnce(&mut ResponseBody, &WasmChunk) -> Step) -> u32 {
    let Some(chunk) = BODIES.with_borrow(|bodies| bodies.get(&stream).cloned()).map(WasmChunk) else {
        return Action::Continue as u32;
    };
    let step = chunk.0.try_borrow_mut().ok().map(|mut body| work(&mut body, &chunk));
    step.filter(|_| !chunk.has_stream_ended()).map_or(DISCARD, |step| action(step) as u32)
}

#[unsafe(no_mangle)]
extern "C" fn rewright_on_response_body(stream: u32, size: usize, is_last: u32) -> u32 {
    with_body(stream, |body, chunk| body.write(chunk, size, is_last != 0))
}

#[unsafe(no_mangle)]
extern "C" fn rewright_on_response_trailers(stream: u32, _count: usize) -> u32 {
    with_body(stream, ResponseBody::end_before_trailers)
}
