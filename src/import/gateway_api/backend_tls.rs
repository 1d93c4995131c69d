//! `BackendTLSPolicy`, in the spellings of v1 and of v1alpha2.

use hashbrown::HashMap;
use serde_json::Value;

use super::names::{self, group_of};
use super::resources::{Kind, Resource, Resources};
use crate::config::Backend;
use crate::engine::action::backend::tls::{is_dns_name, is_pem_bundle, is_uri};
use crate::import::ResourceName;
use crate::import::node::Node;
use crate::import::resource::{list_at, text_at};
use crate::problem::Quoted;

pub struct Policy<'r, 'd> {
    resource: &'r Resource<'d>,
    /// The names to send and to verify.
    pub names: Backend,
    /// Empty for the system's.
    authorities: Vec<Node<'d>>,
}

/// Which ports of a backend a policy is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Ports {
    One(u16),
    All,
    /// One that has a name, in a Service that is not given.
    Unknown,
}

pub struct Policies<'r, 'd> {
    all: Vec<Policy<'r, 'd>>,
    by_target: HashMap<(ResourceName, Ports), usize>,
}

impl<'r, 'd> Policies<'r, 'd> {
    pub fn read(resources: &'r Resources<'d>) -> Self {
        let mut policies = Self { all: Vec::new(), by_target: HashMap::new() };
        for resource in resources.of_kind(Kind::BackendTls) {
            let Some(policy) = Policy::read(resource) else { continue };
            let list = resource.spec().get("targetRefs");
            let targets = [list.at_most(16), resource.spec().get("targetRef").present().into_iter().collect()].concat();
            list.require(!targets.is_empty(), "needs at least one target");
            policies.all.push(policy);
            for target in targets.iter().filter_map(|target| read_target(target, resource, resources)) {
                policies.claim(target, resource);
            }
        }
        policies
    }

    /// Gives a target to the policy that was read last, unless an older one has it.
    fn claim(&mut self, target: (ResourceName, Ports), newcomer: &Resource<'_>) {
        let position = self.all.len().saturating_sub(1);
        let holder = self.by_target.entry(target).or_insert(position);
        let Some(Policy { resource: rival, .. }) = self.all.get(*holder) else { return };
        if rival.spec().value == newcomer.spec().value {
            return;
        }
        let (mut winner, mut loser) = (*rival, newcomer);
        if newcomer.seniority() < rival.seniority() {
            (*holder, winner, loser) = (position, newcomer, rival);
        }
        loser
            .root
            .warn(format_args!("the policy {} has the same target, and takes precedence", Quoted(&winner.id.name)));
    }

    pub fn get(&self, backend: &ResourceName, port: Option<u16>) -> Option<&Policy<'r, 'd>> {
        let mut narrowest_first = port.map(Ports::One).into_iter().chain([Ports::All, Ports::Unknown]);
        self.all.get(*narrowest_first.find_map(|ports| self.by_target.get(&(backend.clone(), ports)))?)
    }
}

fn read_target(node: &Node<'_>, policy: &Resource<'_>, resources: &Resources<'_>) -> Option<(ResourceName, Ports)> {
    node.accept_fields(&["group"]);
    let namespace = node.get("namespace").text().unwrap_or(&policy.id.namespace);
    let target = ResourceName::new(node.get("kind").required_text()?, namespace, node.get("name").required_text()?);
    let section = node.get("sectionName");
    let Some(name) = section.text().filter(|name| !name.is_empty()) else { return Some((target, Ports::All)) };
    let Some(service) = resources.get(&target) else {
        section.warn("the Service is not given, so the port of this name is unknown: the policy holds for each port that has no other");
        return Some((target, Ports::Unknown));
    };
    let port = list_at(service.root.value, "/spec/ports").iter().find(|port| text_at(port, "/name") == name);
    let number = port.and_then(|port| port.get("port")).and_then(Value::as_u64).and_then(|it| u16::try_from(it).ok());
    if number.is_none() {
        section.warn(format_args!("the Service has no port {}, so the policy does not apply to it", Quoted(name)));
    }
    Some((target, Ports::One(number?)))
}

impl<'r, 'd> Policy<'r, 'd> {
    fn read(resource: &'r Resource<'d>) -> Option<Self> {
        let validation = resource.spec().get_any(&["validation", "tls"]).required()?;
        let hostname = validation.get("hostname").required()?;
        let server_name = names::hostname(&hostname, false)?;
        hostname.require(is_dns_name(server_name), "an IP address cannot be sent as the server's name")?;
        let authorities = validation.get_any(&["caCertificateRefs", "caCertRefs"]).at_most(8);
        authorities.iter().for_each(Node::accept);
        let well_known = validation.get_any(&["wellKnownCACertificates", "wellKnownCACerts"]);
        let uses_system = !well_known.str().is_empty();
        if uses_system {
            well_known.word(&["System"])?;
        }
        validation.require(
            uses_system == authorities.is_empty(),
            "needs either caCertificateRefs or wellKnownCACertificates, and not both",
        )?;
        let subject_alt_names = validation.get("subjectAltNames").at_most(5).iter().filter_map(read_alt_name).collect();
        let names = Backend { server_name: Some(server_name.into()), subject_alt_names, ..Backend::default() };
        Some(Self { resource, names, authorities })
    }

    pub fn trusts_the_system(&self) -> bool {
        self.authorities.is_empty()
    }

    /// The authorities' certificates. If any cannot be had, that is reported.
    pub fn pem(&self, resources: &Resources<'_>) -> Option<String> {
        let mut bundle = String::new();
        for reference in &self.authorities {
            let (kind, name) = (reference.get("kind").required_text()?, reference.get("name").required_text()?);
            let given = resources.get(&ResourceName::new(kind, &self.resource.id.namespace, name));
            let fault = match given.map(|config_map| text_at(config_map.root.value, "/data/ca.crt")) {
                _ if kind != "ConfigMap" || !group_of(reference).is_empty() => "is not a ConfigMap",
                None => "is not given",
                Some(pem) if !is_pem_bundle(pem) => "has no certificates in PEM under ca.crt",
                Some(pem) => {
                    bundle.extend([pem.trim_end(), "\n"]);
                    continue;
                }
            };
            reference.warn(format_args!(
                "{} {fault}, so the backend's requests get 500: give a ConfigMap with ca.crt, or a `caFile` in `backends`",
                Quoted(name)
            ));
            return None;
        }
        Some(bundle)
    }
}

fn read_alt_name(node: &Node<'_>) -> Option<String> {
    if node.get("type").required()?.word(&["Hostname", "URI"])? == "Hostname" {
        return names::hostname(&node.get("hostname").required()?, true).map(str::to_owned);
    }
    let field = node.get("uri");
    let uri = field.required_text()?;
    field.require(is_uri(uri), "expected a URI such as spiffe://example.com/shop").map(|()| uri.into())
}
