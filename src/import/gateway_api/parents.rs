//! Attaches routes to the Gateways and listeners that their `parentRefs` name.

use hashbrown::{HashMap, HashSet};

use super::choice::{self, Setting};
use super::families::{Families, settle_conflicts};
use super::listeners::{self, Listener};
use super::policies::Served;
use super::reach::{self, Entrance, Reach, covers, intersection};
use super::resources::{Kind, Resource, Resources};
use crate::http::scheme::Scheme;
use crate::import::node::Node;
use crate::import::{Document, ResourceName};
use crate::problem::Quoted;

pub struct Attachment<'d> {
    pub reaches: Vec<Reach<'d>>,
    /// The configuration stands for both HTTP and HTTPS listeners, so its rules must tell them apart.
    pub tests_scheme: bool,
    /// Only a mesh serves the route.
    pub is_in_mesh: bool,
}

pub struct Parents<'r, 'd> {
    resources: &'r Resources<'d>,
    /// The parents that the configuration is for, with their listeners if the Gateway is given.
    eligible: HashMap<ResourceName, Option<Vec<Listener<'d>>>>,
    families: Families,
    /// By its head, the eligible parents of each family. Their listeners share the ports.
    members: HashMap<ResourceName, Vec<ResourceName>>,
    /// The eligible Gateways that take the routes with `useDefaultGateways`.
    defaults: Vec<ResourceName>,
    gateway: Option<Setting<'d>>,
    listener: Option<Setting<'d>>,
    tests_scheme: bool,
    /// The first reference to each parent that has taken a route. A Gateway stands for its ListenerSets.
    used: Vec<Reference<'d>>,
    used_ids: HashSet<ResourceName>,
    /// Routes that the settings leave out.
    unchosen: usize,
}

#[derive(Clone)]
struct Reference<'d> {
    node: Node<'d>,
    id: ResourceName,
    section: Option<&'d str>,
    port: Option<u16>,
}

fn references<'d>(route: &Resource<'d>) -> Vec<Reference<'d>> {
    let read = |node: Node<'d>| {
        node.accept_fields(&["group"]);
        let given = |key: &str| node.get(key).text().filter(|text| !text.is_empty());
        let (kind, namespace) = (given("kind").unwrap_or("Gateway"), given("namespace").unwrap_or(&route.id.namespace));
        let id = ResourceName::new(kind, namespace, node.get("name").str());
        Reference { id, section: given("sectionName"), port: node.get("port").number(1..=65535), node }
    };
    route.spec().get("parentRefs").at_most(32).into_iter().map(read).collect()
}

/// The field by which a route asks for the default Gateways, if it does.
fn asks_for_defaults<'d>(route: &Resource<'d>) -> Option<Node<'d>> {
    Some(route.spec().get("useDefaultGateways")).filter(|scope| scope.word(&["All", "None"]) == Some("All"))
}

fn is_a_default(gateway: &Resource<'_>) -> bool {
    gateway.spec().get("defaultScope").str() == "All"
}

/// The parents that the configuration is for: the chosen one or else all that have routes, with their ListenerSets.
fn eligible_ids(
    references: &[Reference<'_>],
    chosen: Option<&Setting<'_>>,
    families: &Families,
    resources: &Resources<'_>,
) -> Vec<ResourceName> {
    let has_default_routes = resources.of_kind(Kind::Route).any(|route| asks_for_defaults(route).is_some());
    // A Gateway without routes can be chosen, but otherwise has no bearing.
    let given =
        resources.of_kind(Kind::Gateway).filter(|it| chosen.is_some() || (has_default_routes && is_a_default(it)));
    let named = references.iter().flat_map(|it| [&it.id, families.head_of(&it.id)]);
    let mut seen = HashSet::new();
    let mut ids: Vec<&ResourceName> = named.chain(given.map(|it| &it.id)).filter(|id| seen.insert(*id)).collect();
    if let Some(setting) = chosen {
        ids = setting.parent(&ids).into_iter().collect();
    }
    let heads: HashSet<&ResourceName> = ids.iter().copied().collect();
    let sets = resources.of_kind(Kind::ListenerSet).map(|set| &set.id);
    ids.extend(sets.filter(|id| !heads.contains(id) && heads.contains(families.head_of(id))));
    ids.into_iter().filter(|id| !families.is_rejected(id)).cloned().collect()
}

impl Reference<'_> {
    fn names(&self, listener: &Listener<'_>) -> bool {
        self.section.is_none_or(|name| name == listener.name) && self.port.is_none_or(|port| port == listener.port)
    }
}

