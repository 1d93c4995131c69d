//! What only an `EnvoyFilter` can do: let the module wait for a body, and add a route to every host.

use serde_json::{Value, json};

use super::attachment::Attachment;
use super::image;
use crate::cli::arguments::{self, After, OnFailure};
use crate::cli::deploy::{TYPE, insert, plugin};
use crate::cli::{Failure, output};
use crate::engine::message::identity::{EXT_AUTHZ, JWT_AUTHN};
use crate::engine::rules::rule_set::RuleSet;

const MANAGER: &str = "envoy.filters.network.http_connection_manager";

pub fn spec(
    config: &Value,
    rule_set: &RuleSet,
    attachment: &Attachment<'_>,
    arguments: &arguments::Istio,
) -> Result<Value, Failure> {
    if !arguments.envoy_filter {
        output::notice(
            "this is an EnvoyFilter, because conditions on the body need allow_on_headers_stop_iteration, which neither a \
             WasmPlugin nor a TrafficExtension can set. Pass --envoy-filter from now on, so that it stays one. Istio does \
             not support an EnvoyFilter on a waypoint",
        );
    }
    let mut manager = json!({"name": MANAGER});
    let (follows, place) = match arguments.after.or(rule_set.needs.identity.then_some(After::Jwt)) {
        Some(After::Jwt) => (Some(JWT_AUTHN), "after jwt_authn, and only where a RequestAuthentication puts one"),
        Some(After::Authorizer) => (Some(EXT_AUTHZ), "after a CUSTOM authorizer, and only where a policy puts one"),
        None => (None, "first, so a CUSTOM authorizer sees the rewritten request; --after authorizer changes that"),
    };
    output::notice(format_args!("the filter goes {place}"));
    follows.into_iter().for_each(|name| insert(&mut manager, "subFilter", json!({"name": name})));
    let code = code(arguments)?;
    let policy = if arguments.on_failure == OnFailure::Reload { "FAIL_RELOAD" } else { "FAIL_CLOSED" };
    let (name, filter) = (&arguments.name, plugin::filter(config, rule_set, &code, policy));
    // As in Istio's own: a listener waits for the fetch, and the agent sends an RBAC filter for a module it cannot get.
    let discovery = json!({
        "config_source": {"ads": {}, "initial_fetch_timeout": "0s"},
        "type_urls": [plugin::filter_type(), format!("{TYPE}extensions.filters.http.rbac.v3.RBAC")],
    });
    let patches = json!([
        {"applyTo": "EXTENSION_CONFIG", "patch": {"operation": "ADD", "value": {"name": name, "typed_config": filter}}},
        {
            "applyTo": "HTTP_FILTER",
            "match": {"context": if arguments.sidecar { "SIDECAR_INBOUND" } else { "GATEWAY" }, "listener": {"filterChain": {"filter": manager}}},
            "patch": {
                "operation": if follows.is_some() { "INSERT_AFTER" } else { "INSERT_FIRST" },
                "value": {"name": name, "config_discovery": discovery},
            },
        },
    ]);
    Ok(with_patches(attachment, patches))
}

/// Envoy skips an authorizer for a request without a route, which the module may then rewrite into one. This route
/// comes after all others, so it takes no request from the user's own.
pub fn last_route_spec(attachment: &Attachment<'_>, keeps_request_id: bool) -> Value {
    let route = json!({"name": "rewright-last", "match": {"prefix": "/"}, "direct_response": {"status": 404}});
    let patch = json!({"applyTo": "HTTP_ROUTE", "match": {"context": "GATEWAY"}, "patch": {"operation": "ADD", "value": route}});
    with_patches(attachment, std::iter::once(patch).chain(keeps_request_id.then(keeping_request_id)).collect())
}

/// A client's `X-Request-ID` goes on, as in ingress-nginx.
fn keeping_request_id() -> Value {
    let manager = json!({
        "@type": format!("{TYPE}extensions.filters.network.http_connection_manager.v3.HttpConnectionManager"),
        "preserve_external_request_id": true,
    });
    json!({
        "applyTo": "NETWORK_FILTER",
        "match": {"context": "GATEWAY", "listener": {"filterChain": {"filter": {"name": MANAGER}}}},
        "patch": {"operation": "MERGE", "value": {"name": MANAGER, "typed_config": manager}},
    })
}

fn with_patches(attachment: &Attachment<'_>, patches: Value) -> Value {
    let mut spec = attachment.spec("workloadSelector", "labels");
    insert(&mut spec, "configPatches", patches);
    spec
}

/// Istio's agent fetches it, for a filter that comes by extension discovery.
fn code(arguments: &arguments::Istio) -> Result<Value, Failure> {
    if arguments.pull_secret.is_some() {
        let advice = "use an image that needs none, or mount the module and name it with --image file:///PATH";
        return Err(Failure::Impossible(format!("an EnvoyFilter cannot have a pull secret: {advice}")));
    }
    if let Some(file) = arguments.image.strip_prefix("file://") {
        arguments.sha256.iter().for_each(|_| output::warn("in an EnvoyFilter, a file's digest is not checked"));
        return Ok(json!({"local": {"filename": file}}));
    }
    let mut remote = json!({"http_uri": {"uri": image(arguments), "cluster": "_", "timeout": "30s"}});
    arguments.sha256.iter().for_each(|digest| insert(&mut remote, "sha256", digest.as_str()));
    Ok(json!({"remote": remote}))
}
