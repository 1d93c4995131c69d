//! Passes Envoy's hooks for a stream to its `Stream`, or to the body that is being rewritten.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use super::abi::{Buffer, EnvoyStream, Status};
use super::host::{NativeChunk, NativeHost};
use super::process::{self, catching};
use super::root::Shared;
use super::worker;
use crate::engine::message::call::Answer;
use crate::engine::message::refusal::Refusal;
use crate::filter::counters::Event;
use crate::filter::host::{Host, Step};
use crate::filter::response_body::ResponseBody;
use crate::filter::stream::Stream;

pub struct Filter {
    host: NativeHost,
    stream: RefCell<Stream>,
    health: Cell<Health>,
}

#[derive(Clone, Copy, PartialEq)]
enum Health {
    Working,
    /// It is one of the module's own calls, and passes untouched.
    Aside,
    /// It has panicked before there was a request to refuse.
    Stillborn,
    Failed,
}

impl Filter {
    pub fn new(envoy: EnvoyStream, shared: &Arc<Shared>) -> Self {
        let now = process::now();
        let start = || {
            let served = worker::served(shared, now);
            (served.configuration.plugin_for_request(), Some(served))
        };
        let (health, (plugin, served)) = match (!process::is_calling()).then(|| catching(start)) {
            None => (Health::Aside, (None, None)),
            Some(None) => (Health::Stillborn, (None, None)),
            Some(Some(started)) => (Health::Working, started),
        };
        Self { host: NativeHost::new(envoy, served, now), stream: Stream::new(plugin).into(), health: health.into() }
    }

    pub fn envoy(&self) -> &EnvoyStream {
        &self.host.envoy
    }

    pub fn request_headers(&self, is_last: bool) -> Status {
        self.host.has_request_ended.set(is_last);
        self.with_stream("request headers", |stream| stream.request_headers(&self.host, is_last))
    }

    pub fn request_body(&self, is_last: bool) -> Status {
        self.host.has_request_ended.set(is_last);
        self.with_stream("request body", |stream| {
            let size = self.envoy().size_of(Buffer::RequestChunk);
            let has_more = stream.awaits_body() && !self.envoy().is_request_chunk_buffered();
            let earlier = if has_more { self.envoy().size_of(Buffer::RequestSoFar) } else { 0 };
            stream.request_body(&self.host, earlier + size, is_last)
        })
    }

    pub fn request_trailers(&self) -> Status {
        self.host.has_request_ended.set(true);
        self.with_stream("request trailers", |stream| stream.request_trailers(&self.host))
    }

    pub fn response_headers(&self, is_last: bool) -> Status {
        self.with_stream("response headers", |stream| stream.response_headers(&self.host, is_last))
    }

    pub fn response_body(&self, is_last: bool) -> Status {
        let chunk = NativeChunk(&self.host, Buffer::ResponseChunk);
        let status = self.with_body(|body| body.write(&chunk, self.envoy().size_of(Buffer::ResponseChunk), is_last));
        if matches!(status, Status::Continue) { status } else { Status::DiscardChunk }
    }

    pub fn response_trailers(&self) -> Status {
        self.with_body(|body| body.end_before_trailers(&NativeChunk(&self.host, Buffer::ResponseSoFar)))
    }

    pub fn local_reply(&self) {
        self.host.note_local_reply();
    }

    pub fn call_answered(&self, answer: impl FnOnce() -> Option<Answer>) {
        // An answer that comes inside the call is that of a call which has not been made.
        if !process::is_calling() {
            self.with_stream("answer", |stream| {
                stream.call_answered(&self.host, answer());
                Step::Continue
            });
        }
    }

    pub fn wake(&self) {
        self.guarded("deadline", || {
            self.host.check_deadline();
            Step::Continue
        });
    }

    fn with_stream(&self, stage: &str, work: impl FnOnce(&mut Stream) -> Step) -> Status {
        self.guarded(stage, || work(&mut self.stream.borrow_mut()))
    }

    fn with_body(&self, work: impl FnOnce(&mut ResponseBody) -> Step) -> Status {
        // A write can make Envoy give the stream up, and what it then sends is no part of the body.
        self.guarded("response body", || match self.host.body.try_borrow_mut() {
            Ok(mut body) => body.as_deref_mut().map_or(Step::Continue, work),
            Err(_) => Step::Pause,
        })
    }

    /// Runs `work`, and then what that has asked of Envoy. A panic ends the request.
    fn guarded(&self, stage: &str, work: impl FnOnce() -> Step) -> Status {
        let step = match self.health.get() {
            Health::Working => catching(|| {
                self.panic_on_demand(stage);
                work()
            }),
            Health::Aside => return Status::Continue,
            Health::Stillborn => None,
            Health::Failed => return Status::Stop,
        };
        let step = step.unwrap_or_else(|| self.fail());
        self.host.act();
        match step {
            _ if self.envoy().has_ended() => Status::Stop,
            Step::Continue => Status::Continue,
            Step::Pause => Status::Stop,
            Step::Hold => Status::HoldAtHeaders,
        }
    }

    #[cold]
    fn fail(&self) -> Step {
        self.health.set(Health::Failed);
        self.host.count(Event::Refused, 1);
        if self.host.body.take().is_some() {
            self.host.reset();
        } else {
            self.host.reply(Refusal::Panic.into());
        }
        // The rules have caches, which the panic may have left half changed.
        if let Some(served) = &self.host.served {
            served.configuration.forget_rules();
        }
        Step::Pause
    }

    /// No input is known to cause a panic, so `scripts/test` builds a library that can be asked for one.
    fn panic_on_demand(&self, stage: &str) {
        if cfg!(panics_on_demand) {
            let wanted = self.envoy().header(super::abi::Headers::Request, "x-panic");
            assert!(wanted.as_deref() != Some(stage.as_bytes()), "a panic at the {stage} was asked for");
        }
    }
}
