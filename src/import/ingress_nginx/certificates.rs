//! Which Secret holds the certificate of each host, as far as the Ingresses' `tls` sections tell.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::import::ResourceName;
use crate::import::resource::{list_at, text_at};

#[derive(Default)]
pub struct Certificates {
    /// By host, which may be a wildcard.
    pub secrets: BTreeMap<String, ResourceName>,
    /// The hosts of Ingresses with a `tls` section. Those that `secrets` does not cover have the controller's default.
    pub wanted: BTreeSet<String>,
}

impl Certificates {
    pub fn of(mut ingresses: Vec<&Value>) -> Self {
        ingresses.retain(|ingress| !list_at(ingress, "/spec/tls").is_empty());
        ingresses.sort_by_cached_key(|it| (text_at(it, "/metadata/creationTimestamp"), Reverse(ResourceName::of(it))));
        let mut claims: Vec<Claim> = ingresses.iter().flat_map(|ingress| claims(ingress)).collect();
        claims.sort_by_key(|claim| claim.ground);
        let mut certificates = Self::default();
        for Claim { host, secret, .. } in claims {
            certificates.secrets.entry(host).or_insert(secret);
        }
        certificates.wanted = ingresses.into_iter().flat_map(rule_hosts).collect();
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
