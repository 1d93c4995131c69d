//! Passes the SDK's callbacks for a stream to its `Stream`.

use std::rc::Rc;

use proxy_wasm::traits::{Context, HttpContext};
use proxy_wasm::types::Action;

use super::host::WasmHost;
use super::served::Served;
use super::{callbacks, calls};
use crate::filter::host::{Host, Step};
use crate::filter::stream::Stream;
use crate::limits;

pub struct StreamContext {
    stream: Stream,
    host: WasmHost,
}

impl StreamContext {
    pub fn new(id: u32, served: Option<Rc<Served>>) -> Self {
        let plugin = served.as_ref().and_then(|served| served.configuration.plugin_for_request());
        Self { stream: Stream::new(plugin), host: WasmHost::new(id, served) }
    }
}

pub fn action(step: Step) -> Action {
    match step {
        Step::Continue => Action::Continue,
        Step::Pause => Action::Pause,
        Step::Hold => callbacks::hold(),
    }
}

impl Context for StreamContext {
    fn on_http_call_response(&mut self, _token: u32, header_count: usize, body_size: usize, _trailers: usize) {
        self.stream.call_answered(&self.host, calls::answer(header_count, body_size, limits::ANSWER_BYTES));
    }
}

impl HttpContext for StreamContext {
    fn on_http_request_headers(&mut self, _count: usize, end_of_stream: bool) -> Action {
        action(self.stream.request_headers(&self.host, end_of_stream))
    }

    fn on_http_request_body(&mut self, size: usize, end_of_stream: bool) -> Action {
        action(self.stream.request_body(&self.host, size, end_of_stream))
    }

    fn on_http_request_trailers(&mut self, _count: usize) -> Action {
        action(self.stream.request_trailers(&self.host))
    }

    fn on_http_response_headers(&mut self, _count: usize, end_of_stream: bool) -> Action {
        action(self.stream.response_headers(&self.host, end_of_stream))
    }
}

impl Drop for StreamContext {
    fn drop(&mut self) {
        if self.stream.awaits_body() {
            self.host.stop_deadline();
        }
    }
}
