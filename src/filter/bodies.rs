//! The memory that a worker's bodies share while they are being rewritten.

use std::cell::Cell;

use super::process;
use crate::limits;

thread_local! {
    /// The sum of all shares.
    static HELD: Cell<usize> = const { Cell::new(0) };
}

/// The memory that one body's callbacks have taken and not given back: held text, and the parser's own.
#[derive(Default)]
pub struct Share(usize);

impl Share {
    /// Counts what has been taken or given back since `before` bytes were in use.
    pub fn settle(&mut self, before: usize) {
        self.set((self.0 + process::bytes_in_use()).saturating_sub(before));
    }

    fn set(&mut self, bytes: usize) {
        HELD.set(HELD.get() - std::mem::replace(&mut self.0, bytes) + bytes);
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.set(0);
    }
}

/// The longest tag that a rewriter may hold now.
pub fn tag_limit() -> usize {
    if has_room_for(0) { limits::TAG_BYTES } else { limits::SHORT_TAG_BYTES }
}

/// Whether a page that starts now may well have a long tag go on unchanged.
pub fn is_memory_running_short() -> bool {
    !has_room_for(limits::MEMORY_FOR_BODIES / 4)
}

fn has_room_for(bytes: usize) -> bool {
    HELD.get() + bytes <= limits::MEMORY_FOR_BODIES && process::bytes_in_use() + bytes <= limits::MEMORY_FOR_LOADING
}
