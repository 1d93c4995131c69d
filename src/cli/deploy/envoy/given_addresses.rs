//! Tells the module the addresses from the command line, since an application may name its own in links and JSON.

use std::borrow::Cow;

use serde_json::{Value, json};

use crate::cli::deploy::addresses::{Addresses, Located};
use crate::cli::deploy::{backend_entry, insert};
use crate::engine::action::backend::Instance;
use crate::engine::rules::rule_set::RuleSet;

/// The configuration, with those addresses among the instances of their backends.
pub fn declared_in<'c>(config: &'c Value, rule_set: &RuleSet, addresses: &Addresses<'_>) -> Cow<'c, Value> {
    let mut config = Cow::Borrowed(config);
    if !rule_set.rules.iter().any(|rule| rule_set.mapping_of(Some(rule.id)).is_some_and(|it| it.backend_url)) {
        return config;
    }
    let may_declare = rule_set.may_declare();
    for located in addresses.backends.iter().filter(|located| may_declare(located.name)) {
        let Some(instances) = all_instances(located) else { continue };
        let Some(entry) = backend_entry(config.to_mut(), located.name) else { continue };
        entry.as_object_mut().map(|members| members.remove("url"));
        insert(entry, "instances", instances);
    }
    config
}

/// The declared instances and then the given ones. `None` if the module has nothing to learn.
fn all_instances(located: &Located<'_>) -> Option<Vec<Value>> {
    // These keys act on each instance, and the backend then knows itself by the declared names.
    if located
        .backend
        .is_some_and(|it| !it.instances.is_empty() && (it.written.instance_host || it.instance_header.is_some()))
    {
        return None;
    }
    let mut instances = located.backend.map_or(Vec::new(), |backend| backend.instances.to_vec());
    let declared = instances.len();
    for address in located.servers.iter().map(|server| &server.address) {
        let id = address.host_and_port();
        if !instances.iter().any(|it| it.origin.host_and_port() == id || it.id.eq_ignore_ascii_case(&id)) {
            instances.push(Instance { id, origin: address.clone() });
        }
    }
    (instances.len() > declared)
        .then(|| instances.iter().map(|it| json!({"url": it.origin.url(), "id": it.id})).collect())
}
