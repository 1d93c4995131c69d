//! Reads each entry of the imports as the kind of definition that it is.

use serde_json::Value;

use super::api::Api;
use super::envelopes::{self, CLASSIC_KIND, Format, OAS_KIND, STREAMS_EXTENSION, STREAMS_KIND};
use super::operator::{self, CONFIG_MAP, ConfigMaps, Embedded};
use super::{classic, oas};
use crate::import::Document;
use crate::import::node::Node;
use crate::problem::Quoted;

/// A definition, which may still be wrapped.
pub struct Entry<'d> {
    document: &'d Document<'d>,
    node: Node<'d>,
    pub embedded: Option<Embedded<'d>>,
}

pub fn entries<'d>(documents: &'d [Document<'d>]) -> Vec<Entry<'d>> {
    let mut entries = Vec::new();
    for document in documents {
        entries.extend(envelopes::entries(&document.root).into_iter().map(|node| Entry {
            document,
            node,
            embedded: None,
        }));
    }
    let mut config_maps = ConfigMaps::among(&mut entries.iter().map(|entry| &entry.node));
    for entry in entries.iter_mut().filter(|entry| operator::kind(entry.node.value) == OAS_KIND) {
        entry.embedded = config_maps.definition_for(&entry.node);
    }
    entries
}

impl Entry<'_> {
    /// `None` for an entry that is no API, is left out, or is faulty.
    pub fn read(&self) -> Option<Api<'_>> {
        let (resource, content) = (self.node.value, envelopes::content(&self.node));
        let definition = match operator::kind(resource) {
            CONFIG_MAP => return None,
            STREAMS_KIND => return self.leave_out(&self.node, "a Streams API"),
            _ if operator::is_template(resource) => return self.leave_out(&self.node, "a template for Ingresses"),
            OAS_KIND => self.embedded.as_ref()?.root(),
            "" | CLASSIC_KIND => content.clone(),
            _ if envelopes::format_of(content.value).is_some() => content.clone(),
            other => {
                self.node.accept();
                self.node.warn(format_args!("the kind {} is no API definition, and is skipped", Quoted(other)));
                return None;
            }
        };
        if let Some(kind) = foreign_kind(definition.value) {
            return self.leave_out(&definition, kind);
        }
        let is_declared_oas = self.document.import.from == oas::DIALECT && operator::kind(resource) != CLASSIC_KIND;
        let declared = if is_declared_oas || self.embedded.is_some() { Format::Oas } else { Format::Classic };
        let mut api = match envelopes::format_of(definition.value).unwrap_or(declared) {
            Format::Oas => oas::read(self.document, &definition)?,
            Format::Classic => classic::read(self.document, definition, resource)?,
        };
        if self.embedded.is_some() {
            oas::amend(&mut api, &content, operator::namespace(resource));
        }
        api.resource = resource.get("metadata").map(|_| operator::full_name(resource));
        Some(api)
    }

    fn leave_out<T>(&self, definition: &Node<'_>, kind: &str) -> Option<T> {
        self.node.accept();
        definition.accept();
        definition.warn(format_args!("{kind} cannot run here, and is left out"));
        None
    }
}

/// What an API is, if it is more than a proxy of HTTP to servers that it names.
fn foreign_kind(definition: &Value) -> Option<&'static str> {
    let text = |pointer: &str| definition.pointer(pointer).and_then(Value::as_str).unwrap_or_default();
    let is_on = |pointer: &str| definition.pointer(pointer).is_some_and(|it| *it == true);
    let url = [text("/proxy/target_url"), text("/x-tyk-api-gateway/upstream/url")].concat();
    let scheme = url.split_once("://").map_or("", |(scheme, _)| scheme);
    let protocols = [text("/protocol"), text("/x-tyk-api-gateway/server/protocol"), scheme];
    let has_engine = matches!(text("/graphql/execution_mode"), "executionEngine" | "supergraph");
    let discovers = is_on("/proxy/service_discovery/use_discovery_service")
        || is_on("/x-tyk-api-gateway/upstream/serviceDiscovery/enabled");
    if definition.get(STREAMS_EXTENSION).is_some_and(|streams| !streams.is_null()) {
        Some("a Streams API")
    } else if protocols.iter().any(|protocol| matches!(*protocol, "tcp" | "tls")) {
        Some("a TCP API")
    } else if has_engine && is_on("/graphql/enabled") {
        Some("an API of the GraphQL engine")
    } else if discovers && scheme.is_empty() {
        Some("an API whose servers only service discovery knows")
    } else {
        None
    }
}
