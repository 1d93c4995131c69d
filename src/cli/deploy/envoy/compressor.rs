//! The filters that pack the responses of rules with `compress`.

use serde_json::{Value, json};

use super::matcher::{all, any, header, not, only_if, rule_compresses};
use crate::cli::deploy::TYPE;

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
/// encodings, and its two neighbours put the weak form in its place. Envoy before 1.38 has no setting for that.
pub fn filters() -> [Value; 5] {
    [vary_writer(), ranges_remover(), etag_writer(), compressor(), etag_keeper()]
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
    // An `ETag` without quotes has no weak form that the backend would know again, so it is not kept.
    let is_quoted = any(["\"", "W/\""].map(|start| header("Response", "etag", json!({"prefix": start}))));
    only_if(all([rule_compresses(), is_quoted]), "header_to_metadata", keeper)
}

fn etag_writer() -> Value {
    let etag = json!({"key": "etag", "value": format!("%DYNAMIC_METADATA({NAMESPACE}:etag)%")});
    let needs_weak_etag = all([is_packed(), not(header("Response", "etag", json!({"prefix": "\""})))]);
    // A cache takes the `ETag` of a 304 for the copy that it has, which may be a packed copy.
    let confirms_weak_copy = all([
        header("Response", ":status", json!({"exact": "304"})),
        header("Request", "if-none-match", json!({"contains": "W/"})),
    ]);
    // The compressor overlooks an `ETag` of one or two characters.
    let mutations = json!([{"remove": "etag"}, {"append": {"header": etag}}]);
    mutate_if(any([needs_weak_etag, confirms_weak_copy]), mutations)
}

/// A range is served from the plain bytes, so it cannot continue a packed body.
fn ranges_remover() -> Value {
    mutate_if(is_packed(), json!([{"remove": "accept-ranges"}]))
}

/// A 206 must have the `Vary` of the whole response, and the compressor passes it by.
fn vary_writer() -> Value {
    let varies = header("Response", "vary", json!({"contains": "accept-encoding", "ignore_case": true}));
    let is_part = header("Response", ":status", json!({"exact": "206"}));
    mutate_if(all([is_part, not(varies)]), json!([{"append": {"header": {"key": "vary", "value": "Accept-Encoding"}}}]))
}

fn is_packed() -> Value {
    header("Response", "content-encoding", json!({"exact": "gzip"}))
}

fn mutate_if(test: Value, mutations: Value) -> Value {
    let filter = json!({
        "@type": format!("{TYPE}extensions.filters.http.header_mutation.v3.HeaderMutation"),
        "mutations": {"response_mutations": mutations},
    });
    only_if(all([rule_compresses(), test]), "header_mutation", filter)
}
