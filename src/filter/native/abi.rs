//! All the `unsafe` code of the native build: Envoy's functions, the hooks that Envoy calls, and the allocator.
//!
//! The signatures and numbers are those of Envoy's `source/extensions/dynamic_modules/abi/abi.h`. The functions are
//! looked up by name, so that an Envoy which lacks one loads the library, and can be told what is wrong.

#![allow(unsafe_code, reason = "Envoy's C interface")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ffi::{CStr, c_char, c_void};
use std::marker::PhantomData;
use std::ptr::{null, null_mut};
use std::rc::Rc;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::{Arc, LazyLock};
use std::thread::{self, ThreadId};
use std::time::Duration;

use super::filter::Filter;
use super::process::{self, catching};
use super::root::Root;
use crate::engine::message::call::Answer;
use crate::http::header::Header;
use crate::http::header_list::HeaderList;
use crate::limits;

/// An object of Envoy's.
type Handle = *mut c_void;

#[repr(C)]
#[derive(Clone, Copy)]
struct Bytes<'b>(*const u8, usize, PhantomData<&'b [u8]>);

impl<'b> Bytes<'b> {
    const NONE: Self = Self(null(), 0, PhantomData);

    fn of(bytes: &'b (impl AsRef<[u8]> + ?Sized)) -> Self {
        Self(bytes.as_ref().as_ptr(), bytes.as_ref().len(), PhantomData)
    }

    /// What Envoy has written here is valid until the next change to it, so callers copy it at once.
    fn get(self) -> &'b [u8] {
        // SAFETY: it was made from a slice, or by Envoy from a buffer of its own.
        unsafe { slice(self.0, self.1) }
    }
}

#[repr(C)]
#[derive(Clone, Copy)]
struct Line<'b>(Bytes<'b>, Bytes<'b>);

fn lines(headers: &[Header]) -> Vec<Line<'_>> {
    headers.iter().map(|(name, value)| Line(Bytes::of(name), Bytes::of(value))).collect()
}

fn pack(lines: &[Line<'_>]) -> HeaderList {
    HeaderList::pack(lines.iter().map(|line| (line.0.get(), line.1.get())))
}

/// `start` must be null or point to `count` items.
unsafe fn slice<'s, T>(start: *const T, count: usize) -> &'s [T] {
    // SAFETY: by the contract above.
    if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start, count) } }
}

unsafe extern "C" {
    fn dlsym(library: Handle, name: *const c_char) -> Handle;
}

fn find(name: &str) -> Option<Handle> {
    let name = format!("envoy_dynamic_module_callback_{name}\0");
    // SAFETY: the name ends in NUL, and no library means all that the process has loaded.
    Some(unsafe { dlsym(null_mut(), name.as_ptr().cast()) }).filter(|address| !address.is_null())
}

macro_rules! functions {
    ($($name:ident($($argument:ty),*) $(-> $result:ty)?;)*) => {
        struct Functions {
            $($name: unsafe extern "C" fn($($argument),*) $(-> $result)?,)*
        }

        /// The error is the name of a function that this Envoy lacks.
        static FUNCTIONS: LazyLock<Result<Functions, &str>> = LazyLock::new(|| {
            Ok(Functions {$(
                // SAFETY: Envoy gives a function a new name when its signature changes.
                $name: unsafe {
                    std::mem::transmute::<Handle, unsafe extern "C" fn($($argument),*) $(-> $result)?>(
                        find(stringify!($name)).ok_or(stringify!($name))?,
                    )
                },
            )*})
        });
    };
}

