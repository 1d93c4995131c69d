//! Routes for Gateway API's Gateway.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::hosts::{ANY, RouteHosts};
use super::names::Names;
use super::routes::{Route, Takes};
use super::{GATEWAY_API, grants};
use crate::cli::deploy::insert;
use crate::cli::output;
use crate::engine::action::steering::MARK_HEADER;

/// The rules, or the hosts, that one `HTTPRoute` may have.
const IN_A_ROUTE: usize = 16;

pub fn resources(routes: &[Route<'_>], gateways: &[&str], hosts: &RouteHosts, names: &Names<'_>) -> Vec<Value> {
    if hosts.served.len() > IN_A_ROUTE {
        output::notice(format_args!("an HTTPRoute holds {IN_A_ROUTE} hosts, so these take all of the Gateway's"));
    }
    let listed = Some(&hosts.served).filter(|hosts| hosts.len() <= IN_A_ROUTE && !hosts.contains(ANY));
    let resource = |name: &str, hosts: Option<&BTreeSet<String>>, rules: &[Value]| {
        let mut spec = json!({"parentRefs": gateways.iter().map(|name| json!({"name": name})).collect::<Value>()});
        hosts.into_iter().for_each(|hosts| insert(&mut spec, "hostnames", json!(hosts)));
        insert(&mut spec, "rules", rules);
        names.resource(&format!("{GATEWAY_API}/v1"), "HTTPRoute", name, spec)
    };
    let rules: Vec<Value> = routes.iter().map(rule).chain([guard()]).collect();
    let numbered = |(rules, number): (&[Value], usize)| resource(&format!("{}-{number}", names.own), listed, rules);
    let other_hosts =
        (hosts.leaves_some_out && listed.is_some()).then(|| resource(&names.of("guard"), None, &[guard()]));
    let services: BTreeSet<_> = routes.iter().filter_map(|route| route.to.service.as_ref()).collect();
    let grants = services.into_iter().filter_map(|(name, namespace)| grants::of_service(name, namespace, names));
    rules.chunks(IN_A_ROUTE).zip(1..).map(numbered).chain(other_hosts).chain(grants).collect()
}

/// A rule cannot ask for a header to be missing, so this one comes last.
fn guard() -> Value {
    json!({"matches": [{"path": last_path()}]})
}

/// Istio tries patterns last, the shortest last of all, and of equal ones that with the fewest headers.
fn last_path() -> Value {
    json!({"type": "RegularExpression", "value": ".*"})
}

fn rule(Route { takes, to }: &Route<'_>) -> Value {
    let headers: Value =
        takes.headers().into_iter().map(|(name, value)| json!({"name": name, "value": value})).collect();
    let reference = match &to.service {
        Some((name, namespace)) => json!({"name": name, "namespace": namespace, "port": to.port}),
        None => json!({"group": "networking.istio.io", "kind": "Hostname", "name": to.host, "port": to.port}),
    };
    // With the prefix `/`, the mark would rank the rule for the rest before the user's own.
    let test = if *takes == Takes::Rest {
        json!({"path": last_path(), "headers": headers})
    } else {
        json!({"headers": headers})
    };
    json!({
        "matches": [test],
        "filters": [{"type": "RequestHeaderModifier", "requestHeaderModifier": {"remove": [MARK_HEADER]}}],
        "backendRefs": [reference],
    })
}
