//! Policies of any implementation. None is obeyed, so each that bears on an imported route gets a warning.

use hashbrown::HashSet;
use serde_json::Value;

use super::backends::Backends;
use super::resources::{Kind, Resource, Resources};
use super::targets::{gateway_by_label, selectors, targets};
use crate::import::ResourceName;
use crate::import::resource::text_at;
use crate::problem::Quoted;

/// Stands for every listener, or every label, of a resource that is not given.
const UNKNOWN: &str = "*";

/// The routes and parents that the configuration stands for, as facts that a policy can ask about.
#[derive(Default)]
pub struct Served {
    facts: HashSet<String>,
    /// Some route is served by a Gateway that it does not name.
    has_unknown_gateway: bool,
}

impl Served {
    fn note(&mut self, fact: &[&str]) {
        self.facts.insert(fact.join("\n"));
    }

    fn has(&self, fact: &[&str]) -> bool {
        self.facts.contains(&fact.join("\n"))
    }

    pub fn add(&mut self, ResourceName { kind, namespace, name }: &ResourceName, given: Option<&Resource<'_>>) {
        self.note(&["kind", kind]);
        self.note(&["namespace", namespace]);
        self.note(&["kind in", kind, namespace]);
        self.note(&["name", kind, namespace, name]);
        if kind == "Gateway" {
            self.note(&["class", given.map_or(UNKNOWN, |it| text_at(it.root.value, "/spec/gatewayClassName"))]);
        }
        let Some(given) = given else { return self.note(&["label", kind, namespace, UNKNOWN]) };
        for (key, value) in given.labels().into_iter().flatten() {
            self.note(&["label", kind, namespace, key, value.as_str().unwrap_or_default()]);
        }
    }

    /// `None` stands for any.
    pub fn add_listener(&mut self, ResourceName { kind, namespace, name }: &ResourceName, listener: Option<&str>) {
        self.note(&["listener", kind, namespace, name, listener.unwrap_or(UNKNOWN)]);
    }

    pub fn add_unknown_gateway(&mut self) {
        self.has_unknown_gateway = true;
    }

    fn has_named(&self, kind: &str, namespace: &str, name: &str, section: &str) -> bool {
        let has_listener = |listener: &str| self.has(&["listener", kind, namespace, name, listener]);
        match kind {
            "Gateway" | "GatewayClass" if self.has_unknown_gateway => true,
            "Gateway" if !section.is_empty() => has_listener(section) || has_listener(UNKNOWN),
            "GatewayClass" => self.has(&["class", name]) || self.has(&["class", UNKNOWN]),
            "Namespace" => self.has(&["namespace", name]),
            _ => self.has(&["name", kind, namespace, name]),
        }
    }

    /// Errs towards yes: each label need only be on some resource, and expressions are taken to hold.
    fn may_have_selected(&self, selector: &Value, namespace: &str) -> bool {
        let kind = text_at(selector, "/kind");
        if kind == "Gateway" && self.has_unknown_gateway {
            return true;
        }
        if selector.get("namespaces").is_some() {
            return self.has(&["kind", kind]);
        }
        let mut labels = selector.get("matchLabels").and_then(Value::as_object).into_iter().flatten();
        self.has(&["label", kind, namespace, UNKNOWN])
            || (self.has(&["kind in", kind, namespace])
                && labels
                    .all(|(key, value)| self.has(&["label", kind, namespace, key, value.as_str().unwrap_or_default()])))
    }
}

/// The kind, the namespace, the name and the section of a target.
fn parts<'v>(target: &'v Value, policy: &'v ResourceName) -> [&'v str; 4] {
    let [kind, namespace, name, section] =
        ["/kind", "/namespace", "/name", "/sectionName"].map(|pointer| text_at(target, pointer));
    [kind, if namespace.is_empty() { &policy.namespace } else { namespace }, name, section]
}

/// Most policies for a backend are about its health or its balancing.
fn guards_backend(policy: &Resource<'_>) -> bool {
    ["Auth", "Security"].iter().any(|word| policy.id.kind.contains(word))
        || ["/spec/default/iap", "/spec/default/securityPolicy"]
            .iter()
            .any(|it| policy.root.value.pointer(it).is_some())
}

pub fn report(resources: &Resources<'_>, served: &Served, backends: &Backends<'_, '_>) {
    for policy in resources.of_kind(Kind::Policy) {
        let Resource { id: own, root, .. } = policy;
        let named = || targets(root.value).map(|target| parts(target, own));
        let is_for_route = named()
            .any(|[kind, namespace, name, section]| served.has_named(kind, namespace, name, section))
            || selectors(root.value).iter().any(|selector| served.may_have_selected(selector, &own.namespace))
            || gateway_by_label(root.value).is_some_and(|name| served.has_named("Gateway", &own.namespace, name, ""));
        let is_for_backend =
            named().any(|[kind, namespace, name, _]| backends.is_used(&ResourceName::new(kind, namespace, name)));
        let (kind, name) = (Quoted(&own.kind), Quoted(&own.name));
        if is_for_route || (is_for_backend && guards_backend(policy)) {
            root.warn_unguarded(&own.kind, super::VENDOR.name);
        } else if is_for_backend {
            root.warn(format_args!("{kind} is not implemented, and is ignored"));
        } else {
            root.notice(format_args!("skipped the {kind} {name}, which targets nothing that is served here"));
        }
    }
}
