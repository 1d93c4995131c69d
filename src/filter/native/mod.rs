//! The filter as a dynamic module, which runs in Envoy's own threads without a sandbox.
//!
//! Envoy's main thread tries a configuration and keeps it as a `Root`. Each worker compiles its own copy of the rules
//! at its first request, and is held to a VM's limits on memory. A `Filter` is one stream.

mod abi;
mod fetches;
mod filter;
mod grpc;
mod host;
mod metadata;
pub mod process;
mod root;
mod timer;
mod worker;