functions! {
    // First, since no Envoy before 1.38 has it. Those had other signatures under the same names.
    http_filter_config_start_http_stream(Handle, &mut u64, Bytes, *const Line, usize, Bytes, bool, u64) -> u32;
    http_filter_config_reset_http_stream(Handle, u64);
    http_filter_config_define_counter(Handle, Bytes, *const Bytes, usize, &mut usize) -> u32;
    http_filter_config_scheduler_new(Handle) -> Handle;
    http_filter_config_scheduler_commit(Handle, u64);
    http_filter_config_scheduler_delete(Handle);
    http_filter_scheduler_new(Handle) -> Handle;
    http_filter_scheduler_commit(Handle, u64);
    http_filter_scheduler_delete(Handle);
    log(u32, Bytes);
    log_enabled(u32) -> bool;
    http_get_header(Handle, Headers, Bytes, &mut Bytes, usize, *mut usize) -> bool;
    http_get_headers_size(Handle, Headers) -> usize;
    http_get_headers(Handle, Headers, *mut Line) -> bool;
    http_set_header(Handle, Headers, Bytes, Bytes) -> bool;
    http_add_header(Handle, Headers, Bytes, Bytes) -> bool;
    http_clear_route_cache(Handle);
    http_get_body_size(Handle, Buffer) -> usize;
    http_get_body_chunks_size(Handle, Buffer) -> usize;
    http_get_body_chunks(Handle, Buffer, *mut Bytes) -> bool;
    http_drain_body(Handle, Buffer, usize) -> bool;
    http_append_body(Handle, Buffer, Bytes) -> bool;
    http_received_buffered_request_body(Handle) -> bool;
    http_filter_get_attribute_string(Handle, Attribute, &mut Bytes) -> bool;
    http_filter_get_attribute_int(Handle, Attribute, &mut u64) -> bool;
    http_filter_get_attribute_bool(Handle, Attribute, &mut bool) -> bool;
    http_get_cluster_name(Handle, &mut Bytes) -> bool;
    http_get_metadata_namespaces_count(Handle, u32) -> usize;
    http_get_metadata_namespaces(Handle, u32, *mut Bytes) -> bool;
    http_get_metadata_keys_count(Handle, u32, Bytes) -> usize;
    http_get_metadata_keys(Handle, u32, Bytes, *mut Bytes) -> bool;
    http_get_metadata_string(Handle, u32, Bytes, Bytes, &mut Bytes) -> bool;
    http_get_metadata_number(Handle, u32, Bytes, Bytes, &mut f64) -> bool;
    http_get_metadata_bool(Handle, u32, Bytes, Bytes, &mut bool) -> bool;
    http_get_metadata_list_size(Handle, u32, Bytes, Bytes, &mut usize) -> bool;
    http_get_metadata_list_string(Handle, u32, Bytes, Bytes, usize, &mut Bytes) -> bool;
    http_get_metadata_list_number(Handle, u32, Bytes, Bytes, usize, &mut f64) -> bool;
    http_get_metadata_list_bool(Handle, u32, Bytes, Bytes, usize, &mut bool) -> bool;
    http_filter_http_callout(Handle, &mut u64, Bytes, *const Line, usize, Bytes, u64) -> u32;
    http_send_response(Handle, u32, *const Line, usize, Bytes, Bytes);
    http_filter_reset_stream(Handle, u32, Bytes);
    http_filter_continue_decoding(Handle);
    http_filter_continue_encoding(Handle);
    http_filter_increment_counter(Handle, usize, *const Bytes, usize, u64) -> u32;
}

/// Calls a function on an `EnvoyStream` or an `EnvoyConfig`. Gives the default once Envoy has taken that back.
macro_rules! call {
    ($object:ident.$name:ident($($argument:expr),*)) => {
        match $object.handle() {
            handle if handle.is_null() => Default::default(),
            // SAFETY: the handle is live, and is null on any thread but its own or once its stream has ended. Envoy
            // reads the arguments only during the call, and writes to a list only as many items as it has just counted.
            handle => unsafe { ($object.functions.$name)(handle, $($argument),*) },
        }
    };
}

/// What a function has written, if it says that it has.
macro_rules! ask {
    ($object:ident.$name:ident($($argument:expr),*), $blank:expr) => {{
        let mut result = $blank;
        let is_written: bool = call!($object.$name($($argument,)* &mut result));
        is_written.then_some(result)
    }};
}

const SUCCESS: u32 = 0;
const LOCAL_RESET: u32 = 0;
const DYNAMIC_METADATA: u32 = 0;
const ROUTE_METADATA: u32 = 1;

#[repr(u32)]
#[derive(Clone, Copy)]
pub enum Headers {
    Request = 0,
    Response = 2,
}

