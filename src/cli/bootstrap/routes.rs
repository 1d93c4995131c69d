//! Routes that match the headers which the module sets.

use std::collections::{BTreeSet, HashMap};

use serde_json::{Value, json};

use super::addresses::{Addresses, Located};
use super::clusters::instance_cluster;
use super::{duration, insert};
use crate::engine::action::backend::{Backend, Instance};
use crate::engine::action::steering::{BACKEND, HASH, INSTANCE, READ_TIMEOUT};
use crate::engine::rules::rule_set::RuleSet;

/// The routes for named backends, and those for all other requests.
pub fn all(rule_set: &RuleSet, addresses: &Addresses<'_>) -> (Vec<Value>, Vec<Value>) {
    let mut read_timeouts: HashMap<Option<&str>, BTreeSet<u32>> = HashMap::new();
    for (rule, steering) in rule_set.rules.iter().filter_map(|rule| Some((rule, rule.steering.as_ref()?))) {
        let backend = rule.fixed_backend(None).and_then(|id| rule_set.backends.get(id)).map(|it| &*it.name);
        read_timeouts.entry(backend).or_default().extend(steering.timeouts.read_ms);
    }
    let for_backend = |located: &Located<'_>, is_named: bool| {
        // A rule without a fixed backend can lead to any.
        let limits = [None, Some(located.name)].into_iter().filter_map(|name| read_timeouts.get(&name));
        routes(located, is_named, &limits.flatten().copied().collect())
    };
    let named =
        addresses.backends.iter().filter(|it| it.backend.is_some()).flat_map(|it| for_backend(it, true)).collect();
    let not_found = json!({"match": {"prefix": "/"}, "direct_response": {"status": 404, "body": {"inline_string": "no backend\n"}}});
    (named, addresses.default().map_or_else(|| vec![not_found], |default| for_backend(default, false)))
}

/// One for each combination, the more specific first.
fn routes(located: &Located<'_>, is_named: bool, read_timeouts: &BTreeSet<u32>) -> Vec<Value> {
    let has_instances = located.backend.is_some_and(|backend| backend.instance_header.is_some());
    let instances = located.servers.iter().filter(|_| has_instances).map(|server| Some(&server.instance)).chain([None]);
    let mut routes = Vec::new();
    for instance in instances {
        let limits = read_timeouts.iter().copied().map(Some).chain([None]);
        routes.extend(limits.map(|read_timeout| route(located, is_named, instance, read_timeout)));
    }
    routes
}

fn route(located: &Located<'_>, is_named: bool, instance: Option<&Instance>, read_timeout: Option<u32>) -> Value {
    let wanted = [
        (BACKEND, is_named.then(|| located.name.to_owned())),
        (INSTANCE, instance.map(|instance| instance.id.clone())),
        (READ_TIMEOUT, read_timeout.map(|limit| limit.to_string())),
    ];
    let headers =
        wanted.into_iter().filter_map(|(name, value)| Some(json!({"name": name, "string_match": {"exact": value?}})));
    let cluster = instance.map_or_else(|| located.name.to_owned(), |instance| instance_cluster(located.name, instance));
    let mut action = json!({"cluster": cluster});
    if let Some(limit) = read_timeout {
        // Not `per_try_idle_timeout`: Envoy drops that timer once the timeout for a try has passed.
        insert(&mut action, "idle_timeout", duration(limit));
    }
    if located.backend.is_some_and(|backend| backend.is_sticky()) {
        insert(&mut action, "hash_policy", json!([{"header": {"header_name": HASH}}]));
    }
    // The module sets the host of a lone instance that it knows.
    let is_known = |backend: &Backend| backend.instances.len() == 1 && located.servers.len() == 1;
    if located.backend.is_some_and(|backend| backend.written.instance_host && !is_known(backend)) {
        insert(&mut action, "auto_host_rewrite", true);
    }
    let mut route = json!({"match": {"prefix": "/", "headers": headers.collect::<Value>()}, "route": action});
    if let Some(name) = located.backend.and_then(|backend| backend.instance_header.as_ref()) {
        let header = json!({"key": name, "value": "%UPSTREAM_METADATA(rewright:id)%"});
        insert(
            &mut route,
            "response_headers_to_add",
            json!([{"header": header, "append_action": "OVERWRITE_IF_EXISTS_OR_ADD"}]),
        );
    }
    route
}
