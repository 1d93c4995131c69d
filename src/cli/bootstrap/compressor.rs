//! The filter that packs the responses of rules with `compress`.

use serde_json::{Value, json};

use super::TYPE;
use crate::engine::action::steering::COMPRESS;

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

/// It stands before the module, to see the client's `Accept-Encoding` and the rewritten body. There it would take its
/// settings from the route of the unchanged request, so a matcher skips it instead.
pub fn filter() -> Value {
    let compressor = json!({
        "@type": format!("{TYPE}extensions.filters.http.compressor.v3.Compressor"),
        "response_direction_config": {"common_config": {"min_content_length": 1, "content_type": COMPRESSIBLE}},
        "compressor_library": {"name": "gzip", "typed_config": {"@type": format!("{TYPE}extensions.compression.gzip.compressor.v3.Gzip")}},
    });
    let header_is = |message: &str, name: &str, value: &str| {
        let input =
            json!({"@type": format!("{TYPE}type.matcher.v3.Http{message}HeaderMatchInput"), "header_name": name});
        json!({"single_predicate": {"input": {"name": name, "typed_config": input}, "value_match": {"exact": value}}})
    };
    // The first always holds. It puts the question off until the response, when the module has set its header.
    let tests = [header_is("Response", ":status", "0"), header_is("Request", COMPRESS, "gzip")];
    let skip = json!({"@type": format!("{TYPE}extensions.filters.common.matcher.action.v3.SkipFilter")});
    json!({"name": "envoy.filters.http.compressor", "typed_config": {
        "@type": format!("{TYPE}extensions.common.matching.v3.ExtensionWithMatcher"),
        "extension_config": {"name": "compressor", "typed_config": compressor},
        "xds_matcher": {"matcher_list": {"matchers": [{
            "predicate": {"and_matcher": {"predicate": tests.map(|test| json!({"not_matcher": test}))}},
            "on_match": {"action": {"name": "skip", "typed_config": skip}},
        }]}},
    }})
}