#[repr(u32)]
#[derive(Clone, Copy)]
pub enum Buffer {
    RequestChunk = 0,
    RequestSoFar = 1,
    ResponseChunk = 2,
    ResponseSoFar = 3,
}

#[repr(u32)]
#[derive(Clone, Copy)]
pub enum Attribute {
    ResponseDetails = 16,
    SourceAddress = 24,
    DestinationPort = 27,
    ConnectionId = 28,
    HasPeerCertificate = 29,
    ServerName = 30,
    TlsVersion = 31,
    PeerSubject = 33,
    PeerDnsSan = 35,
    PeerUriSan = 37,
    PeerDigest = 38,
    UpstreamAddress = 41,
}

/// What a hook tells Envoy. Each hook takes only some of these.
#[repr(u32)]
#[derive(Clone, Copy)]
pub enum Status {
    Continue = 0,
    Stop = 1,
    DiscardChunk = 3,
    HoldAtHeaders = 4,
}

/// The name of a function that this Envoy lacks.
pub fn missing_function() -> Option<&'static str> {
    FUNCTIONS.as_ref().err().copied()
}

pub fn is_envoy_1_38() -> bool {
    static IS_OLD: LazyLock<bool> = LazyLock::new(|| find("get_log_level").is_none());
    *IS_OLD
}

fn level(level: log::Level) -> u32 {
    log::Level::Trace as u32 - level as u32
}

pub fn write_log(at: log::Level, line: &str) {
    if let Ok(functions) = &*FUNCTIONS {
        // SAFETY: any thread may log, and Envoy only reads the line.
        unsafe { (functions.log)(level(at), Bytes::of(line)) }
    }
}

pub fn logs(at: log::Level) -> bool {
    // SAFETY: it takes no pointer.
    FUNCTIONS.as_ref().is_ok_and(|functions| unsafe { (functions.log_enabled)(level(at)) })
}

/// A stream in Envoy.
pub struct EnvoyStream {
    handle: Cell<Handle>,
    functions: &'static Functions,
}

/// Where a value stands in the dynamic metadata: its namespace, its key, and its position if that has a list.
pub struct Field<'f>(pub &'f str, pub &'f [u8], pub Option<usize>);

/// Reads a `Field` by the first function or, in a list, by the second.
macro_rules! field {
    ($stream:ident, $field:expr, $single:ident, $item:ident, $blank:expr) => {{
        let (namespace, key) = (Bytes::of($field.0), Bytes::of($field.1));
        match $field.2 {
            None => ask!($stream.$single(DYNAMIC_METADATA, namespace, key), $blank),
            Some(position) => ask!($stream.$item(DYNAMIC_METADATA, namespace, key, position), $blank),
        }
    }};
}

impl EnvoyStream {
    fn handle(&self) -> Handle {
        self.handle.get()
    }

    pub fn has_ended(&self) -> bool {
        self.handle.get().is_null()
    }

    pub fn header(&self, of: Headers, name: &str) -> Option<Vec<u8>> {
        let mut value = Bytes::NONE;
        let is_there: bool = call!(self.http_get_header(of, Bytes::of(name), &mut value, 0, null_mut()));
        is_there.then(|| value.get().to_vec())
    }

    pub fn headers(&self, of: Headers) -> Option<HeaderList> {
        let mut lines = vec![Line(Bytes::NONE, Bytes::NONE); call!(self.http_get_headers_size(of))];
        let is_written: bool = call!(self.http_get_headers(of, lines.as_mut_ptr()));
        is_written.then(|| pack(&lines))
    }

    /// An empty value removes the header.
    pub fn set_header(&self, of: Headers, name: &str, value: &[u8]) {
        let value = if value.is_empty() { Bytes::NONE } else { Bytes::of(value) };
        let _: bool = call!(self.http_set_header(of, Bytes::of(name), value));
    }

    /// An empty value adds nothing.
    pub fn add_header(&self, of: Headers, name: &str, value: &[u8]) {
        let _: bool = call!(self.http_add_header(of, Bytes::of(name), Bytes::of(value)));
    }

