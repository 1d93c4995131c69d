//! The rules, with all that is worked out about them before the first line.

use hashbrown::{HashMap, HashSet};
use serde_json::Value;

use super::gaps::Gaps;
use super::log::Entry;
use super::services::{Routes, Service, default_backend, hosts};
use crate::cli::ingresses::Ingresses;
use crate::cli::project::Project;
use crate::engine::matcher::hosts::key;
use crate::engine::rules::rule::{Action, Rule};
use crate::engine::rules::rule_set::RuleSet;

pub struct Rules<'p> {
    pub set: &'p RuleSet,
    pub ingresses: Ingresses<'p>,
    pub routes: Routes,
    /// By a backend's position.
    pub services: Vec<Option<Service>>,
    /// The Service that the Ingress lists for a rule's path, by the rule's id.
    pub listed_services: Vec<Option<Service>>,
    /// The position of each backend by its name and by its cluster's.
    pub backends: HashMap<&'p [u8], usize>,
    /// How many backends requests can be forwarded to.
    pub destinations: usize,
    /// Whether every request that is served goes to a Kubernetes Service that the files name.
    pub is_cluster: bool,
    pub names_hosts: bool,
    pub table_names_schemes: bool,
    /// By a group's position, the rules that its index could pass over for want of what a log does not hold.
    pub doubtful: Vec<Vec<usize>>,
    /// By a host's key, the Ingresses that rewrite its paths. The key of all other hosts is empty.
    pub rewriters: HashMap<Box<[u8]>, Vec<usize>>,
}

impl<'p> Rules<'p> {
    pub fn new(project: &'p Project) -> Self {
        let (set, ingresses) = (&project.compiled, Ingresses::of(project));
        let services: Vec<_> = set.backends.iter().map(Service::of_backend).collect();
        let table = project.config.get("redirects").and_then(Value::as_array);
        let table_has = |key: &str| table.into_iter().flatten().any(|entry| entry.get(key).is_some());
        let names_hosts = table_has("host") || set.rules.iter().any(|rule| !rule.hosts.is_any());
        let listed_service = |rule: &Rule| {
            let (ingress, origin) = (ingresses.of_rule(rule)?, ingresses.origin(rule.id).filter(|it| it.selects_path)?);
            Service::of_ingress(ingress, origin.part.get("backend").or_else(|| default_backend(ingress.document))?)
        };
        let mut backends = HashMap::new();
        for (position, backend) in set.backends.iter().enumerate() {
            backends.extend([&backend.name, backend.cluster()].map(|name| (name.as_bytes(), position)));
        }
        let destinations = destinations(set);
        let has_only_services = destinations.iter().all(|backend| matches!(services.get(*backend), Some(Some(_))));
        Self {
            set,
            routes: Routes::new(set, &ingresses, &services),
            listed_services: set.rules.iter().map(listed_service).collect(),
            backends,
            destinations: destinations.len(),
            is_cluster: has_only_services && !(destinations.is_empty() && ingresses.all.is_empty()),
            names_hosts,
            table_names_schemes: table_has("scheme"),
            doubtful: doubtful(set, names_hosts),
            rewriters: rewriters(set, &ingresses),
            services,
            ingresses,
        }
    }
}

/// All backends but those that only the module calls.
fn destinations(set: &RuleSet) -> HashSet<usize> {
    let called: HashSet<usize> = set.rules.iter().flat_map(Rule::called_backends).collect();
    let uncalled = (0..set.backends.len()).filter(|backend| !called.contains(backend));
    uncalled.chain(set.rules.iter().filter_map(|rule| rule.fixed_backend(None))).collect()
}

fn doubtful(set: &RuleSet, has_host: bool) -> Vec<Vec<usize>> {
    let gaps = Gaps { entry: &Entry::default(), has_host, variables: &[] };
    let is_doubtful = |rule: &&Rule| rule.when.as_ref().is_some_and(|when| gaps.in_condition(when).is_some());
    let of_group = |group| set.rules_of(group).iter().filter(is_doubtful).map(|rule| rule.id).collect();
    (0..set.groups.len()).map(of_group).collect()
}

fn rewriters(set: &RuleSet, ingresses: &Ingresses<'_>) -> HashMap<Box<[u8]>, Vec<usize>> {
    let rewrites = |rule: &&Rule| matches!(&rule.action, Action::Forward(Some(rewrite)) if rewrite.changes_url());
    let origins = set.rules.iter().filter(rewrites).filter_map(|rule| ingresses.origin(rule.id));
    let mut by_host: HashMap<_, Vec<usize>> = HashMap::new();
    for position in origins.map(|origin| origin.ingress).collect::<HashSet<_>>() {
        for (host, _) in ingresses.all.get(position).into_iter().flat_map(|ingress| hosts(ingress.document)) {
            by_host.entry(key(host).unwrap_or_default()).or_default().push(position);
        }
    }
    by_host
}
