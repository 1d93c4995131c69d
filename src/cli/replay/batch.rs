//! Requests that wait to be played, so that those for one host can be played together.
//!
//! The rules of thousands of Ingresses do not fit the processor's caches, and in the log's own order most of the time goes
//! to fetching them.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::log::Entry;

const REQUESTS: usize = 1 << 15;
/// Of the lines that the requests were read from.
const BYTES: usize = 16 << 20;

#[derive(Default)]
pub struct Batch {
    /// Each with the number of its line.
    requests: Vec<(u64, Entry)>,
    /// The hash of each request's host or upstream, and the request's position.
    order: Vec<(u64, usize)>,
    bytes: usize,
}

impl Batch {
    pub fn add(&mut self, line: u64, entry: Entry, bytes: usize) {
        // Without a random seed, so that a log always gives the same report.
        let hasher = BuildHasherDefault::<DefaultHasher>::new();
        self.order.push((hasher.hash_one(entry.host.as_ref().or(entry.upstream.as_ref())), self.requests.len()));
        self.requests.push((line, entry));
        self.bytes += bytes;
    }

    pub fn is_full(&self) -> bool {
        self.requests.len() >= REQUESTS || self.bytes >= BYTES
    }

    pub fn drain(&mut self, mut play: impl FnMut(u64, &Entry)) {
        self.order.sort_unstable();
        for (line, entry) in self.order.drain(..).filter_map(|(_, position)| self.requests.get(position)) {
            play(*line, entry);
        }
        self.requests.clear();
        self.bytes = 0;
    }
}
