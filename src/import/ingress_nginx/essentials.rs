//! What the translation reads of a cluster's resources.

use hashbrown::HashSet;
use serde_json::Value;

use super::annotations::{PREFIX, text_of};
use super::controller::excerpt::excerpt;
use super::controller::identity::{Likeness, is_telling, likeness, release};
use super::ingress::CLASS_ANNOTATION;
use super::other_prefixes::is_guard;
use super::password_files;
use super::references::{named_by_config_map, named_for_routing};
use crate::import::ResourceName;
use crate::import::resource::keep_members;
use crate::problem::migration::Migration;

pub struct Essentials {
    /// The Ingresses that are served, and the resources that those name.
    named: HashSet<ResourceName>,
    /// Those of the controllers' ConfigMaps. An IngressClass of such a release tells whose the ConfigMap is.
    releases: HashSet<String>,
}

impl Essentials {
    /// Only the translation knows which logins run, and no other Secret may be deployed.
    pub fn new(migration: &Migration) -> Self {
        let of_logins = migration.used_by_logins.iter().map(|(kind, id)| ResourceName::referred_to(kind, id, ""));
        Self { named: of_logins.collect(), releases: HashSet::new() }
    }

    /// `settings` are those of the resource's import. `is_served` is given an Ingress's `NAMESPACE/NAME`.
    pub fn add(&mut self, resource: &Value, kind: &str, settings: &Value, is_served: impl Fn(&str) -> bool) {
        let name = name_of(resource, kind);
        if is_controller_s(resource, kind) {
            self.releases.extend(release(resource).map(Into::into));
            self.named.extend(named_by_config_map(resource));
        } else if kind == "Ingress" && is_served(&format!("{}/{}", name.namespace, name.name)) {
            self.named.extend(named_for_routing(resource, settings).into_iter().chain([name]));
        }
    }

    /// False if the resource is not needed at all.
    pub fn reduce(&self, resource: &mut Value, kind: &str) -> bool {
        if !self.named.contains(&name_of(resource, kind)) {
            if is_controller_s(resource, kind) {
                *resource = excerpt(resource);
            } else if kind != "IngressClass" || !release(resource).is_some_and(|it| self.releases.contains(it)) {
                return false;
            }
        }
        if kind == "Secret" {
            *resource = password_files::excerpt(resource);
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

fn is_controller_s(resource: &Value, kind: &str) -> bool {
    kind == "ConfigMap" && matches!(likeness(resource), Likeness::Own | Likeness::Guessed)
}

fn name_of(resource: &Value, kind: &str) -> ResourceName {
    ResourceName { kind: kind.into(), ..ResourceName::of(resource) }
}

/// A guard under another prefix is read for its warning.
fn is_read_on_ingress(key: &str, value: &Value) -> bool {
    key.starts_with(PREFIX)
        || key == CLASS_ANNOTATION
        || is_guard(key.rsplit('/').next().unwrap_or(key), &text_of(value))
}
