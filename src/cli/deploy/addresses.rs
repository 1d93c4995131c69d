//! Where each backend and store is: from the documents, from `backends`, or from `--backend`.

use crate::cli::arguments::Addressing;
use crate::cli::{Failure, output};
use crate::engine::action::backend::{Backend, DEFAULT, Instance};
use crate::engine::rules::rule::Rule;
use crate::engine::rules::rule_set::RuleSet;
use crate::http::origin::Origin;
use crate::problem::{Quoted, choices};
use crate::secrets::SecretSource;
use crate::secrets::store::Store;

/// Stands for every backend that no other `--backend` names.
const EVERY: &str = "*";

pub struct Addresses<'r> {
    pub backends: Vec<Located<'r>>,
    pub stores: Vec<(&'r Store, Origin)>,
}

pub struct Located<'r> {
    pub name: &'r str,
    /// `None` for a `default` that only the command line gives.
    pub backend: Option<&'r Backend>,
    pub servers: Vec<Server>,
}

pub struct Server {
    /// The instance as the configuration declares it. `--backend` can give it another address.
    pub instance: Instance,
    pub address: Origin,
}

impl<'r> Addresses<'r> {
    /// A backend without an address is an error, unless its name `is_enough`. Such a backend has no servers.
    pub fn resolve(rule_set: &'r RuleSet, flags: &Addressing, is_enough: fn(&str) -> bool) -> Result<Self, Failure> {
        let stores = stores(rule_set);
        let mut backends: Vec<(&str, Option<&Backend>)> =
            rule_set.backends.iter().map(|it| (it.name.as_str(), Some(it))).collect();
        let has_default = backends.iter().any(|(name, _)| *name == DEFAULT);
        backends.extend((!has_default).then_some((DEFAULT, None)));
        let names: Vec<&str> =
            backends.iter().map(|(name, _)| *name).chain(stores.iter().map(|it| &*it.cluster)).collect();
        let given = flags.backends.iter().map(|flag| parse(flag, &names)).collect::<Result<Vec<_>, Failure>>()?;
        let given = |name: &str| -> Vec<Origin> {
            given.iter().filter(|(names, _)| names.contains(&name)).map(|(_, it)| it.clone()).collect()
        };
        let fallback = flags.fallback.as_deref().map(Origin::parse).transpose();
        let fallback = fallback.map_err(|cause| Failure::Usage(format!("--fallback: {cause}")))?;
        let (mut addresses, mut missing) = (Self { backends: Vec::new(), stores: Vec::new() }, Vec::new());
        for (name, backend) in backends {
            let declared = backend.map_or(&[][..], |backend| &backend.instances);
            let choices =
                [given(name), given(EVERY), fallback.iter().filter(|_| declared.is_empty()).cloned().collect()];
            match servers(declared, choices.into_iter().find(|origins| !origins.is_empty()).unwrap_or_default()) {
                servers if servers.is_empty() && !is_enough(name) => missing.extend(backend.map(|_| name)),
                servers => addresses.backends.push(Located { name, backend, servers }),
            }
        }
        for store in stores.into_iter().filter(|store| !rule_set.backends.iter().any(|it| it.name == store.cluster)) {
            match given(&store.cluster).into_iter().next().or_else(|| store.origin.clone()) {
                Some(origin) => addresses.stores.push((store, origin)),
                None => missing.push(&store.cluster),
            }
        }
        if let Some(first) = missing.first() {
            let names = missing.iter().map(|name| Quoted(name).to_string()).collect::<Vec<_>>().join(", ");
            let services = if named_port(first).is_some() { ", or add the Services to the files" } else { "" };
            let advice =
                format!("give one with --backend {first}=http://HOST:PORT, or a `url` in the configuration{services}");
            return Err(Failure::Impossible(format!("no address for {names}: {advice}")));
        }
        let ends_without_backend =
            |rule: &Rule| rule.forwards() && rule.backend.is_none() && rule.split.is_none() && rule.next_pass.is_none();
        if addresses.default().is_none() && rule_set.top_rules().iter().any(ends_without_backend) {
            output::warn(
                "some rules name no backend and there is no default, so their requests get 404; give one with --backend URL",
            );
        }
        Ok(addresses)
    }

    pub fn default(&self) -> Option<&Located<'r>> {
        self.backends.iter().find(|located| located.name == DEFAULT)
    }
}

/// The Service and its namespace, for a backend that an importer has called `SERVICE.NAMESPACE:PORT` with a port's name.
pub fn named_port(backend: &str) -> Option<(&str, &str)> {
    let (host, _) = backend.split_once(':').filter(|(_, port)| port.contains(|c: char| c.is_ascii_alphabetic()))?;
    host.split_once('.').filter(|(_, namespace)| !namespace.contains('.'))
}

/// One store for each cluster. Of the stores that share a cluster, a store with an address is chosen.
pub fn stores(rule_set: &RuleSet) -> Vec<&Store> {
    let remotes = rule_set
        .secrets
        .iter()
        .filter_map(|it| if let SecretSource::Remote(remote) = &it.source { Some(remote) } else { None });
    let mut stores: Vec<&Store> = remotes.map(|remote| &*remote.store).collect();
    stores.sort_by_key(|store| (&store.cluster, store.origin.is_none()));
    stores.dedup_by_key(|store| &store.cluster);
    stores
}

/// The names that a `--backend` is for, and its address. `shop` also stands for `shop.prod:8080`.
fn parse<'n>(flag: &str, known: &[&'n str]) -> Result<(Vec<&'n str>, Origin), Failure> {
    let (name, url) = flag.rsplit_once('=').unwrap_or((DEFAULT, flag));
    let invalid = |cause: String| Failure::Usage(format!("--backend {}: {cause}", Quoted(name)));
    let origin = Origin::parse(url).map_err(|cause| invalid(cause.to_string()))?;
    let is_short_for = |full: &&str| full.strip_prefix(name).is_some_and(|rest| rest.starts_with(['.', ':']));
    let names: Vec<&str> = match known.iter().chain([&EVERY]).find(|full| **full == name) {
        Some(exact) => vec![exact],
        None => known.iter().copied().filter(is_short_for).collect(),
    };
    if names.is_empty() {
        Err(invalid(format!("no backend has this name{}", choices(name, known))))
    } else {
        Ok((names, origin))
    }
}

/// Addresses from the command line take the places of the declared instances, whose ids and hosts stay.
fn servers(declared: &[Instance], given: Vec<Origin>) -> Vec<Server> {
    if given.is_empty() {
        return declared
            .iter()
            .map(|instance| Server { instance: instance.clone(), address: instance.origin.clone() })
            .collect();
    }
    let server = |(position, address): (usize, &Origin)| {
        let undeclared = || Instance { id: address.host_and_port(), origin: address.clone() };
        Server { instance: declared.get(position).cloned().unwrap_or_else(undeclared), address: address.clone() }
    };
    given.iter().cycle().take(given.len().max(declared.len())).enumerate().map(server).collect()
}
