//! The hosts that routes must take. Each is a name, `*.SUFFIX` or `*`.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::cli::Failure;
use crate::engine::matcher::hosts::{self, of_key};
use crate::engine::rules::rule::Rule;
use crate::engine::rules::rule_set::RuleSet;
use crate::http::authority::is_dns_name;

pub const ANY: &str = "*";

pub struct RouteHosts {
    /// Istio's webhook takes them all in one resource.
    pub served: BTreeSet<String>,
    /// Whether the module also acts on other hosts.
    pub leaves_some_out: bool,
}

impl RouteHosts {
    /// `given` stands in for the hosts of the rules. A route is chosen after the rewrite, so new hosts are always added.
    pub fn new(given: &[String], config: &Value, rule_set: &RuleSet, new: &BTreeSet<String>) -> Result<Self, Failure> {
        let key = |host: &String| hosts::key(host).map_err(|cause| Failure::Usage(format!("--host {cause}")));
        let mut wanted = given.iter().map(|host| Ok(of_key(&key(host)?))).collect::<Result<Vec<_>, Failure>>()?;
        if wanted.is_empty() {
            wanted.extend(rule_set.top_rules().iter().filter(|rule| rule.forwards()).flat_map(of_rule));
        }
        if wanted.is_empty() {
            wanted.push(ANY.into());
        }
        wanted.extend(new.iter().cloned());
        let listed: BTreeSet<String> = wanted.iter().map(|host| listable(host)).collect();
        // The webhook refuses a wildcard beside a host that it covers.
        let is_widest = |host: &&String| !wider_than(host).any(|wider| listed.contains(&wider));
        let served: BTreeSet<String> = listed.iter().filter(is_widest).cloned().collect();
        let mut acted_on = rule_set.top_rules().iter().flat_map(of_rule).chain(of_redirects(config));
        let leaves_some_out = acted_on.any(|host| !takes(&served, &host));
        Ok(Self { served, leaves_some_out })
    }
}

pub fn of_rule(rule: &Rule) -> impl Iterator<Item = String> {
    rule.hosts.keys().iter().map(|key| of_key(key)).chain(rule.hosts.is_any().then(|| ANY.into()))
}

fn of_redirects(config: &Value) -> impl Iterator<Item = String> {
    config.get("redirects").and_then(Value::as_array).into_iter().flatten().flat_map(|entry| {
        let key = entry.get("host").and_then(Value::as_str).and_then(|host| hosts::key(host).ok());
        let host = key.map_or_else(|| ANY.into(), |key| of_key(&key));
        let subdomains = entry.get("subdomains").filter(|flag| **flag == true).map(|_| format!("*.{host}"));
        subdomains.into_iter().chain([host])
    })
}

/// The wildcards that cover a host, the narrowest first.
pub fn wider_than(host: &str) -> impl Iterator<Item = String> {
    let suffixes = host.match_indices('.').filter_map(|(start, _)| host.get(start..));
    suffixes.map(|suffix| format!("*{suffix}")).chain([ANY.into()]).filter(move |wider| wider != host)
}

pub fn takes(listed: &BTreeSet<String>, host: &str) -> bool {
    listed.contains(host) || wider_than(host).any(|wider| listed.contains(&wider))
}

/// Istio refuses `_` and a last label of digits, and completes a name without a dot as if it were a Service's.
pub fn is_listable(host: &str) -> bool {
    let is_named = |(_, last): (&str, &str)| !last.bytes().all(|byte| byte.is_ascii_digit());
    host.rsplit_once('.').is_some_and(is_named) && is_dns_name(host.strip_prefix("*.").unwrap_or(host))
}

/// The host, or else the narrowest wildcard for it that Istio takes.
fn listable(host: &str) -> String {
    [host.into()].into_iter().chain(wider_than(host)).find(|it| is_listable(it)).unwrap_or_else(|| ANY.into())
}
