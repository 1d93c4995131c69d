//! A response's body on its way through a rewriter.
//!
//! The rewriter holds an unfinished tag in the module's memory, and the stream goes on. A pause would put the next
//! chunk in a buffer of Envoy's, and Envoy resets a stream whose buffer outgrows a limit that the module cannot learn.

use super::bodies::{self, Share};
use super::debug_log::DebugLog;
use super::host::{Chunk, Step};
use super::process;
use crate::body::Rewriter;
use crate::engine::message::source::HeaderSource;
use crate::engine::response::plan::Plan;
use crate::http::decimal;

/// Another filter can hand over a body of any size as one chunk. The module takes this much of it at a time.
const SLICE_BYTES: usize = 2 << 20;
/// Below the smallest buffer limit that Envoy is commonly given.
const KEPT_FOR_TRAILERS: usize = 16 << 10;

pub struct ResponseBody {
    plan: Plan,
    rewriter: Rewriter,
    end: End,
    /// Set while the stream is paused for its trailers, to the rewritten bytes that have yet to go on.
    unsent: Option<Vec<u8>>,
    memory: Share,
}

/// How the module learns that a chunk is the last.
#[derive(Clone, Copy, PartialEq)]
pub enum End {
    /// So many more bytes are to come.
    After(u64),
    /// Envoy marks that chunk, unless trailers follow it unannounced.
    Marked,
    /// The chunk before trailers has no mark, and in wasm only a paused stream can be added to when they come.
    AnnouncedTrailers,
}

impl End {
    /// Valid only before the headers are changed.
    pub fn of(response: &dyn HeaderSource) -> Self {
        match response.first("content-length").and_then(|length| decimal(&length)) {
            Some(length) => Self::After(length),
            None if response.first("trailer").is_some() => Self::AnnouncedTrailers,
            None => Self::Marked,
        }
    }
}

impl ResponseBody {
    pub fn new(plan: Plan, rewriter: Rewriter, end: End) -> Self {
        Self { plan, rewriter, end, unsent: None, memory: Share::default() }
    }

    /// Rewrites the `size` bytes in Envoy's buffer.
    pub fn write(&mut self, chunk: &impl Chunk, size: usize, is_last: bool) -> Step {
        let before = process::bytes_in_use();
        self.rewriter.tag_limit = bodies::tag_limit();
        self.write_in_slices(chunk, size, is_last);
        self.memory.settle(before);
        if self.unsent.is_some() { Step::Pause } else { Step::Continue }
    }

    /// The buffer serves as a queue: slices leave at its start, and come back rewritten at its end.
    fn write_in_slices<C: Chunk>(&mut self, chunk: &C, size: usize, is_last: bool) {
        let may_pause = self.end == End::AnnouncedTrailers && !C::TAKES_BYTES_BEFORE_TRAILERS;
        let mut unread = size;
        loop {
            let length = unread.min(SLICE_BYTES);
            unread -= length;
            let was_incomplete = self.rewriter.is_incomplete();
            let mut out = self.rewrite(chunk.read_start(length), is_last && unread == 0);
            if self.rewriter.is_incomplete() && !was_incomplete {
                chunk.count_skipped_body();
            }
            let is_whole = length == size;
            if may_pause && is_whole && self.rewriter.holds_possible_end() && out.len() <= KEPT_FOR_TRAILERS {
                self.unsent = Some(std::mem::take(&mut out));
            }
            chunk.requeue(length, &out, is_whole);
            if unread == 0 || chunk.has_stream_ended() {
                return;
            }
        }
    }

    pub fn end_before_trailers<C: Chunk>(&mut self, chunk: &C) -> Step {
        if self.unsent.is_none() && !self.rewriter.is_holding() {
            return Step::Continue;
        }
        if self.unsent.is_some() || C::TAKES_BYTES_BEFORE_TRAILERS {
            return self.write(chunk, 0, true);
        }
        // The last bytes can no longer be sent, and the client must not take the rest for the whole.
        chunk.count_skipped_body();
        if let Some(log) = DebugLog::of(&self.plan) {
            log.write(format_args!("trailers came while the body's end was held, so the stream is reset"));
        }
        chunk.reset_stream();
        Step::Pause
    }

    fn rewrite(&mut self, bytes: Vec<u8>, mut is_last: bool) -> Vec<u8> {
        if let End::After(left) = &mut self.end {
            *left = left.saturating_sub(bytes.len() as u64);
            is_last |= *left == 0;
        }
        let (log, rewriter) = (DebugLog::of(&self.plan), &mut self.rewriter);
        let out = self
            .plan
            .with_urls(log.as_ref().map(|log| log as _), |urls| rewriter.write(bytes, is_last, urls))
            .unwrap_or_default();
        match self.unsent.take() {
            Some(unsent) => [unsent, out].concat(),
            None => out,
        }
    }
}
