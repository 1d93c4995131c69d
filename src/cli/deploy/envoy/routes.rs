//! Routes that match the headers which the module sets.

use std::collections::{BTreeSet, HashMap};

use serde_json::{Value, json};

use super::clusters::instance_cluster;
use crate::cli::deploy::addresses::{Addresses, Located};
use crate::cli::deploy::{TYPE, duration, insert};
use crate::config::Timeouts;
use crate::engine::action::backend::{Backend, Instance};
use crate::engine::action::steering::{BACKEND, HASH, INSTANCE, READ_TIMEOUT, TOTAL_TIMEOUT};
use crate::engine::rules::rule_set::RuleSet;

/// After this much silence Envoy ends a stream, unless its route says otherwise.
const USUAL_IDLE_MS: u32 = 300_000;

/// Envoy tries routes in turn, so past this many backends the ordinary backends share their routes.
const FEW: usize = 16;

/// The settings of rules that no header can give Envoy, so that a route must.
#[derive(Default)]
struct Wishes {
    /// A header that the module sets, with its value. A route matches the pair, and takes the value as its idle timeout.
    idle_timeouts: BTreeSet<(&'static str, u32)>,
    retries: bool,
}

/// The routes for named backends, and those for all other requests.
pub fn all(rule_set: &RuleSet, addresses: &Addresses<'_>) -> (Vec<Value>, Vec<Value>) {
    let mut wishes: HashMap<Option<&str>, Wishes> = HashMap::new();
    for (rule, steering) in rule_set.rules.iter().filter_map(|rule| Some((rule, rule.steering.as_ref()?))) {
        let backend = rule.fixed_backend(None).and_then(|id| rule_set.backends.get(id)).map(|it| &*it.name);
        let (wishes, Timeouts { total_ms, read_ms }) = (wishes.entry(backend).or_default(), &steering.timeouts);
        let long_total =
            total_ms.filter(|limit| !(1..USUAL_IDLE_MS).contains(limit)).map(|limit| (TOTAL_TIMEOUT, limit));
        wishes.idle_timeouts.extend(read_ms.map(|limit| (READ_TIMEOUT, limit)).or(long_total));
        wishes.retries |= steering.retries();
    }
    let for_backend = |located: &Located<'_>, is_named: bool| {
        // A rule without a fixed backend can lead to any backend.
        let own = || [None, Some(located.name)].into_iter().filter_map(|name| wishes.get(&name));
        let idle_timeouts = own().flat_map(|it| &it.idle_timeouts).copied().collect();
        routes(located, is_named, &Wishes { idle_timeouts, retries: own().any(|it| it.retries) })
    };
    let declared = || addresses.backends.iter().filter(|it| it.backend.is_some());
    // A shared route takes any cluster's name from a header, and must not be able to reach a store.
    let shares_routes = addresses.stores.is_empty() && declared().filter(|it| is_ordinary(it)).count() > FEW;
    let mut named: Vec<Value> =
        declared().filter(|it| !shares_routes || !is_ordinary(it)).flat_map(|it| for_backend(it, true)).collect();
    if shares_routes {
        let idle_timeouts: BTreeSet<_> = wishes.values().flat_map(|it| &it.idle_timeouts).copied().collect();
        let retries = wishes.values().any(|it| it.retries);
        named.extend(idle_timeouts.into_iter().map(Some).chain([None]).map(|idle| shared_route(idle, retries)));
    }
    let not_found = json!({"match": {"prefix": "/"}, "direct_response": {"status": 404, "body": {"inline_string": "no backend\n"}}});
    (named, addresses.default().map_or_else(|| vec![not_found], |default| for_backend(default, false)))
}

/// Whether a backend's routes differ from another backend's in nothing but the cluster.
fn is_ordinary(located: &Located<'_>) -> bool {
    let is_plain = |backend: &Backend| backend.instance_header.is_none() && !backend.written.instance_host;
    located.servers.len() == 1 && located.backend.is_some_and(is_plain)
}

/// A route that takes its cluster from `x-rewright-backend`, which only the module can set.
fn shared_route(idle: Option<(&str, u32)>, retries: bool) -> Value {
    let mut headers = vec![json!({"name": BACKEND, "present_match": true})];
    let mut action = json!({"cluster_header": BACKEND, "hash_policy": [{"header": {"header_name": HASH}}]});
    if let Some((name, limit)) = idle {
        headers.push(json!({"name": name, "string_match": {"exact": limit.to_string()}}));
        insert(&mut action, "idle_timeout", duration(limit));
    }
    if retries {
        insert(&mut action, "retry_policy", to_an_untried_endpoint());
    }
    json!({"match": {"prefix": "/", "headers": headers}, "route": action})
}

/// The module's headers say whether to retry. Only a route can say where.
fn to_an_untried_endpoint() -> Value {
    let kind = format!("{TYPE}extensions.retry.host.previous_hosts.v3.PreviousHostsPredicate");
    let untried = json!({"name": "envoy.retry_host_predicates.previous_hosts", "typed_config": {"@type": kind}});
    json!({"retry_host_predicate": [untried], "host_selection_retry_max_attempts": 20})
}

/// A route for each combination of an instance and an idle timeout, the more specific first.
fn routes(located: &Located<'_>, is_named: bool, wishes: &Wishes) -> Vec<Value> {
    let has_instances = located.backend.is_some_and(|backend| backend.instance_header.is_some());
    let instances = located.servers.iter().filter(|_| has_instances).map(|server| Some(&server.instance)).chain([None]);
    let mut routes = Vec::new();
    for instance in instances {
        // The set is sorted by the header's name, which puts the read timeouts before the total timeouts.
        let limits = wishes.idle_timeouts.iter().copied().map(Some).chain([None]);
        routes.extend(limits.map(|idle| route(located, is_named, instance, idle, wishes.retries)));
    }
    routes
}

fn route(
    located: &Located<'_>,
    is_named: bool,
    instance: Option<&Instance>,
    idle: Option<(&str, u32)>,
    retries: bool,
) -> Value {
    let wanted = [
        (BACKEND, is_named.then(|| located.name.to_owned())),
        (INSTANCE, instance.map(|instance| instance.id.clone())),
    ];
    let headers = wanted
        .into_iter()
        .chain(idle.map(|(name, limit)| (name, Some(limit.to_string()))))
        .filter_map(|(name, value)| Some(json!({"name": name, "string_match": {"exact": value?}})));
    let cluster = instance.map_or_else(|| located.name.to_owned(), |instance| instance_cluster(located.name, instance));
    let mut action = json!({"cluster": cluster});
    // One name in DNS can have several endpoints.
    if retries && instance.is_none() && !matches!(located.servers.as_slice(), [only] if only.address.is_ip()) {
        insert(&mut action, "retry_policy", to_an_untried_endpoint());
    }
    if let Some((_, limit)) = idle {
        // Not `per_try_idle_timeout`: Envoy drops that timer once the timeout for a try has passed.
        insert(&mut action, "idle_timeout", duration(limit));
    }
    if located.backend.is_some_and(|backend| backend.is_sticky()) {
        insert(&mut action, "hash_policy", json!([{"header": {"header_name": HASH}}]));
    }
    // If a backend has one declared instance, the module sets the host. Otherwise Envoy must.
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
