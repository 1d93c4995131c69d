//! The resources of all the imports, of which the Ingresses are those that the controller would serve.

use hashbrown::{HashMap, HashSet};
use serde_json::Value;

use super::annotations::PREFIX;
use super::ingress::Ingress;
use super::settings::Settings;
use super::waivers::{EVERY_INGRESS, Waiver};
use crate::import::node::Node;
use crate::import::ranking::ranked_by_key;
use crate::import::resource::list_at;
use crate::import::{Document, ResourceName};
use crate::problem::Quoted;

/// What the controller's Helm chart and manifests call its own ConfigMap, in the namespace `ingress-nginx`.
const OWN_CONFIG_MAPS: [&str; 2] = ["ingress-nginx-controller", "nginx-configuration"];
const CLASS: &str = "kubernetes.io/ingress.class";

pub struct Cluster<'d> {
    /// The oldest first.
    pub ingresses: Vec<Ingress<'d>>,
    others: HashMap<ResourceName, Node<'d>>,
}

pub fn is_ingress(resource: &Value) -> bool {
    let group = resource.get("apiVersion").and_then(Value::as_str).and_then(|version| version.split('/').next());
    resource.get("kind").is_some_and(|kind| kind == "Ingress")
        && group.is_none_or(|group| matches!(group, "networking.k8s.io" | "extensions"))
}

fn class_of(ingress: &Value) -> Option<&str> {
    let annotation = || ingress.pointer("/metadata/annotations")?.get(CLASS);
    ingress.pointer("/spec/ingressClassName").and_then(Value::as_str).or_else(|| annotation()?.as_str())
}

/// `reference` is `NAME` or `NAMESPACE/NAME`.
pub fn config_map(reference: &str, own_namespace: &str) -> ResourceName {
    let (namespace, name) = reference.split_once('/').unwrap_or((own_namespace, reference));
    ResourceName::new("ConfigMap", namespace, name)
}

/// Its class, its ConfigMap of headers, and its Services, which give numbers to named ports.
pub fn named_by(ingress: &Value) -> Vec<ResourceName> {
    let namespace = ResourceName::of(ingress).namespace;
    let paths = list_at(ingress, "/spec/rules").iter().flat_map(|rule| list_at(rule, "/http/paths"));
    let defaults = ["/spec/defaultBackend", "/spec/backend"].map(|pointer| ingress.pointer(pointer));
    let backends = paths.map(|path| path.get("backend")).chain(defaults).flatten();
    let services = backends.filter_map(|it| it.pointer("/service/name").or_else(|| it.get("serviceName"))?.as_str());
    let mut names: Vec<_> = services.map(|name| ResourceName::new("Service", &namespace, name)).collect();
    let headers = ingress.pointer("/metadata/annotations").and_then(|it| it.get(format!("{PREFIX}custom-headers")));
    names.extend(headers.and_then(Value::as_str).map(|reference| config_map(reference.trim(), &namespace)));
    names.extend(OWN_CONFIG_MAPS.map(|name| ResourceName::new("ConfigMap", "ingress-nginx", name)));
    names.extend(class_of(ingress).map(|class| ResourceName::new("IngressClass", "default", class)));
    names
}

