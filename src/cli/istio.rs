//! `rewright istio`: the resource that loads the module into Istio's proxies.

use serde_json::{Map, Value, json};

use super::arguments::{self, OnFailure};
use super::bootstrap::{insert, plugin};
use super::{Failure, lints, output};
use crate::engine::message::identity::JWT_AUTHN;
use crate::engine::rules::rule_set::RuleSet;
use crate::http::authority::is_host;
use crate::problem::Quoted;
use crate::secrets::Source;

/// etcd takes 1.5 MiB, of which the API server needs some for its own fields.
const LARGEST_RESOURCE: usize = 1_400_000;
/// A plain `kubectl apply` copies the resource into an annotation, which holds no more than this.
const LARGEST_ANNOTATION: usize = 256 << 10;

const TARGET_GROUPS: [(&str, &str); 4] = [
    ("Gateway", "gateway.networking.k8s.io"),
    ("GatewayClass", "gateway.networking.k8s.io"),
    ("Service", ""),
    ("ServiceEntry", "networking.istio.io"),
];

pub fn run(arguments: &arguments::Istio) -> Result<(), Failure> {
    let metadata = metadata(arguments)?;
    let project = lints::read_with_warnings(&arguments.inputs)?;
    let rule_set = project.usable()?;
    let (version, kind, spec) = match rule_set.needs.body {
        true => ("networking.istio.io/v1alpha3", "EnvoyFilter", envoy_filter(&project.config, rule_set, arguments)?),
        false if arguments.traffic_extension => {
            ("extensions.istio.io/v1alpha1", "TrafficExtension", extension(&project.config, rule_set, arguments)?)
        }
        false => ("extensions.istio.io/v1alpha1", "WasmPlugin", extension(&project.config, rule_set, arguments)?),
    };
    let resource = json!({"apiVersion": version, "kind": kind, "metadata": metadata, "spec": spec});
    let size = resource.to_string().len();
    if size > LARGEST_RESOURCE {
        return Err(Failure::Impossible(format!(
            "the resource would have {size} bytes, and Kubernetes holds about {LARGEST_RESOURCE}. Move the redirects into \
             several resources with their own --name, replace families of them by rules, or serve them from a plain \
             Envoy (`rewright envoy`)"
        )));
    }
    if size > LARGEST_ANNOTATION {
        output::notice("a resource of this size needs `kubectl apply --server-side`");
    }
    advise(rule_set);
    output::document(&resource, !arguments.json)
}

fn metadata(arguments: &arguments::Istio) -> Result<Value, Failure> {
    let mut metadata = json!({});
    for (key, name) in [("name", Some(&arguments.name)), ("namespace", arguments.namespace.as_ref())] {
        let Some(name) = name else { continue };
        if !is_host(name.as_bytes()) || name.contains(|c: char| c.is_ascii_uppercase() || "_[".contains(c)) {
            return Err(Failure::Usage(format!(
                "--{key} {} must be lower-case letters, digits and hyphens",
                Quoted(name)
            )));
        }
        insert(&mut metadata, key, name.as_str());
    }
    Ok(metadata)
}

fn advise(rule_set: &RuleSet) {
    if !rule_set.backends.is_empty() {
        output::notice("Istio's routes see the rewritten request: match them on the header x-rewright-backend");
    }
    if rule_set
        .secrets
        .iter()
        .any(|secret| matches!(&secret.source, Source::Remote(it) if !it.store.cluster.contains('|')))
    {
        output::warn(
            "a store's `cluster` must be Istio's name for it, such as outbound|8200||vault.vault.svc.cluster.local",
        );
    }
    let compresses = super::bootstrap::compresses(rule_set);
    if compresses || rule_set.backends.iter().any(|it| it.is_sticky() || it.instance_header.is_some()) {
        output::warn("compression and the choice of an instance need Istio resources that this command does not write");
    }
}

/// The key and the value that attach a resource. `selector` is the key for labels, and that under it.
fn attachment(arguments: &arguments::Istio, selector: (&str, &str)) -> Result<Value, Failure> {
    let reference = |text: &String| {
        let (kind, name) = text.split_once('/').unwrap_or(("Gateway", text));
        let known =
            TARGET_GROUPS.iter().find(|(known, _)| known.eq_ignore_ascii_case(kind)).filter(|_| !name.is_empty());
        let (kind, group) = known
            .ok_or_else(|| Failure::Usage(format!("--target-ref {} is not such as Gateway/public", Quoted(text))))?;
        Ok(json!({"group": group, "kind": kind, "name": name}))
    };
    if !arguments.target_refs.is_empty() {
        return Ok(
            json!({"targetRefs": arguments.target_refs.iter().map(reference).collect::<Result<Value, Failure>>()?}),
        );
    }
    let labels: Map<String, Value> =
        arguments.selectors.iter().map(|(key, value)| (key.clone(), value.as_str().into())).collect();
    Ok(
        json!({selector.0: {selector.1: if labels.is_empty() { json!({"istio": "ingressgateway"}) } else { labels.into() }}}),
    )
}

fn image(arguments: &arguments::Istio) -> String {
    if arguments.image.contains("://") { arguments.image.clone() } else { format!("oci://{}", arguments.image) }
}

/// The spec of a `WasmPlugin` or a `TrafficExtension`.
fn extension(config: &Value, rule_set: &RuleSet, arguments: &arguments::Istio) -> Result<Value, Failure> {
    let mut spec = attachment(arguments, ("selector", "matchLabels"))?;
    // After authentication, so that claims are there, and before authorization, so that policy sees the new path.
    insert(&mut spec, "phase", "AUTHZ");
    if arguments.sidecar {
        insert(&mut spec, "match", json!([{"mode": "SERVER"}]));
    }
    let mut nested = json!({});
    let wasm = if arguments.traffic_extension { &mut nested } else { &mut spec };
    insert(wasm, "url", image(arguments));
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
    Ok(spec)
}

fn envoy_filter(config: &Value, rule_set: &RuleSet, arguments: &arguments::Istio) -> Result<Value, Failure> {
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
