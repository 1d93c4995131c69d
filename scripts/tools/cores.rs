//! Makes a process believe that the machine has `$CORES` cores: `LD_PRELOAD=libcores.so`. It uses no crate, so that
//! `rustc` alone can compile it.

#![cfg(target_os = "linux")]

use std::ffi::{c_int, c_long};

/// `_SC_NPROCESSORS_CONF` and `_SC_NPROCESSORS_ONLN`.
const ABOUT_CORES: [c_int; 2] = [83, 84];

unsafe extern "C" {
    /// The C library's own `sysconf`.
    safe fn __sysconf(name: c_int) -> c_long;
}

#[unsafe(no_mangle)]
extern "C" fn sysconf(name: c_int) -> c_long {
    let cores = || std::env::var("CORES").ok()?.parse().ok();
    ABOUT_CORES.contains(&name).then(cores).flatten().unwrap_or_else(|| __sysconf(name))
}
