//! A response's body on its way through a rewriter.
//!
//! The rewriter holds an unfinished tag in the module's memory, and the stream goes on. A pause would put the next
//! chunk in a buffer of Envoy's, and Envoy resets a stream whose buffer outgrows a limit that the module cannot learn.

use proxy_wasm::hostcalls;
use proxy_wasm::types::{Action, BufferType};

use super::counters::{self, Event};
use super::debug_log::DebugLog;
use super::host::HostResponse;
use crate::body::Rewriter;
use crate::engine::message::source::HeaderSource;
use crate::engine::response::plan::Plan;
use crate::http::decimal;

/// Another filter can hand over a body of any size as one chunk. The module takes this much of it at a time.
const SLICE_BYTES: usize = 2 << 20;
/// Below the smallest buffer limit that Envoy is commonly given.
const KEPT_FOR_TRAILERS: usize = 16 << 10;
/// Envoy appends what is written past the end of a buffer.
const PAST_THE_END: usize = usize::MAX / 2;

pub struct ResponseBody {
    plan: Plan,
    rewriter: Rewriter,
    end: End,
    /// Set while the stream is paused for its trailers, to the rewritten bytes that have yet to go on.
    unsent: Option<Vec<u8>>,
}

/// How the module learns that a chunk is the last.
#[derive(Clone, Copy, PartialEq)]
pub enum End {
    /// So many more bytes are to come.
    After(u64),
    /// Envoy marks that chunk, unless trailers follow it unannounced.
    Marked,
    /// The chunk before trailers has no mark, and only a paused stream can be added to when they come.
    AnnouncedTrailers,
}

impl End {
    /// Valid only before the headers are changed.
    pub fn of_response() -> Self {
        match HostResponse.first("content-length").and_then(|length| decimal(&length)) {
            Some(length) => Self::After(length),
            None if HostResponse.first("trailer").is_some() => Self::AnnouncedTrailers,
            None => Self::Marked,
        }
    }
}

impl ResponseBody {
    pub fn new(plan: Plan, rewriter: Rewriter, end: End) -> Self {
        Self { plan, rewriter, end, unsent: None }
    }

    pub fn set_tag_limit(&mut self, bytes: usize) {
        self.rewriter.tag_limit = bytes;
    }

    /// Rewrites the `size` bytes in Envoy's buffer. Each write to that buffer can end the stream, which `has_ended` tells.
    pub fn write(&mut self, size: usize, is_last: bool, has_ended: &dyn Fn() -> bool) -> Action {
        let mut unread = size;
        loop {
            let length = unread.min(SLICE_BYTES);
            unread -= length;
            let mut out = self.rewrite(read_start(length), is_last && unread == 0);
            let may_be_before_trailers = self.end == End::AnnouncedTrailers && length == size;
            if may_be_before_trailers && self.rewriter.holds_possible_end() && out.len() <= KEPT_FOR_TRAILERS {
                self.unsent = Some(std::mem::take(&mut out));
            }
            if length == size {
                replace(0, length, &out);
            } else {
                // The buffer serves as a queue: slices leave at its start, and come back rewritten at its end.
                replace(0, length, &[]);
                replace(PAST_THE_END, 0, &out);
            }
            if unread == 0 || has_ended() {
                return if self.unsent.is_some() { Action::Pause } else { Action::Continue };
            }
        }
    }

    pub fn end_before_trailers(&mut self, has_ended: &dyn Fn() -> bool) -> Action {
        if self.unsent.is_some() {
            return self.write(0, true, has_ended);
        }
        if !self.rewriter.is_holding() {
            return Action::Continue;
        }
        // The last bytes can no longer be sent, and the client must not take the rest for the whole.
        counters::add(Event::SkippedBody, 1);
        if let Some(log) = DebugLog::of(&self.plan) {
            log.write(format_args!("trailers came while the body's end was held, so the stream is reset"));
        }
        let _ = hostcalls::reset_http_response();
        Action::Pause
    }

    fn rewrite(&mut self, chunk: Vec<u8>, mut is_last: bool) -> Vec<u8> {
        if let End::After(left) = &mut self.end {
            *left = left.saturating_sub(chunk.len() as u64);
            is_last |= *left == 0;
        }
        let log = DebugLog::of(&self.plan);
        let (was_incomplete, rewriter) = (self.rewriter.is_incomplete(), &mut self.rewriter);
        let out = self
            .plan
            .with_urls(log.as_ref().map(|log| log as _), |urls| rewriter.write(chunk, is_last, urls))
            .unwrap_or_default();
        counters::add(Event::SkippedBody, (rewriter.is_incomplete() && !was_incomplete).into());
        match self.unsent.take() {
            Some(unsent) => [unsent, out].concat(),
            None => out,
        }
    }
}

fn read_start(length: usize) -> Vec<u8> {
    let bytes = (length > 0).then(|| hostcalls::get_buffer(BufferType::HttpResponseBody, 0, length).ok().flatten());
    bytes.flatten().unwrap_or_default()
}

fn replace(start: usize, length: usize, bytes: &[u8]) {
    if length > 0 || !bytes.is_empty() {
        let _ = hostcalls::set_buffer(BufferType::HttpResponseBody, start, length, bytes);
    }
}
