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
const NAMING: [(Key, &str); 4] = [
    (key::DEFAULT_BACKEND, "Service"),
    (key::CUSTOM_HEADERS, "ConfigMap"),
    (key::AUTH_PROXY_SET_HEADERS, "ConfigMap"),
    (key::AUTH_SECRET, "Secret"),
];

/// For an Ingress: its class, its Services, which give numbers to named ports, and what its annotations name.
pub fn named_by(resource: &Value) -> Vec<ResourceName> {
    let ResourceName { kind, namespace, .. } = ResourceName::of(resource);
    if kind == "ConfigMap" {
        return named_by_config_map(resource);
    }
    let paths = list_at(resource, "/spec/rules").iter().flat_map(|rule| list_at(rule, "/http/paths"));
    let defaults = ["/spec/defaultBackend", "/spec/backend"].map(|pointer| resource.pointer(pointer));
    let backends = paths.map(|path| path.get("backend")).chain(defaults).flatten();
    let services = backends.filter_map(|it| it.pointer("/service/name").or_else(|| it.get("serviceName"))?.as_str());
    let mut names: Vec<_> = services.map(|name| ResourceName::new("Service", &namespace, name)).collect();
    names.extend(in_annotations(|key| written(resource, key), &namespace));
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

/// What an import's settings name for an Ingress.
pub fn named_by_settings(ingress: &Value, settings: &Value) -> Vec<ResourceName> {
    let mut names =
        in_annotations(|key| settings.get("defaults")?.get(key.name()), &ResourceName::of(ingress).namespace);
    let service = settings.get(DEFAULT_SERVICE).and_then(Value::as_str);
    names.extend(service.map(|name| ResourceName::referred_to("Service", name, "")));
    names
}

fn in_annotations<'v>(get: impl Fn(Key) -> Option<&'v Value>, namespace: &str) -> Vec<ResourceName> {
    NAMING
        .into_iter()
        .filter_map(|(key, kind)| Some(ResourceName::referred_to(kind, get(key)?.as_str()?.trim(), namespace)))
        .collect()
}
