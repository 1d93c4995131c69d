//! The resources of all the imports, of which the Ingresses are those that the controller would serve.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use serde_json::Value;

use super::catalog::AUTH_SECRET;
use super::config_keys as keys;
use super::controller::identity::{Likeness, likeness, release};
use super::controller::{self, Controller, classes};
use super::ingress::{Ingress, Service, class_of};
use super::password_files;
use super::profile::Profile;
use super::settings::Settings;
use super::waivers::{EVERY_INGRESS, Waiver};
use crate::import::node::Node;
use crate::import::resource::text_at;
use crate::import::{Document, ResourceName};
use crate::problem::Quoted;

#[derive(Default)]
pub struct Cluster<'d> {
    /// The oldest first.
    pub ingresses: Vec<Ingress<'d>>,
    others: HashMap<ResourceName, Node<'d>>,
    /// The controllers' own. Two of one name both count, since either may be the one in force.
    own_config_maps: Vec<Node<'d>>,
    guessed_config_maps: Vec<Node<'d>>,
    controllers: classes::ByClass<'d>,
    /// Each that an Ingress has, once.
    pub profiles: Vec<Rc<Profile<'d>>>,
}

pub fn is_ingress(resource: &Value) -> bool {
    let group = resource.get("apiVersion").and_then(Value::as_str).and_then(|version| version.split('/').next());
    resource.get("kind").is_some_and(|kind| kind == "Ingress")
        && group.is_none_or(|group| matches!(group, "networking.k8s.io" | "extensions"))
}

/// The API server leaves the kind out of the items of an IngressList.
fn is_listed_ingress(item: &Value, list_kind: &str) -> bool {
    is_ingress(item) || (list_kind == "IngressList" && item.get("kind").is_none())
}

/// The controller's ConfigMap, and the IngressClasses that tell whose ConfigMap is whose.
pub fn bears_on_any_ingress(resource: &Value) -> bool {
    match text_at(resource, "/kind") {
        "ConfigMap" => likeness(resource) != Likeness::Other,
        "IngressClass" => {
            text_at(resource, "/spec/controller").contains("ingress-nginx") || release(resource).is_some()
        }
        _ => false,
    }
}

/// Of a Secret, or of a resource that `bears_on_any_ingress`. `None` for all of it.
pub fn part_read(resource: &Value) -> Option<Value> {
    match text_at(resource, "/kind") {
        "ConfigMap" => Some(controller::excerpt::excerpt(resource)),
        "Secret" => Some(password_files::excerpt(resource)),
        _ => None,
    }
}

impl<'d> Cluster<'d> {
    pub fn read(documents: &[Document<'d>]) -> Self {
        let (mut cluster, mut found) = (Self::default(), Vec::new());
        for document in documents {
            Settings::read(&document.settings);
            let (root, kind) = (&document.root, document.root.get("kind").str());
            root.accept_fields(&["apiVersion", "metadata"]);
            for node in if kind.ends_with("List") { root.get("items").items() } else { vec![root.clone()] } {
                if is_listed_ingress(node.value, kind) {
                    note_name(&node);
                    found.push((node, document));
                } else {
                    cluster.add_other(node, kind.strip_suffix("List"));
                }
            }
        }
        found.retain(|(node, document)| {
            let is_served = cluster.serves(node, &Settings::read(&document.settings));
            node.note(|migration| migration.classed.push((node.place.clone(), is_served)));
            is_served
        });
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
        let mut ingresses: Vec<_> = by_id.into_iter().collect();
        ingresses.sort_by_cached_key(seniority);
        cluster.ingresses = ingresses.into_iter().map(|(_, ingress)| ingress).collect();
        cluster.controllers = cluster.controllers_by_class();
        cluster.tell_of_unnamed_secrets();
        cluster
    }

    fn tell_of_unnamed_secrets(&self) {
        let of = |it: &Ingress<'_>| {
            Some(ResourceName::referred_to("Secret", &it.annotations.text(AUTH_SECRET)?, &it.namespace))
        };
        let named: HashSet<ResourceName> = self.ingresses.iter().filter_map(of).collect();
        let unnamed = self.others.iter().filter(|(name, _)| name.kind == "Secret" && !named.contains(*name));
        if let Some((_, secret)) = unnamed.min_by_key(|(name, _)| *name) {
            controller::name_of(secret)
                .notice("skipped a Secret that no Ingress names; take it out of the configuration");
        }
    }

    /// `obstacle` is asked once for each controller that could give a profile.
    pub fn assign_profiles(&mut self, obstacle: impl Fn(&Controller<'d>, &Self) -> Option<String>) {
        let mut asked = HashSet::new();
        for controllers in self.controllers.values() {
            if let [only] = controllers.as_slice()
                && !only.is_presumed
                && asked.insert(Rc::as_ptr(only))
                && let Some(cause) = obstacle(only, self)
            {
                only.obstacle.get_or_init(|| cause);
            }
        }
        for ingress in &mut self.ingresses {
            let only = match self.controllers.get(&ingress.class).map(Vec::as_slice) {
                Some([only]) if !only.is_presumed && only.obstacle.get().is_none() => Some(&**only),
                _ => None,
            };
            let is_its = |it: &&Rc<Profile<'d>>| it.is_from(only.map(|only| &only.config_map));
            let profile = self.profiles.iter().find(is_its).cloned().unwrap_or_else(|| {
                let read = |controller| Profile::read(controller, self.profiles.len() + 1, &self.others);
                let profile = Rc::new(only.map(read).unwrap_or_default());
                self.profiles.push(Rc::clone(&profile));
                profile
            });
            ingress.set_profile(profile);
        }
    }

    fn controllers_by_class(&self) -> classes::ByClass<'d> {
        let classes = self.others.iter().filter(|(name, _)| name.kind == "IngressClass");
        let classes = classes.map(|(name, class)| (name.name.as_str(), class.value)).collect();
        let served = self.ingresses.iter().map(|ingress| (ingress.class, ingress.node.clone()));
        classes::assign(&self.own_config_maps, &self.guessed_config_maps, &classes, served)
    }

