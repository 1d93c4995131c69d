//! What the Services and Envoy Gateway's Backends among the resources say of a backendRef.

use hashbrown::HashSet;
use serde_json::Value;

use super::resources::{self, Kind, Resource, Resources};
use crate::config::{Backend, Instance};
use crate::import::ResourceName;
use crate::import::node::Node;
use crate::import::resource::{list_at, text_at};

/// The namespaces whose Services are given.
pub struct Listed(HashSet<String>);

impl Listed {
    /// A Service that a `BackendTLSPolicy` needs shows nothing: stored configurations have that Service alone.
    pub fn read(resources: &Resources<'_>) -> Self {
        let for_policies: HashSet<ResourceName> =
            resources.of_kind(Kind::BackendTls).flat_map(|policy| resources::named_by(policy.root.value)).collect();
        let services = resources.of_kind(Kind::Core).map(|it| &it.id).filter(|id| id.kind == "Service");
        Self(services.filter(|id| !for_policies.contains(*id)).map(|id| id.namespace.clone()).collect())
    }

    /// Why a reference to a Service is invalid, if it is known to be.
    pub fn objection(&self, id: &ResourceName, port: Option<u16>, resources: &Resources<'_>) -> Option<&'static str> {
        match resources.get(id).map(|service| list_at(service.root.value, "/spec/ports")) {
            _ if !self.0.contains(&id.namespace) => None,
            None => Some("this Service is not among those given for its namespace"),
            Some(ports) if !ports.is_empty() && find_port(ports, port).is_none() => {
                Some("the Service has no such port")
            }
            Some(_) => None,
        }
    }
}

fn find_port(ports: &[Value], number: Option<u16>) -> Option<&Value> {
    ports.iter().find(|port| port.get("port").and_then(Value::as_u64) == number.map(u64::from))
}

/// By the `appProtocol` of a Service's port, or the `appProtocols` of a Backend.
pub fn speaks_http2(given: &Resource<'_>, port: Option<u16>) -> bool {
    let of_port = find_port(list_at(given.root.value, "/spec/ports"), port).map(|port| text_at(port, "/appProtocol"));
    let mut protocols = list_at(given.root.value, "/spec/appProtocols").iter().filter_map(Value::as_str).chain(of_port);
    protocols.any(|it| matches!(it.rsplit('/').next(), Some("h2c" | "http2" | "grpc")))
}

/// Gives a backend the addresses and the TLS of an Envoy Gateway Backend. `None` if that is invalid, which is reported.
pub fn with_endpoints(given: &Resource<'_>, mut backend: Backend, has_tls_policy: bool) -> Option<Backend> {
    let (endpoints, tls) = (given.spec().get("endpoints").at_most(64), given.spec().get("tls"));
    let unimplemented = |node: &Node<'_>, what: &str| {
        node.warn(format_args!("{what} is not implemented, so the Backend's requests get 500"));
    };
    if let Some(authorities) = tls.get("caCertificateRefs").present().filter(|_| !has_tls_policy) {
        unimplemented(&authorities, "a Backend's own list of authorities");
        return None;
    }
    let scheme = if has_tls_policy || tls.exists() { "https" } else { "http" };
    let mut urls = Vec::new();
    for endpoint in &endpoints {
        let Some(address) = endpoint.get_any(&["fqdn", "ip"]).present() else {
            unimplemented(endpoint, "an endpoint that is no host or IP address");
            return None;
        };
        let host = address.get_any(&["hostname", "address"]).required_text()?;
        let host = if host.contains(':') { format!("[{host}]") } else { host.into() };
        let url = format!("{scheme}://{host}:{}", address.get("port").required()?.number::<u16>(1..=65535)?);
        urls.push(address.check(crate::http::origin::Origin::parse(&url)).map(|_| url)?);
    }
    match urls.as_slice() {
        [] => {
            unimplemented(&given.spec(), "a Backend without endpoints");
            return None;
        }
        [only] => backend.url = Some(only.clone()),
        _ => backend.instances = urls.into_iter().map(|url| Instance { url, id: None }).collect(),
    }
    backend.insecure = tls.get("insecureSkipVerify").flag();
    backend.server_name = backend.server_name.or_else(|| tls.get("sni").text().map(Into::into));
    Some(backend)
}
