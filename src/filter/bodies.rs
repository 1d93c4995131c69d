//! The bodies that are being rewritten, the memory that they share, and Envoy's callbacks for them.
//!
//! These callbacks do not go through the SDK. A write that takes a buffer past Envoy's limit makes Envoy delete the
//! stream at once, by calling back into the module, and the SDK would panic on the table of streams that it had
//! borrowed. `scripts/tools/trim_exports.rs` gives these functions the names that Envoy looks for.

#![allow(unsafe_code, reason = "exports to the host")]

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use hashbrown::HashMap;
use proxy_wasm::types::Action;

use super::allocator;
use super::response_body::ResponseBody;
use crate::limits;

/// Envoy's `StopIterationNoBuffer`, which the SDK has no name for. For trailers, Envoy reads it as a plain stop.
const DISCARD: u32 = 3;

thread_local! {
    /// By the id of the stream. No host call is made while this table is borrowed.
    static BODIES: RefCell<HashMap<u32, Rc<RefCell<Counted>>>> = RefCell::default();
    /// The sum of their `bytes`.
    static HELD: Cell<usize> = const { Cell::new(0) };
}

struct Counted {
    body: ResponseBody,
    /// The memory that its callbacks have taken and not given back: held text, and the parser's own.
    bytes: usize,
}

impl Counted {
    fn run(&mut self, work: impl FnOnce(&mut ResponseBody) -> Action) -> Action {
        let before = allocator::bytes_in_use();
        self.body.set_tag_limit(if has_room_for(0) { limits::TAG_BYTES } else { limits::SHORT_TAG_BYTES });
        let action = work(&mut self.body);
        self.set_bytes((self.bytes + allocator::bytes_in_use()).saturating_sub(before));
        action
    }

    fn set_bytes(&mut self, bytes: usize) {
        HELD.set(HELD.get() - std::mem::replace(&mut self.bytes, bytes) + bytes);
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.set_bytes(0);
    }
}

/// Whether a page that starts now may well have a long tag go on unchanged.
pub fn is_memory_running_short() -> bool {
    !has_room_for(limits::MEMORY_FOR_BODIES / 4)
}

fn has_room_for(bytes: usize) -> bool {
    HELD.get() + bytes <= limits::MEMORY_FOR_BODIES && allocator::bytes_in_use() + bytes <= limits::MEMORY_FOR_LOADING
}

/// A stream's entry in the table, which goes when this is dropped.
pub struct Rewriting(u32);

impl Rewriting {
    pub fn start(stream: u32, body: ResponseBody) -> Self {
        BODIES.with_borrow_mut(|bodies| bodies.insert(stream, Rc::new(RefCell::new(Counted { body, bytes: 0 }))));
        Self(stream)
    }
}

impl Drop for Rewriting {
    fn drop(&mut self) {
        BODIES.with_borrow_mut(|bodies| bodies.remove(&self.0));
    }
}

/// Gives `work` a stream's body, and a test for whether the stream has ended meanwhile.
fn with_body(stream: u32, work: impl FnOnce(&mut ResponseBody, &dyn Fn() -> bool) -> Action) -> u32 {
    let Some(shared) = BODIES.with_borrow(|bodies| bodies.get(&stream).cloned()) else {
        return Action::Continue as u32;
    };
    let has_ended = || Rc::strong_count(&shared) == 1;
    let action = shared.try_borrow_mut().ok().map(|mut counted| counted.run(|body| work(body, &has_ended)));
    action.filter(|_| !has_ended()).map_or(DISCARD, |action| action as u32)
}

#[unsafe(no_mangle)]
extern "C" fn rewright_on_response_body(stream: u32, size: usize, is_last: u32) -> u32 {
    with_body(stream, |body, has_ended| body.write(size, is_last != 0, has_ended))
}

#[unsafe(no_mangle)]
extern "C" fn rewright_on_response_trailers(stream: u32, _count: usize) -> u32 {
    with_body(stream, ResponseBody::end_before_trailers)
}
