//! Envoy's callbacks for a stream, on their way to the SDK. `scripts/tools/finish` gives these functions the
//! names that Envoy looks for.
//!
//! A cluster that the module calls may have the module as an upstream filter. Envoy then starts that stream inside the
//! call, and the SDK would panic on the table that it has borrowed. So the SDK never hears of such a stream.

#![allow(unsafe_code, reason = "exports to the host")]

use std::cell::{Cell, RefCell};

use hashbrown::HashSet;
use proxy_wasm::types::Action;

const CONTINUE: u32 = Action::Continue as u32;
/// Envoy's `StopAllIterationAndWatermark`, which the SDK has no name for.
const HOLD: u32 = 4;

thread_local! {
    static IS_CALLING: Cell<bool> = const { Cell::new(false) };
    /// The streams that are the module's own calls.
    static OWN: RefCell<HashSet<u32>> = RefCell::default();
    /// Spares all other VMs a look at that set.
    static HAS_OWN: Cell<bool> = const { Cell::new(false) };
    static HOLDS: Cell<bool> = const { Cell::new(false) };
}

// The SDK's.
unsafe extern "C" {
    safe fn proxy_on_context_create(id: u32, root: u32);
    safe fn proxy_on_delete(id: u32);
    safe fn proxy_on_request_headers(stream: u32, count: usize, is_last: bool) -> u32;
    safe fn proxy_on_request_body(stream: u32, size: usize, is_last: bool) -> u32;
    safe fn proxy_on_request_trailers(stream: u32, count: usize) -> u32;
    safe fn proxy_on_response_headers(stream: u32, count: usize, is_last: bool) -> u32;
}

/// Every HTTP call must be dispatched inside this.
pub fn calling<T>(dispatch: impl FnOnce() -> T) -> T {
    IS_CALLING.set(true);
    let result = dispatch();
    IS_CALLING.set(false);
    result
}

/// Pauses a message at its headers, and has Envoy stop reading its body. After the SDK's pause, a plugin with
/// `allow_on_headers_stop_iteration` would be given the body, and could only buffer it.
pub fn hold() -> Action {
    HOLDS.set(true);
    Action::Pause
}

fn unless_own(stream: u32, sdk: impl FnOnce() -> u32) -> u32 {
    if HAS_OWN.get() && OWN.with_borrow(|own| own.contains(&stream)) {
        return CONTINUE;
    }
    let action = sdk();
    if action != CONTINUE && HOLDS.take() { HOLD } else { action }
}

#[unsafe(no_mangle)]
extern "C" fn rewright_on_context_create(id: u32, root: u32) {
    if IS_CALLING.get() {
        HAS_OWN.set(true);
        OWN.with_borrow_mut(|own| own.insert(id));
    } else {
        proxy_on_context_create(id, root);
    }
}

#[unsafe(no_mangle)]
extern "C" fn rewright_on_delete(id: u32) {
    if !(HAS_OWN.get() && OWN.with_borrow_mut(|own| own.remove(&id))) {
        proxy_on_delete(id);
    }
}

#[unsafe(no_mangle)]
extern "C" fn rewright_on_request_headers(stream: u32, count: usize, is_last: u32) -> u32 {
    unless_own(stream, || proxy_on_request_headers(stream, count, is_last != 0))
}

#[unsafe(no_mangle)]
extern "C" fn rewright_on_request_body(stream: u32, size: usize, is_last: u32) -> u32 {
    unless_own(stream, || proxy_on_request_body(stream, size, is_last != 0))
}

#[unsafe(no_mangle)]
extern "C" fn rewright_on_request_trailers(stream: u32, count: usize) -> u32 {
    unless_own(stream, || proxy_on_request_trailers(stream, count))
}

#[unsafe(no_mangle)]
extern "C" fn rewright_on_response_headers(stream: u32, count: usize, is_last: u32) -> u32 {
    unless_own(stream, || proxy_on_response_headers(stream, count, is_last != 0))
}
