//! The controller's own ConfigMap. This file has what can stop a request, and `directives.rs` what else it does.

pub mod classes;
mod directives;
pub mod excerpt;
pub mod identity;

use std::cell::OnceCell;
use std::rc::Rc;

use super::address_lists::AddressList;
use super::annotations::{Annotation, has_text};
use super::catalog::boolean;
use super::config_keys as keys;
use super::snippet::unread::{self, GUARDS_NAMED};
use crate::import::node::Node;
use crate::problem::Quoted;

const LABELS_TO_ADD: &str = "app.kubernetes.io/name=ingress-nginx and app.kubernetes.io/component=controller";
const NO_AUTH_LOCATIONS: &str = "/.well-known/acme-challenge";
/// Each path is compared with each of them. Those past the limit stay guarded.
const NO_AUTH_LOCATIONS_READ: usize = 100;
/// How many names the notice of unread keys lists.
const KEYS_LISTED: usize = 50;

pub struct Controller<'d> {
    pub config_map: Node<'d>,
    data: Node<'d>,
    /// Where to report on the whole ConfigMap.
    pub name: Node<'d>,
    /// Whether the ConfigMap may well be somebody else's, so that it can add guards and lift none.
    pub is_presumed: bool,
    /// Why it gives only guards, although it is known to be in charge.
    pub obstacle: OnceCell<String>,
    /// All but its lists of addresses.
    pub guards: Vec<Guard<'d>>,
    /// The keys that it has a value for, and that only a profile reads.
    pub settings: Vec<&'d str>,
    /// The keys that are not implemented, each with what that changes.
    pub losses: Vec<(&'d str, Node<'d>, &'static str)>,
    /// The snippets that limit rates.
    pub rate_limits: Vec<Node<'d>>,
    no_auth_locations: Vec<&'d str>,
    allowed: Option<Addresses<'d>>,
    denied: Option<Addresses<'d>>,
    /// The addresses that are denied on every path without a list of its own.
    pub blocked: Option<Addresses<'d>>,
}

pub struct Addresses<'d> {
    pub node: Node<'d>,
    pub list: Rc<AddressList>,
}

pub struct Guard<'d> {
    pub node: Node<'d>,
    /// As `guardedElsewhere` names it.
    pub name: String,
    pub reach: Reach,
    pub level: Level,
}

/// Where a profile runs a guard.
#[derive(Clone, Copy, PartialEq)]
pub enum Level {
    Location,
    Host,
    /// It is not implemented.
    Nowhere,
}

#[derive(Clone, Copy)]
pub enum Reach {
    /// Not an Ingress with an `auth-url` or with `enable-global-auth: false`, nor `no-auth-locations`.
    Authorizer,
    /// Not an Ingress with `enable-modsecurity: false`.
    Firewall,
    EveryPath,
}

/// A key by which the controller takes the client's address from a proxy in front of it.
pub struct Forwarding<'d> {
    pub key: &'static str,
    pub node: Node<'d>,
    /// In lower case. `None` for the PROXY protocol.
    pub header: Option<String>,
}

