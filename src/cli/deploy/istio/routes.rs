//! The routes to the backends and stores, whichever kind of resource holds them.

use serde_json::{Value, json};

use super::attachment::Attachment;
use super::destinations::{Destination, Destinations};
use super::hosts::{ANY, RouteHosts};
use super::names::Names;
use super::new_hosts::NewHosts;
use super::{http_routes, virtual_service};
use crate::cli::arguments::{self, RouteKind};
use crate::cli::deploy::addresses::{Addresses, named_port, stores};
use crate::cli::deploy::{backend_entry, insert};
use crate::cli::{Failure, output};
use crate::config;
use crate::engine::action::backend::DEFAULT;
use crate::engine::action::steering::{BACKEND, MARK, MARK_HEADER};
use crate::engine::rules::rule_set::RuleSet;
use crate::problem::Quoted;

pub struct Route<'r> {
    pub takes: Takes<'r>,
    pub to: Destination,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Takes<'r> {
    Backend(&'r str),
    /// No request. Under `PILOT_FILTER_GATEWAY_CLUSTER_CONFIG`, a store has a cluster only if a route names the store.
    Nothing,
    /// The requests for which no rule names a backend.
    Rest,
}

impl<'r> Takes<'r> {
    fn of(backend: &'r str) -> Self {
        if backend == DEFAULT { Self::Rest } else { Self::Backend(backend) }
    }

    pub fn headers(self) -> Vec<(&'static str, &'r str)> {
        match self {
            Self::Backend(name) => vec![(MARK_HEADER, MARK), (BACKEND, name)],
            Self::Nothing => vec![(MARK_HEADER, "never")],
            Self::Rest => vec![(MARK_HEADER, MARK)],
        }
    }
}

/// It also adds to `config` what these routes need of the module.
pub fn resources(
    kind: RouteKind,
    config: &mut Value,
    rule_set: &RuleSet,
    attachment: &Attachment<'_>,
    names: &Names<'_>,
    arguments: &arguments::Istio,
) -> Result<Vec<Value>, Failure> {
    let new_hosts = NewHosts(rule_set).all();
    let hosts = RouteHosts::new(&arguments.hosts, config, rule_set, &new_hosts)?;
    if let Some(host) = new_hosts.first().filter(|_| !arguments.write_gateway) {
        let host = if host == ANY { "from a template".into() } else { Quoted(host).to_string() };
        output::warn(format_args!("the Gateway must take every host, or requests with the new host {host} get 404"));
    }
    // A VirtualService can leave out the port, and an HTTPRoute cannot.
    let is_enough: fn(&str) -> bool =
        if kind == RouteKind::VirtualService { |name| named_port(name).is_some() } else { |_| false };
    let addresses = Addresses::resolve(rule_set, &arguments.addressing, is_enough)?;
    let mut destinations = Destinations::new(names);
    let mut routes = to_backends(&addresses, &mut destinations)?;
    routes.extend(to_stores(&addresses, &mut destinations, config)?);
    routes.sort_by_key(|route| route.takes == Takes::Rest);
    if addresses.backends.is_empty() {
        output::warn("no route to a backend is written, since none is named; give one with --backend URL");
    }
    if routes.is_empty() {
        return Ok(Vec::new());
    }
    share_clusters(&routes, rule_set, config);
    name_called_clusters(&routes, rule_set, config)?;
    insert(config, "guardRoutes", true);
    let routes = match kind {
        RouteKind::VirtualService => virtual_service::resources(&routes, &attachment.gateways, &hosts, names),
        RouteKind::HttpRoute => http_routes::resources(&routes, &attachment.gateways, &hosts, names),
    };
    Ok([routes, destinations.into_resources()].concat())
}

fn to_backends<'r>(addresses: &Addresses<'r>, destinations: &mut Destinations<'_>) -> Result<Vec<Route<'r>>, Failure> {
    let (mut routes, mut without_port) = (Vec::new(), Vec::new());
    for located in &addresses.backends {
        let settings = located.backend.map(|backend| backend.written.clone()).unwrap_or_default();
        let servers: Vec<_> = located.servers.iter().map(|server| &server.address).collect();
        let takes = Takes::of(located.name);
        let by_name = || {
            without_port.push(Quoted(located.name).to_string());
            named_port(located.name).map(|(name, namespace)| Destination::of_service(name, namespace))
        };
        let found = destinations.add(located.name, &servers, &settings)?.or_else(by_name);
        routes.extend(found.map(|to| Route { takes, to }));
    }
    if !without_port.is_empty() {
        output::warn(format_args!(
            "not written: the port and the settings of {}. Such a route works if its Service has one port and speaks plain HTTP; \
             otherwise add the Services to the files",
            without_port.join(", ")
        ));
    }
    Ok(routes)
}

fn to_stores(
    addresses: &Addresses<'_>,
    destinations: &mut Destinations<'_>,
    config: &mut Value,
) -> Result<Vec<Route<'static>>, Failure> {
    let mut found = Vec::new();
    for (store, address) in &addresses.stores {
        let settings = config::Backend { ca_file: store.ca_file.clone(), ..config::Backend::default() };
        if store.cluster.contains('|') {
            found.extend(destinations.add_named(&store.cluster, address, &settings)?);
        } else if let Some(to) = destinations.add(&store.cluster, &[address], &settings)? {
            rename_cluster(config, &store.cluster, &to.cluster());
            found.push(to);
        }
    }
    Ok(found.into_iter().map(|to| Route { takes: Takes::Nothing, to }).collect())
}

/// Gives each backend that the module calls Istio's name for its cluster.
fn name_called_clusters(routes: &[Route<'_>], rule_set: &RuleSet, config: &mut Value) -> Result<(), Failure> {
    let may_declare = rule_set.may_declare();
    for backend in rule_set.called_backends().into_iter().filter(|backend| backend.written.cluster.is_none()) {
        if !may_declare(&backend.name) {
            return Err(Failure::Impossible(format!(
                "list {} in `backends`, so that it can be given a cluster",
                Quoted(&backend.name)
            )));
        }
        let route = routes.iter().find(|route| route.takes == Takes::of(&backend.name));
        if route.is_some_and(|route| route.to.lacks_port()) {
            return Err(Failure::Impossible(format!(
                "the module calls {}, and needs the number of that port: add the Services to the files",
                Quoted(&backend.name)
            )));
        }
        if let Some((route, entry)) = route.zip(backend_entry(config, &backend.name)) {
            insert(entry, "cluster", route.to.cluster());
        }
    }
    Ok(())
}

/// A store whose cluster has a backend's name is reached where that backend is.
fn share_clusters(routes: &[Route<'_>], rule_set: &RuleSet, config: &mut Value) {
    for store in stores(rule_set) {
        if let Some(route) = routes.iter().find(|route| route.takes == Takes::of(&store.cluster)) {
            rename_cluster(config, &store.cluster, &route.to.cluster());
        }
    }
}

/// A store's cluster is its own name unless it says otherwise, and `consul` and `vault` need no entry.
fn rename_cluster(config: &mut Value, old: &str, new: &str) {
    let mut stores = config.get("stores").and_then(Value::as_object).cloned().unwrap_or_default();
    if matches!(old, "consul" | "vault") {
        stores.entry(old).or_insert_with(|| json!({}));
    }
    for (name, store) in &mut stores {
        if store.get("cluster").and_then(Value::as_str).unwrap_or(name) == old {
            insert(store, "cluster", new);
        }
    }
    insert(config, "stores", stores);
}