    pub fn pick_route_again(&self) {
        call!(self.http_clear_route_cache())
    }

    pub fn size_of(&self, buffer: Buffer) -> usize {
        call!(self.http_get_body_size(buffer))
    }

    /// Copies from the buffer's start until `out` has `length` bytes.
    pub fn read(&self, buffer: Buffer, out: &mut Vec<u8>, length: usize) {
        let mut slices = vec![Bytes::NONE; call!(self.http_get_body_chunks_size(buffer))];
        let _: bool = call!(self.http_get_body_chunks(buffer, slices.as_mut_ptr()));
        for slice in slices.into_iter().map(Bytes::get) {
            out.extend_from_slice(slice.get(..length.saturating_sub(out.len())).unwrap_or(slice));
        }
    }

    pub fn drain(&self, buffer: Buffer, length: usize) {
        let _: bool = call!(self.http_drain_body(buffer, length));
    }

    pub fn append(&self, buffer: Buffer, bytes: &[u8]) {
        let _: bool = call!(self.http_append_body(buffer, Bytes::of(bytes)));
    }

    /// Whether both of the request's buffers are one, as they are behind a filter that has buffered.
    pub fn is_request_chunk_buffered(&self) -> bool {
        call!(self.http_received_buffered_request_body())
    }

    pub fn text(&self, attribute: Attribute) -> Option<Vec<u8>> {
        let value = ask!(self.http_filter_get_attribute_string(attribute), Bytes::NONE)?.get();
        (!value.is_empty()).then(|| value.to_vec())
    }

    pub fn number(&self, attribute: Attribute) -> Option<u64> {
        ask!(self.http_filter_get_attribute_int(attribute), 0)
    }

    pub fn flag(&self, attribute: Attribute) -> bool {
        ask!(self.http_filter_get_attribute_bool(attribute), false) == Some(true)
    }

    pub fn cluster(&self) -> Option<Vec<u8>> {
        Some(ask!(self.http_get_cluster_name(), Bytes::NONE)?.get().to_vec())
    }

    /// Only a route has a route's metadata.
    pub fn has_route(&self) -> bool {
        let mut names = vec![Bytes::NONE; call!(self.http_get_metadata_namespaces_count(ROUTE_METADATA))];
        call!(self.http_get_metadata_namespaces(ROUTE_METADATA, names.as_mut_ptr()))
    }

    pub fn metadata_keys(&self, namespace: &str) -> Vec<Vec<u8>> {
        let namespace = Bytes::of(namespace);
        let mut keys = vec![Bytes::NONE; call!(self.http_get_metadata_keys_count(DYNAMIC_METADATA, namespace))];
        let _: bool = call!(self.http_get_metadata_keys(DYNAMIC_METADATA, namespace, keys.as_mut_ptr()));
        keys.into_iter().map(|key| key.get().to_vec()).collect()
    }

    pub fn metadata_list_length(&self, namespace: &str, key: &[u8]) -> Option<usize> {
        ask!(self.http_get_metadata_list_size(DYNAMIC_METADATA, Bytes::of(namespace), Bytes::of(key)), 0)
    }

    pub fn metadata_text(&self, at: &Field<'_>) -> Option<Vec<u8>> {
        Some(field!(self, at, http_get_metadata_string, http_get_metadata_list_string, Bytes::NONE)?.get().to_vec())
    }

    pub fn metadata_number(&self, at: &Field<'_>) -> Option<f64> {
        field!(self, at, http_get_metadata_number, http_get_metadata_list_number, 0.0)
    }

    pub fn metadata_flag(&self, at: &Field<'_>) -> Option<bool> {
        field!(self, at, http_get_metadata_bool, http_get_metadata_list_bool, false)
    }

    pub fn call(&self, cluster: &str, headers: &[Header], timeout: Duration) -> bool {
        let (lines, cluster, ms) = (lines(headers), Bytes::of(cluster), timeout.as_millis() as u64);
        let result: u32 =
            call!(self.http_filter_http_callout(&mut 0, cluster, lines.as_ptr(), lines.len(), Bytes::of(""), ms));
        result == SUCCESS
    }

