//! Where Istio finds each backend and store: a Service, or a `ServiceEntry`, and a `DestinationRule` for its settings.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::names::Names;
use crate::cli::deploy::tls::{server_name, verified_names};
use crate::cli::deploy::{duration, insert};
use crate::cli::{Failure, output};
use crate::config;
use crate::engine::action::steering::HASH;
use crate::http::authority::is_dns_name;
use crate::http::digest::fnv;
use crate::http::origin::Origin;
use crate::http::scheme::Scheme;
use crate::problem::Quoted;

const VERSION: &str = "networking.istio.io/v1";
pub const UNKNOWN_PORT: u16 = 0;

pub struct Destination {
    pub host: String,
    pub port: u16,
    /// Its name and namespace, if it is a Kubernetes Service.
    pub service: Option<(String, String)>,
}

pub struct Destinations<'d> {
    names: &'d Names<'d>,
    entries: Vec<Value>,
    /// By host and port, since Istio takes one `DestinationRule` for a host.
    policies: BTreeMap<String, BTreeMap<u16, Value>>,
    /// Certificates in PEM, by the name of their Secret. A `DestinationRule` cannot hold them itself.
    authorities: BTreeMap<String, String>,
}

impl Destination {
    /// A Service whose port is known only by name.
    pub fn of_service(name: &str, namespace: &str) -> Self {
        let service = Some((name.into(), namespace.into()));
        Self { host: format!("{name}.{namespace}.svc.cluster.local"), port: UNKNOWN_PORT, service }
    }

    pub fn lacks_port(&self) -> bool {
        self.port == UNKNOWN_PORT
    }

    pub fn cluster(&self) -> String {
        format!("outbound|{}||{}", self.port, self.host)
    }
}

impl<'d> Destinations<'d> {
    pub fn new(names: &'d Names<'d>) -> Self {
        Self { names, entries: Vec::new(), policies: BTreeMap::new(), authorities: BTreeMap::new() }
    }

    /// `None` if there is no address.
    pub fn add(
        &mut self,
        name: &str,
        addresses: &[&Origin],
        settings: &config::Backend,
    ) -> Result<Option<Destination>, Failure> {
        let Some(first) = addresses.first() else { return Ok(None) };
        addresses.iter().filter(|address| !address.is_ip()).try_for_each(|address| check_host(name, &address.host))?;
        let service = self.service(&first.host).filter(|_| addresses.len() == 1);
        let host = match &service {
            Some((name, namespace)) => format!("{name}.{namespace}.svc.cluster.local"),
            // A host of its own cannot clash with the user's entry for the real one.
            None => format!("{}.{}.rewright.internal", self.names.of(name), self.names.namespace),
        };
        let destination = Destination { host, port: first.port(), service };
        if destination.service.is_none() {
            self.add_entry(name, &destination, addresses);
        }
        self.add_policy(name, &destination, addresses, settings);
        Ok(Some(destination))
    }

    /// For a store whose `cluster` is Istio's name for it already.
    pub fn add_named(
        &mut self,
        cluster: &str,
        address: &Origin,
        settings: &config::Backend,
    ) -> Result<Option<Destination>, Failure> {
        let ["outbound", port, "", host] = cluster.split('|').collect::<Vec<_>>()[..] else {
            output::warn(format_args!("not written: a route and settings for the cluster {}", Quoted(cluster)));
            return Ok(None);
        };
        check_host(cluster, host)?;
        let destination =
            Destination { host: host.into(), port: port.parse().unwrap_or(address.port()), service: None };
        self.add_policy(cluster, &destination, &[address], settings);
        Ok(Some(destination))
    }

    /// `wiki.internal` could be a Service too, so a namespace counts only before `.svc`.
    fn service(&self, host: &str) -> Option<(String, String)> {
        match host.to_ascii_lowercase().trim_end_matches('.').split('.').collect::<Vec<_>>()[..] {
            [name] if !name.starts_with('[') && name != "localhost" => Some((name.into(), self.names.namespace.into())),
            [name, namespace, "svc"] | [name, namespace, "svc", "cluster", "local"] => {
                Some((name.into(), namespace.into()))
            }
            _ => None,
        }
    }

