//! Envoy gives a dynamic module no timer, so one thread of the module's wakes streams and configurations when they are due.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex};
use std::time::{Duration, Instant};

use super::abi::Waker;
use super::process::{lock, uncounted};

/// When it is due, and a number that tells apart those of one instant.
type Key = (Instant, u64);

struct Alarms {
    waiting: BTreeMap<Key, Waker>,
    going_off: Option<Key>,
}

static ALARMS: Mutex<Alarms> = Mutex::new(Alarms { waiting: BTreeMap::new(), going_off: None });
static NEW_FIRST: Condvar = Condvar::new();
static HAS_GONE_OFF: Condvar = Condvar::new();

thread_local! {
    static IS_THE_TIMER: Cell<bool> = const { Cell::new(false) };
}

/// The thread runs until Envoy exits. `scripts/build` links the library so that it is never unloaded.
pub fn start() -> std::io::Result<()> {
    static IS_RUNNING: Mutex<bool> = Mutex::new(false);
    let mut is_running = lock(&IS_RUNNING);
    if !*is_running {
        std::thread::Builder::new().name("rewright timer".into()).spawn(run)?;
        *is_running = true;
    }
    Ok(())
}

/// It wakes without the lock. A wake can be left with Envoy's last reference to a configuration, whose end then waits
/// for the main thread.
fn run() {
    IS_THE_TIMER.set(true);
    let mut alarms = lock(&ALARMS);
    loop {
        let wait = match alarms.waiting.first_entry() {
            Some(first) if first.key().0 <= Instant::now() => {
                let (key, waker) = first.remove_entry();
                alarms.going_off = Some(key);
                drop(alarms);
                waker.wake();
                drop(waker);
                alarms = lock(&ALARMS);
                alarms.going_off = None;
                HAS_GONE_OFF.notify_all();
                continue;
            }
            Some(first) => first.key().0.saturating_duration_since(Instant::now()),
            None => Duration::from_secs(3600),
        };
        alarms = NEW_FIRST.wait_timeout(alarms, wait).unwrap_or_else(|poisoned| poisoned.into_inner()).0;
    }
}

/// It goes off once, unless it is dropped first.
pub struct Alarm(Key);

impl Alarm {
    pub fn after(delay: Duration, waker: Waker) -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let key = (Instant::now() + delay, COUNT.fetch_add(1, Ordering::Relaxed));
        let mut alarms = lock(&ALARMS);
        uncounted(|| alarms.waiting.insert(key, waker));
        if alarms.waiting.first_key_value().is_some_and(|(first, _)| *first == key) {
            NEW_FIRST.notify_one();
        }
        Self(key)
    }
}

impl Drop for Alarm {
    /// Once it is dropped, Envoy is free to end the thread that it was for.
    fn drop(&mut self) {
        let mut alarms = lock(&ALARMS);
        uncounted(|| drop(alarms.waiting.remove(&self.0)));
        drop(HAS_GONE_OFF.wait_while(alarms, |alarms| alarms.going_off == Some(self.0) && !IS_THE_TIMER.get()));
    }
}
