//! Relates the upstreams that a log names to backends, and to the hosts that lead to them.
//!
//! The controller calls an upstream `NAMESPACE-SERVICE-PORT`. All three may hold dashes, so such a name is never taken
//! apart: it is compared with the names that the files' Services would have.

use hashbrown::HashMap;
use serde_json::Value;

use super::log::Entry;
use crate::cli::ingresses::{Ingress, Ingresses};
use crate::engine::action::backend::Backend;
use crate::engine::matcher::hosts::of_key;
use crate::engine::rules::rule_set::RuleSet;
use crate::import::ResourceName;

/// Stands for the hosts that no rule names. The name is reserved.
pub const OTHER_HOST: &str = "other-host.invalid";
const SERVER_ALIAS: &str = "/metadata/annotations/nginx.ingress.kubernetes.io~1server-alias";
const DEFAULT_BACKEND: &str = "/metadata/annotations/nginx.ingress.kubernetes.io~1default-backend";

#[derive(Clone, PartialEq)]
pub struct Service {
    /// `NAMESPACE-SERVICE`.
    stem: String,
    /// A number or a name.
    port: String,
    /// The number of a named port, if the files give it.
    number: Option<String>,
}

impl Service {
    /// A backend called `SERVICE.NAMESPACE:PORT`.
    pub fn of_backend(backend: &Backend) -> Option<Self> {
        let (name, port) = backend.name.split_once(':')?;
        let (service, namespace) = name.split_once('.')?;
        let number = backend.written.url.as_ref().and_then(|url| url.rsplit(':').next()).filter(|it| is_number(it));
        Some(Self { stem: format!("{namespace}-{service}"), port: port.into(), number: number.map(Into::into) })
    }

    /// The `backend` of an Ingress's path, in today's spelling or that of `v1beta1`.
    pub fn of_ingress(ingress: &Ingress<'_>, backend: &Value) -> Option<Self> {
        let first = |pointers: &[&str]| pointers.iter().find_map(|pointer| backend.pointer(pointer));
        let name = first(&["/service/name", "/serviceName"])?.as_str()?;
        let port = first(&["/service/port/number", "/service/port/name", "/servicePort"])?;
        let port = port.as_str().map_or_else(|| port.to_string(), Into::into);
        Some(Self { stem: format!("{}-{name}", ingress.namespace), port, number: None })
    }

    /// `None` if one side has a port's name and the other side its number.
    pub fn is(&self, upstream: &str) -> Option<bool> {
        let Some(port) = upstream.strip_prefix(&self.stem).and_then(|rest| rest.strip_prefix('-')) else {
            return Some(false);
        };
        if port == self.port || Some(port) == self.number.as_deref() {
            return Some(true);
        }
        let is_comparable = match is_number(port) {
            true => is_number(&self.port) || self.number.is_some(),
            // With a dash, it is far more often a longer Service's name and a port.
            false => !is_number(&self.port) || port.contains('-'),
        };
        is_comparable.then_some(false)
    }
}

fn is_number(text: &str) -> bool {
    text.parse::<u16>().is_ok()
}

/// A host under which a Service is reached.
pub struct Route {
    service: Service,
    /// A wildcard is filled in.
    pub host: String,
    /// A position among the Ingresses.
    pub ingress: Option<usize>,
}

#[derive(Default)]
pub struct Routes {
    by_stem: HashMap<String, Vec<Route>>,
    /// The backends' Services whose hosts are not known, such as canaries.
    others: Vec<Service>,
    /// By the `NAMESPACE-SERVICE` of a `default-backend`, the hosts whose error pages it serves.
    page_hosts: HashMap<String, Vec<String>>,
}