    fn add_entry(&mut self, name: &str, destination: &Destination, addresses: &[&Origin]) {
        let endpoint = |address: &&Origin| json!({"address": address.bare_host(), "ports": {"http": address.port()}});
        let spec = json!({
            "hosts": [destination.host],
            "exportTo": ["."],
            "ports": [{"number": destination.port, "name": "http", "protocol": "HTTP"}],
            "resolution": if addresses.iter().all(|address| address.is_ip()) { "STATIC" } else { "DNS" },
            "endpoints": addresses.iter().map(endpoint).collect::<Value>(),
        });
        self.entries.push(self.names.resource(VERSION, "ServiceEntry", &self.names.of(name), spec));
    }

    fn add_policy(&mut self, name: &str, destination: &Destination, addresses: &[&Origin], settings: &config::Backend) {
        let (mut policy, mut pool) = (json!({"port": {"number": destination.port}}), json!({}));
        self.tls(name, addresses, settings).into_iter().for_each(|tls| insert(&mut policy, "tls", tls));
        if settings.sticky.is_some() {
            insert(&mut policy, "loadBalancer", json!({"consistentHash": {"httpHeaderName": HASH}}));
        }
        if let Some(limit) = settings.connect_timeout_ms {
            insert(&mut pool, "tcp", json!({"connectTimeout": duration(limit)}));
        }
        if settings.http2 {
            insert(&mut pool, "http", json!({"h2UpgradePolicy": "UPGRADE"}));
        }
        if pool != json!({}) {
            insert(&mut policy, "connectionPool", pool);
        }
        let ports = self.policies.entry(destination.host.clone()).or_default();
        if *ports.entry(destination.port).or_insert_with(|| policy.clone()) != policy {
            output::warn(format_args!(
                "not written: the settings of {}, since another backend has its Service and port",
                Quoted(name)
            ));
        }
    }

    fn tls(&mut self, name: &str, addresses: &[&Origin], settings: &config::Backend) -> Option<Value> {
        let first = addresses.iter().find(|address| address.scheme == Scheme::Https)?;
        let asked_for = settings.server_name.as_ref().unwrap_or(&first.host);
        let differs = |address: &&Origin| {
            address.scheme != first.scheme || (settings.server_name.is_none() && address.host != first.host)
        };
        if addresses.iter().any(differs) {
            output::warn(format_args!(
                "not written: TLS for each instance of {}; all get TLS with the name {asked_for}",
                Quoted(name)
            ));
        }
        let mut tls = json!({"mode": "SIMPLE"});
        if let Some(name) = server_name(settings, first) {
            insert(&mut tls, "sni", name);
        }
        if settings.insecure {
            insert(&mut tls, "insecureSkipVerify", true);
            return Some(tls);
        }
        insert(&mut tls, "subjectAltNames", verified_names(settings, addresses));
        settings.ca_file.iter().for_each(|file| insert(&mut tls, "caCertificates", file.as_str()));
        if let Some(pem) = &settings.ca_pem {
            // Backends with the same authorities share a Secret.
            let secret = self.names.of(&format!("ca-{:016x}", fnv(pem.as_bytes())));
            insert(&mut tls, "credentialName", secret.as_str());
            self.authorities.insert(secret, pem.clone());
        }
        Some(tls)
    }

    pub fn into_resources(self) -> Vec<Value> {
        let rule = |(host, ports): (String, BTreeMap<u16, Value>)| {
            let has_settings = |policy: &Value| policy.as_object().is_some_and(|members| members.len() > 1);
            let ports: Vec<Value> = ports.into_values().filter(has_settings).collect();
            // Exported further, it would also change how other workloads reach the host.
            let spec = json!({"host": host, "exportTo": ["."], "trafficPolicy": {"portLevelSettings": ports}});
            (!ports.is_empty()).then(|| self.names.resource(VERSION, "DestinationRule", &self.names.of(&host), spec))
        };
        let secret = |(name, pem): (String, String)| json!({"apiVersion": "v1", "kind": "Secret", "metadata": self.names.metadata(&name), "stringData": {"ca.crt": pem}});
        let secrets = self.authorities.into_iter().map(secret);
        self.entries.into_iter().chain(secrets).chain(self.policies.into_iter().filter_map(rule)).collect()
    }
}

fn check_host(name: &str, host: &str) -> Result<(), Failure> {
    if is_dns_name(host.to_ascii_lowercase().trim_end_matches('.')) {
        return Ok(());
    }
    Err(Failure::Impossible(format!(
        "Istio refuses {}, the host of {}: a host may have only letters, digits, dots and inner hyphens. Give another \
         name or an IP address, in the configuration or with --backend NAME=URL",
        Quoted(host),
        Quoted(name)
    )))
}
