//! The filter as a proxy-wasm module.
//!
//! The SDK panics on any status that it does not expect, so each host call is made only where it is known to be
//! valid. `docs/architecture.md` goes through them.

mod abi;
mod allocator;
mod bodies;
mod callbacks;
mod calls;
mod context;
mod counters;
mod host;
mod metadata;
pub mod process;
mod root;
mod served;
mod waiting;

#[allow(unsafe_code, reason = "the SDK's macro exports the entry point")]
mod entry {
    proxy_wasm::main! {{
        proxy_wasm::set_root_context(|id| Box::new(super::root::Root::new(id)));
    }}
}