    pub fn reply(&self, status: u16, headers: &[Header], body: &[u8], details: &str) {
        let lines = lines(headers);
        call!(self.http_send_response(status.into(), lines.as_ptr(), lines.len(), Bytes::of(body), Bytes::of(details)))
    }

    pub fn reset(&self, details: &str) {
        call!(self.http_filter_reset_stream(LOCAL_RESET, Bytes::of(details)))
    }

    pub fn resume(&self, after: Headers) {
        match after {
            Headers::Request => call!(self.http_filter_continue_decoding()),
            Headers::Response => call!(self.http_filter_continue_encoding()),
        }
    }

    pub fn increment(&self, counter: usize, count: u32) {
        let _: u32 = call!(self.http_filter_increment_counter(counter, null(), 0, count.into()));
    }

    /// It leads to `Filter::wake`.
    pub fn waker(&self) -> Option<Waker> {
        let Functions { http_filter_scheduler_commit: wake, http_filter_scheduler_delete: delete, .. } =
            *self.functions;
        let handle: Handle = call!(self.http_filter_scheduler_new());
        (!handle.is_null()).then(|| Waker { handle, wake, delete })
    }
}

/// A configuration in Envoy. It is used only in that configuration's hooks, or while `Root::end` holds up the last one.
pub struct EnvoyConfig {
    handle: AtomicPtr<c_void>,
    main_thread: ThreadId,
    functions: &'static Functions,
}

impl EnvoyConfig {
    fn new(handle: Handle) -> Option<Self> {
        Some(Self { handle: handle.into(), main_thread: thread::current().id(), functions: FUNCTIONS.as_ref().ok()? })
    }

    fn handle(&self) -> Handle {
        if self.is_on_its_thread() { self.handle.load(Ordering::Relaxed) } else { null_mut() }
    }

    pub fn is_on_its_thread(&self) -> bool {
        thread::current().id() == self.main_thread
    }

    /// Envoy allows this only while the configuration is being made.
    pub fn define_counter(&self, name: &str) -> Option<usize> {
        let mut id = 0;
        let result: u32 = call!(self.http_filter_config_define_counter(Bytes::of(name), null(), 0, &mut id));
        (result == SUCCESS).then_some(id)
    }

    /// Gives the token with which `Root::call_ended` follows. Only this kind of call can be cancelled.
    pub fn call(&self, cluster: &str, headers: &[Header], timeout: Duration) -> Option<u64> {
        let (lines, cluster, ms, mut token) = (lines(headers), Bytes::of(cluster), timeout.as_millis() as u64, 0);
        let (start, count) = (lines.as_ptr(), lines.len());
        let result: u32 = call!(self.http_filter_config_start_http_stream(
            &mut token,
            cluster,
            start,
            count,
            Bytes::of(""),
            true,
            ms
        ));
        (result == SUCCESS).then_some(token)
    }

    pub fn cancel(&self, token: u64) {
        call!(self.http_filter_config_reset_http_stream(token))
    }

    /// It leads to `Root::wake`.
    pub fn waker(&self) -> Option<Waker> {
        let (wake, delete) =
            (self.functions.http_filter_config_scheduler_commit, self.functions.http_filter_config_scheduler_delete);
        let handle: Handle = call!(self.http_filter_config_scheduler_new());
        (!handle.is_null()).then(|| Waker { handle, wake, delete })
    }
}

/// Has Envoy call a hook on the thread of a stream or a configuration, unless that has ended.
pub struct Waker {
    handle: Handle,
    wake: unsafe extern "C" fn(Handle, u64),
    delete: unsafe extern "C" fn(Handle),
}

// SAFETY: Envoy's schedulers are made to be used and deleted on any thread.
unsafe impl Send for Waker {}
// SAFETY: a wake only reads the scheduler, and posts to a queue that has a lock.
unsafe impl Sync for Waker {}

impl Waker {
    pub fn wake(&self) {
        // SAFETY: the scheduler is the module's until `drop`, and holds what it wakes only weakly.
        unsafe { (self.wake)(self.handle, 0) }
    }
}

