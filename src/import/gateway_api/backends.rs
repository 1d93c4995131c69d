//! A rule's `backendRefs`.

use hashbrown::{HashMap, HashSet};

use super::backend_tls::Policies;
use super::grants::Grants;
use super::names::{self, group_of};
use super::resources::{ENVOY_GATEWAY, Resources};
use super::services::{self, Listed};
use crate::config::Backend;
use crate::http::authority::is_host;
use crate::http::origin::Origin;
use crate::import::ResourceName;
use crate::import::node::Node;
use crate::import::output::Output;
use crate::limits;
use crate::problem::Quoted;

pub struct Reference<'d> {
    pub node: Node<'d>,
    pub weight: u32,
    id: ResourceName,
    port: Option<u16>,
    /// Where the cluster finds it, if its kind is known.
    host: Option<String>,
}

impl<'d> Reference<'d> {
    pub fn read(node: &Node<'d>, namespace: &str) -> Option<Self> {
        let name = names::sized(&node.get("name"), 1..=253)?;
        let namespace = node.get("namespace").text().unwrap_or(namespace);
        let full = format!("{name}.{namespace}");
        node.require(
            is_host(full.as_bytes()),
            format_args!("{} is not a Kubernetes name and namespace", Quoted(&full)),
        )?;
        let (kind, port) = (node.get("kind").text().unwrap_or("Service"), node.get("port"));
        let host = match (group_of(node), kind) {
            ("", "Service") => {
                port.require(port.exists(), "a Service needs a port")?;
                Some(format!("{full}.svc.cluster.local"))
            }
            ("multicluster.x-k8s.io", "ServiceImport") => Some(format!("{full}.svc.clusterset.local")),
            ("networking.istio.io", "Hostname") => Some(name.into()),
            _ => None,
        };
        Some(Self {
            node: node.clone(),
            weight: node.get("weight").number(0..=1_000_000).unwrap_or(1),
            id: ResourceName::new(kind, namespace, name),
            port: port.number(1..=65535),
            host,
        })
    }

    fn with_port(&self, host: &str) -> String {
        self.port.map_or_else(|| host.into(), |port| format!("{host}:{port}"))
    }
}

pub struct Backends<'r, 'd> {
    resources: &'r Resources<'d>,
    grants: Grants,
    listed: Listed,
    tls: Policies<'r, 'd>,
    /// The name of each that has been looked at, or `None` if it is invalid.
    declared: HashMap<(ResourceName, Option<u16>), Option<String>>,
    used: HashSet<ResourceName>,
    /// Each backend holds its own copy of its authorities.
    pem_bytes: usize,
}

impl<'r, 'd> Backends<'r, 'd> {
    pub fn new(resources: &'r Resources<'d>) -> Self {
        let (grants, tls) = (Grants::read(resources), Policies::read(resources));
        Self {
            resources,
            grants,
            listed: Listed::read(resources),
            tls,
            declared: HashMap::new(),
            used: HashSet::new(),
            pem_bytes: 0,
        }
    }

    pub fn is_used(&self, backend: &ResourceName) -> bool {
        self.used.contains(backend)
    }

    /// Declares a backend, and names it. `None` if it is invalid, which is reported. `needs_grant_for` is the route's
    /// namespace, unless the route may use any other.
    pub fn resolve(
        &mut self,
        reference: &Reference<'_>,
        needs_grant_for: Option<&str>,
        output: &mut Output<'_>,
    ) -> Option<String> {
        let Reference { node, id, port, .. } = reference;
        let name = reference.with_port(&format!("{}.{}", id.name, id.namespace));
        let has_own_entry = output.config.backends.contains_key(&name);
        let objection = (id.kind == "Service" && reference.host.is_some() && !has_own_entry)
            .then(|| self.listed.objection(id, *port, self.resources));
        if let Some(cause) = objection.flatten() {
            node.warn(format_args!(
                "{cause}, so its requests get 500, unless `backends` has an entry {}",
                Quoted(&name)
            ));
            return None;
        }
        let is_envoy_gateway_s = id.kind == "Backend" && group_of(node) == ENVOY_GATEWAY;
        if is_envoy_gateway_s && !has_own_entry && self.resources.get(id).is_none() {
            node.warn(format_args!(
                "this Backend is not given, so its requests get 500, unless `backends` has an entry {}",
                Quoted(&name)
            ));
            return None;
        }
        if reference.host.is_none() && !has_own_entry && !is_envoy_gateway_s {
            node.warn(format_args!(
                "the kind {} of the group {} is unknown, so its requests get 500, unless `backends` has an entry {}",
                Quoted(&id.kind),
                Quoted(group_of(node)),
                Quoted(&name)
            ));
            return None;
        }
        if needs_grant_for.is_some_and(|namespace| !self.grants.allow(namespace, id, node)) {
            return None;
        }
        self.used.insert(id.clone());
        let key = (id.clone(), *port);
        if let Some(known) = self.declared.get(&key) {
            return known.clone();
        }
        let declared = self.declare(reference, name, output);
        self.declared.insert(key, declared.clone());
        declared
    }

    fn declare(&mut self, reference: &Reference<'_>, mut name: String, output: &mut Output<'_>) -> Option<String> {
        if output.backends.get(&name).is_some_and(|namesake| namesake.url.is_some()) {
            if reference.host.is_none() {
                // The user's entry of this name stands for both.
                return Some(name);
            }
            // A Service and a ServiceImport often share a name.
            name = format!("{name}-{}", reference.id.kind);
        }
        let policy = self.tls.get(&reference.id, reference.port);
        let mut backend = policy.map_or_else(Backend::default, |policy| policy.names.clone());
        let is_settled = output.config.backends.get(&name).is_some_and(|own| own.has_authorities() || own.insecure);
        if let Some(policy) = policy.filter(|policy| !policy.trusts_the_system() && !is_settled) {
            if self.pem_bytes > limits::CONFIG_BYTES {
                return None;
            }
            let pem = policy.pem(self.resources)?;
            self.pem_bytes += pem.len();
            let cause =
                format_args!("the backends' authorities pass the limit of {} bytes in all", limits::CONFIG_BYTES);
            reference.node.require(self.pem_bytes <= limits::CONFIG_BYTES, cause)?;
            backend.ca_pem = Some(pem);
        }
        let given = self.resources.get(&reference.id);
        backend.http2 = given.is_some_and(|given| services::speaks_http2(given, reference.port));
        if let Some(given) = given.filter(|_| reference.host.is_none() && !output.config.backends.contains_key(&name)) {
            backend = services::with_endpoints(given, backend, policy.is_some())?;
            if let Some(origin) = backend.url.as_deref().and_then(|url| Origin::parse(url).ok()) {
                return Some(output.backend_at(&origin, backend));
            }
        }
        let scheme = if policy.is_some() { "https" } else { "http" };
        backend.url = reference.host.as_ref().map(|host| format!("{scheme}://{}", reference.with_port(host)));
        output.backends.insert(name.clone(), backend);
        Some(name)
    }
}
