//! What the filter needs of Envoy outside any stream. A worker is a VM.

use std::time::{Duration, UNIX_EPOCH};

use proxy_wasm::hostcalls;

pub use super::allocator::{bytes_in_use, forget_peak, peak};

/// What each has its own rules and its own limit on memory.
pub const WORKER: &str = "VM";
pub const HOW_TO_GET_ROOM: &str = ". A vm_id of its own gives a large configuration its own VM";

/// The time since 1970.
pub fn now() -> Duration {
    hostcalls::get_current_time().ok().and_then(|now| now.duration_since(UNIX_EPOCH).ok()).unwrap_or_default()
}

/// What any worker has stored with `share`.
pub fn shared(key: &str) -> Option<Vec<u8>> {
    hostcalls::get_shared_data(key).ok()?.0
}

pub fn share(key: &str, value: &[u8]) {
    let _ = hostcalls::set_shared_data(key, Some(value), None);
}

pub fn lacks_variable(effect: &str) -> String {
    format!(
        "the VM lacks its `env` variable, so {effect}. That must be set for Envoy, and listed in \
         vm_config.environment_variables; Envoy 1.36 reads that list only for a new VM"
    )
}
