//! Reduces imported Kubernetes resources to what the translation reads, so that other changes in a cluster leave a
//! deployed configuration as it is.

use std::collections::HashSet;

use serde_json::Value;

use super::ingress_nginx::{self, Certificates, Essentials};
use super::resource::{keep_members, text_at};
use crate::problem::migration::Migration;

/// The time of creation decides conflicts.
const METADATA_READ: [&str; 5] = ["name", "namespace", "creationTimestamp", "labels", "annotations"];

/// `migration` is from loading `config`, and tells which Ingresses are served.
pub fn keep_essentials(config: &mut Value, migration: &Migration) {
    let served: HashSet<&str> = migration.resources.iter().map(|it| it.name.as_str()).collect();
    let essentials = Essentials::new(&of_ingress_nginx(config), &|id| served.contains(id));
    let Some(imports) = config.get_mut("imports").and_then(Value::as_array_mut) else { return };
    imports.retain_mut(|import| {
        let is_nginx = text_at(import, "/from") == ingress_nginx::VENDOR.name;
        let reduce = |resource: &mut Value, kind: &str| {
            if !is_nginx && !kind.is_empty() {
                keep_members(resource, "/metadata", |key| key != "annotations");
            }
            !is_nginx || essentials.reduce(resource, kind)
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
    Certificates::of(resources.filter(|(_, kind)| *kind == "Ingress").map(|(ingress, _)| ingress).collect())
}

/// Each resource with its kind.
fn of_ingress_nginx(config: &Value) -> Vec<(&Value, &str)> {
    let imports = config.get("imports").and_then(Value::as_array).into_iter().flatten();
    let own = imports.filter(|import| text_at(import, "/from") == ingress_nginx::VENDOR.name);
    let mut found = Vec::new();
    own.filter_map(|import| import.get("document")).for_each(|document| collect(document, "", &mut found));
    found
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
