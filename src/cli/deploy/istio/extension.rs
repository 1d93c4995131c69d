//! A `WasmPlugin` or a `TrafficExtension`.

use serde_json::{Value, json};

use super::attachment::Attachment;
use super::image;
use crate::cli::arguments::{self, OnFailure};
use crate::cli::deploy::{insert, plugin};
use crate::engine::rules::rule_set::RuleSet;

pub fn spec(config: &Value, rule_set: &RuleSet, attachment: &Attachment<'_>, arguments: &arguments::Istio) -> Value {
    let mut spec = attachment.spec("selector", "matchLabels");
    // After authentication, so that claims are there, and before authorization, so that policy sees the new path.
    insert(&mut spec, "phase", "AUTHZ");
    if arguments.sidecar {
        insert(&mut spec, "match", json!([{"mode": "SERVER"}]));
    }
    let mut nested = json!({});
    let wasm = if arguments.traffic_extension { &mut nested } else { &mut spec };
    insert(wasm, "url", image(arguments));
    for (key, value) in [("sha256", &arguments.sha256), ("imagePullSecret", &arguments.pull_secret)] {
        value.iter().for_each(|value| insert(wasm, key, value.as_str()));
    }
    insert(wasm, "failStrategy", if arguments.on_failure == OnFailure::Reload { "FAIL_RELOAD" } else { "FAIL_CLOSE" });
    let variables: Vec<Value> =
        plugin::environment(rule_set).iter().map(|name| json!({"name": name, "valueFrom": "HOST"})).collect();
    if !variables.is_empty() {
        insert(wasm, "vmConfig", json!({"env": variables}));
    }
    insert(wasm, "pluginConfig", config.clone());
    if arguments.traffic_extension {
        insert(&mut spec, "wasm", nested);
    }
    spec
}

/// `kubectl apply` never removes a resource, but it can replace one by this.
pub fn switched_off(arguments: &arguments::Istio) -> Value {
    let (mut spec, url) =
        (json!({"selector": {"matchLabels": {"rewright-replaced-by": "an-envoy-filter"}}}), image(arguments));
    match arguments.traffic_extension {
        true => insert(&mut spec, "wasm", json!({"url": url})),
        false => insert(&mut spec, "url", url),
    }
    spec
}
