//! One Ingress, and the account of what is not carried over from it.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::rc::Rc;

use hashbrown::HashSet;
use serde_json::Value;

use super::annotations::Annotations;
use super::catalog::{self as key, Key};
use super::profile::Profile;
use super::settings::Settings;
use super::syntax::{self, Directive};
use super::waivers::{self, Waiver};
use crate::http::authority::is_host;
use crate::import::ResourceName;
use crate::import::node::Node;
use crate::problem::Quoted;
use crate::problem::migration::Carried;

pub struct Ingress<'d> {
    pub node: Node<'d>,
    pub namespace: String,
    pub name: String,
    pub class: Option<&'d str>,
    /// In RFC 3339 and UTC, so that it sorts as text.
    pub created: &'d str,
    pub annotations: Annotations<'d>,
    profile: Rc<Profile<'d>>,
    pub has_tls: bool,
    pub default_backend: Option<Service>,
    pub rules: Vec<HostRule<'d>>,
    pub path_snippet: Option<Snippet<'d>>,
    pub server_snippet: Option<Snippet<'d>>,
    /// The import's `hsts`.
    pub hsts: Option<bool>,
    /// The import's `defaultBackendService`.
    pub default_service: Option<&'d str>,
    /// The import's `mapResponses`.
    pub maps_responses: bool,
    /// Whether it only carries a file of nginx's directives. What none of those answers is then forwarded.
    pub stands_for_a_file: bool,
    waivers: Vec<Waiver<'d>>,
    /// The names of its guards that are not implemented, waived or not.
    guards_met: RefCell<HashSet<String>>,
    missing: RefCell<Vec<String>>,
    is_closed: Cell<bool>,
    /// Whether one of its hosts also has an Ingress with another profile, and so runs no profile.
    pub has_mixed_host: Cell<bool>,
    /// Whether the host that is being translated must answer 503 for it.
    pub closes_this_host: Cell<bool>,
}

pub struct HostRule<'d> {
    pub node: Node<'d>,
    /// In lower case. Empty for any host.
    pub host: String,
    pub paths: Vec<Path<'d>>,
}

pub struct Path<'d> {
    pub node: Node<'d>,
    pub text: &'d str,
    pub is_exact: bool,
    pub service: Service,
}

#[derive(Clone, PartialEq)]
pub struct Service {
    pub name: String,
    pub namespace: String,
    /// A number or a name.
    pub port: String,
}

pub struct Snippet<'d> {
    pub node: Node<'d>,
    pub directives: Vec<Directive>,
}

/// Enough for a summary that can be read.
const MISSING_LISTED: usize = 20;

pub const CLASS_ANNOTATION: &str = "kubernetes.io/ingress.class";

pub fn class_of(ingress: &Value) -> Option<&str> {
    let annotation = || ingress.pointer("/metadata/annotations")?.get(CLASS_ANNOTATION);
    ingress.pointer("/spec/ingressClassName").and_then(Value::as_str).or_else(|| annotation()?.as_str())
}

