//! Keeps a few freed blocks of each small size, since every request asks for the same ones again. It also counts the
//! memory that is in use.

#![allow(unsafe_code, reason = "an allocator")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// Sizes are rounded up to this, which is also the alignment of the blocks.
const STEP: usize = 8;
const SIZES: usize = 64;
const KEPT: usize = 16;

#[global_allocator]
static ALLOCATOR: Recycler = Recycler(
    [const { Shelf { blocks: [const { Cell::new(std::ptr::null_mut()) }; KEPT], count: Cell::new(0) } }; SIZES],
);

/// What the system's allocator adds to a block.
const OVERHEAD: usize = 8;

static IN_USE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

/// With the blocks on the shelves, which come to at most 256 KiB.
pub fn bytes_in_use() -> usize {
    IN_USE.load(Relaxed)
}

/// The most that has been in use since `forget_peak`.
pub fn peak() -> usize {
    PEAK.load(Relaxed)
}

pub fn forget_peak() {
    PEAK.store(bytes_in_use(), Relaxed);
}

/// The system's allocator, counted.
struct Counted;

impl Counted {
    fn add(size: usize) {
        PEAK.fetch_max(IN_USE.fetch_add(size + OVERHEAD, Relaxed) + size + OVERHEAD, Relaxed);
    }

    fn remove(size: usize) {
        IN_USE.fetch_sub(size + OVERHEAD, Relaxed);
    }
}

// SAFETY: each call is passed to `System` as it came.
unsafe impl GlobalAlloc for Counted {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        Self::add(layout.size());
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        Self::remove(layout.size());
        unsafe { System.dealloc(block, layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // In this order, since a block that has to move is there twice for a moment.
        Self::add(size);
        Self::remove(layout.size());
        unsafe { System.realloc(block, layout, size) }
    }
}

struct Recycler([Shelf; SIZES]);

struct Shelf {
    blocks: [Cell<*mut u8>; KEPT],
    count: Cell<usize>,
}

// SAFETY: a VM has one thread.
unsafe impl Sync for Recycler {}

impl Recycler {
    /// The shelf for a small block, and the layout that all blocks on it have.
    fn shelf(&self, layout: Layout) -> Option<(&Shelf, Layout)> {
        let steps = layout.size().div_ceil(STEP);
        let shelf = self.0.get(steps).filter(|_| layout.align() <= STEP)?;
        Some((shelf, Layout::from_size_align(steps * STEP, STEP).ok()?))
    }
}

// Inlined, these would be copied into each of the thousands of places that allocate.
// SAFETY: a block comes from `Counted` with its shelf's layout, goes back with the same, and is on a shelf only while free.
unsafe impl GlobalAlloc for Recycler {
    #[inline(never)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Some((shelf, rounded)) = self.shelf(layout) else { return unsafe { Counted.alloc(layout) } };
        let Some(block) = shelf.blocks.get(shelf.count.get().wrapping_sub(1)) else {
            return unsafe { Counted.alloc(rounded) };
        };
        shelf.count.set(shelf.count.get() - 1);
        block.get()
    }

    #[inline(never)]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let Some((shelf, rounded)) = self.shelf(layout) else { return unsafe { Counted.dealloc(block, layout) } };
        let Some(place) = shelf.blocks.get(shelf.count.get()) else {
            return unsafe { Counted.dealloc(block, rounded) };
        };
        shelf.count.set(shelf.count.get() + 1);
        place.set(block);
    }

    #[inline(never)]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let Ok(wanted) = Layout::from_size_align(size, layout.align()) else { return std::ptr::null_mut() };
        if self.shelf(layout).is_none() && self.shelf(wanted).is_none() {
            return unsafe { Counted.realloc(block, layout, size) };
        }
        let new = unsafe { self.alloc(wanted) };
        if !new.is_null() {
            unsafe {
                std::ptr::copy_nonoverlapping(block, new, layout.size().min(size));
                self.dealloc(block, layout);
            }
        }
        new
    }
}
