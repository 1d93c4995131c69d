//! Drops the callbacks that the filter does not use from a module's exports: `trim-exports IN OUT`.
//!
//! The SDK exports every callback, and Envoy pays for a call into the VM for each one that it finds.

use std::error::Error;

const USED: [&str; 10] = [
    "context_create",
    "delete",
    "configure",
    "tick",
    "memory_allocate",
    "request_headers",
    "request_body",
    "request_trailers",
    "response_headers",
    "http_call_response",
];

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [input, output] = arguments.as_slice() else { return Err("usage: trim-exports IN OUT".into()) };
    let mut module = walrus::ModuleConfig::new().generate_producers_section(false).parse_file(input)?;
    let is_unused = |name: &str| name.strip_prefix("proxy_on_").is_some_and(|callback| !USED.contains(&callback));
    let unused: Vec<_> = module.exports.iter().filter(|export| is_unused(&export.name)).map(|it| it.id()).collect();
    unused.into_iter().for_each(|id| module.exports.delete(id));
    walrus::passes::gc::run(&mut module);
    // Renamed into place, so that an Envoy that is starting never reads half of it.
    let partial = format!("{output}.{}", std::process::id());
    module.emit_wasm_file(&partial)?;
    Ok(std::fs::rename(partial, output)?)
}