impl<'d> Ingress<'d> {
    pub fn read(node: &Node<'d>, settings: &Settings<'d>, maps_responses: bool) -> Self {
        let (metadata, spec) = (node.get("metadata"), node.get("spec"));
        let ResourceName { namespace, name, .. } = ResourceName::of(node.value);
        if metadata.get("namespace").str().is_empty() {
            metadata.get("name").warn("this Ingress has no namespace, so its Services are taken to be in `default`");
        }
        let annotations = Annotations::read(&metadata.get("annotations"), &settings.defaults);
        let snippet = |key: Key| {
            let node = annotations.get(key)?.node;
            Some(Snippet { directives: node.check(syntax::parse(node.str()))?, node })
        };
        let id = format!("{namespace}/{name}");
        let mut ingress = Self {
            node: node.clone(),
            waivers: settings.waivers.iter().filter(|waiver| waiver.is_for(&id)).copied().collect(),
            guards_met: RefCell::default(),
            namespace,
            name,
            class: class_of(node.value),
            created: metadata.get("creationTimestamp").str(),
            path_snippet: snippet(key::CONFIGURATION_SNIPPET),
            server_snippet: snippet(key::SERVER_SNIPPET),
            annotations,
            profile: Rc::default(),
            has_tls: !spec.get("tls").items().is_empty(),
            default_backend: None,
            rules: Vec::new(),
            hsts: settings.hsts,
            default_service: settings.default_service,
            maps_responses,
            stands_for_a_file: false,
            missing: RefCell::default(),
            is_closed: Cell::new(false),
            has_mixed_host: Cell::new(false),
            closes_this_host: Cell::new(false),
        };
        ingress.default_backend =
            spec.get_any(&["defaultBackend", "backend"]).present().and_then(|it| ingress.service(&it));
        ingress.rules = spec.get("rules").items().into_iter().map(|rule| ingress.host_rule(rule)).collect();
        node.accept_fields(&["apiVersion", "kind", "metadata", "status"]);
        spec.accept_fields(&["tls", "ingressClassName"]);
        if ingress.has_tls {
            spec.get("tls").notice(
                "this switches on the redirect to HTTPS. Give the certificate to the Gateway, as --write-gateway does, or to --tls-cert",
            );
        }
        ingress
    }

    fn host_rule(&self, node: Node<'d>) -> HostRule<'d> {
        let paths = node.get("http").get("paths").items().into_iter().filter_map(|path| self.path(path)).collect();
        HostRule { host: node.get("host").str().to_ascii_lowercase(), paths, node }
    }

    fn path(&self, node: Node<'d>) -> Option<Path<'d>> {
        let written = node.get("path");
        let text = Some(written.str()).filter(|text| !text.is_empty()).unwrap_or("/");
        written.require(text.starts_with('/'), format_args!("the path {} must start with /", Quoted(text)))?;
        let is_exact = node.get("pathType").word(&["Exact", "Prefix", "ImplementationSpecific"]) == Some("Exact");
        Some(Path { text, is_exact, service: self.service(&node.get("backend").required()?)?, node })
    }

    fn service(&self, node: &Node<'d>) -> Option<Service> {
        if let Some(resource) = node.get("resource").present() {
            resource.accept();
            resource.warn("the controller ignores a backend that is no Service, and so does this");
            return None;
        }
        let (name, port) = match node.get("service").present() {
            Some(service) => (service.get("name"), service.get("port").get_any(&["number", "name"])),
            None => (node.get("serviceName"), node.get("servicePort")),
        };
        node.require(name.exists() && port.exists(), "a backend needs a Service's name and port")?;
        let port = match port.value {
            Value::String(name) => name.clone(),
            _ => port.number::<u16>(1..=65535)?.to_string(),
        };
        let service = Service { name: name.text()?.into(), namespace: self.namespace.clone(), port };
        node.require(
            service.is_valid(),
            format_args!("{} is not a Service, its namespace and a port", Quoted(&service.id())),
        )?;
        Some(service)
    }

    pub fn id(&self) -> String {
        format!("{}/{}", self.namespace, self.name)
    }

    pub fn profile(&self) -> &Profile<'d> {
        &self.profile
    }

    pub fn set_profile(&mut self, profile: Rc<Profile<'d>>) {
        self.annotations.config_map.clone_from(&profile.config_map);
        self.profile = profile;
    }

    /// Those that lead to a Service. A `defaultBackend` has the path `/`.
    pub fn paths(&self) -> impl Iterator<Item = &'d str> {
        let listed = self.rules.iter().flat_map(|rule| &rule.paths).map(|path| path.text);
        listed.chain(self.default_backend.iter().map(|_| "/"))
    }

    /// Notes for the summary that `what` is not carried over.
    pub fn lacks(&self, what: &str) {
        let mut missing = self.missing.borrow_mut();
        let what = if missing.len() < MISSING_LISTED { what } else { "more" };
        if !missing.iter().any(|known| known == what) {
            missing.push(what.into());
        }
    }

