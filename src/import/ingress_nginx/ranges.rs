//! The addresses that may reach a path.

use super::address_lists::{EMPTY, not_a_range};
use super::annotations::{Annotation, has_text};
use super::catalog::{ALLOWED, DENIED, Key};
use super::config_keys as keys;
use super::context::{Blocks, Context};
use super::controller::{Addresses, Controller, Forwarding, is_any_known};
use super::guards;
use super::ingress::Ingress;
use super::servers::Location;
use super::snippet::access::Access;
use super::waivers::EVERY_INGRESS;
use crate::config::{Condition, Proxies};
use crate::http::address::has_every_address;
use crate::http::header::is_token;
use crate::import::node::Node;
use crate::problem::Quoted;

#[derive(Default)]
pub struct Ranges {
    /// One for each controller that may serve the path. A request must pass them all.
    pub lists: Vec<Access>,
    /// For the requests in which the controller may see another client than Envoy does.
    pub unknown_client: Vec<Condition>,
    /// The controller answers 503 for that.
    pub is_malformed: bool,
    /// Whether a list is from a ConfigMap that may not be in charge, so that it must lift no login.
    pub is_uncertain: bool,
}

/// The Ingress's own list in either spelling, or else that of `defaults`.
fn annotated<'d>(ingress: &Ingress<'d>, spellings: &[Key]) -> Option<Node<'d>> {
    let annotations = &ingress.annotations;
    let own = |key: &Key| annotations.own_by_name(key.name());
    // To the controller an empty list is malformed in the first spelling, and absent in the second.
    spellings.iter().filter_map(own).find(has_text).or_else(|| own(spellings.first()?)).or_else(|| {
        for empty in spellings.iter().filter_map(own) {
            empty.warn_of_open_guard("this list is empty, so it is ignored, as in the controller: requests from any address are let through, unless a default list stops them");
        }
        spellings.iter().filter_map(|key| annotations.default_by_name(key.name())).find(has_text)
    })
}

impl Ranges {
    pub fn read(location: &Location<'_>, Blocks { own, server, http }: Blocks<'_>, context: &Context<'_>) -> Self {
        let Location { node, ingress, path, .. } = *location;
        let controllers = context.cluster.controllers(ingress);
        let mut ranges = Self::default();
        let known = controllers.iter().map(|controller| Some(&**controller));
        // A ConfigMap's list replaces the host's `deny`, which a presumed ConfigMap must not lift.
        let mut needs_list_without_config_map = !is_any_known(controllers);
        for controller in known.chain([None]) {
            if controller.is_none() && !needs_list_without_config_map {
                break;
            }
            let mut list = List { ingress, access: Access::default(), is_global: false, is_malformed: false };
            if location.has_annotations() {
                list.add_source_ranges(controller);
            }
            list.access.read(own.0, own.1);
            let mut of_host = Access::default();
            of_host.read(server.0, server.1);
            if list.access.is_empty() {
                list.access = of_host;
            } else if of_host.denies_any() && (!list.is_global || is_any_known(controllers)) {
                node.warn("the `deny` of the server-snippet never applies here, as in the controller: this path's own ranges replace it");
            }
            let inherits = list.access.is_empty();
            if inherits {
                list.access.read(http.0, http.1);
            }
            match controller.and_then(|it| it.blocked.as_ref()) {
                Some(blocked) if inherits => list.add_global(false, blocked),
                Some(blocked) => blocked.node.warn("this never applies to a path that has a source range, an `allow` or a `deny`, as in the controller"),
                None => {}
            }
            needs_list_without_config_map &= list.is_global;
            ranges.is_malformed |= list.is_malformed;
            ranges.is_uncertain |= list.is_global && ingress.profile().config_map.is_none();
            if !list.access.is_empty() && !guards::leaves_ranges_to_authentication(ingress, path, controllers) {
                let forwarding = controller.and_then(Controller::forwarding);
                ranges.unknown_client.extend(forwarding.and_then(|it| list.unknown_client(it, context.proxies)));
                ranges.lists.push(list.access);
            }
        }
        ranges
    }
}

