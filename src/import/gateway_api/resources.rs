//! The Kubernetes resources in the imports, by kind and by name.

use hashbrown::HashMap;
use serde_json::Value;

use super::targets;
use crate::import::node::Node;
use crate::import::resource::{list_at, text_at};
use crate::import::{Document, ResourceName};
use crate::problem::{Quoted, choices};

pub const GROUP: &str = "gateway.networking.k8s.io";
pub const ENVOY_GATEWAY: &str = "gateway.envoyproxy.io";
const KINDS: [&str; 9] = [
    "HTTPRoute",
    "Gateway",
    "ListenerSet",
    "ReferenceGrant",
    "BackendTLSPolicy",
    "Service",
    "Backend",
    "ConfigMap",
    "Namespace",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Route,
    Gateway,
    ListenerSet,
    Grant,
    BackendTls,
    /// Of any implementation.
    Policy,
    /// One of Kubernetes' own, or Envoy Gateway's Backend, which matters only where another resource names it.
    Core,
}

pub struct Resource<'d> {
    pub kind: Kind,
    pub id: ResourceName,
    pub root: Node<'d>,
    pub map_responses: Option<bool>,
}

#[derive(Default)]
pub struct Resources<'d> {
    all: Vec<Resource<'d>>,
    by_name: HashMap<ResourceName, usize>,
}

fn kind_of(document: &Value) -> Option<Kind> {
    // Istio has a Gateway of its own, and Knative a Service.
    let group = text_at(document, "/apiVersion").split_once('/').map(|(group, _)| group);
    let is_ours = group.is_none_or(|group| group == GROUP);
    match text_at(document, "/kind") {
        "HTTPRoute" => Some(Kind::Route),
        "Gateway" if is_ours && document.pointer("/spec/servers").is_none() => Some(Kind::Gateway),
        "ListenerSet" | "XListenerSet" if group.is_none_or(|it| it.starts_with("gateway.networking.")) => {
            Some(Kind::ListenerSet)
        }
        "Backend" if group == Some(ENVOY_GATEWAY) => Some(Kind::Core),
        "ReferenceGrant" if is_ours => Some(Kind::Grant),
        "BackendTLSPolicy" if is_ours => Some(Kind::BackendTls),
        "Service" | "ConfigMap" | "Namespace" if group.is_none() => Some(Kind::Core),
        "" => None,
        _ => targets::is_policy(document).then_some(Kind::Policy),
    }
}

pub fn recognises(document: &Value) -> bool {
    kind_of(document).is_some_and(|kind| kind != Kind::Core)
}

/// A Namespace, for its labels, a route's backends, and what a `BackendTLSPolicy` needs to find its authorities and its port.
pub fn named_by(document: &Value) -> Vec<ResourceName> {
    let namespace = ResourceName::of(document).namespace;
    let named = |kind: &str, reference: &Value| ResourceName::new(kind, &namespace, text_at(reference, "/name"));
    match kind_of(document) {
        Some(Kind::ListenerSet) => vec![namespace_id(&namespace)],
        Some(Kind::Route) => {
            let references = list_at(document, "/spec/rules").iter().flat_map(|rule| list_at(rule, "/backendRefs"));
            let backend = |reference: &Value| {
                let given = |pointer: &str| Some(text_at(reference, pointer)).filter(|text| !text.is_empty());
                let kind =
                    Some(given("/kind").unwrap_or("Service")).filter(|it| matches!(*it, "Service" | "Backend"))?;
                Some(ResourceName::new(kind, given("/namespace").unwrap_or(&namespace), text_at(reference, "/name")))
            };
            references.filter_map(backend).chain([namespace_id(&namespace)]).collect()
        }
        Some(Kind::BackendTls) => {
            let authorities = ["/spec/validation/caCertificateRefs", "/spec/tls/caCertRefs"]
                .into_iter()
                .flat_map(|pointer| list_at(document, pointer));
            let ports = targets::targets(document).filter(|target| !text_at(target, "/sectionName").is_empty());
            authorities.map(|it| named("ConfigMap", it)).chain(ports.map(|it| named("Service", it))).collect()
        }
        _ => Vec::new(),
    }
}