impl Drop for Waker {
    fn drop(&mut self) {
        // SAFETY: this is the only owner.
        unsafe { (self.delete)(self.handle) }
    }
}

/// The answer to a call, as a hook is given it: the result, and the start and length of its headers and its slices.
unsafe fn answer(result: u32, head: (*const Line, usize), body: (*const Bytes, usize)) -> Option<Answer> {
    // SAFETY: Envoy keeps both lists until the hook returns.
    let (lines, slices) = unsafe { (slice(head.0, head.1), slice(body.0, body.1)) };
    let fits = slices.iter().map(|slice| slice.1).sum::<usize>() <= limits::ANSWER_BYTES;
    let body = fits.then(|| slices.iter().map(|slice| slice.get()).collect::<Vec<_>>().concat());
    Answer::new(&pack(lines), body).filter(|_| result == SUCCESS)
}

/// Exports hooks, whose names all start alike.
macro_rules! hooks {
    ($(fn $name:ident($($argument:tt: $kind:ty),*) $(-> $result:ty)? $body:block)*) => {$(
        #[unsafe(export_name = concat!("envoy_dynamic_module_on_", stringify!($name)))]
        extern "C" fn $name($($argument: $kind),*) $(-> $result)? $body
    )*};
}

/// Keeps the filter alive during `hook`, since a call to Envoy can end the stream at once.
fn with_filter<T>(filter: *const Filter, otherwise: T, hook: impl FnOnce(&Filter) -> T) -> T {
    if filter.is_null() {
        return otherwise;
    }
    // SAFETY: it came from `Rc::into_raw` on this thread, and Envoy calls no hook for it after `http_filter_destroy`.
    let filter = unsafe {
        Rc::increment_strong_count(filter);
        Rc::from_raw(filter)
    };
    catching(move || hook(&filter)).unwrap_or(otherwise)
}

/// Envoy's threads share a root through a pointer, which the compiler cannot follow.
const _: fn(&Root) -> &(dyn Send + Sync) = |root| root;

/// Keeps the root alive during `hook`, since a worker may be waiting for that hook to end the configuration.
fn with_root(root: *const Root, hook: impl FnOnce(&Root)) {
    if root.is_null() {
        return;
    }
    // SAFETY: it came from `Arc::into_raw`, and Envoy calls no hook for it after `http_filter_config_destroy`.
    let root = unsafe {
        Arc::increment_strong_count(root);
        Arc::from_raw(root)
    };
    process::uncounted(|| catching(move || hook(&root)));
}

