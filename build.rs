//! Names the two things that this library is built as: `with_command`, or else the filter for Envoy.

fn main() {
    let is_wasm = std::env::var("CARGO_CFG_TARGET_ARCH").is_ok_and(|architecture| architecture == "wasm32");
    if !is_wasm && std::env::var_os("CARGO_CFG_NATIVE_MODULE").is_none() {
        println!("cargo::rustc-cfg=with_command");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
