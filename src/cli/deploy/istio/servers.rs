//! The HTTPS servers of a Gateway: one for each certificate, with the hosts that it must take.

use std::collections::{BTreeMap, BTreeSet};

use super::hosts::{self, ANY};
use super::new_hosts::NewHosts;
use crate::cli::arguments::RouteKind;
use crate::cli::{Failure, output};
use crate::http::authority::is_dns_name;
use crate::import::{Certificates, ResourceName};
use crate::problem::Quoted;

pub struct Server {
    pub secret: ResourceName,
    /// Browsers reuse a connection for all hosts of its certificate, so one server has them all.
    pub hosts: BTreeSet<String>,
}

pub fn all(certificates: Certificates, new_hosts: &NewHosts<'_>, kind: RouteKind) -> Result<Vec<Server>, Failure> {
    let mut servers = by_secret(certificates);
    if !new_hosts.all().is_empty() {
        take_new_hosts(&mut servers, new_hosts, kind)?;
    }
    Ok(servers)
}

fn by_secret(Certificates { secrets, wanted }: Certificates) -> Vec<Server> {
    let mut servers = BTreeMap::<ResourceName, BTreeSet<String>>::new();
    for (host, secret) in secrets {
        if hosts::is_listable(&host) && is_dns_name(&secret.name) && is_dns_name(&secret.namespace) {
            servers.entry(secret).or_default().insert(host);
        } else {
            let (name, host) = (Quoted(&secret.name), Quoted(&host));
            output::warn(format_args!(
                "not written: HTTPS for {host} with the Secret {name}, since Istio refuses one of the names"
            ));
        }
    }
    let listed = servers.values().flatten().cloned().collect();
    for host in wanted.iter().filter(|host| !hosts::takes(&listed, host)) {
        output::warn(format_args!(
            "not written: HTTPS for {}, since no Ingress that serves this host names a Secret for it. Its requests may be \
             redirected to HTTPS all the same",
            Quoted(host)
        ));
    }
    servers.into_iter().map(|(secret, hosts)| Server { secret, hosts }).collect()
}

/// Each server has its own routes, so it must also take the hosts that its requests are rewritten to. But no two servers
/// may list the same host, and that goes for `*` too.
fn take_new_hosts(servers: &mut [Server], new_hosts: &NewHosts<'_>, kind: RouteKind) -> Result<(), Failure> {
    let public: BTreeSet<String> = servers.iter().flat_map(|server| server.hosts.clone()).collect();
    let (mut added, mut taker_of_all) = (BTreeSet::new(), None);
    for server in servers {
        let missing = missing_hosts(server, new_hosts, kind);
        // Listing another server's host would take its clients.
        let is_free = |host: &String| hosts::is_listable(host) && !hosts::takes(&public, host) && !added.contains(host);
        let Some(host) = missing.iter().find(|host| kind == RouteKind::HttpRoute || !is_free(host)) else {
            added.extend(missing.clone());
            server.hosts.extend(missing);
            continue;
        };
        // A server for `*` gets only the clients that no other server's wildcard takes.
        let is_foreign = |wider: &String| public.contains(wider) && !server.hosts.contains(wider);
        let wildcard = server.hosts.iter().flat_map(|host| hosts::wider_than(host)).find(is_foreign);
        let obstacle = match (taker_of_all.replace(server.secret.clone()), wildcard) {
            (Some(other), _) => format!("the server of {} does so already", shown(&other)),
            (None, Some(wildcard)) => format!("the server for {} would then get its clients", Quoted(&wildcard)),
            (None, None) => {
                server.hosts = [ANY.into()].into();
                continue;
            }
        };
        let host = if host == ANY { "a host from a template".into() } else { format!("the host {}", Quoted(host)) };
        return Err(Failure::Impossible(format!(
            "no Gateway can serve this: requests to the server of {} are rewritten to {host}, so that server must take every \
             host, but {obstacle}. Give these Ingresses one certificate, or do without the new host",
            shown(&server.secret)
        )));
    }
    Ok(())
}

fn missing_hosts(server: &Server, new_hosts: &NewHosts<'_>, kind: RouteKind) -> BTreeSet<String> {
    let beyond =
        |public: BTreeSet<String>| new_hosts.after(&public).into_iter().filter(move |new| !hosts::takes(&public, new));
    match kind {
        RouteKind::VirtualService => beyond(server.hosts.clone()).collect(),
        // A listener has one host.
        RouteKind::HttpRoute => server.hosts.iter().flat_map(|host| beyond([host.clone()].into())).collect(),
    }
}

fn shown(secret: &ResourceName) -> String {
    format!("the Secret {}/{}", secret.namespace, secret.name)
}
