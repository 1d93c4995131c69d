//! A stream's needs, as calls of Envoy's functions.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Once;
use std::time::{Duration, Instant};

use serde_json::{Map, Value};

use super::abi::{self, Attribute, Buffer, EnvoyStream, Headers};
use super::timer::Alarm;
use super::worker::Served;
use super::{grpc, metadata, process};
use crate::config::{ConnectionValue, IdentitySource};
use crate::engine::message::headers::Change;
use crate::engine::message::reply::Reply;
use crate::filter::counters::Event;
use crate::filter::host::{Chunk, Host, Side, Unreadable, ip_address};
use crate::filter::response_body::ResponseBody;
use crate::http::header::Header;
use crate::http::header_list::HeaderList;
use crate::limits;

thread_local! {
    static LAST_ID: Cell<u32> = const { Cell::new(0) };
}

pub struct NativeHost {
    pub envoy: EnvoyStream,
    pub served: Option<Rc<Served>>,
    pub body: RefCell<Option<Box<ResponseBody>>>,
    id: u32,
    arrival: Duration,
    pub has_request_ended: Cell<bool>,
    has_local_reply: Cell<bool>,
    deadline: Cell<Option<Box<Deadline>>>,
    pending: Cell<Option<Act>>,
}

/// What makes Envoy run filters, this one among them.
enum Act {
    Reply(Box<Reply>),
    Reset,
    Resume(Side),
}

struct Deadline {
    timeout: Duration,
    reply: Reply,
    last_progress: Instant,
    alarm: Option<Alarm>,
}

impl NativeHost {
    pub fn new(envoy: EnvoyStream, served: Option<Rc<Served>>, arrival: Duration) -> Self {
        let id = LAST_ID.replace(LAST_ID.get().wrapping_add(1));
        let (body, has_request_ended, has_local_reply, deadline, pending) = Default::default();
        Self { envoy, served, body, id, arrival, has_request_ended, has_local_reply, deadline, pending }
    }

    pub fn note_local_reply(&self) {
        self.has_local_reply.set(true);
    }

    /// Does what the last callback has asked for.
    pub fn act(&self) {
        match self.pending.take() {
            None => {}
            Some(Act::Reply(mut reply)) => {
                grpc::add_status(&mut reply, self.first_header(Side::Request, "content-type").as_deref());
                self.envoy.reply(reply.status, &reply.headers, &reply.body, reply.details());
            }
            Some(Act::Reset) => self.envoy.reset("rewright_reset"),
            Some(Act::Resume(side)) => self.envoy.resume(headers(side)),
        }
    }

    pub fn check_deadline(&self) {
        let Some(mut deadline) = self.deadline.take() else { return };
        match deadline.timeout.checked_sub(deadline.last_progress.elapsed()) {
            Some(left) => {
                deadline.alarm = self.alarm_after(left);
                self.deadline.set(Some(deadline));
            }
            None => {
                self.count(Event::Refused, 1);
                self.reply(deadline.reply);
            }
        }
    }

    fn alarm_after(&self, delay: Duration) -> Option<Alarm> {
        self.envoy.waker().map(|waker| Alarm::after(delay, waker))
    }
}

fn headers(side: Side) -> Headers {
    match side {
        Side::Request => Headers::Request,
        Side::Response => Headers::Response,
    }
}

/// A client can cause the line, so it is logged once.
pub fn unreadable(once: &Once, what: &str) -> Unreadable {
    once.call_once(|| log::error!("rewright: requests get 503 where a rule reads {what}. The wasm module can read it"));
    Unreadable
}

impl Host for NativeHost {
    const FAVOURS_PROBES: bool = false;

    fn id(&self) -> u32 {
        self.id
    }

    fn first_header(&self, side: Side, name: &str) -> Option<Vec<u8>> {
        self.envoy.header(headers(side), name)
    }

    fn all_headers(&self, side: Side) -> Option<HeaderList> {
        self.envoy.headers(headers(side))
    }