impl<'r, 'd> Parents<'r, 'd> {
    pub fn new(documents: &[Document<'d>], resources: &'r Resources<'d>) -> Self {
        let [gateway, listener] = choice::SETTINGS.map(|key| Setting::read(documents, key));
        let references: Vec<Reference<'d>> = resources.of_kind(Kind::Route).flat_map(references).collect();
        let families = Families::read(resources);
        let ids = eligible_ids(&references, gateway.as_ref(), &families, resources);
        let listeners = |id: &ResourceName| resources.get(id).filter(|it| it.kind != Kind::Core).map(listeners::read);
        // A chosen Gateway that is not given may be a default one.
        let is_default =
            |id: &&ResourceName| id.kind == "Gateway" && resources.get(id).map_or(gateway.is_some(), is_a_default);
        let mut members = HashMap::<_, Vec<_>>::new();
        ids.iter().for_each(|id| members.entry(families.head_of(id).clone()).or_default().push(id.clone()));
        let mut eligible = ids.iter().map(|id| (id.clone(), listeners(id))).collect();
        for family in ids.iter().filter_map(|id| members.get(id)) {
            settle_conflicts(family, &mut eligible, resources);
        }
        let mut parents = Self {
            members,
            resources,
            eligible,
            families,
            defaults: ids.iter().filter(is_default).cloned().collect(),
            gateway,
            listener,
            tests_scheme: false,
            used: Vec::new(),
            used_ids: HashSet::new(),
            unchosen: 0,
        };
        let known: Vec<&Listener<'d>> = ids.iter().filter_map(|id| parents.listeners_of(id)).flatten().collect();
        parents.check_listener_setting(&known, &references);
        let has = |scheme: Scheme| known.iter().any(|it| it.scheme == Some(scheme) && parents.is_chosen(it));
        parents.tests_scheme = has(Scheme::Http) && has(Scheme::Https);
        parents
    }

    fn listeners_of(&self, id: &ResourceName) -> Option<&[Listener<'d>]> {
        self.eligible.get(id)?.as_deref()
    }

    fn is_chosen(&self, listener: &Listener<'_>) -> bool {
        self.listener.as_ref().is_none_or(|setting| setting.is_listener(Some(listener.name), Some(listener.port)))
    }

    fn check_listener_setting(&self, known: &[&Listener<'_>], references: &[Reference<'_>]) {
        let Some(setting) = self.listener.as_ref().filter(|_| !known.iter().any(|it| self.is_chosen(it))) else {
            return;
        };
        let text = Quoted(&setting.text);
        let unknown = || references.iter().filter(|it| self.eligible.get(&it.id).is_some_and(Option::is_none));
        if setting.text.is_empty() {
            setting.node.error("expected a listener's name or port");
        } else if unknown().next().is_none() && !known.is_empty() {
            let names = choice::list(&mut known.iter().map(|listener| listener.name.into()));
            setting.node.error(format_args!("there is no listener {text}; choose one of {names}"));
        } else if unknown().any(|it| it.section.is_some())
            && !unknown().any(|it| setting.is_listener(it.section, it.port))
        {
            let names = choice::list(&mut unknown().filter_map(|reference| Some(reference.section?.into())));
            setting.node.warn(format_args!("no route names the listener {text}; they name {names}"));
        }
    }

    /// `None` if the route is left out.
    pub fn attach(
        &mut self,
        route: &Resource<'d>,
        hostnames: &[&'d str],
        served: &mut Served,
    ) -> Option<Attachment<'d>> {
        let mut all = references(route);
        if let Some(node) = asks_for_defaults(route) {
            let to = |id: &ResourceName| Reference { node: node.clone(), id: id.clone(), section: None, port: None };
            all.extend(self.defaults.iter().map(to));
            if self.defaults.is_empty() && self.gateway.is_some() {
                node.notice("the chosen Gateway has no `defaultScope: All`, so this field does not attach the route");
            }
        }
        for unknown in
            all.iter().filter(|it| it.id.kind.ends_with("ListenerSet") && !self.eligible.contains_key(&it.id))
        {
            if self.resources.get(&unknown.id).is_none() {
                unknown
                    .node
                    .warn("this ListenerSet is not given, so its Gateway is unknown, and its routes are left out");
            }
        }
        let (mut entrances, mut is_in_mesh) = (Vec::new(), !all.is_empty());
        if all.is_empty() && self.gateway.is_none() {
            served.add_unknown_gateway();
            entrances.push(Entrance::default());
        }
        let chosen: Vec<&Reference<'d>> = all.iter().filter(|reference| self.may_be_chosen(reference)).collect();
        self.unchosen += usize::from(chosen.is_empty() && entrances.is_empty());
        for (position, first) in chosen.iter().enumerate() {
            if chosen.iter().take(position).any(|earlier| earlier.id == first.id) {
                continue;
            }
            let to_parent: Vec<&Reference<'d>> = chosen.iter().copied().filter(|it| it.id == first.id).collect();
            let found = match self.listeners_of(&first.id) {
                Some(listeners) => self.enter(listeners, &to_parent, route, hostnames, served),
                None => vec![self.enter_unknown(&to_parent, served)],
            };
            if !found.is_empty() {
                is_in_mesh &= first.id.kind == "Service";
                let head = self.families.head_of(&first.id);
                [&first.id, head].into_iter().for_each(|id| served.add(id, self.resources.get(id)));
                if self.used_ids.insert(head.clone()) {
                    self.used.push(Reference { id: head.clone(), ..(*first).clone() });
                }
            }
            entrances.extend(found);
        }
        let reaches = reach::of(hostnames, &entrances);
        if reaches.is_empty() && !entrances.is_empty() {
            route.spec().get("hostnames").warn("the route is left out: its hostnames belong to other listeners");
        }
        (!reaches.is_empty()).then_some(Attachment { reaches, tests_scheme: self.tests_scheme, is_in_mesh })
    }

    /// False if the settings rule the reference out.
    fn may_be_chosen(&self, reference: &Reference<'_>) -> bool {
        match (self.eligible.get(&reference.id), &self.listener) {
            (None, _) => false,
            (Some(_), None) => true,
            (Some(Some(listeners)), Some(_)) => listeners.iter().any(|it| self.is_chosen(it) && reference.names(it)),
            (Some(None), Some(setting)) => {
                let is_comparable =
                    if setting.port().is_some() { reference.port.is_some() } else { reference.section.is_some() };
                !is_comparable || setting.is_listener(reference.section, reference.port)
            }
        }
    }

    /// For references to a parent whose listeners are not given.
    fn enter_unknown(&self, references: &[&Reference<'_>], served: &mut Served) -> Entrance<'d> {
        for Reference { node, id, section, port } in references {
            served.add_listener(id, *section);
            let mut gateways = self.resources.of_kind(Kind::Gateway).filter(|_| id.kind == "Gateway");
            if let Some(namesake) = gateways.find(|gateway| gateway.id.name == id.name) {
                node.warn(format_args!(
                    "no such Gateway is given, so the route applies to every listener; the one of this name needs `namespace: {}`",
                    Quoted(&namesake.id.namespace)
                ));
            }
            if id.kind.ends_with("ListenerSet") {
                served.add_unknown_gateway();
            }
            let is_chosen = self.listener.as_ref().is_some_and(|setting| setting.is_listener(*section, *port));
            if (section.is_some() || port.is_some()) && !is_chosen {
                node.warn(
                    "listeners are not known here, so the route applies to all: give the Gateway too, or choose with the setting `listener`",
                );
            }
        }
        Entrance::default()
    }

    /// For references to one Gateway, which has these listeners.
    fn enter(
        &self,
        listeners: &[Listener<'d>],
        references: &[&Reference<'_>],
        route: &Resource<'_>,
        hostnames: &[&str],
        served: &mut Served,
    ) -> Vec<Entrance<'d>> {
        let objection = |listener: &Listener<'_>| {
            if hostnames.iter().all(|own| intersection(own, listener.hostname).is_none()) {
                return Some("its hostname is none of the route's");
            }
            listener.objection(&route.id.namespace, self.resources)
        };
        let mut attached: Vec<&Listener<'d>> = Vec::new();
        for reference in references {
            let named: Vec<&Listener<'d>> =
                listeners.iter().filter(|it| reference.names(it) && self.is_chosen(it)).collect();
            let accepting: Vec<&Listener<'d>> = named.iter().copied().filter(|it| objection(it).is_none()).collect();
            // A route for all listeners of a Gateway need not fit the chosen one.
            let fits_another = || listeners.iter().any(|it| reference.names(it) && objection(it).is_none());
            if accepting.is_empty() && !fits_another() {
                let why = named.first().and_then(|it| Some(format!("as for {}, {}", Quoted(it.name), objection(it)?)));
                let why = why.as_deref().unwrap_or("none has this sectionName and port");
                reference
                    .node
                    .warn(format_args!("no listener takes the route, so this Gateway does not serve it: {why}"));
            }
            for listener in accepting {
                if !attached.iter().any(|known| known.name == listener.name) {
                    served.add_listener(&reference.id, Some(listener.name));
                    let gateway = self.resources.get(self.families.head_of(&reference.id));
                    gateway.or(self.resources.get(&reference.id)).inspect(|it| listener.report_unimplemented(it));
                    attached.push(listener);
                }
            }
        }
        let head = references.first().map(|reference| self.families.head_of(&reference.id));
        let family = head.and_then(|head| self.members.get(head)).into_iter().flatten();
        let all = family.filter_map(|id| self.listeners_of(id)).flatten();
        let others: Vec<&Listener<'d>> = all.filter(|it| !attached.iter().any(|own| std::ptr::eq(*own, *it))).collect();
        self.report_merged_ports(&attached, &others, hostnames);
        attached.iter().map(|listener| entrance(listener, &others)).collect()
    }

    /// The module cannot know a listener's port: Envoy's own is often another, and a client can write any in `Host`.
    fn report_merged_ports(&self, attached: &[&Listener<'_>], others: &[&Listener<'_>], hostnames: &[&str]) {
        for other in others.iter().filter(|other| self.is_chosen(other)) {
            let is_merged = |own: &&&Listener<'_>| {
                let shared = intersection(own.hostname, other.hostname);
                own.scheme == other.scheme
                    && own.port != other.port
                    && shared.is_some_and(|shared| hostnames.iter().any(|host| intersection(host, shared).is_some()))
            };
            if let Some(own) = attached.iter().find(is_merged) {
                own.node.warn(format_args!(
                    "only its port tells this listener from {}, so its routes are served there too: choose one with the setting `listener`",
                    Quoted(other.name)
                ));
            }
        }
    }

    /// Says what was merged, and what was left out.
    pub fn report(&self) {
        for Resource { id, root, .. } in self.resources.of_kind(Kind::Gateway) {
            if self.gateway.is_none() && !self.eligible.contains_key(id) {
                let (name, namespace) = (Quoted(&id.name), Quoted(&id.namespace));
                root.notice(format_args!(
                    "skipped the Gateway {name} in the namespace {namespace}, which no route names"
                ));
            }
        }
        if let Some(second) = self.used.get(1) {
            let ids: Vec<&ResourceName> = self.used.iter().map(|reference| &reference.id).collect();
            second.node.warn(format_args!(
                "the routes of {} parents are served together, private ones too: choose one of {} with the setting `gateway` (--setting gateway=NAME)",
                ids.len(),
                choice::list_parents(&ids)
            ));
        }
        if let Some(setting) = self.gateway.as_ref().or(self.listener.as_ref()).filter(|_| self.unchosen > 0) {
            setting
                .node
                .notice(format_args!("routes left out as those of other Gateways or listeners: {}", self.unchosen));
        }
    }
}

/// A request belongs to the listener on its port that has the narrowest hostname, whatever routes that has.
fn entrance<'d>(listener: &Listener<'d>, others: &[&Listener<'d>]) -> Entrance<'d> {
    let is_narrower = |other: &&&Listener<'d>| {
        other.port == listener.port && other.hostname != listener.hostname && covers(listener.hostname, other.hostname)
    };
    let except = others.iter().filter(is_narrower).map(|other| other.hostname).collect();
    Entrance { scheme: listener.scheme, hostname: listener.hostname, except }
}
