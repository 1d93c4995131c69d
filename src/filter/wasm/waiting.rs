//! The requests that wait for their bodies, each under a deadline.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use hashbrown::HashMap;
use proxy_wasm::hostcalls;

use super::{abi, counters};
use crate::engine::message::reply::Reply;
use crate::filter::counters::Event;

/// A client can cause the warning, so it must not be able to repeat it at will.
const BETWEEN_WARNINGS: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct Waiting {
    /// By the id of the stream.
    requests: RefCell<HashMap<u32, Request>>,
    /// Once a body has come to a paused request, the host is known to have the flag.
    has_seen_a_body: Cell<bool>,
    last_warning: Cell<Option<Duration>>,
}

struct Request {
    timeout: Duration,
    timeout_reply: Reply,
    /// Set by the next tick, which saves the request a call for the time.
    stalled_since: Option<Duration>,
}

impl Waiting {
    pub fn add(&self, stream: u32, timeout: Duration, timeout_reply: Reply) {
        self.requests.borrow_mut().insert(stream, Request { timeout, timeout_reply, stalled_since: None });
    }

    pub fn note_progress(&self, stream: u32) {
        self.has_seen_a_body.set(true);
        if let Some(request) = self.requests.borrow_mut().get_mut(&stream) {
            request.stalled_since = None;
        }
    }

    /// Whether the request was still waiting.
    pub fn remove(&self, stream: u32) -> bool {
        self.requests.borrow_mut().remove(&stream).is_some()
    }

    pub fn expire(&self, now: Duration, root: u32) {
        let is_late = |_: &u32, request: &mut Request| {
            now.saturating_sub(*request.stalled_since.get_or_insert(now)) >= request.timeout
        };
        let expired: Vec<(u32, Request)> = self.requests.borrow_mut().extract_if(is_late).collect();
        if expired.is_empty() {
            return;
        }
        for (stream, request) in &expired {
            if hostcalls::set_effective_context(*stream).is_ok() {
                counters::add(Event::Refused, 1);
                abi::send(&request.timeout_reply);
            }
        }
        let _ = hostcalls::set_effective_context(root);
        let may_warn = self.last_warning.get().is_none_or(|last| now.saturating_sub(last) >= BETWEEN_WARNINGS);
        if may_warn && !self.has_seen_a_body.get() {
            self.last_warning.set(Some(now));
            log::warn!(
                "rewright: no request body arrived in time. Unless the client stalled, the plugin lacks \
                 allow_on_headers_stop_iteration: true, which conditions on the body need"
            );
        }
    }
}
