//! A real Envoy, servers to put behind it, and a client that sends exactly the bytes it is given.

#![allow(dead_code, reason = "each program that includes this uses a part of it")]

pub mod backend;
pub mod browser;
pub mod command;
pub mod envoy;
pub mod examples;
pub mod http;
pub mod ingress;
pub mod listener;
pub mod pages;
pub mod shared_envoy;
pub mod store;
pub mod token;

use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Whether `REWRIGHT_MODULE` names a native build, which then takes the place of the wasm.
pub fn is_native() -> bool {
    module().extension().is_some_and(|it| it == "so")
}

/// The name of the module's log in Envoy.
pub fn logger() -> &'static str {
    if is_native() { "dynamic_modules" } else { "wasm" }
}

pub fn module() -> PathBuf {
    let module = root().join(std::env::var_os("REWRIGHT_MODULE").unwrap_or("target/rewright.wasm".into()));
    assert!(module.exists(), "there is no module: run scripts/build");
    module
}

/// Looks until what it sees `is_done`, and returns that. If the time runs out, the test fails with the last sight.
pub fn within<T: Debug>(seconds: u64, what: &str, mut look: impl FnMut() -> T, is_done: impl Fn(&T) -> bool) -> T {
    let start = Instant::now();
    loop {
        let seen = look();
        if is_done(&seen) {
            return seen;
        }
        assert!(start.elapsed().as_secs() < seconds, "waited {seconds} s for {what}, and saw {seen:?}");
        std::thread::sleep(Duration::from_millis(25));
    }
}

/// For what takes a second or two on an idle machine.
pub fn eventually<T: Debug>(what: &str, look: impl FnMut() -> T, is_done: impl Fn(&T) -> bool) -> T {
    within(20, what, look, is_done)
}

/// For starting Envoy, or loading a configuration of the largest size.
pub const SLOW_SECONDS: u64 = 90;

/// For programs that cannot be given port 0.
pub fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// A child that is asked to stop when this is dropped, and waited for.
pub struct Running(pub std::process::Child);

impl Running {
    pub fn signal(&self, name: &str) {
        std::process::Command::new("sh").args(["-c", &format!("kill -{name} {}", self.0.id())]).status().unwrap();
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Ok(None) = self.0.try_wait() {
            self.signal("TERM");
            self.0.wait().unwrap();
        }
    }
}
