//! Keeps a few freed blocks of each small size, since every request asks for the same ones again.

#![allow(unsafe_code, reason = "an allocator")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// Sizes are rounded up to this, which is also the alignment of the blocks.
const STEP: usize = 8;
const SIZES: usize = 64;
const KEPT: usize = 16;

#[global_allocator]
static ALLOCATOR: Recycler = Recycler(
    [const { Shelf { blocks: [const { Cell::new(std::ptr::null_mut()) }; KEPT], count: Cell::new(0) } }; SIZES],
);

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

// SAFETY: a block comes from `System` with its shelf's layout, goes back with the same, and is on a shelf only while free.
unsafe impl GlobalAlloc for Recycler {
    #[inline(never)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Some((shelf, rounded)) = self.shelf(layout) else { return unsafe { System.alloc(layout) } };
        let Some(block) = shelf.blocks.get(shelf.count.get().wrapping_sub(1)) else {
            return unsafe { System.alloc(rounded) };
        };
        shelf.count.set(shelf.count.get() - 1);
        block.get()
    }

    #[inline(never)]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let Some((shelf, rounded)) = self.shelf(layout) else { return unsafe { System.dealloc(block, layout) } };
        let Some(place) = shelf.blocks.get(shelf.count.get()) else { return unsafe { System.dealloc(block, rounded) } };
        shelf.count.set(shelf.count.get() + 1);
        place.set(block);
    }

    #[inline(never)]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let Ok(wanted) = Layout::from_size_align(size, layout.align()) else { return std::ptr::null_mut() };
        if self.shelf(layout).is_none() && self.shelf(wanted).is_none() {
            return unsafe { System.realloc(block, layout, size) };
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