impl Routes {
    /// `services` has each backend's Service. The Ingresses are read as written, since a closed path has no backend.
    pub fn new(rule_set: &RuleSet, ingresses: &Ingresses<'_>, services: &[Option<Service>]) -> Self {
        let (mut routes, aliases) = (Self::default(), aliases(ingresses));
        for (position, ingress) in ingresses.all.iter().enumerate() {
            let pages = ingress.document.pointer(DEFAULT_BACKEND).or_else(|| ingress.defaults?.get("default-backend"));
            if let Some(reference) = pages.and_then(Value::as_str) {
                let service = ResourceName::referred_to("Service", reference.trim(), &ingress.namespace);
                let known = routes.page_hosts.entry(format!("{}-{}", service.namespace, service.name)).or_default();
                known.extend(hosts(ingress.document).map(|(host, _)| filled_in(host)));
            }
            for (host, backend) in backends(ingress.document) {
                let Some(service) = Service::of_ingress(ingress, backend) else { continue };
                for host in aliases.get(host).into_iter().flatten().chain([&host]) {
                    routes.add(&service, host, Some(position));
                }
            }
        }
        for rule in rule_set.top_rules().iter().filter(|rule| ingresses.origin(rule.id).is_none()) {
            let Some(Some(service)) = rule.fixed_backend(None).and_then(|backend| services.get(backend)) else {
                continue;
            };
            for key in rule.hosts.keys() {
                routes.add(service, &of_key(key), None);
            }
            if rule.hosts.is_any() {
                routes.add(service, "", None);
            }
        }
        let has_route = |it: &Service| {
            routes.by_stem.get(&it.stem).into_iter().flatten().any(|route| route.service.port == it.port)
        };
        routes.others = services.iter().flatten().filter(|service| !has_route(service)).cloned().collect();
        routes
    }

    fn add(&mut self, service: &Service, host: &str, ingress: Option<usize>) {
        let host = filled_in(host);
        let known = self.by_stem.entry_ref(&service.stem).or_default();
        if !known.last().is_some_and(|last| (&last.service, &last.host, last.ingress) == (service, &host, ingress)) {
            known.push(Route { service: service.clone(), host, ingress });
        }
    }

    pub fn know(&self, upstream: &str) -> bool {
        self.to(upstream).next().is_some() || self.others.iter().any(|service| service.is(upstream) != Some(false))
    }

    /// Those by which the request of a line may have come.
    pub fn hosts_for<'r>(&'r self, entry: &'r Entry) -> impl Iterator<Item = &'r str> {
        let of_upstream = entry.upstream.iter().flat_map(|upstream| self.to(upstream)).map(|route| &route.host);
        let of_page = entry.page_service.iter().filter_map(|service| self.page_hosts.get(service)).flatten();
        of_upstream.chain(of_page).map(String::as_str)
    }

    pub fn to(&self, upstream: &str) -> impl Iterator<Item = &Route> {
        let stems = upstream.rmatch_indices('-').filter_map(|(at, _)| self.by_stem.get(upstream.get(..at)?));
        stems.flatten().filter(|route| route.service.is(upstream) != Some(false))
    }
}

fn filled_in(host: &str) -> String {
    if host.is_empty() { OTHER_HOST.into() } else { host.replace('*', "any-name") }
}

fn items<'d>(value: &'d Value, pointer: &str) -> &'d [Value] {
    value.pointer(pointer).and_then(Value::as_array).map_or(&[], Vec::as_slice)
}

/// Each host of an Ingress, which is empty for all other hosts, with its rule.
pub fn hosts(document: &Value) -> impl Iterator<Item = (&str, &Value)> {
    items(document, "/spec/rules").iter().map(|rule| (rule.get("host").and_then(Value::as_str).unwrap_or(""), rule))
}

pub fn default_backend(document: &Value) -> Option<&Value> {
    ["/spec/defaultBackend", "/spec/backend"].iter().find_map(|pointer| document.pointer(pointer))
}

fn backends(document: &Value) -> Vec<(&str, &Value)> {
    let (mut backends, default) = (Vec::new(), default_backend(document));
    for (host, rule) in hosts(document) {
        let listed = items(rule, "/http/paths").iter().filter_map(|path| path.get("backend"));
        backends.extend(listed.chain(default).map(|backend| (host, backend)));
    }
    if hosts(document).next().is_none() {
        backends.extend(default.map(|backend| ("", backend)));
    }
    backends
}

/// By host. A snippet can treat each of a host's names differently.
fn aliases<'p>(ingresses: &Ingresses<'p>) -> HashMap<&'p str, Vec<&'p str>> {
    let mut aliases = HashMap::new();
    for ingress in &ingresses.all {
        let Some(list) = ingress.document.pointer(SERVER_ALIAS).and_then(Value::as_str) else { continue };
        let names = list.split([',', ' ', '\n']).filter(|name| !name.is_empty() && !name.starts_with('~'));
        for (host, _) in hosts(ingress.document) {
            aliases.entry(host).or_insert_with(|| names.clone().map(|name| name.trim_start_matches('.')).collect());
        }
    }
    aliases
}
