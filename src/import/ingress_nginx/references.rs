//! The other resources that an Ingress or the controller's ConfigMap names.

use serde_json::Value;

use super::annotations::written;
use super::catalog::{self as key, Key};
use super::config_keys as keys;
use super::controller::identity::{Likeness, likeness};
use super::ingress::class_of;
use super::settings::DEFAULT_SERVICE;
use crate::import::ResourceName;
use crate::import::resource::list_at;

/// The annotations that name a resource, with its kind.
const NAMING: [(Key, &str); 2] = [(key::DEFAULT_BACKEND, "Service"), (key::CUSTOM_HEADERS, "ConfigMap")];
/// The same for logins.
const NAMING_FOR_LOGINS: [(Key, &str); 2] = [(key::AUTH_PROXY_SET_HEADERS, "ConfigMap"), (key::AUTH_SECRET, "Secret")];

/// All that an Ingress or a ConfigMap may need.
pub fn named_by(resource: &Value) -> Vec<ResourceName> {
    if ResourceName::of(resource).kind == "ConfigMap" {
        return named_by_config_map(resource);
    }
    named_under(resource, &Value::Null)
}

/// All that an Ingress may need under an import's settings.
pub fn named_under(ingress: &Value, settings: &Value) -> Vec<ResourceName> {
    let namespace = ResourceName::of(ingress).namespace;
    let mut names = named_for_routing(ingress, settings);
    for (key, kind) in NAMING_FOR_LOGINS {
        names.extend(annotated(ingress, settings, key).filter_map(|it| named(kind, Some(it), &namespace)));
    }
    names
}

/// An Ingress's class, its Services, which give numbers to named ports, and what its other annotations name.
pub fn named_for_routing(resource: &Value, settings: &Value) -> Vec<ResourceName> {
    let namespace = ResourceName::of(resource).namespace;
    let paths = list_at(resource, "/spec/rules").iter().flat_map(|rule| list_at(rule, "/http/paths"));
    let defaults = ["/spec/defaultBackend", "/spec/backend"].map(|pointer| resource.pointer(pointer));
    let backends = paths.map(|path| path.get("backend")).chain(defaults).flatten();
    let services = backends.filter_map(|it| it.pointer("/service/name").or_else(|| it.get("serviceName"))?.as_str());
    let mut names: Vec<_> = services.map(|name| ResourceName::new("Service", &namespace, name)).collect();
    for (key, kind) in NAMING {
        names.extend(annotated(resource, settings, key).filter_map(|it| named(kind, Some(it), &namespace)));
    }
    names.extend(named("Service", settings.get(DEFAULT_SERVICE), ""));
    names.extend(class_of(resource).map(|class| ResourceName::new("IngressClass", "default", class)));
    names
}

/// Its ConfigMaps of headers, if it is known to be the controller's.
pub fn named_by_config_map(config_map: &Value) -> Vec<ResourceName> {
    let (namespace, is_own) = (ResourceName::of(config_map).namespace, likeness(config_map) == Likeness::Own);
    let references = [keys::ADD_HEADERS, keys::SET_HEADERS].map(|key| config_map.get("data")?.get(key)?.as_str());
    references
        .into_iter()
        .flatten()
        .filter(|_| is_own)
        .map(|it| ResourceName::referred_to("ConfigMap", it.trim(), &namespace))
        .collect()
}

/// The Ingress's own value, and the default in an import's settings.
fn annotated<'v>(ingress: &'v Value, settings: &'v Value, key: Key) -> impl Iterator<Item = &'v Value> {
    written(ingress, key).into_iter().chain(settings.get("defaults").and_then(|defaults| defaults.get(key.name())))
}

fn named(kind: &str, reference: Option<&Value>, namespace: &str) -> Option<ResourceName> {
    Some(ResourceName::referred_to(kind, reference?.as_str()?.trim(), namespace))
}
