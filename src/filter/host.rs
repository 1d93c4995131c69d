//! What a stream needs of Envoy.

use std::time::Duration;

use serde_json::{Map, Value};

use super::counters::Event;
use super::response_body::ResponseBody;
use crate::config::{ConnectionValue, IdentitySource};
use crate::engine::message::headers::Change;
use crate::engine::message::reply::Reply;
use crate::http::authority::host_of;
use crate::http::header::Header;
use crate::http::header_list::HeaderList;

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Request,
    Response,
}

/// What Envoy does with a message after a callback.
#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    Continue,
    /// It stops, and the chunks of its body are given to the module and buffered.
    Pause,
    /// It stops at its headers, and Envoy stops reading its body.
    Hold,
}

/// Envoy withholds a value, so no rule may take that value for absent.
pub struct Unreadable;

/// One stream of Envoy's. What is asked about its request is valid only until that has continued.
pub trait Host {
    /// Whether asking for a few absent headers costs less than asking for all.
    const FAVOURS_PROBES: bool;

    /// Unlike that of any other stream in this worker.
    fn id(&self) -> u32;
    fn first_header(&self, side: Side, name: &str) -> Option<Vec<u8>>;
    /// `None` if there are too many.
    fn all_headers(&self, side: Side) -> Option<HeaderList>;
    /// A change to a request makes Envoy pick its route again.
    fn change_headers(&self, side: Side, changes: &[Change<'_>]);
    /// The first `size` bytes, which Envoy is holding.
    fn request_body(&self, size: usize) -> Vec<u8>;

    /// False for a request that Envoy has made itself, such as a mirror's copy or another filter's call.
    fn has_client(&self) -> bool;
    /// Envoy crashes if it is asked for an address or a port unless `has_client`.
    fn connection(&self, value: ConnectionValue) -> Result<Option<Vec<u8>>, Unreadable>;
    /// Envoy's dynamic metadata, with at least the namespaces that hold claims.
    fn metadata(&self, identity: &[IdentitySource]) -> Result<Map<String, Value>, Unreadable>;
    fn has_route(&self) -> bool;
    fn arrival(&self) -> Duration;
    /// Whether this is a cluster's filter. Only such a filter's request has a backend already.
    fn is_upstream(&self) -> bool;
    /// The cluster to which the request has gone.
    fn cluster(&self) -> Option<String>;
    /// Whether Envoy has made the response, and no backend.
    fn is_response_envoy_s(&self) -> bool;

    /// Whether a response that is held now could be resumed.
    fn can_resume_response(&self) -> bool {
        true
    }
    /// False if the call cannot be made. Otherwise `Stream::call_answered` follows.
    fn call(&self, cluster: &str, headers: &[Header]) -> bool;
    /// This and the next two take effect after the callback, so that Envoy never calls back into a busy `Stream`.
    fn reply(&self, reply: Reply);
    fn reset(&self);
    fn resume(&self, side: Side);
    /// From here on the response's body and trailers go to `body`, and not to the `Stream`.
    fn hand_over(&self, body: ResponseBody);

    /// Sends `reply` if the request's body makes no progress for `timeout`.
    fn start_deadline(&self, timeout: Duration, reply: Reply);
    fn note_progress(&self);
    /// False if the deadline has already answered the request.
    fn stop_deadline(&self) -> bool;

    fn count(&self, event: Event, count: u32);
    fn count_hits(&self, rules: &[usize]);
}

/// Envoy's buffer with a chunk of a response's body.
pub trait Chunk {
    /// Whether bytes can still be added when trailers come, to a stream that was not paused.
    const TAKES_BYTES_BEFORE_TRAILERS: bool;

    fn read_start(&self, length: usize) -> Vec<u8>;
    /// Drops the first `length` bytes, and adds `bytes` at the end. `is_whole` if it has no other bytes.
    fn requeue(&self, length: usize, bytes: &[u8], is_whole: bool);
    /// A write that takes the buffer past Envoy's limit ends the stream at once.
    fn has_stream_ended(&self) -> bool;
    fn reset_stream(&self);
    fn count_skipped_body(&self);
}

/// Without the port and the brackets that Envoy writes.
pub fn ip_address(socket_address: &[u8]) -> Vec<u8> {
    host_of(socket_address).iter().copied().filter(|byte| !matches!(byte, b'[' | b']')).collect()
}
