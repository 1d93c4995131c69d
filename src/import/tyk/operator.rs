//! Tyk Operator's resources: how they name each other, and the ConfigMaps that hold their OAS definitions.

use std::cell::Cell;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hashbrown::HashMap;
use serde_json::Value;

use super::envelopes::{OAS_KIND, STREAMS_KIND};
use crate::config::json;
use crate::import::ResourceName;
use crate::import::node::Node;
use crate::import::resource::text_at;
use crate::limits;
use crate::problem::{Quoted, suggestion};

pub const CONFIG_MAP: &str = "ConfigMap";

pub fn kind(resource: &Value) -> &str {
    text_at(resource, "/kind")
}

/// Empty where the file leaves it to `kubectl`.
pub fn namespace(resource: &Value) -> &str {
    text_at(resource, "/metadata/namespace")
}

/// `namespace/name`.
pub fn full_name(resource: &Value) -> String {
    format!("{}/{}", namespace(resource), text_at(resource, "/metadata/name"))
}

/// The operator makes no API of such a resource, but copies it for each Ingress that names it.
pub fn is_template(resource: &Value) -> bool {
    ["/metadata/labels/template", "/metadata/labels/tyk.io~1template"]
        .iter()
        .any(|label| text_at(resource, label) == "true")
}

/// The full name that a reference means, in a resource of the namespace `own`.
pub fn referred(name: &Node<'_>, namespace: &Node<'_>, own: &str) -> String {
    let namespace = [namespace.str(), own].into_iter().find(|it| !it.is_empty()).unwrap_or("default");
    format!("{namespace}/{}", name.required_text().unwrap_or_default())
}

/// The id that the operator gives to a resource's API.
pub fn api_id(full_name: &str) -> String {
    URL_SAFE_NO_PAD.encode(full_name)
}

pub fn full_name_in(api_id: &str) -> Option<String> {
    String::from_utf8(URL_SAFE_NO_PAD.decode(api_id).ok()?).ok().filter(|name| name.contains('/'))
}

/// A resource that has no namespace may be applied in any.
pub fn find<'m, T>(by_full_name: &'m HashMap<String, T>, full_name: &str) -> Option<&'m T> {
    by_full_name.get(full_name).or_else(|| by_full_name.get(full_name.get(full_name.find('/')?..)?))
}

/// The `tyk://` URL that the operator makes of `rewrite_to_internal` or `target_internal`.
pub fn loop_url(internal: &Node<'_>, own_namespace: &str) -> String {
    let target = internal.get("target");
    let id = api_id(&referred(&target.get("name"), &target.get("namespace"), own_namespace));
    let path = internal.get("path").str().replace('%', "%25").replace('?', "%3F").replace('#', "%23");
    let query = internal.get("query").str();
    format!("tyk://{id}/{}{}{query}", path.strip_prefix('/').unwrap_or(&path), if query.is_empty() { "" } else { "?" })
}

/// The ConfigMap that a resource draws on.
pub fn names(resource: &Value) -> Vec<ResourceName> {
    let reference = match kind(resource) {
        OAS_KIND => resource.pointer("/spec/tykOAS/configmapRef"),
        STREAMS_KIND => resource.pointer("/spec/tykStreams/configmapRef"),
        _ => None,
    };
    let Some(reference) = reference else { return Vec::new() };
    let namespaces = [text_at(reference, "/namespace"), namespace(resource), "default"];
    let named = |namespace: &str| ResourceName {
        kind: CONFIG_MAP.into(),
        namespace: namespace.into(),
        name: text_at(reference, "/name").into(),
    };
    namespaces.into_iter().filter(|it| !it.is_empty()).map(named).collect()
}

pub struct ConfigMaps<'d> {
    by_full_name: HashMap<String, Node<'d>>,
    /// Many resources can name one text, so what they expand to has the limits of a configuration.
    bytes_left: usize,
    values_left: Cell<usize>,
}

/// A definition that a ConfigMap holds as text.
pub struct Embedded<'d> {
    text: Node<'d>,
    value: Value,
}

impl Embedded<'_> {
    pub fn root(&self) -> Node<'_> {
        self.text.with(&self.value, self.text.place.clone())
    }
}

impl<'d> ConfigMaps<'d> {
    pub fn among(entries: &mut dyn Iterator<Item = &Node<'d>>) -> Self {
        let mut by_full_name = HashMap::new();
        for map in entries.filter(|entry| kind(entry.value) == CONFIG_MAP) {
            map.accept();
            let earlier = by_full_name.insert(full_name(map.value), map.clone());
            if let Some(earlier) = earlier.filter(|earlier| earlier.value.get("data") != map.value.get("data")) {
                earlier.warn("a later ConfigMap has the same name, and replaces this one");
            }
        }
        Self { by_full_name, bytes_left: limits::CONFIG_BYTES, values_left: Cell::new(limits::CONFIG_VALUES) }
    }

    /// The definition of a `TykOasApiDefinition`. If there is none, that is reported.
    pub fn definition_for(&mut self, resource: &Node<'d>) -> Option<Embedded<'d>> {
        let reference = resource.get("spec").get("tykOAS").get("configmapRef").required()?;
        let name = referred(&reference.get("name"), &reference.get("namespace"), namespace(resource.value));
        let key = reference.get("keyName").required_text()?;
        let Some(map) = find(&self.by_full_name, &name) else {
            resource.accept();
            reference.warn(format_args!("the ConfigMap {} is not given, so this API is left out", Quoted(&name)));
            return None;
        };
        let data = map.get("data");
        let Some(text) = data.get(key).present() else {
            let known = data.value.as_object().into_iter().flatten().map(|(key, _)| key.as_str());
            let (name, hint) = (Quoted(&name), suggestion(key, known));
            reference.get("keyName").error(format_args!("the ConfigMap {name} has no key {}{hint}", Quoted(key)));
            return None;
        };
        Some(Embedded { value: self.parse(&text)?, text })
    }

    fn parse(&mut self, node: &Node<'_>) -> Option<Value> {
        let text = node.text()?.trim_start_matches('\u{feff}');
        let too_much = format_args!("the ConfigMaps expand to more than the limit of {} bytes", limits::CONFIG_BYTES);
        node.require(text.len() <= self.bytes_left, too_much)?;
        self.bytes_left -= text.len();
        let not_json =
            "expected a Tyk OAS definition in JSON, or in valid YAML if `rewright` is given the ConfigMap as a file";
        node.require(text.trim_start().starts_with('{'), not_json)?;
        let value = match json::read(text, &self.values_left) {
            Err(error) if json::cause(&error).ends_with("is given twice") => {
                node.warn(format_args!("{}; the last value counts", json::cause(&error)));
                serde_json::from_str(text)
            }
            other => other,
        };
        node.check(value.map_err(|error| format!("not valid JSON: {error} of this text")))
    }
}
