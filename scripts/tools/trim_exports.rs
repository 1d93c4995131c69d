//! Drops a module's names, and the exports of callbacks that the filter does not use: `trim-exports IN OUT FILTER`.
//!
//! The SDK exports every callback, and Envoy pays for a call into the VM for each one that it finds. The filter's own
//! exports, `rewright_on_NAME`, become `proxy_on_NAME` in place of the SDK's. This program uses no crate, so that
//! `scripts/build` can compile it in a second with `rustc` alone.
//!
//! `FILTER` is the filter's source folder. A callback in it that `USED` lacks would never be called, and is an error.

use std::error::Error;
use std::path::Path;

const USED: [&str; 4] = ["configure", "tick", "memory_allocate", "http_call_response"];
/// The filter uses these too, through exports of its own that call the SDK's.
const WRAPPED: [&str; 4] = ["request_headers", "request_body", "request_trailers", "response_headers"];

const PREAMBLE: &[u8] = b"\0asm\x01\0\0\0";
const CUSTOM_SECTION: u8 = 0;
const EXPORT_SECTION: u8 = 7;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [input, output, filter] = arguments.as_slice() else { return Err("usage: trim-exports IN OUT FILTER".into()) };
    check_callbacks(Path::new(filter))?;
    let trimmed = trim(&std::fs::read(input)?).ok_or("not a WebAssembly module")?;
    // Renamed into place, so that an Envoy that is starting never reads half of it.
    let partial = format!("{output}.{}", std::process::id());
    std::fs::write(&partial, trimmed)?;
    Ok(std::fs::rename(partial, output)?)
}

fn check_callbacks(path: &Path) -> Result<(), Box<dyn Error>> {
    if path.is_dir() {
        return std::fs::read_dir(path)?.try_for_each(|entry| check_callbacks(&entry?.path()));
    }
    let source = std::fs::read_to_string(path)?;
    for (method, _) in source.split("fn on_").skip(1).filter_map(|rest| rest.split_once('(')) {
        // The SDK calls `proxy_on_request_body` `on_http_request_body`.
        if !USED.iter().chain(&WRAPPED).any(|used| [method, method.trim_start_matches("http_")].contains(used)) {
            return Err(format!("{}: on_{method} is not in USED of {}", path.display(), file!()).into());
        }
    }
    Ok(())
}

fn trim(module: &[u8]) -> Option<Vec<u8>> {
    let (mut rest, mut out) = (module.strip_prefix(PREAMBLE)?, PREAMBLE.to_vec());
    while let Some(&id) = rest.split_off_first() {
        let section = read_sized(&mut rest)?;
        let section = match id {
            CUSTOM_SECTION => continue,
            EXPORT_SECTION => used_exports(section)?,
            _ => section.to_vec(),
        };
        out.extend([vec![id], number(section.len()), section].concat());
    }
    Some(out)
}

/// The section is a count, and then a name, a kind and an index for each export.
fn used_exports(mut section: &[u8]) -> Option<Vec<u8>> {
    let mut kept = Vec::new();
    for _ in 0..read_number(&mut section)? {
        let name = read_sized(&mut section)?;
        let after_name = section;
        section.split_off_first()?;
        read_number(&mut section)?;
        let name = match (name.strip_prefix(b"rewright_on_"), name.strip_prefix(b"proxy_on_")) {
            (Some(callback), _) => [b"proxy_on_", callback].concat(),
            (_, Some(callback)) if !USED.iter().any(|used| used.as_bytes() == callback) => continue,
            _ => name.to_vec(),
        };
        kept.push([&number(name.len()), &name, &after_name[..after_name.len() - section.len()]].concat());
    }
    Some([number(kept.len()), kept.concat()].concat())
}

fn read_sized<'b>(bytes: &mut &'b [u8]) -> Option<&'b [u8]> {
    let size = read_number(bytes)?;
    bytes.split_off(..size)
}

/// Numbers are in LEB128: seven bits a byte, the lowest first, with the top bit set on all but the last.
fn read_number(bytes: &mut &[u8]) -> Option<usize> {
    let digits = bytes.split_off(..=bytes.iter().take(5).position(|byte| byte & 0x80 == 0)?)?;
    Some(digits.iter().rev().fold(0, |number, digit| number << 7 | usize::from(digit & 0x7f)))
}

fn number(value: usize) -> Vec<u8> {
    if value < 0x80 { vec![value as u8] } else { [vec![value as u8 | 0x80], number(value >> 7)].concat() }
}