    /// `listed_kind` is what the name of the list that it is in says of its items.
    fn add_other(&mut self, node: Node<'d>, listed_kind: Option<&str>) {
        let mut name = ResourceName::of(node.value);
        node.accept();
        if let Some(kind @ ("ConfigMap" | "Secret")) = listed_kind.filter(|_| name.kind.is_empty()) {
            name.kind = kind.into();
        }
        match Some(node.value).filter(|_| name.kind == "ConfigMap").map(likeness) {
            Some(Likeness::Own) => add_once(&mut self.own_config_maps, &node),
            Some(Likeness::Guessed) => add_once(&mut self.guessed_config_maps, &node),
            Some(Likeness::Doubtful) => controller::warn_of_doubt(&node),
            _ => {}
        }
        if name.kind == "ConfigMap" {
            note_name(&node);
        }
        match name.kind.as_str() {
            "ConfigMap" | "Service" | "IngressClass" | "Secret" => drop(self.others.insert(name, node)),
            kind if kind.ends_with("List") => {
                for item in node.get("items").items() {
                    if is_listed_ingress(item.value, kind) {
                        item.warn_of_open_guard("an Ingress in a list inside a list is skipped, so requests that it would stop are let through; move it to the outer list");
                    } else {
                        self.add_other(item, kind.strip_suffix("List"));
                    }
                }
            }
            kind if listed_kind.is_some() => {
                controller::name_of(&node).notice(format_args!("skipped a {}, which holds no rules", Quoted(kind)))
            }
            kind => node.error(format_args!("expected an Ingress or a List, not {}", Quoted(kind))),
        }
    }

    /// Those that may serve an Ingress. None if the files have no controller's ConfigMap for it.
    pub fn controllers(&self, ingress: &Ingress<'d>) -> &[Rc<Controller<'d>>] {
        self.controllers.get(&ingress.class).map_or(&[], Vec::as_slice)
    }

    /// Source ranges report where the controller's trust in a proxy is not carried over. The scheme is always Envoy's.
    pub fn tell_of_unreported_forwarding(&self) {
        let reported: HashSet<String> = self.ingresses.iter().flat_map(Ingress::guards_met).collect();
        for controller in self.controllers.values().flatten() {
            let Some(forwarding) = controller.forwarding() else { continue };
            let is_its = |profile: &Profile<'_>| profile.is_from(Some(&controller.config_map));
            if forwarding.key == keys::FORWARDED_HEADERS {
                forwarding.node.note(|migration| migration.believes_forwarded_proto = true);
            }
            if self.profiles.iter().any(|profile| is_its(profile) && profile.proxies.is_some()) {
                if forwarding.key == keys::FORWARDED_HEADERS {
                    forwarding.node.notice("the scheme is the one that Envoy gives; if a proxy ends TLS, have Envoy trust that proxy, as with --trusted-hops");
                }
            } else if !reported.contains(forwarding.key) {
                forwarding.node.notice("the scheme and the address are those that Envoy gives; have Envoy trust the same proxy, as with --trusted-hops");
            }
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

    /// A Service that is named without a port, as a default backend is.
    pub fn first_port_of(&self, reference: &str, own_namespace: &str) -> Option<Service> {
        let found = self.referred_to("Service", reference, own_namespace)?.value;
        let port = found.pointer("/spec/ports/0/port")?.as_u64().filter(|port| (1..=65535).contains(port))?.to_string();
        let ResourceName { name, namespace, .. } = ResourceName::of(found);
        Some(Service { name, namespace, port }).filter(Service::is_valid)
    }

    /// `reference` is `NAME` or `NAMESPACE/NAME`.
    pub fn referred_to(&self, kind: &str, reference: &str, own_namespace: &str) -> Option<&Node<'d>> {
        self.others.get(&ResourceName::referred_to(kind, reference, own_namespace))
    }

    pub fn get(&self, kind: &str, namespace: &str, name: &str) -> Option<&Node<'d>> {
        self.others.get(&ResourceName::new(kind, namespace, name))
    }
}

/// For the messages about it.
fn note_name(resource: &Node<'_>) {
    let ResourceName { namespace, name, .. } = ResourceName::of(resource.value);
    if !name.is_empty() {
        resource.note(|migration| drop(migration.names.insert(resource.place.clone(), format!("{namespace}/{name}"))));
    }
}

fn add_once<'d>(config_maps: &mut Vec<Node<'d>>, config_map: &Node<'d>) {
    if config_maps.last().is_none_or(|last| last.value != config_map.value) {
        config_maps.push(config_map.clone());
    }
}

/// Each class has a controller of its own, and one of them is often for internal use.
fn warn_of_mixed_classes(ingresses: &[(Node<'_>, &Document<'_>)]) {
    let unchosen = ingresses.iter().filter(|(_, document)| !document.settings.get("ingressClass").exists());
    let mut classes = unchosen.filter_map(|(node, _)| Some((class_of(node.value)?, node)));
    let Some((first, _)) = classes.next() else { return };
    for (class, node) in classes.filter(|(class, _)| *class != first) {
        node.warn_of_open_guard(format_args!(
            "the classes {} and {} are served together, so requests for an internal one are let through; choose with --setting ingressClass=NAME",
            Quoted(first),
            Quoted(class)
        ));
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
