//! `rewright istio`: the resources that load the module into Istio's proxies, and route what it has rewritten.

mod attachment;
mod destinations;
mod envoy_filter;
mod extension;
mod gateway;
mod grants;
mod hosts;
mod http_routes;
mod names;
mod new_hosts;
mod routes;
mod servers;
mod size;
mod virtual_service;

use serde_json::{Value, json};

use self::attachment::Attachment;
use self::names::Names;
use self::new_hosts::NewHosts;
use crate::cli::deploy::addresses::stores;
use crate::cli::{Failure, arguments, lints, output};
use crate::engine::action::backend::Backend;
use crate::engine::rules::rule::Rule;
use crate::engine::rules::rule_set::RuleSet;
use crate::{import, load};

const GATEWAY_API: &str = "gateway.networking.k8s.io";
const ENVOY_FILTER_VERSION: &str = "networking.istio.io/v1alpha3";

pub fn run(arguments: &arguments::Istio) -> Result<(), Failure> {
    let (names, attachment) = (Names::new(arguments)?, Attachment::new(arguments)?);
    if arguments.routes.is_none()
        && (!arguments.addressing.backends.is_empty() || arguments.addressing.fallback.is_some())
    {
        return Err(Failure::Usage("--backend and --fallback are for --routes".into()));
    }
    let project = lints::read_with_warnings(&arguments.inputs)?.strictly(arguments.strict);
    let rule_set = project.usable()?;
    // Its input often comes from kubectl, and its output goes there. A failed export must not empty the live plugin.
    let is_empty = rule_set.rules.is_empty() && rule_set.table.len() == 0 && rule_set.backends.is_empty();
    if arguments.routes.is_some() && is_empty && arguments.addressing.backends.is_empty() {
        return Err(Failure::Impossible("the files give no rule and no backend, so nothing is written".into()));
    }
    let mut config = project.config.clone();
    import::keep_essentials(&mut config, &project.migration);
    // Taken here, since a configuration that is kept whole has the Ingresses of other classes too.
    let certificates = arguments.write_gateway.then(|| import::certificates(&config));
    // Whatever the reduction may overlook, it must never cost a guard.
    if config != project.config && translated(&config) != translated(&project.config) {
        output::notice("the imported resources are kept whole, so any change to them reloads the plugin");
        config.clone_from(&project.config);
    }
    let mut routing = Vec::new();
    if let Some(kind) = arguments.routes {
        routing = routes::resources(kind, &mut config, rule_set, &attachment, &names, arguments)?;
        if let Some(certificates) = certificates {
            let servers = servers::all(certificates, &NewHosts(rule_set), kind)?;
            routing.extend(gateway::resources(kind, &servers, &attachment, &names)?);
        }
    }
    let mut resources = loading_module(&config, rule_set, &attachment, &names, arguments)?;
    resources.extend(routing);
    let may_change_route = rule_set.rules.iter().any(Rule::forwards) || config.get("request").is_some();
    if attachment.may_be_on_gateway() && (may_change_route || arguments.routes.is_some()) {
        if writes_one_resource(arguments) {
            output::warn(
                "a CUSTOM authorizer is skipped for a request that has a route only after the rewrite. Without --json, the \
                 output has an EnvoyFilter that prevents this",
            );
        } else {
            let spec = envoy_filter::last_route_spec(&attachment, project.has_ingresses());
            resources.push(names.resource(ENVOY_FILTER_VERSION, "EnvoyFilter", &names.of("last-route"), spec));
        }
    }
    resources.iter().try_for_each(size::check)?;
    advise(rule_set, arguments.routes.is_some(), project.has_ingresses());
    print(resources, arguments.json)
}

fn translated(config: &Value) -> Value {
    json!(load::translate(config.to_string().as_bytes(), &mut Default::default(), &mut Default::default()))
}

/// Programs read such output as one resource.
fn writes_one_resource(arguments: &arguments::Istio) -> bool {
    arguments.json && arguments.routes.is_none()
}

