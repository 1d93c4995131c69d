//! The HTTP/1 requests that Envoy refuses by default, and that other servers answer.

use serde_json::{Value, json};

/// The only upgrade that is passed on. A tunnel for any other protocol could carry requests that no rule sees.
pub const UPGRADE: &str = "websocket";

/// For an HTTP/1.0 request without `Host`. The name is reserved, so no rule for a real host takes the request.
const HOST_IF_NONE: &str = "no-host.invalid";

pub fn options() -> Value {
    let ignored: Value = all_but(UPGRADE).map(|pattern| json!({"safe_regex": {"regex": pattern}})).collect();
    json!({"accept_http_10": true, "default_host_for_http_10": HOST_IF_NONE, "ignore_http_11_upgrade": ignored})
}

/// Patterns for the texts that leave `word` at each of its letters, or go on after it. Envoy cannot negate a matcher
/// here, and refuses one pattern for all of these as too large.
fn all_but(word: &str) -> impl Iterator<Item = String> {
    let leaving = word.char_indices().filter_map(|(at, next)| Some(format!("(?i){}([^{next}].*)?", word.get(..at)?)));
    leaving.chain([format!("(?i){word}.+")])
}
