//! What the translation reads of a cluster's resources.

use hashbrown::HashSet;
use serde_json::Value;

use super::annotations::PREFIX;
use super::cluster::{bears_on_any_ingress, named_by};
use super::controller::identity::is_telling;
use super::ingress::CLASS_ANNOTATION;
use super::other_prefixes::is_guard;
use crate::import::ResourceName;
use crate::import::resource::keep_members;

/// The Ingresses that are served, and the resources that those draw on.
pub struct Essentials(HashSet<ResourceName>);

impl Essentials {
    /// `resources` come with their kinds. `is_served` is given an Ingress's `NAMESPACE/NAME`.
    pub fn new(resources: &[(&Value, &str)], is_served: &dyn Fn(&str) -> bool) -> Self {
        let mut needed = HashSet::new();
        for (resource, kind) in resources {
            let name = name_of(resource, kind);
            if *kind == "Ingress" && is_served(&format!("{}/{}", name.namespace, name.name)) {
                needed.extend(named_by(resource).into_iter().chain([name]));
            }
        }
        Self(needed)
    }

    /// False if the resource is not needed at all.
    pub fn reduce(&self, resource: &mut Value, kind: &str) -> bool {
        // The kind of an item of a ConfigMapList is not in the item.
        let bears_on_all = kind == "ConfigMap" && resource.get("kind").is_none() || bears_on_any_ingress(resource);
        if !bears_on_all && !self.0.contains(&name_of(resource, kind)) {
            return false;
        }
        let is_told_by_labels = matches!(kind, "ConfigMap" | "IngressClass");
        keep_members(resource, "/metadata/labels", |key| is_told_by_labels && is_telling(key));
        if let Some(annotations) = resource.pointer_mut("/metadata/annotations").and_then(Value::as_object_mut) {
            annotations.retain(|key, value| match kind {
                "Ingress" => is_read_on_ingress(key, value),
                _ => is_told_by_labels && is_telling(key),
            });
        }
        if let Some(metadata) = resource.get_mut("metadata").and_then(Value::as_object_mut) {
            metadata.retain(|key, value| {
                (kind == "Ingress" || key != "creationTimestamp") && value.as_object().is_none_or(|it| !it.is_empty())
            });
        }
        if kind == "Service" {
            keep_members(resource, "/spec", |key| matches!(key, "ports" | "externalName"));
            for port in resource.pointer_mut("/spec/ports").and_then(Value::as_array_mut).into_iter().flatten() {
                keep_members(port, "", |key| matches!(key, "name" | "port"));
            }
        }
        true
    }
}

fn name_of(resource: &Value, kind: &str) -> ResourceName {
    ResourceName { kind: kind.into(), ..ResourceName::of(resource) }
}

/// A guard under another prefix is read for its warning.
fn is_read_on_ingress(key: &str, value: &Value) -> bool {
    let text = value.as_str().map_or_else(|| value.to_string(), |text| text.trim().into());
    key.starts_with(PREFIX) || key == CLASS_ANNOTATION || is_guard(key.rsplit('/').next().unwrap_or(key), &text)
}
