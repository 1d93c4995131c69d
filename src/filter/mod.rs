//! The filter inside Envoy. A `Stream` is one request's life, written against the trait `Host`. `wasm` implements that
//! trait with proxy-wasm, and is the only code that knows Envoy's ABI.

mod bodies;
mod configuration;
mod counters;
mod debug_log;
mod host;
mod ledger;
mod passwords;
mod plugin;
mod response_body;
mod secrets;
mod sources;
mod stream;
mod wasm;

use self::wasm::process;
