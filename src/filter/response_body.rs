//! A response's body on its way through a rewriter.

use proxy_wasm::hostcalls;
use proxy_wasm::types::{Action, BufferType};

use super::Plugin;
use super::counters::Event;
use super::host::HostResponse;
use crate::body::Rewriter;
use crate::engine::message::source::HeaderSource;
use crate::engine::response::plan::Plan;
use crate::http::decimal;

/// Below the smallest buffer limit that Envoy is commonly given.
const KEPT_FOR_TRAILERS: usize = 16 << 10;

pub struct ResponseBody {
    plan: Plan,
    rewriter: Rewriter,
    end: End,
    /// Set while Envoy holds a buffer for us, to how much of that has been rewritten already.
    kept: Option<usize>,
}

/// The last chunk before trailers is not marked, and once it has gone on, nothing can be added to the body.
#[derive(Clone, Copy, PartialEq)]
pub enum End {
    /// So many more bytes are to come.
    After(u64),
    Marked,
    MaybeTrailers,
}

impl End {
    /// Valid only before the headers are changed.
    pub fn of_response() -> Self {
        match HostResponse.first("content-length").and_then(|length| decimal(&length)) {
            Some(length) => Self::After(length),
            None if HostResponse.first("transfer-encoding").is_some() && HostResponse.first("trailer").is_none() => {
                Self::Marked
            }
            None => Self::MaybeTrailers,
        }
    }
}

impl ResponseBody {
    pub fn new(plan: Plan, rewriter: Rewriter, end: End) -> Self {
        Self { plan, rewriter, end, kept: None }
    }

    /// `size` is that of Envoy's buffer.
    pub fn write(&mut self, size: usize, mut is_last: bool, plugin: &Plugin) -> Action {
        let buffer = (size > 0).then(|| hostcalls::get_buffer(BufferType::HttpResponseBody, 0, size).ok().flatten());
        let mut chunk = buffer.flatten().unwrap_or_default();
        let kept: Vec<u8> = chunk.drain(..self.kept.unwrap_or(0).min(chunk.len())).collect();
        if let End::After(left) = &mut self.end {
            *left = left.saturating_sub(chunk.len() as u64);
            is_last |= *left == 0;
        }
        let was_incomplete = self.rewriter.is_incomplete();
        let rewriter = &mut self.rewriter;
        let out = self.plan.with_urls(None, |urls| rewriter.write(chunk, is_last, urls)).unwrap_or_default();
        let out = if kept.is_empty() { out } else { [kept, out].concat() };
        plugin.counters.add(Event::SkippedBody, (rewriter.is_incomplete() && !was_incomplete).into());
        if size > 0 || !out.is_empty() {
            let _ = hostcalls::set_buffer(BufferType::HttpResponseBody, 0, size, &out);
        }
        let keeps = self.end == End::MaybeTrailers && rewriter.is_holding() && out.len() <= KEPT_FOR_TRAILERS;
        self.kept = keeps.then_some(out.len());
        if keeps { Action::Pause } else { Action::Continue }
    }

    pub fn end_before_trailers(&mut self, plugin: &Plugin) -> Action {
        if let Some(size) = self.kept {
            return self.write(size, true, plugin);
        }
        if !self.rewriter.is_holding() {
            return Action::Continue;
        }
        // The body ends inside a tag or a URL, and the client must not take the rest for the whole.
        plugin.counters.add(Event::SkippedBody, 1);
        let _ = hostcalls::reset_http_response();
        Action::Pause
    }
}