    pub fn gap(&self, node: &Node<'_>, what: &str, cause: impl Display) {
        self.lacks(what);
        node.warn(cause);
    }

    /// For a guard that is not carried over, and whose requests go on.
    pub fn leave_open(&self, node: &Node<'_>, what: &str, cause: impl Display) {
        self.lacks(what);
        node.warn_of_open_guard(cause);
    }

    /// For a part that answers 503 until the user acts.
    pub fn close(&self, node: &Node<'_>, what: &str, cause: impl Display) {
        self.lacks(what);
        self.is_closed.set(true);
        node.close(cause);
    }

    /// For a part without which no path of the host can be chosen or served for certain.
    pub fn close_host(&self, node: &Node<'_>, what: &str, cause: impl Display) {
        self.closes_this_host.set(true);
        self.close(node, what, format_args!("{cause}. All paths of its host answer 503 until that is changed"));
    }

    /// For the summary, where another Ingress closes a host of this one.
    pub fn note_closed_by(&self, other: &Self) {
        if !std::ptr::eq(self, other) && !self.is_closed.replace(true) {
            self.lacks(&format!("a host that {} closes", other.id()));
        }
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed.get()
    }

    pub fn waives(&self, guard: &str) -> bool {
        self.waivers.iter().any(|waiver| waiver.covers(guard))
    }

    /// Notes a guard that is not implemented. True, with a notice, if `guardedElsewhere` leaves it to another filter.
    pub fn leaves_elsewhere(&self, node: &Node<'_>, guard: &str, what: &str, cause: impl Display) -> bool {
        self.guards_met.borrow_mut().insert(guard.into());
        if !self.waives(guard) {
            return false;
        }
        self.lacks(&format!("{what} (left to another filter)"));
        let reach = match self.waivers.iter().any(|waiver| waiver.guard == Some(guard)) {
            true => String::new(),
            false => {
                format!(", and any guard that is added later; to leave only this guard, write {}:{guard}", self.id())
            }
        };
        node.notice(format_args!("{cause}; guardedElsewhere leaves it to another filter{reach}"));
        true
    }

    /// For something that can stop a request and is not implemented. True if its paths must answer 503.
    pub fn guard(&self, node: &Node<'_>, guard: &str, what: &str, cause: impl Display) -> bool {
        self.guard_of(&self.id(), node, guard, what, format_args!("{cause}, so its paths answer 503"), &cause)
    }

    /// The same for a guard in the controller's ConfigMap, whose message is one for all Ingresses.
    pub fn global_guard(&self, node: &Node<'_>, guard: &str, what: &str, cause: impl Display) -> bool {
        let result = format_args!("{cause}, so the paths that it guards answer 503");
        self.guard_of(waivers::EVERY_INGRESS, node, guard, what, result, &cause)
    }

    fn guard_of(
        &self,
        owner: &str,
        node: &Node<'_>,
        guard: &str,
        what: &str,
        result: impl Display,
        cause: impl Display,
    ) -> bool {
        let closes = !self.leaves_elsewhere(node, guard, what, cause);
        if closes {
            self.close(node, what, format_args!("{result}. {}", waivers::advice(owner, guard)));
        }
        closes
    }

    pub fn guards_met(&self) -> HashSet<String> {
        self.guards_met.borrow().clone()
    }

    pub fn outcome(&self) -> Carried {
        Carried { kind: "Ingress", name: self.id(), missing: self.missing.take(), is_closed: self.is_closed.get() }
    }
}

impl Service {
    pub fn is_valid(&self) -> bool {
        [&self.name, &self.namespace, &self.port].iter().all(|it| is_host(it.as_bytes()))
    }

    /// The name of its backend.
    pub fn id(&self) -> String {
        format!("{}.{}:{}", self.name, self.namespace, self.port)
    }
}
