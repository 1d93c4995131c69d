//! The filters that pack the responses of rules with `compress`.

use serde_json::{Value, json};

use super::TYPE;
use super::matcher::{all, any, header, not, only_if, rule_compresses};

/// Envoy's own list has only a few, and leaves out plain XML and most JSON.
const COMPRESSIBLE: [&str; 22] = [
    "application/atom+xml",
    "application/graphql-response+json",
    "application/hal+json",
    "application/javascript",
    "application/json",
    "application/ld+json",
    "application/octet-stream",
    "application/problem+json",
    "application/rss+xml",
    "application/soap+xml",
    "application/vnd.api+json",
    "application/wasm",
    "application/xhtml+xml",
    "application/xml",
    "application/yaml",
    "image/svg+xml",
    "text/css",
    "text/csv",
    "text/html",
    "text/javascript",
    "text/plain",
    "text/xml",
];

/// Where the weak form of a response's `ETag` waits while the compressor runs.
const NAMESPACE: &str = "rewright.compress";

/// A response passes these from the last to the first. The compressor removes a strong `ETag`, which must not name two
/// encodings, and the other two put the weak form in its place. Envoy before 1.38 has no setting for that.
pub fn filters() -> [Value; 3] {
    [etag_writer(), compressor(), etag_keeper()]
}

/// It stands before the module, to see the client's `Accept-Encoding` and the rewritten body. There it would take its
/// settings from the route of the unchanged request, so a matcher skips it instead.
fn compressor() -> Value {
    let compressor = json!({
        "@type": format!("{TYPE}extensions.filters.http.compressor.v3.Compressor"),
        "response_direction_config": {
            "common_config": {"min_content_length": 1, "content_type": COMPRESSIBLE},
            // `Content-Range` counts the bytes as the backend sent them.
            "uncompressible_response_codes": [206],
        },
        "compressor_library": {"name": "gzip", "typed_config": {"@type": format!("{TYPE}extensions.compression.gzip.compressor.v3.Gzip")}},
    });
    only_if(rule_compresses(), "compressor", compressor)
}

fn etag_keeper() -> Value {
    let weakened = json!({"pattern": {"regex": "^\""}, "substitution": "W/\""});
    let kept = json!({"metadata_namespace": NAMESPACE, "key": "etag", "regex_value_rewrite": weakened});
    let keeper = json!({
        "@type": format!("{TYPE}extensions.filters.http.header_to_metadata.v3.Config"),
        "response_rules": [{"header": "etag", "on_header_present": kept}],
    });
    only_if(rule_compresses(), "header_to_metadata", keeper)
}

fn etag_writer() -> Value {
    let etag = json!({"key": "etag", "value": format!("%DYNAMIC_METADATA({NAMESPACE}:etag)%")});
    let writer = json!({
        "@type": format!("{TYPE}extensions.filters.http.header_mutation.v3.HeaderMutation"),
        "mutations": {"response_mutations": [{"append": {"header": etag, "append_action": "OVERWRITE_IF_EXISTS_OR_ADD"}}]},
    });
    let was_removed = not(header("Response", "etag", json!({"contains": "\""})));
    // A cache takes the `ETag` of a 304 for the copy that it has, which may be a packed copy.
    let confirms_weak_copy = all([
        header("Response", ":status", json!({"exact": "304"})),
        header("Request", "if-none-match", json!({"contains": "W/"})),
    ]);
    only_if(all([rule_compresses(), any([was_removed, confirms_weak_copy])]), "header_mutation", writer)
}
