//! Reduces imported Kubernetes resources to what the translation reads, so that other changes in a cluster leave a
//! deployed configuration as it is.

use std::collections::HashSet;

use serde_json::Value;

use super::GATEWAY_API;
use super::ingress_nginx::{self, Certificates, Essentials};
use super::resource::{keep_members, list_at, text_at};
use crate::problem::migration::Migration;

/// The time of creation decides conflicts.
const METADATA_READ: [&str; 5] = ["name", "namespace", "creationTimestamp", "labels", "annotations"];

/// `migration` is from loading `config`, and tells which Ingresses are served.
pub fn keep_essentials(config: &mut Value, migration: &Migration) {
    let served: HashSet<&str> = migration.resources.iter().map(|it| it.name.as_str()).collect();
    let mut essentials = Essentials::new(migration);
    for (resource, kind, settings) in of_ingress_nginx(config) {
        essentials.add(resource, kind, settings, |id| served.contains(id));
    }
    let Some(imports) = config.get_mut("imports").and_then(Value::as_array_mut) else { return };
    imports.retain_mut(|import| {
        let from = text_at(import, "/from").to_owned();
        let reduce = |resource: &mut Value, kind: &str| {
            if from == ingress_nginx::VENDOR.name {
                return essentials.reduce(resource, kind);
            }
            // Gateway API routes by the labels of Namespaces alone.
            let has_idle_labels = from == GATEWAY_API && kind != "Namespace";
            let is_idle = |key: &str| key == "annotations" || (key == "labels" && has_idle_labels);
            keep_members(resource, "/metadata", |key| kind.is_empty() || !is_idle(key));
            if from == GATEWAY_API && kind == "Service" {
                keep_members(resource, "/spec", |key| key == "ports");
            }
            true
        };
        import.get_mut("document").is_none_or(|document| retain(document, "", &reduce))
    });
    if imports.is_empty() {
        keep_members(config, "", |key| key != "imports");
    }
}

/// Those of the Ingresses in `config`, from which `keep_essentials` has removed the ones that are not served.
pub fn certificates(config: &Value) -> Certificates {
    let resources = of_ingress_nginx(config).into_iter();
    Certificates::of(resources.filter(|(_, kind, _)| *kind == "Ingress").map(|(ingress, ..)| ingress).collect())
}

/// Each resource with its kind, and the settings of its import.
fn of_ingress_nginx(config: &Value) -> Vec<(&Value, &str, &Value)> {
    let mut all = Vec::new();
    for import in list_at(config, "/imports").iter().filter(|it| text_at(it, "/from") == ingress_nginx::VENDOR.name) {
        let ([document, settings], mut found) =
            (["document", "settings"].map(|key| import.get(key).unwrap_or(&Value::Null)), Vec::new());
        collect(document, "", &mut found);
        all.extend(found.into_iter().map(|(resource, kind)| (resource, kind, settings)));
    }
    all
}

/// The API server leaves the kind out of the items of a list such as an `IngressList`.
fn kind_of<'v>(resource: &'v Value, listed_kind: &'v str) -> &'v str {
    resource.get("kind").and_then(Value::as_str).unwrap_or(listed_kind)
}

fn collect<'v>(document: &'v Value, listed_kind: &'v str, found: &mut Vec<(&'v Value, &'v str)>) {
    let kind = kind_of(document, listed_kind);
    let items = document.as_array().or_else(|| kind.strip_suffix("List").and(document.get("items")?.as_array()));
    match items {
        Some(items) => items.iter().for_each(|it| collect(it, kind.strip_suffix("List").unwrap_or_default(), found)),
        None => found.push((document, kind)),
    }
}

/// Reduces each resource of a document, and removes those for which `reduce` is false. False if none is left.
fn retain(document: &mut Value, listed_kind: &str, reduce: &dyn Fn(&mut Value, &str) -> bool) -> bool {
    let kind = kind_of(document, listed_kind).to_owned();
    if !kind.is_empty() {
        keep_members(document, "", |key| key != "status");
        keep_members(document, "/metadata", |key| METADATA_READ.contains(&key));
    }
    let listed_kind = kind.strip_suffix("List");
    let list = if listed_kind.is_some() { document.get_mut("items") } else { Some(&mut *document) };
    let Some(items) = list.and_then(Value::as_array_mut) else { return reduce(document, &kind) };
    items.retain_mut(|item| retain(item, listed_kind.unwrap_or_default(), reduce));
    !items.is_empty()
}