/// The resource that loads the module, and what keeps an earlier one of another kind from running too.
fn loading_module(
    config: &Value,
    rule_set: &RuleSet,
    attachment: &Attachment<'_>,
    names: &Names<'_>,
    arguments: &arguments::Istio,
) -> Result<Vec<Value>, Failure> {
    let kind = if arguments.traffic_extension { "TrafficExtension" } else { "WasmPlugin" };
    let as_extension = |spec: Value| names.resource("extensions.istio.io/v1alpha1", kind, names.own, spec);
    if !rule_set.needs.body && !arguments.envoy_filter {
        output::notice(format_args!(
            "if an earlier output had an EnvoyFilter, delete it: apply with envoy/istio/apply, or {}",
            deletion("EnvoyFilter", arguments)
        ));
        return Ok(vec![as_extension(extension::spec(config, rule_set, attachment, arguments))]);
    }
    let spec = envoy_filter::spec(config, rule_set, attachment, arguments)?;
    let filter = names.resource(ENVOY_FILTER_VERSION, "EnvoyFilter", names.own, spec);
    if writes_one_resource(arguments) {
        let advice = deletion(kind, arguments);
        output::warn(format_args!("an earlier {kind} would run too, and requests would get 404: {advice}"));
        return Ok(vec![filter]);
    }
    output::notice(format_args!("the {kind} in the output applies to no workload, and so switches off an earlier one"));
    Ok(vec![filter, as_extension(extension::switched_off(arguments))])
}

fn deletion(kind: &str, arguments: &arguments::Istio) -> String {
    let namespace = arguments.namespace.as_ref().map(|namespace| format!(" -n {namespace}")).unwrap_or_default();
    format!("run `kubectl delete {} {}{namespace} --ignore-not-found`", kind.to_ascii_lowercase(), arguments.name)
}

fn print(resources: Vec<Value>, as_json: bool) -> Result<(), Failure> {
    if as_json && resources.len() > 1 {
        return output::document(&json!({"apiVersion": "v1", "kind": "List", "items": resources}), false);
    }
    resources.iter().enumerate().try_for_each(|(position, resource)| {
        if position > 0 {
            output::emit("---")?;
        }
        output::document(resource, !as_json)
    })
}

/// Names what the rules need that is not in the output.
fn advise(rule_set: &RuleSet, has_routes: bool, has_ingresses: bool) {
    if !has_routes && !rule_set.backends.is_empty() {
        output::notice(
            "Istio's routes see the rewritten request, so they must match the header x-rewright-backend; --routes writes them",
        );
    }
    if !has_routes && stores(rule_set).iter().any(|store| !store.cluster.contains('|')) {
        output::warn(
            "a store's `cluster` must be Istio's name for it, such as outbound|8200||vault.vault.svc.cluster.local; --routes sets it",
        );
    }
    for backend in rule_set.called_backends().iter().filter(|it| !has_routes && !it.cluster().contains('|')) {
        output::warn(format_args!(
            "the module cannot call {} until its `cluster` is Istio's name for it, such as \
             outbound|80||sso.auth.svc.cluster.local; --routes sets it",
            crate::problem::Quoted(&backend.name)
        ));
    }
    let backends = |has: fn(&Backend) -> bool| rule_set.backends.iter().any(has);
    let has_read_timeout =
        rule_set.rules.iter().filter_map(|rule| rule.steering.as_ref()).any(|it| it.timeouts.read_ms.is_some());
    let (pauses, hashing) = match has_ingresses {
        true => (
            "a timeout between a response's packets, for proxy-read-timeout",
            "consistent hashing, for affinity and upstream-hash-by; --routes writes it",
        ),
        false => (
            "a timeout between a response's packets, for `readMs`",
            "consistent hashing, for `sticky`; --routes writes it",
        ),
    };
    let unwritten = [
        (super::envoy::compresses(rule_set), "compression, for `compress`"),
        (has_read_timeout, pauses),
        (backends(|it| it.instance_header.is_some()), "the choice of an instance, for `instanceHeader`"),
        (
            backends(|it| it.written.instance_host && it.instances.len() != 1),
            "each instance's own Host, for `instanceHost`",
        ),
        (
            !has_routes && !stores(rule_set).is_empty(),
            "a route to each store, which a gateway needs under PILOT_FILTER_GATEWAY_CLUSTER_CONFIG; --routes writes it",
        ),
        (!has_routes && backends(Backend::is_sticky), hashing),
        (
            !has_routes && backends(|it| it.written.describes_certificate()),
            "the check of a backend's certificate; --routes writes it",
        ),
    ];
    unwritten
        .iter()
        .filter(|(is_needed, _)| *is_needed)
        .for_each(|(_, what)| output::warn(format_args!("not written: {what}")));
}

fn image(arguments: &arguments::Istio) -> String {
    if arguments.image.contains("://") { arguments.image.clone() } else { format!("oci://{}", arguments.image) }
}
