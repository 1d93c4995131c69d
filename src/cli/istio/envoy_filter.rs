//! An `EnvoyFilter`, which alone can let the module wait for a body.

use serde_json::{Value, json};

use super::attachment::attachment;
use super::image;
use crate::cli::arguments::{self, OnFailure};
use crate::cli::bootstrap::{insert, plugin};
use crate::cli::{Failure, output};
use crate::engine::message::identity::JWT_AUTHN;
use crate::engine::rules::rule_set::RuleSet;

pub fn spec(config: &Value, rule_set: &RuleSet, arguments: &arguments::Istio) -> Result<Value, Failure> {
    output::notice(
        "this is an EnvoyFilter, because conditions on the body need allow_on_headers_stop_iteration, which neither a \
         WasmPlugin nor a TrafficExtension can set. Istio does not support an EnvoyFilter on a waypoint",
    );
    let mut manager = json!({"name": "envoy.filters.network.http_connection_manager"});
    if rule_set.needs.identity {
        output::notice(
            "the rules read claims, so the filter goes after jwt_authn, and only where a RequestAuthentication puts one",
        );
        insert(&mut manager, "subFilter", json!({"name": JWT_AUTHN}));
    }
    // Istio's agent fetches the image only for a filter that comes by extension discovery.
    let code = json!({"remote": {"http_uri": {"uri": image(arguments), "cluster": "_", "timeout": "30s"}}});
    let policy = if arguments.on_failure == OnFailure::Reload { "FAIL_RELOAD" } else { "FAIL_CLOSED" };
    let (name, filter) = (&arguments.name, plugin::filter(config, rule_set, &code, policy));
    let discovery = json!({"config_source": {"ads": {}}, "type_urls": [plugin::filter_type()]});
    let patches = json!([
        {"applyTo": "EXTENSION_CONFIG", "patch": {"operation": "ADD", "value": {"name": name, "typed_config": filter}}},
        {
            "applyTo": "HTTP_FILTER",
            "match": {"context": if arguments.sidecar { "SIDECAR_INBOUND" } else { "GATEWAY" }, "listener": {"filterChain": {"filter": manager}}},
            "patch": {
                "operation": if rule_set.needs.identity { "INSERT_AFTER" } else { "INSERT_FIRST" },
                "value": {"name": name, "config_discovery": discovery},
            },
        },
    ]);
    let mut spec = attachment(arguments, ("workloadSelector", "labels"))?;
    insert(&mut spec, "configPatches", patches);
    Ok(spec)
}
