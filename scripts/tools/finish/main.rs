//! Makes Cargo's module into the one that is shipped: `finish IN OUT FILTER`, where `FILTER` is the wasm filter's source
//! folder. This program uses no crate, so that `scripts/build` can compile it in a second with `rustc` alone.

mod binary;
mod exports;
mod inlining;

use std::error::Error;
use std::path::Path;

use self::binary::Module;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [input, output, filter] = arguments.as_slice() else { return Err("usage: finish IN OUT FILTER".into()) };
    exports::check_callbacks(Path::new(filter))?;
    let finished = finish(&std::fs::read(input)?).ok_or("not a WebAssembly module of the expected form")?;
    // Renamed into place, so that an Envoy that is starting never reads half of it.
    let partial = format!("{output}.{}", std::process::id());
    std::fs::write(&partial, finished)?;
    Ok(std::fs::rename(partial, output)?)
}

fn finish(bytes: &[u8]) -> Option<Vec<u8>> {
    let mut module = Module::read(bytes)?;
    exports::keep_the_used(&mut module)?;
    inlining::use_up_allowances(&mut module)?;
    Some(module.to_bytes())
}
