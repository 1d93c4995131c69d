//! The filter inside Envoy. A `Stream` is one request's life, written against the trait `Host`. `wasm` and `native`
//! each implement that trait and a `process` module, and are the only code that knows an ABI of Envoy's.

mod bodies;
mod configuration;
mod counters;
mod debug_log;
mod host;
mod ledger;
#[cfg(native_module)]
mod native;
mod passwords;
mod plugin;
mod response_body;
mod secrets;
mod sources;
mod stream;
#[cfg(target_os = "wasi")]
mod wasm;

#[cfg(native_module)]
use self::native::process;
#[cfg(target_os = "wasi")]
use self::wasm::process;
