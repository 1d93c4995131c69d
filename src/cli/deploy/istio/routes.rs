//! Routes that match `x-rewright-backend`, as a `VirtualService` or as `HTTPRoute`s.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::destinations::{Destination, Destinations, UNKNOWN_PORT};
use super::names::{self, Names};
use crate::cli::arguments::{self, RouteKind};
use crate::cli::deploy::addresses::{Addresses, named_port};
use crate::cli::deploy::insert;
use crate::cli::{Failure, output};
use crate::config;
use crate::engine::action::backend::DEFAULT;
use crate::engine::action::steering::BACKEND;
use crate::engine::matcher::hosts;
use crate::engine::rules::rule::Action;
use crate::engine::rules::rule_set::RuleSet;
use crate::problem::Quoted;

const GATEWAY_API: &str = "gateway.networking.k8s.io";
/// The rules, or the hosts, that one `HTTPRoute` may have.
const IN_A_ROUTE: usize = 16;

struct Route<'r> {
    /// `None` for the requests for which no rule names any.
    backend: Option<&'r str>,
    to: Destination,
}

/// It also gives each store in `config` the name of its cluster.
pub fn all(
    kind: RouteKind,
    config: &mut Value,
    rule_set: &RuleSet,
    arguments: &arguments::Istio,
) -> Result<Vec<Value>, Failure> {
    let names = Names::new(arguments)?;
    let (gateways, hosts) = (gateways(arguments)?, hosts(rule_set, arguments)?);
    // A VirtualService can leave out the port, and an HTTPRoute cannot.
    let is_enough: fn(&str) -> bool =
        if kind == RouteKind::VirtualService { |name| named_port(name).is_some() } else { |_| false };
    let addresses = Addresses::resolve(rule_set, &arguments.addressing, is_enough)?;
    let (mut destinations, mut without_port) = (Destinations::new(&names), Vec::new());
    let mut routes = Vec::new();
    for located in &addresses.backends {
        let settings = located.backend.map(|backend| backend.written.clone()).unwrap_or_default();
        let servers: Vec<_> = located.servers.iter().map(|server| &server.address).collect();
        let backend = Some(located.name).filter(|name| *name != DEFAULT);
        let by_name = || {
            without_port.push(Quoted(located.name).to_string());
            named_port(located.name).map(|(name, namespace)| Destination::of_service(name, namespace))
        };
        routes.extend(
            destinations.add(located.name, &servers, &settings).or_else(by_name).map(|to| Route { backend, to }),
        );
    }
    if !without_port.is_empty() {
        output::warn(format_args!(
            "not written: the port and the settings of {}. Such a route works if its Service has one port and speaks plain HTTP; \
             otherwise add the Services to the files",
            without_port.join(", ")
        ));
    }
    routes.sort_by_key(|route| route.backend.is_none());
    for (store, address) in &addresses.stores {
        let settings = config::Backend { ca_file: store.ca_file.clone(), ..config::Backend::default() };
        if store.cluster.contains('|') {
            destinations.add_named(&store.cluster, address, &settings);
        } else if let Some(to) = destinations.add(&store.cluster, &[address], &settings) {
            rename_cluster(config, &store.cluster, &to.cluster());
        }
    }
    let routes = match kind {
        _ if routes.is_empty() => {
            output::warn("no route is written, since no backend is named; give one with --backend URL");
            Vec::new()
        }
        RouteKind::VirtualService => vec![virtual_service(&routes, &gateways, &hosts, &names)],
        RouteKind::HttpRoute => http_routes(&routes, &gateways, &hosts, &names),
    };
    Ok([routes, destinations.into_resources()].concat())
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

fn gateways(arguments: &arguments::Istio) -> Result<Vec<&str>, Failure> {
    let attached = arguments.target_refs.iter().filter_map(|text| match text.split_once('/') {
        Some((kind, name)) => kind.eq_ignore_ascii_case("Gateway").then_some(name),
        None => Some(text.as_str()),
    });
    let given: Vec<&str> = arguments.gateways.iter().map(String::as_str).collect();
    let gateways = if given.is_empty() { attached.collect() } else { given };
    gateways.iter().try_for_each(|name| names::check("gateway", name))?;
    if gateways.is_empty() {
        Err(Failure::Usage("--routes needs the name of a Gateway, in --gateway".into()))
    } else {
        Ok(gateways)
    }
}

/// Empty for any host. A route is chosen after the rewrite, so it must take the new hosts too.
fn hosts(rule_set: &RuleSet, arguments: &arguments::Istio) -> Result<BTreeSet<String>, Failure> {
    let name = |key: &[u8]| format!("{}{}", if key.starts_with(b".") { "*" } else { "" }, String::from_utf8_lossy(key));
    let forwarding = || rule_set.rules.iter().filter(|rule| rule.forwards());
    let top = forwarding().filter(|rule| rule_set.groups.first().is_some_and(|top| top.ids.contains(&rule.id)));
    let mut public = BTreeSet::new();
    for host in &arguments.hosts {
        public.insert(name(&hosts::key(host).map_err(|cause| Failure::Usage(format!("--host {cause}")))?));
    }
    let mut takes_any = public.is_empty() && (rule_set.rules.is_empty() || top.clone().any(|rule| rule.hosts.is_any()));
    if public.is_empty() {
        public.extend(top.flat_map(|rule| rule.hosts.keys()).map(|key| name(key)));
    }
    let of_rules = forwarding().filter_map(|rule| match &rule.action {
        Action::Forward(rewrite) => {
            Some(rewrite.as_ref()?.host.as_ref()?.as_literal().map(|it| String::from_utf8_lossy(it).into_owned()))
        }
        _ => None,
    });
    let own_hosts = rule_set.backends.iter().filter(|backend| backend.written.instance_host);
    let of_backends = own_hosts.flat_map(|backend| backend.instances.iter()).map(|it| Some(it.origin.host.clone()));
    let rewritten: BTreeSet<Option<String>> = of_rules.chain(of_backends).collect();
    if let Some(first) = rewritten.first() {
        let host = first.as_deref().map_or_else(|| "from a template".into(), |host| Quoted(host).to_string());
        output::warn(format_args!("the Gateway must take every host, or requests with the new host {host} get 404"));
    }
    for host in rewritten {
        match host
            .and_then(|host| hosts::key(&host).ok())
            .filter(|key| !key.starts_with(b"[") && !key.iter().all(|byte| byte.is_ascii_digit() || *byte == b'.'))
        {
            Some(key) => drop(public.insert(name(&key))),
            None => takes_any = true,
        }
    }
    Ok(if takes_any { BTreeSet::new() } else { public })
}

fn virtual_service(routes: &[Route<'_>], gateways: &[&str], hosts: &BTreeSet<String>, names: &Names<'_>) -> Value {
    let route = |Route { backend, to }: &Route<'_>| {
        let mut route = json!({});
        backend.iter().for_each(|name| insert(&mut route, "match", json!([{"headers": {BACKEND: {"exact": name}}}])));
        let mut destination = json!({"host": to.host});
        if to.port != UNKNOWN_PORT {
            insert(&mut destination, "port", json!({"number": to.port}));
        }
        insert(&mut route, "route", json!([{"destination": destination}]));
        route
    };
    // Istio would take a host without a dot for a Service, and complete it.
    let hosts =
        if hosts.is_empty() || hosts.iter().any(|host| !host.contains('.')) { json!(["*"]) } else { json!(hosts) };
    let spec = json!({"hosts": hosts, "gateways": gateways, "http": routes.iter().map(route).collect::<Value>()});
    names.resource("networking.istio.io/v1", "VirtualService", names.own, spec)
}

fn http_routes(routes: &[Route<'_>], gateways: &[&str], hosts: &BTreeSet<String>, names: &Names<'_>) -> Vec<Value> {
    let rule = |Route { backend, to }: &Route<'_>| {
        let mut rule = json!({});
        backend
            .iter()
            .for_each(|name| insert(&mut rule, "matches", json!([{"headers": [{"name": BACKEND, "value": name}]}])));
        let reference = match &to.service {
            Some((name, namespace)) => json!({"name": name, "namespace": namespace, "port": to.port}),
            None => json!({"group": "networking.istio.io", "kind": "Hostname", "name": to.host, "port": to.port}),
        };
        insert(&mut rule, "backendRefs", json!([reference]));
        rule
    };
    let route = |(routes, number): (&[Route<'_>], usize)| {
        let mut spec = json!({"parentRefs": gateways.iter().map(|name| json!({"name": name})).collect::<Value>()});
        if (1..=IN_A_ROUTE).contains(&hosts.len()) {
            insert(&mut spec, "hostnames", json!(hosts));
        }
        insert(&mut spec, "rules", routes.iter().map(rule).collect::<Value>());
        names.resource(&format!("{GATEWAY_API}/v1"), "HTTPRoute", &format!("{}-{number}", names.own), spec)
    };
    if hosts.len() > IN_A_ROUTE {
        output::notice(format_args!("an HTTPRoute holds {IN_A_ROUTE} hosts, so these take all of the Gateway's"));
    }
    let services: BTreeSet<_> = routes.iter().filter_map(|route| route.to.service.as_ref()).collect();
    let grants = services.into_iter().filter(|(_, namespace)| namespace != names.namespace).map(|(name, namespace)| {
        let from = json!({"group": GATEWAY_API, "kind": "HTTPRoute", "namespace": names.namespace});
        let spec = json!({"from": [from], "to": [{"group": "", "kind": "Service", "name": name}]});
        let own = names.of(&format!("{}-{name}", names.namespace));
        Names { namespace, ..*names }.resource(&format!("{GATEWAY_API}/v1beta1"), "ReferenceGrant", &own, spec)
    });
    routes.chunks(IN_A_ROUTE).zip(1..).map(route).chain(grants).collect()
}
