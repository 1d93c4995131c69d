//! `rewright istio`: the resource that loads the module into Istio's proxies.

mod attachment;
mod envoy_filter;
mod extension;

use serde_json::{Value, json};

use super::bootstrap::insert;
use super::{Failure, arguments, lints, output};
use crate::engine::rules::rule_set::RuleSet;
use crate::http::authority::is_host;
use crate::problem::Quoted;
use crate::secrets::Source;

/// etcd takes 1.5 MiB, of which the API server needs some for its own fields.
const LARGEST_RESOURCE: usize = 1_400_000;
/// A plain `kubectl apply` copies the resource into an annotation, which holds no more than this.
const LARGEST_ANNOTATION: usize = 256 << 10;

pub fn run(arguments: &arguments::Istio) -> Result<(), Failure> {
    let metadata = metadata(arguments)?;
    let project = lints::read_with_warnings(&arguments.inputs)?;
    let rule_set = project.usable()?;
    let resource = |version: &str, kind: &str, spec: Value| json!({"apiVersion": version, "kind": kind, "metadata": metadata, "spec": spec});
    let kind = if arguments.traffic_extension { "TrafficExtension" } else { "WasmPlugin" };
    let as_extension = |spec: Value| resource("extensions.istio.io/v1alpha1", kind, spec);
    let mut resources = Vec::new();
    if rule_set.needs.body || arguments.envoy_filter {
        let spec = envoy_filter::spec(&project.config, rule_set, arguments)?;
        resources.push(resource("networking.istio.io/v1alpha3", "EnvoyFilter", spec));
        // Programs read the JSON as one resource.
        if arguments.json {
            output::warn(format_args!(
                "an earlier {kind} would run too, and requests would get 404: {}",
                deletion(kind, arguments)
            ));
        } else {
            resources.push(as_extension(extension::switched_off(arguments)));
            output::notice(format_args!(
                "the {kind} in the output applies to no workload, and so switches off an earlier one"
            ));
        }
    } else {
        resources.push(as_extension(extension::spec(&project.config, rule_set, arguments)?));
        output::notice(format_args!("if these rules once read the body, {}", deletion("EnvoyFilter", arguments)));
    }
    resources.iter().try_for_each(check_size)?;
    advise(rule_set);
    print(resources, arguments.json)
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

fn check_size(resource: &Value) -> Result<(), Failure> {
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
    Ok(())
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

fn image(arguments: &arguments::Istio) -> String {
    if arguments.image.contains("://") { arguments.image.clone() } else { format!("oci://{}", arguments.image) }
}