hooks! {
    fn program_init() -> *const c_char {
        // The module uses only what the two versions have in common.
        let version: &CStr = if find("log_v2").is_some() { c"v0.2.0" } else { c"v0.1.0" };
        if catching(process::start) == Some(true) { version.as_ptr() } else { null() }
    }

    fn http_filter_config_new(envoy: Handle, name: Bytes, text: Bytes) -> *const Root {
        let root = || process::start().then(|| Root::new(EnvoyConfig::new(envoy)?, name.get(), text.get()))?;
        process::uncounted(|| catching(root).flatten().map_or(null(), |root| Arc::into_raw(Arc::new(root))))
    }

    fn http_filter_config_destroy(root: *const Root) {
        with_root(root, |ended| {
            ended.end();
            // SAFETY: this gives up the count that Envoy has held since `http_filter_config_new`.
            unsafe { Arc::decrement_strong_count(root) }
        });
    }

    fn http_filter_config_scheduled(_: Handle, root: *const Root, _: u64) {
        with_root(root, Root::wake);
    }

    fn http_filter_config_http_stream_headers(_: Handle, root: *const Root, token: u64, lines: *const Line, count: usize) {
        // SAFETY: Envoy keeps the list until the hook returns.
        with_root(root, |root| root.fetches.take_headers(token, pack(unsafe { slice(lines, count) })));
    }

    fn http_filter_config_http_stream_data(_: Handle, root: *const Root, token: u64, slices: *const Bytes, count: usize) {
        // SAFETY: Envoy keeps the list until the hook returns.
        let slices = unsafe { slice(slices, count) };
        with_root(root, |root| slices.iter().for_each(|bytes| root.fetches.take_bytes(token, bytes.get())));
    }

    fn http_filter_config_http_stream_complete(_: Handle, root: *const Root, token: u64) {
        with_root(root, |root| root.call_ended(token, true));
    }

    fn http_filter_config_http_stream_reset(_: Handle, root: *const Root, token: u64) {
        with_root(root, |root| root.call_ended(token, false));
    }

    fn http_filter_new(root: *const Root, envoy: Handle) -> *const Filter {
        // SAFETY: Envoy holds the configuration, and so its root, while it makes a filter.
        let Some((root, functions)) = unsafe { root.as_ref() }.zip(FUNCTIONS.as_ref().ok()) else { return null() };
        Rc::into_raw(Rc::new(Filter::new(EnvoyStream { handle: Cell::new(envoy), functions }, root.shared())))
    }

    fn http_filter_destroy(filter: *const Filter) {
        with_filter(filter, (), |ended| {
            ended.envoy().handle.set(null_mut());
            // SAFETY: this gives up the count that Envoy has held since `http_filter_new`.
            unsafe { Rc::decrement_strong_count(filter) }
        });
    }

    fn http_filter_request_headers(_: Handle, filter: *const Filter, is_last: bool) -> Status {
        with_filter(filter, Status::Stop, |filter| filter.request_headers(is_last))
    }

    fn http_filter_request_body(_: Handle, filter: *const Filter, is_last: bool) -> Status {
        with_filter(filter, Status::DiscardChunk, |filter| filter.request_body(is_last))
    }

    fn http_filter_request_trailers(_: Handle, filter: *const Filter) -> Status {
        with_filter(filter, Status::Stop, Filter::request_trailers)
    }

    fn http_filter_response_headers(_: Handle, filter: *const Filter, is_last: bool) -> Status {
        with_filter(filter, Status::Stop, |filter| filter.response_headers(is_last))
    }

    fn http_filter_response_body(_: Handle, filter: *const Filter, is_last: bool) -> Status {
        with_filter(filter, Status::DiscardChunk, |filter| filter.response_body(is_last))
    }

    fn http_filter_response_trailers(_: Handle, filter: *const Filter) -> Status {
        with_filter(filter, Status::Stop, Filter::response_trailers)
    }

    fn http_filter_local_reply(_: Handle, filter: *const Filter, _: u32, _: Bytes, _: bool) -> Status {
        with_filter(filter, (), Filter::local_reply);
        Status::Continue
    }

    fn http_filter_http_callout_done(
        _: Handle, filter: *const Filter, _: u64, result: u32, lines: *const Line, count: usize, slices: *const Bytes,
        slice_count: usize
    ) {
        // SAFETY: these are the hook's own arguments.
        let answer = || unsafe { answer(result, (lines, count), (slices, slice_count)) };
        with_filter(filter, (), |filter| filter.call_answered(answer));
    }

    fn http_filter_scheduled(_: Handle, filter: *const Filter, _: u64) {
        with_filter(filter, (), Filter::wake);
    }

    // Envoy requires these. A C function may ignore the arguments that it is given.
    fn http_filter_stream_complete() {}
    fn http_filter_http_stream_headers() {}
    fn http_filter_http_stream_data() {}
    fn http_filter_http_stream_trailers() {}
    fn http_filter_http_stream_complete() {}
    fn http_filter_http_stream_reset() {}
    fn http_filter_downstream_above_write_buffer_high_watermark() {}
    fn http_filter_downstream_below_write_buffer_low_watermark() {}
}

/// The system's allocator, with a count for each thread.
struct Counted;

#[global_allocator]
static ALLOCATOR: Counted = Counted;

// SAFETY: each call is passed to `System` as it came, and counting does not allocate.
unsafe impl GlobalAlloc for Counted {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        process::count_taken(layout.size());
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        process::count_freed(layout.size());
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(block, layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // In this order, since a block that has to move is there twice for a moment.
        process::count_taken(size);
        process::count_freed(layout.size());
        // SAFETY: the caller keeps the same contract.
        unsafe { System.realloc(block, layout, size) }
    }
}
