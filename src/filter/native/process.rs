//! What the filter needs outside any stream. A worker is one of Envoy's threads.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::time::{Duration, UNIX_EPOCH};

use log::{Level, LevelFilter, Log, Metadata, Record};

use super::abi;

pub const WORKER: &str = "worker";
pub const HOW_TO_GET_ROOM: &str = "";

/// What the system's allocator adds to a block, on average.
const OVERHEAD: usize = 16;

static SHARED: Mutex<BTreeMap<String, Vec<u8>>> = Mutex::new(BTreeMap::new());

thread_local! {
    /// The bytes that this thread has in use, and the most since `forget_peak`.
    static MEMORY: [Cell<isize>; 2] = const { [Cell::new(0), Cell::new(0)] };
    static IS_CALLING: Cell<bool> = const { Cell::new(false) };
}

/// False if this Envoy cannot run the module.
pub fn start() -> bool {
    if let Some(name) = abi::missing_function() {
        // Even Envoy's function for the log may be another.
        let _ = writeln!(
            std::io::stderr(),
            "rewright: this Envoy has another ABI for dynamic modules: it lacks {name}. librewright.so works with \
             Envoy 1.38 to 1.40, and rewright.wasm with others too"
        );
        return false;
    }
    static START: Once = Once::new();
    START.call_once(|| {
        let _ = log::set_logger(&EnvoyLog);
        std::panic::set_hook(Box::new(|panic| log::error!("rewright: {}", panic.to_string().escape_debug())));
    });
    follow_log_level();
    true
}

struct EnvoyLog;

impl Log for EnvoyLog {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &Record<'_>) {
        abi::write_log(record.level(), &record.args().to_string());
    }

    fn flush(&self) {}
}

pub fn follow_log_level() {
    let level = Level::iter().take_while(|level| abi::logs(*level)).last();
    log::set_max_level(level.map_or(LevelFilter::Off, |level| level.to_level_filter()));
}

/// `None` if `work` has panicked. Every hook runs inside this, so nothing unwinds into Envoy.
pub fn catching<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}

/// Every HTTP call must be dispatched inside this. A cluster may have the module as an upstream filter, and Envoy then
/// starts that stream inside the call.
pub fn calling<T>(dispatch: impl FnOnce() -> T) -> T {
    IS_CALLING.set(true);
    let result = dispatch();
    IS_CALLING.set(false);
    result
}

pub fn is_calling() -> bool {
    IS_CALLING.get()
}

/// The time since 1970.
pub fn now() -> Duration {
    UNIX_EPOCH.elapsed().unwrap_or_default()
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What any worker has stored with `share`.
pub fn shared(key: &str) -> Option<Vec<u8>> {
    lock(&SHARED).get(key).cloned()
}

pub fn share(key: &str, value: &[u8]) {
    uncounted(|| drop(lock(&SHARED).insert(key.into(), value.into())));
}

pub fn lacks_variable(effect: &str) -> String {
    format!("Envoy lacks its `env` variable, so {effect}")
}

pub fn count_taken(size: usize) {
    MEMORY.with(|[in_use, peak]| {
        in_use.set(in_use.get().wrapping_add_unsigned(size.wrapping_add(OVERHEAD)));
        peak.set(peak.get().max(in_use.get()));
    });
}

pub fn count_freed(size: usize) {
    MEMORY.with(|[in_use, _]| in_use.set(in_use.get().wrapping_sub_unsigned(size.wrapping_add(OVERHEAD))));
}

/// For memory that one thread takes and another may free, which would make both counts drift.
pub fn uncounted<T>(work: impl FnOnce() -> T) -> T {
    let before = MEMORY.with(|[in_use, _]| in_use.get());
    let result = work();
    MEMORY.with(|[in_use, _]| in_use.set(before));
    result
}

pub fn bytes_in_use() -> usize {
    MEMORY.with(|[in_use, _]| in_use.get().try_into().unwrap_or(0))
}

/// The most that has been in use since `forget_peak`.
pub fn peak() -> usize {
    MEMORY.with(|[_, peak]| peak.get().try_into().unwrap_or(0))
}

pub fn forget_peak() {
    MEMORY.with(|[in_use, peak]| peak.set(in_use.get()));
}