impl<'d> Cluster<'d> {
    pub fn read(documents: &[Document<'d>]) -> Self {
        let (mut cluster, mut found) = (Self { ingresses: Vec::new(), others: HashMap::new() }, Vec::new());
        for document in documents {
            Settings::read(&document.settings);
            let (root, kind) = (&document.root, document.root.get("kind").str());
            root.accept_fields(&["apiVersion", "metadata"]);
            for node in if kind.ends_with("List") { root.get("items").items() } else { vec![root.clone()] } {
                // The API server leaves the kind out of the items of an IngressList.
                if is_ingress(node.value) || (kind == "IngressList" && node.value.get("kind").is_none()) {
                    found.push((node, document));
                } else {
                    cluster.add_other(node, kind.ends_with("List"));
                }
            }
        }
        found.retain(|(node, document)| cluster.serves(node, &Settings::read(&document.settings)));
        warn_of_mixed_classes(&found);
        let read = |(node, document): &(Node<'d>, &Document<'d>)| {
            Ingress::read(node, &Settings::read(&document.settings), document.import.map_responses == Some(true))
        };
        let mut by_id = HashMap::new();
        for (position, ingress) in found.iter().map(read).enumerate() {
            let key = if ingress.name.is_empty() { position.to_string() } else { ingress.id() };
            if let Some(earlier) = by_id.insert(key, ingress) {
                earlier.node.warn("a later Ingress has the same namespace and name, and replaces this one");
            }
        }
        let seniority = |(id, ingress): &(String, Ingress<'d>)| (ingress.created, std::cmp::Reverse(id.clone()));
        cluster.ingresses = ranked_by_key(by_id.into_iter().collect(), seniority).into_iter().map(|it| it.1).collect();
        cluster
    }

    fn add_other(&mut self, node: Node<'d>, is_in_a_list: bool) {
        let name = ResourceName::of(node.value);
        node.accept();
        if name.kind == "ConfigMap" && OWN_CONFIG_MAPS.iter().any(|own| name.name.ends_with(own)) {
            warn_of_global_settings(&node);
        }
        match name.kind.as_str() {
            "ConfigMap" | "Service" | "IngressClass" => drop(self.others.insert(name, node)),
            kind if is_in_a_list => node.notice(format_args!("skipped a {}, which holds no rules", Quoted(kind))),
            kind => node.error(format_args!("expected an Ingress or a List, not {}", Quoted(kind))),
        }
    }

    fn serves(&self, ingress: &Node<'_>, settings: &Settings<'_>) -> bool {
        let Some(class) = class_of(ingress.value) else { return true };
        let controller = self.get("IngressClass", "default", class).and_then(|it| it.value.pointer("/spec/controller"));
        let serves = match controller.and_then(Value::as_str) {
            _ if !settings.classes.is_empty() => settings.classes.contains(&class),
            Some(controller) => controller.contains("ingress-nginx"),
            None => class.contains("nginx"),
        };
        if !serves {
            ingress.accept();
            let class = Quoted(class);
            ingress.notice(format_args!(
                "skipped an Ingress of the class {class}; --setting ingressClass=NAME chooses classes"
            ));
        }
        serves
    }

    pub fn get(&self, kind: &str, namespace: &str, name: &str) -> Option<&Node<'d>> {
        self.others.get(&ResourceName::new(kind, namespace, name))
    }
}

/// Each class has a controller of its own, and one of them is often for internal use.
fn warn_of_mixed_classes(ingresses: &[(Node<'_>, &Document<'_>)]) {
    let unchosen = ingresses.iter().filter(|(_, document)| !document.settings.get("ingressClass").exists());
    let mut classes = unchosen.filter_map(|(node, _)| Some((class_of(node.value)?, node)));
    let Some((first, _)) = classes.next() else { return };
    for (class, node) in classes.filter(|(class, _)| *class != first) {
        node.warn(format_args!(
            "the classes {} and {} are served together, so requests for an internal one are let through; choose with --setting ingressClass=NAME",
            Quoted(first),
            Quoted(class)
        ));
    }
}

fn warn_of_global_settings(config_map: &Node<'_>) {
    for (key, node) in config_map.get("data").entries() {
        let is_guard = ["global-auth", "block-", "modsecurity", "owasp", "-snippet", "source-range"]
            .iter()
            .any(|it| key.contains(it));
        match key {
            "allow-snippet-annotations" | "annotations-risk-level" => {}
            _ if is_guard => node.warn_unguarded(key, "the controller's own ConfigMap"),
            _ => node.warn("the controller's own ConfigMap is not read; the setting `defaults` takes those of its keys that are annotations too"),
        }
    }
}

/// A waiver that fits nothing is a slip, or would hide a guard that is added later.
pub fn warn_of_idle_waivers(documents: &[Document<'_>], ingresses: &[Ingress<'_>]) {
    let mut guards: HashMap<String, HashSet<String>> = ingresses.iter().map(|it| (it.id(), it.guards_met())).collect();
    guards.insert(EVERY_INGRESS.into(), guards.values().flatten().cloned().collect());
    let fault = |Waiver { ingress, guard }: Waiver<'_>| match (guards.get(ingress), guard) {
        (None, _) => Some(format!("no Ingress is called {}; write NAMESPACE/NAME", Quoted(ingress))),
        (Some(met), Some(guard)) if !met.contains(guard) => {
            Some(format!("{} has no guard called {} to leave to another filter", Quoted(ingress), Quoted(guard)))
        }
        _ => None,
    };
    for settings in documents.iter().map(|document| &document.settings) {
        if let Some(fault) = Settings::read(settings).waivers.into_iter().find_map(fault) {
            settings.get("guardedElsewhere").warn(fault);
        }
    }
}
