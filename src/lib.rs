//! Rewright: URL rewriting, redirects and response mapping for Envoy and Istio.
//!
//! Built for `wasm32-wasip1`, this crate is the proxy-wasm module, and with `--cfg native_module` it is a dynamic module
//! for Envoy. Otherwise it is the `rewright` command. The configuration format and the command line are its stable
//! interfaces; in Rust it offers [`run_command`] alone.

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
#![cfg_attr(not(with_command), allow(dead_code))]

mod body;
#[cfg(with_command)]
mod cli;
mod config;
mod engine;
#[cfg(all(any(target_os = "wasi", native_module), not(test)))]
mod filter;
mod foreign;
#[cfg(any(fuzzing, all(test, with_command)))]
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
#[cfg(any(test, with_command))]
mod simulate;

/// Runs the `rewright` command with the arguments of this process.
#[cfg(with_command)]
pub fn run_command() -> std::process::ExitCode {
    cli::run()
}
