//! Which Secret holds the certificate of each host, as far as the Ingresses' `tls` sections tell.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::annotations::{text_of, written};
use super::catalog::{self as key, Key, boolean};
use super::hosts::www_twin_of;
use crate::import::ResourceName;
use crate::import::resource::{list_at, text_at};

#[derive(Default)]
pub struct Certificates {
    /// By host, which may be a wildcard.
    pub secrets: BTreeMap<String, ResourceName>,
    /// The hosts that are meant for HTTPS. Those that `secrets` does not cover have the controller's default certificate.
    pub wanted: BTreeSet<String>,
}

impl Certificates {
    pub fn of(mut ingresses: Vec<&Value>) -> Self {
        // A later Ingress replaces one of the same name, and a canary has no say in its host.
        let mut seen = BTreeSet::new();
        ingresses.reverse();
        ingresses.retain(|it| text_at(it, "/metadata/name").is_empty() || seen.insert(ResourceName::of(it)));
        ingresses.retain(|ingress| !is_on(ingress, key::CANARY));
        ingresses.sort_by_cached_key(|it| (text_at(it, "/metadata/creationTimestamp"), Reverse(ResourceName::of(it))));
        let served: BTreeSet<String> = ingresses.iter().flat_map(|ingress| rule_hosts(ingress)).collect();
        let mut claims: Vec<Claim> = ingresses.iter().flat_map(|ingress| claims(ingress)).collect();
        claims.retain(|claim| claim.ground != Ground::ListedOnly || !served.contains(&claim.host));
        claims.sort_by_key(|claim| claim.ground);
        let mut certificates = Self::default();
        for Claim { host, secret, .. } in claims {
            certificates.secrets.entry(host).or_insert(secret);
        }
        certificates.wanted = ingresses.into_iter().flat_map(hosts_for_https).collect();
        certificates
    }
}

/// Of two claims to a host on the same ground, the older Ingress's wins.
struct Claim {
    host: String,
    secret: ResourceName,
    ground: Ground,
}

/// The strongest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Ground {
    ListedWithRule,
    /// The entry lists no hosts. The controller then looks into the certificate, which the files do not have.
    RuleOnly,
    /// Such as an alias. It must not take the host from the Ingress that serves it.
    ListedOnly,
}

fn rule_hosts(ingress: &Value) -> Vec<String> {
    let hosts = list_at(ingress, "/spec/rules").iter().map(|rule| text_at(rule, "/host").to_ascii_lowercase());
    hosts.filter(|host| !host.is_empty()).collect()
}

fn annotation(ingress: &Value, key: Key) -> String {
    written(ingress, key).map(text_of).unwrap_or_default()
}

fn is_on(ingress: &Value, key: Key) -> bool {
    boolean(&annotation(ingress, key)) == Some(true)
}

/// `*` stands for a rule without a host.
fn hosts_for_https(ingress: &Value) -> Vec<String> {
    if list_at(ingress, "/spec/tls").is_empty() && !is_on(ingress, key::FORCE_SSL_REDIRECT) {
        return Vec::new();
    }
    let mut hosts = rule_hosts(ingress);
    let takes_any = hosts.len() < list_at(ingress, "/spec/rules").len().max(1);
    if is_on(ingress, key::FROM_TO_WWW_REDIRECT) {
        hosts.extend(rule_hosts(ingress).iter().filter_map(|host| www_twin_of(host)));
    }
    let aliases = annotation(ingress, key::SERVER_ALIAS).to_ascii_lowercase().replace(',', " ");
    hosts.extend(aliases.split_whitespace().map(Into::into).chain(takes_any.then(|| "*".into())));
    hosts
}

fn claims(ingress: &Value) -> Vec<Claim> {
    let (namespace, served) = (ResourceName::of(ingress).namespace, rule_hosts(ingress));
    let has_rule = |listed: &str| {
        served.iter().any(|host| host == listed || listed.strip_prefix('*').is_some_and(|end| host.ends_with(end)))
    };
    let mut claims = Vec::new();
    for entry in list_at(ingress, "/spec/tls").iter().filter(|entry| !text_at(entry, "/secretName").is_empty()) {
        let secret = ResourceName::new("Secret", &namespace, text_at(entry, "/secretName"));
        let mut claim = |host: String, ground| claims.push(Claim { host, secret: secret.clone(), ground });
        let listed = list_at(entry, "/hosts");
        for host in listed.iter().filter_map(Value::as_str).map(str::to_ascii_lowercase) {
            let ground = if has_rule(&host) { Ground::ListedWithRule } else { Ground::ListedOnly };
            claim(host, ground);
        }
        served.iter().filter(|_| listed.is_empty()).for_each(|host| claim(host.clone(), Ground::RuleOnly));
    }
    claims
}