/// A Namespace is in none, and so counts as in the default one.
pub fn namespace_id(name: &str) -> ResourceName {
    ResourceName::new("Namespace", "default", name)
}

impl<'d> Resources<'d> {
    pub fn read(documents: &[Document<'d>]) -> Self {
        let mut resources = Self::default();
        for Document { root, import, .. } in documents {
            let kind = root.get("kind");
            if kind.text().is_some_and(|kind| kind.ends_with("List")) {
                root.accept_fields(&["apiVersion", "metadata"]);
                for item in root.get("items").items() {
                    resources.add_item(item, import.map_responses);
                }
            } else if let Some(known) = kind_of(root.value) {
                resources.add(known, root.clone(), import.map_responses);
            } else if let Some(text) = kind.required_text() {
                kind.error(match KINDS.contains(&text) {
                    true => format!("this {text} belongs to another API, as its apiVersion shows"),
                    false => {
                        format!("{} is no policy, and no kind that is read{}", Quoted(text), choices(text, &KINDS))
                    }
                });
            }
        }
        resources
    }

    fn add_item(&mut self, item: Node<'d>, map_responses: Option<bool>) {
        if let Some(kind) = kind_of(item.value) {
            return self.add(kind, item, map_responses);
        }
        item.accept();
        item.warn("this is no HTTPRoute, nor a resource that bears on one, and is skipped");
    }

    fn add(&mut self, kind: Kind, root: Node<'d>, map_responses: Option<bool>) {
        let metadata = root.get("metadata");
        // Reports a value that is no text.
        let _ = (metadata.get("name").text(), metadata.get("namespace").text());
        root.accept_fields(&["apiVersion", "kind", "metadata", "status"]);
        let resource = Resource { kind, id: ResourceName::of(root.value), root, map_responses };
        if !matches!(kind, Kind::Route | Kind::BackendTls) {
            // Most of what these hold is for the cluster.
            resource.accept();
        }
        if matches!(kind, Kind::Gateway | Kind::ListenerSet | Kind::Core)
            && let Some(earlier) = self.by_name.insert(resource.id.clone(), self.all.len())
            && self.all.get(earlier).is_some_and(|earlier| earlier.root.value != resource.root.value)
        {
            let ResourceName { kind, name, .. } = &resource.id;
            resource.root.warn(format_args!("the {kind} {} is given twice, and this one counts", Quoted(name)));
        }
        self.all.push(resource);
    }

    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = &Resource<'d>> {
        self.all.iter().filter(move |resource| resource.kind == kind)
    }

    /// Finds a Gateway, a ListenerSet, or a resource of the kind `Core`.
    pub fn get(&self, id: &ResourceName) -> Option<&Resource<'d>> {
        self.all.get(*self.by_name.get(id)?)
    }
}

/// Between resources that conflict, the smaller wins.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seniority {
    /// One that the cluster has not stamped yet would be the newest.
    is_unstamped: bool,
    created: String,
    name: String,
}

impl<'d> Resource<'d> {
    pub fn spec(&self) -> Node<'d> {
        self.root.get("spec")
    }

    pub fn full_name(&self) -> String {
        format!("{}/{}", self.id.namespace, self.id.name)
    }

    pub fn seniority(&self) -> Seniority {
        let created = self.root.get("metadata").get("creationTimestamp").str();
        Seniority { is_unstamped: created.is_empty(), created: created.into(), name: self.full_name() }
    }

    pub fn labels(&self) -> Option<&'d serde_json::Map<String, Value>> {
        self.root.value.pointer("/metadata/labels")?.as_object()
    }

    /// No field of it gets a warning for being unread.
    pub fn accept(&self) {
        self.root.entries().iter().for_each(|(_, field)| field.accept());
    }
}
