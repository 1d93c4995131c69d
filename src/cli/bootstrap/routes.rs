//! Routes that match the headers which the module sets.

use std::collections::{BTreeSet, HashMap};

use serde_json::{Value, json};

use super::addresses::{Addresses, Located};
use super::clusters::instance_cluster;
use super::listener::{COMPRESSOR, compressor_for_route};
use super::{duration, insert};
use crate::engine::action::backend::{Backend, Instance};
use crate::engine::action::steering::{BACKEND, COMPRESS, HASH, INSTANCE, READ_TIMEOUT};
use crate::engine::rules::rule_set::RuleSet;

/// What rules ask for that only a route can give.
#[derive(Clone, Default)]
struct Wishes {
    read_timeouts: BTreeSet<u32>,
    compresses: bool,
}

/// The routes for named backends, and those for all other requests.
pub fn all(rule_set: &RuleSet, addresses: &Addresses<'_>) -> (Vec<Value>, Vec<Value>) {
    let mut wishes: HashMap<Option<&str>, Wishes> = HashMap::new();
    for (rule, steering) in rule_set.rules.iter().filter_map(|rule| Some((rule, rule.steering.as_ref()?))) {
        let wishes =
            wishes.entry(rule.backend.and_then(|id| rule_set.backends.get(id)).map(|it| &*it.name)).or_default();
        wishes.read_timeouts.extend(steering.timeouts.read_ms);
        wishes.compresses |= steering.compresses();
    }
    // A rule without a backend can lead to any, through another pass.
    let of_any = wishes.get(&None).cloned().unwrap_or_default();
    let for_backend = |located: &Located<'_>, is_named: bool| {
        let own = wishes.get(&Some(located.name)).cloned().unwrap_or_default();
        let wishes = Wishes {
            read_timeouts: &own.read_timeouts | &of_any.read_timeouts,
            compresses: own.compresses || of_any.compresses,
        };
        routes(located, is_named, &wishes)
    };
    let named =
        addresses.backends.iter().filter(|it| it.backend.is_some()).flat_map(|it| for_backend(it, true)).collect();
    let not_found = json!({"match": {"prefix": "/"}, "direct_response": {"status": 404, "body": {"inline_string": "no backend\n"}}});
    (named, addresses.default().map_or_else(|| vec![not_found], |default| for_backend(default, false)))
}

/// One for each combination, the more specific first.
fn routes(located: &Located<'_>, is_named: bool, wishes: &Wishes) -> Vec<Value> {
    let has_instances = located.backend.is_some_and(|backend| backend.instance_header.is_some());
    let instances = located.servers.iter().filter(|_| has_instances).map(|server| Some(&server.instance)).chain([None]);
    let mut routes = Vec::new();
    for instance in instances {
        for read_timeout in wishes.read_timeouts.iter().copied().map(Some).chain([None]) {
            let compression = [true, false].into_iter().filter(|compresses| wishes.compresses || !compresses);
            routes.extend(compression.map(|compresses| route(located, is_named, instance, read_timeout, compresses)));
        }
    }
    routes
}

fn route(
    located: &Located<'_>,
    is_named: bool,
    instance: Option<&Instance>,
    read_timeout: Option<u32>,
    compresses: bool,
) -> Value {
    let wanted = [
        (BACKEND, is_named.then(|| located.name.to_owned())),
        (INSTANCE, instance.map(|instance| instance.id.clone())),
        (READ_TIMEOUT, read_timeout.map(|limit| limit.to_string())),
        (COMPRESS, compresses.then(|| "gzip".into())),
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
    if compresses {
        insert(&mut route, "typed_per_filter_config", json!({COMPRESSOR: compressor_for_route(true)}));
    }
    route
}