impl<'d> Controller<'d> {
    pub fn read(config_map: &Node<'d>, is_presumed: bool) -> Self {
        let data = config_map.get("data");
        let listed = data.get(keys::NO_AUTH_LOCATIONS).text().unwrap_or(NO_AUTH_LOCATIONS);
        let starts = listed.split(',').map(|start| start.trim_matches(' ')).filter(|start| !start.is_empty());
        let no_auth_locations = starts.take(NO_AUTH_LOCATIONS_READ).collect();
        let addresses = |spellings: &[&str]| {
            let node = spellings.iter().map(|key| data.get(key)).find(has_text)?;
            Some(Addresses { list: Rc::new(AddressList::read(&node)), node })
        };
        let [allowed, denied, blocked] = [&keys::ALLOWED[..], &[keys::DENIED], &[keys::BLOCKED]].map(addresses);
        let read = data.entries().into_iter().filter(|(key, _)| keys::is_read(key));
        // The profile's trial reports a value that is no text.
        let text = |node: Node<'d>| match node.value.is_array() || node.value.is_object() {
            true => Some(Annotation { text: node.value.to_string(), node }),
            false => Annotation::read(node),
        };
        let read: Vec<_> = read.filter_map(|(key, node)| Some((key, text(node)?))).collect();
        let loss =
            |(key, it): &(&'d str, Annotation<'d>)| Some((*key, it.node.clone(), keys::lacking(key)?.loss(&it.text)?));
        let mut controller = Self {
            config_map: config_map.clone(),
            data,
            name: name_of(config_map),
            is_presumed,
            obstacle: OnceCell::new(),
            guards: Vec::new(),
            settings: read.iter().map(|(key, _)| *key).filter(|key| keys::is_setting(key)).collect(),
            losses: read.iter().filter_map(loss).collect(),
            rate_limits: Vec::new(),
            no_auth_locations,
            allowed,
            denied,
            blocked,
        };
        let guard = |node, name: &str, reach, level| Guard { node, name: name.into(), reach, level };
        let authorizer = controller.get(keys::AUTHORIZER);
        controller
            .guards
            .extend(authorizer.map(|it| guard(it.node, keys::AUTHORIZER, Reach::Authorizer, Level::Location)));
        let firewall = controller.unless_off(keys::FIREWALL);
        controller.guards.extend(firewall.map(|node| guard(node, keys::FIREWALL, Reach::Firewall, Level::Nowhere)));
        // Controllers before 1.12 run Lua plugins on each request.
        for (key, level) in
            keys::BLOCKED_HEADERS.map(|(key, _)| (key, Level::Host)).into_iter().chain([("plugins", Level::Nowhere)])
        {
            controller.guards.extend(controller.get(key).map(|it| guard(it.node, key, Reach::EveryPath, level)));
        }
        for key in keys::SNIPPETS {
            controller.add_snippet(key);
        }
        controller
    }

    fn add_snippet(&mut self, key: &str) {
        let Some(Annotation { node, text }) = self.get(key) else { return };
        let survey = unread::survey(&text);
        let is_well_formed = survey.is_some();
        self.rate_limits.extend(survey.as_ref().filter(|it| it.limits_rates).map(|_| node.clone()));
        let level = |name: &str| match key {
            _ if !is_well_formed => Level::Nowhere,
            keys::SERVER_SNIPPET => Level::Host,
            keys::LOCATION_SNIPPET => Level::Location,
            _ if name.ends_with("/deny") => Level::Host,
            _ => Level::Nowhere,
        };
        let names: Vec<String> = match survey.filter(|it| it.guards.len() <= GUARDS_NAMED) {
            Some(survey) => survey.guards.iter().map(|directive| format!("{key}/{directive}")).collect(),
            None => vec![key.to_owned()],
        };
        self.guards.extend(names.into_iter().map(|name| Guard {
            node: node.clone(),
            level: level(&name),
            name,
            reach: Reach::EveryPath,
        }));
    }

    pub fn get(&self, key: &str) -> Option<Annotation<'d>> {
        Annotation::read(self.data.get(key))
    }

    /// A switch that is not understood counts as on.
    fn unless_off(&self, key: &str) -> Option<Node<'d>> {
        self.get(key).filter(|switch| boolean(&switch.text) != Some(false)).map(|switch| switch.node)
    }

    pub fn has_no_guards(&self) -> bool {
        self.guards.is_empty() && [&self.allowed, &self.denied, &self.blocked].iter().all(|list| list.is_none())
    }

    /// The default for an Ingress's list of allowed or of denied addresses.
    pub fn source_ranges(&self, allows: bool) -> Option<&Addresses<'d>> {
        if allows { self.allowed.as_ref() } else { self.denied.as_ref() }
    }

    pub fn forwarding(&self) -> Option<Forwarding<'d>> {
        let (key, node) = keys::FORWARDING.into_iter().find_map(|key| Some((key, self.unless_off(key)?)))?;
        let header = self.get(keys::FORWARDED_FOR).map_or("x-forwarded-for".into(), |it| it.text.to_ascii_lowercase());
        Some(Forwarding { key, node, header: (key != keys::PROXY_PROTOCOL).then_some(header) })
    }

    /// `path` is that of an Ingress, and not of a request.
    pub fn skips_authentication(&self, path: &str) -> bool {
        self.no_auth_locations.iter().any(|start| path.starts_with(start))
    }

    fn tell_of_unread_keys(&self) {
        let unread = self.data.entries().into_iter().filter(|(key, _)| !keys::is_accounted_for(key));
        let mut unread = unread.map(|(key, _)| Quoted(key).to_string());
        let mut listed: Vec<String> = unread.by_ref().take(KEYS_LISTED).collect();
        listed.extend(unread.next().map(|_| "and others".into()));
        if !listed.is_empty() {
            self.name.notice(format_args!(
                "ignored, since they tune nginx or the controller does not know them: {}",
                listed.join(", ")
            ));
        }
    }
}

/// If none is, a request must also pass all that it would without any ConfigMap.
pub fn is_any_known(controllers: &[Rc<Controller<'_>>]) -> bool {
    controllers.iter().any(|controller| !controller.is_presumed)
}

/// Where to report on a resource. The command quotes the place of a finding, and data may be secret.
pub fn name_of<'d>(resource: &Node<'d>) -> Node<'d> {
    resource.with(resource.value, resource.place.key("metadata").key("name"))
}

/// For a ConfigMap that is `Likeness::Doubtful`.
pub fn warn_of_doubt(config_map: &Node<'_>) {
    for (key, _) in config_map.get("data").entries().into_iter().filter(|(key, _)| keys::is_guard(key)) {
        name_of(config_map).warn_of_open_guard(format_args!(
            "{} is a guard of ingress-nginx, but nothing shows this ConfigMap to be the controller's. If it is, requests are let through until it has the labels {LABELS_TO_ADD}",
            Quoted(key)
        ));
    }
}
