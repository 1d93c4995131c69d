//! What the VMs of one Envoy tell each other about memory, through Envoy's shared data.
//!
//! Envoy tries each new configuration in a VM of its own before the workers get it. Only that trial can refuse one: a
//! worker that refuses is left without the filter, and lets every request through. So the workers publish how full
//! they are, the trial decides by that, and it records what the load costs.

use std::hash::{BuildHasher, DefaultHasher, Hasher, RandomState};
use std::time::Duration;

use super::process;

const FULLEST: &str = "rewright fullest VM";
/// A figure that is not repeated lapses after this long, as its VM may be gone.
const VALIDITY: Duration = Duration::from_secs(5);

thread_local! {
    static THIS_VM: u64 = RandomState::new().hash_one(());
}

/// The memory that a configuration takes.
#[derive(Clone, Copy)]
pub struct Cost {
    pub while_loading: usize,
    pub loaded: usize,
}

/// Where the cost of one configuration is recorded.
pub struct Entry(String);

impl Entry {
    pub fn of(text: &[u8]) -> Self {
        // It has the same keys in every VM.
        let mut hasher = DefaultHasher::new();
        hasher.write(text);
        Self(format!("rewright cost {} {:x}", text.len(), hasher.finish()))
    }

    /// `None` until a trial has accepted the configuration.
    pub fn cost(&self) -> Option<Cost> {
        read(&self.0)
            .map(|[while_loading, loaded]| Cost { while_loading: while_loading as usize, loaded: loaded as usize })
    }

    pub fn record(&self, cost: Cost) {
        write(&self.0, &[cost.while_loading as u64, cost.loaded as u64]);
    }
}

/// The most memory that any VM cannot give up.
pub fn fullest(now: Duration) -> usize {
    published(now).map_or(0, |(_, bytes)| bytes)
}

/// Says how much memory this VM cannot give up.
pub fn publish(bytes: usize, now: Duration) {
    let this_vm = THIS_VM.with(|id| *id);
    if published(now).is_none_or(|(vm, most)| vm == this_vm || bytes > most) {
        write(FULLEST, &[this_vm, bytes as u64, (now + VALIDITY).as_secs()]);
    }
}

fn published(now: Duration) -> Option<(u64, usize)> {
    let [vm, bytes, until] = read(FULLEST)?;
    (now.as_secs() <= until).then_some((vm, bytes as usize))
}

fn read<const N: usize>(key: &str) -> Option<[u64; N]> {
    let bytes = process::shared(key)?;
    let numbers: &[[u8; 8]; N] = bytes.as_chunks().0.try_into().ok()?;
    Some(numbers.map(u64::from_le_bytes))
}

fn write(key: &str, numbers: &[u64]) {
    let bytes: Vec<u8> = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
    process::share(key, &bytes);
}