    fn change_headers(&self, side: Side, changes: &[Change<'_>]) {
        for change in changes {
            match change {
                Change::Set(name, value) => self.envoy.set_header(headers(side), name, value),
                Change::Add(name, value) => self.envoy.add_header(headers(side), name, value),
                Change::Remove(name) => self.envoy.set_header(headers(side), name, &[]),
            }
        }
        // Envoy 1.38 crashes if an upstream filter asks for another route.
        if side == Side::Request && !changes.is_empty() && !(abi::is_envoy_1_38() && self.is_upstream()) {
            self.envoy.pick_route_again();
        }
    }

    fn request_body(&self, size: usize) -> Vec<u8> {
        let mut body = Vec::with_capacity(size);
        self.envoy.read(Buffer::RequestSoFar, &mut body, size);
        if !self.envoy.is_request_chunk_buffered() {
            self.envoy.read(Buffer::RequestChunk, &mut body, size);
        }
        body
    }

    fn has_client(&self) -> bool {
        self.envoy.number(Attribute::ConnectionId).is_some()
    }

    fn connection(&self, value: ConnectionValue) -> Result<Option<Vec<u8>>, Unreadable> {
        static ABOUT_THE_NAME: Once = Once::new();
        static ABOUT_THE_CERTIFICATE: Once = Once::new();
        let envoy = &self.envoy;
        Ok(match value {
            ConnectionValue::Address | ConnectionValue::ForwardedFor => {
                envoy.text(Attribute::SourceAddress).map(|address| ip_address(&address))
            }
            ConnectionValue::Port => envoy.number(Attribute::DestinationPort).map(|port| port.to_string().into_bytes()),
            ConnectionValue::Sni if abi::is_envoy_1_38() => match envoy.text(Attribute::TlsVersion) {
                Some(_) => Err(unreadable(&ABOUT_THE_NAME, "the SNI, which Envoy 1.38 gives to no dynamic module"))?,
                None => None,
            },
            ConnectionValue::Sni => envoy.text(Attribute::ServerName),
            ConnectionValue::Certificate if envoy.flag(Attribute::HasPeerCertificate) => {
                Err(unreadable(&ABOUT_THE_CERTIFICATE, "a whole certificate, which Envoy gives to no dynamic module"))?
            }
            ConnectionValue::Certificate => None,
            ConnectionValue::Subject => envoy.text(Attribute::PeerSubject),
            ConnectionValue::UriSan => envoy.text(Attribute::PeerUriSan),
            ConnectionValue::DnsSan => envoy.text(Attribute::PeerDnsSan),
            ConnectionValue::Fingerprint => envoy.text(Attribute::PeerDigest),
        })
    }

    fn metadata(&self, identity: &[IdentitySource]) -> Result<Map<String, Value>, Unreadable> {
        static ABOUT_CLAIMS: Once = Once::new();
        metadata::read(&self.envoy, identity).ok_or_else(|| {
            unreadable(
                &ABOUT_CLAIMS,
                "a claim among nested metadata, such as a JWT's, which Envoy gives to no dynamic module",
            )
        })
    }

    fn has_route(&self) -> bool {
        self.envoy.has_route()
    }

    fn arrival(&self) -> Duration {
        self.arrival
    }

    fn is_upstream(&self) -> bool {
        self.envoy.text(Attribute::UpstreamAddress).is_some()
    }

    fn cluster(&self) -> Option<String> {
        String::from_utf8(self.envoy.cluster()?).ok()
    }

    fn is_response_envoy_s(&self) -> bool {
        let details = (!abi::is_envoy_1_38()).then(|| self.envoy.text(Attribute::ResponseDetails)).flatten();
        self.has_local_reply.get() || details.is_some_and(|details| details != b"via_upstream")
    }

    /// Envoy 1.38 forgets that a response is held as soon as a chunk of its request passes.
    fn can_resume_response(&self) -> bool {
        self.has_request_ended.get() || !abi::is_envoy_1_38()
    }

    fn call(&self, cluster: &str, headers: &[Header]) -> bool {
        process::calling(|| self.envoy.call(cluster, headers, Duration::from_secs(limits::CALL_SECONDS)))
    }

    fn reply(&self, reply: Reply) {
        self.pending.set(Some(Act::Reply(Box::new(reply))));
    }

    fn reset(&self) {
        self.pending.set(Some(Act::Reset));
    }

    fn resume(&self, side: Side) {
        self.pending.set(Some(Act::Resume(side)));
    }

    fn hand_over(&self, body: ResponseBody) {
        self.body.replace(Some(Box::new(body)));
    }

    fn start_deadline(&self, timeout: Duration, reply: Reply) {
        let (last_progress, alarm) = (Instant::now(), self.alarm_after(timeout));
        self.deadline.set(Some(Box::new(Deadline { timeout, reply, last_progress, alarm })));
    }

    fn note_progress(&self) {
        if let Some(mut deadline) = self.deadline.take() {
            deadline.last_progress = Instant::now();
            self.deadline.set(Some(deadline));
        }
    }

    fn stop_deadline(&self) -> bool {
        self.deadline.take().is_some()
    }

    fn count(&self, event: Event, count: u32) {
        let served = self.served.as_ref().filter(|_| count > 0);
        if let Some(counter) = served.and_then(|served| *served.shared.event_counters.get(event as usize)?) {
            self.envoy.increment(counter, count);
        }
    }

    fn count_hits(&self, rules: &[usize]) {
        let Some(served) = &self.served else { return };
        for counter in rules.iter().filter_map(|id| *served.shared.rule_counters.get(*id)?) {
            self.envoy.increment(counter, 1);
        }
    }
}

/// The chunk that a hook was given or, when trailers come, the buffer that goes out before them.
pub struct NativeChunk<'h>(pub &'h NativeHost, pub Buffer);

impl Chunk for NativeChunk<'_> {
    const TAKES_BYTES_BEFORE_TRAILERS: bool = true;

    fn read_start(&self, length: usize) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(length);
        self.0.envoy.read(self.1, &mut bytes, length);
        bytes
    }

    fn requeue(&self, length: usize, bytes: &[u8], _: bool) {
        if length > 0 {
            self.0.envoy.drain(self.1, length);
        }
        if !bytes.is_empty() {
            self.0.envoy.append(self.1, bytes);
        }
    }

    fn has_stream_ended(&self) -> bool {
        self.0.envoy.has_ended()
    }

    fn reset_stream(&self) {
        self.0.reset();
    }

    fn count_skipped_body(&self) {
        self.0.count(Event::SkippedBody, 1);
    }
}