/// The ranges of a path as one controller has them.
struct List<'l> {
    ingress: &'l Ingress<'l>,
    access: Access,
    /// Whether any are from the controller's ConfigMap.
    is_global: bool,
    is_malformed: bool,
}

impl List<'_> {
    fn add_source_ranges(&mut self, controller: Option<&Controller<'_>>) {
        for (allows, spellings) in [(false, DENIED), (true, ALLOWED)] {
            if let Some(own) = annotated(self.ingress, spellings) {
                self.add_own(allows, &own);
            } else if let Some(global) = controller.and_then(|it| it.source_ranges(allows)) {
                self.add_global(allows, global);
            }
        }
    }

    fn add_global(&mut self, allows: bool, Addresses { node, list }: &Addresses<'_>) {
        self.is_global = true;
        self.access.add_list(allows, list);
        self.end(allows, node, list.fault.as_deref(), "the paths that it guards answer 503");
    }

    fn add_own(&mut self, allows: bool, node: &Node<'_>) {
        let list = Annotation::read(node.clone());
        let mut ranges = list.iter().flat_map(Annotation::items).peekable();
        let fault = match ranges.peek() {
            None => Some(EMPTY.into()),
            Some(_) => {
                ranges.find(|range| *range == "all" || self.access.add(allows, range).is_none()).map(not_a_range)
            }
        };
        self.end(allows, node, fault.as_deref(), "its paths answer 503, as in the controller");
    }

    fn end(&mut self, allows: bool, node: &Node<'_>, fault: Option<&str>, result: &str) {
        if let Some(fault) = fault {
            self.ingress.close(node, "a malformed source range", format_args!("{fault}, so {result}"));
            self.is_malformed = true;
        }
        if allows {
            self.access.add(false, "all");
        }
    }

    /// Unless Envoy trusts the same proxy as the controller, the ranges test that proxy, which is often inside them.
    /// An Ingress's own ranges only get the warning, since stored configurations rely on Envoy's address for those.
    fn unknown_client(&self, forwarding: Forwarding<'_>, proxies: Option<&Proxies>) -> Option<Condition> {
        let Forwarding { key, node, header } = forwarding;
        if let Some(proxies) = proxies {
            if proxies.ranges.iter().any(|range| has_every_address(range)) {
                node.warn_of_open_guard(format_args!(
                    "every address counts as a proxy, as in the controller, so requests that name an allowed address in {} are let \
                     through the source ranges. List the proxies in {}",
                    proxies.header,
                    keys::PROXY_RANGES
                ));
            }
            return None;
        }
        let what = format!("the controller's {key}");
        let cause = format_args!(
            "{} is not carried over here, and source ranges test the address that Envoy gives",
            Quoted(key)
        );
        if self.ingress.leaves_elsewhere(&node, key, &what, cause) {
            return None;
        }
        let advice = format!(
            "Have Envoy trust the same proxy, as with --trusted-hops, and then say so with --setting guardedElsewhere={EVERY_INGRESS}:{key}"
        );
        let Some(header) = header.filter(|_| self.is_global) else {
            let result = "where that is a proxy's, requests that they should stop are let through";
            self.ingress.leave_open(&node, &what, format_args!("{cause}: {result}. {advice}"));
            return None;
        };
        self.ingress.close(&node, &what, format_args!("{cause}, so requests from a proxy answer 503. {advice}"));
        Some(match header.as_str() {
            // A single entry is Envoy's own idea of the client.
            "x-forwarded-for" => Condition::variable("header.x-forwarded-for|joined").matching(","),
            _ if is_token(header.as_bytes()) => Condition::header(&header),
            _ => Condition::all(Vec::new()),
        })
    }
}
