//! Rewright: URL rewriting, redirects and response mapping for Envoy and Istio.
//!
//! Built for `wasm32-wasip1`, this crate is the proxy-wasm module. On a host it is the `rewright` command. The
//! configuration format and the command line are its stable interfaces; in Rust it offers [`run_command`] alone.

#![deny(
    clippy::expect_used,
    clippy::indexing_slicing,
    clippy::option_option,
    clippy::panic,
    clippy::string_slice,
    clippy::todo,
    clippy::unimplemented,
    clippy::unreachable,
    clippy::unwrap_used,
    unsafe_code
)]
// The module leaves unused what only the command reads. The host's build still reports dead code.
#![cfg_attr(target_arch = "wasm32", allow(dead_code))]

mod body;
#[cfg(not(target_arch = "wasm32"))]
mod cli;
mod config;
mod engine;
#[cfg(all(target_os = "wasi", not(test)))]
mod filter;
mod foreign;
#[cfg(any(fuzzing, all(test, not(target_arch = "wasm32"))))]
#[doc(hidden)]
pub mod fuzz;
mod http;
mod import;
mod limits;
mod load;
mod pattern;
mod problem;
#[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
mod secrets;
#[cfg(any(test, not(target_arch = "wasm32")))]
mod simulate;

/// Runs the `rewright` command with the arguments of this process.
#[cfg(not(target_arch = "wasm32"))]
pub fn run_command() -> std::process::ExitCode {
    cli::run()
}
