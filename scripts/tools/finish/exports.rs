//! The SDK exports every callback, and Envoy pays for a call into the VM for each one that it finds. So those that the
//! filter does not use are dropped. The filter's own exports, `rewright_on_NAME`, become `proxy_on_NAME` in place of the
//! SDK's.

use std::error::Error;
use std::path::Path;

use crate::binary::{Module, Section, read_number, read_sized, sized};

const USED: [&str; 4] = ["configure", "tick", "memory_allocate", "http_call_response"];
/// The filter uses these too, through exports of its own that call the SDK's.
const WRAPPED: [&str; 4] = ["request_headers", "request_body", "request_trailers", "response_headers"];

/// A callback in the filter's source that `USED` lacks would never be called.
pub fn check_callbacks(path: &Path) -> Result<(), Box<dyn Error>> {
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

/// An export is a name, a kind and an index.
pub fn keep_the_used(module: &mut Module) -> Option<()> {
    let ((count, mut rest), mut kept) = (module.entries(Section::Exports)?, Vec::new());
    for _ in 0..count {
        let name = read_sized(&mut rest)?;
        let after_name = rest;
        rest.split_off_first()?;
        read_number(&mut rest)?;
        let name = match (name.strip_prefix(b"rewright_on_"), name.strip_prefix(b"proxy_on_")) {
            (Some(callback), _) => [b"proxy_on_", callback].concat(),
            (_, Some(callback)) if !USED.iter().any(|used| used.as_bytes() == callback) => continue,
            _ => name.to_vec(),
        };
        kept.push([&sized(&name), &after_name[..after_name.len() - rest.len()]].concat());
    }
    module.replace(Section::Exports, kept.len(), &kept.concat())
}
