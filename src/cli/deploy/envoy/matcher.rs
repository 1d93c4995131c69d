//! Filters that run only on the responses of rules with `compress`.

use serde_json::{Value, json};

use crate::cli::deploy::TYPE;
use crate::engine::action::steering::COMPRESS;

/// `message` is `Request` or `Response`, and `value` is one of Envoy's string matchers.
pub fn header(message: &str, name: &str, value: Value) -> Value {
    let input = json!({"@type": format!("{TYPE}type.matcher.v3.Http{message}HeaderMatchInput"), "header_name": name});
    json!({"single_predicate": {"input": {"name": name, "typed_config": input}, "value_match": value}})
}

pub fn not(test: Value) -> Value {
    json!({"not_matcher": test})
}

pub fn all(tests: [Value; 2]) -> Value {
    json!({"and_matcher": {"predicate": tests}})
}

pub fn any(tests: [Value; 2]) -> Value {
    json!({"or_matcher": {"predicate": tests}})
}

pub fn rule_compresses() -> Value {
    header("Request", COMPRESS, json!({"exact": "gzip"}))
}

/// The filter of this name, which is skipped for a response that fails the test.
pub fn only_if(test: Value, name: &str, filter: Value) -> Value {
    // This always holds. It puts the question off until the response, when the module has set its header.
    let has_response = not(header("Response", ":status", json!({"exact": "0"})));
    let skip = json!({"@type": format!("{TYPE}extensions.filters.common.matcher.action.v3.SkipFilter")});
    json!({"name": format!("envoy.filters.http.{name}"), "typed_config": {
        "@type": format!("{TYPE}extensions.common.matching.v3.ExtensionWithMatcher"),
        "extension_config": {"name": name, "typed_config": filter},
        "xds_matcher": {"matcher_list": {"matchers": [{
            "predicate": all([has_response, not(test)]),
            "on_match": {"action": {"name": "skip", "typed_config": skip}},
        }]}},
    }})
}
