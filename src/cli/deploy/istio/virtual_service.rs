//! Routes for Istio's own Gateway.

use serde_json::{Value, json};

use super::destinations::UNKNOWN_PORT;
use super::hosts::{ANY, RouteHosts};
use super::names::Names;
use super::routes::{Route, Takes};
use crate::cli::deploy::insert;
use crate::engine::action::steering::{MARK, MARK_HEADER};

pub fn resources(routes: &[Route<'_>], gateways: &[&str], hosts: &RouteHosts, names: &Names<'_>) -> Vec<Value> {
    let resource = |name: &str, hosts: Value, routes: &[Route<'_>]| {
        let http: Value = [guard()].into_iter().chain(routes.iter().map(route)).collect();
        let spec = json!({"hosts": hosts, "gateways": gateways, "http": http});
        names.resource("networking.istio.io/v1", "VirtualService", name, spec)
    };
    let other_hosts = hosts.leaves_some_out.then(|| resource(&names.of("guard"), json!([ANY]), &[]));
    [resource(names.own, json!(hosts.served), routes)].into_iter().chain(other_hosts).collect()
}

/// Takes every request until the module has run, and none after that.
fn guard() -> Value {
    json!({
        "name": "rewright-missing",
        "match": [{"withoutHeaders": {MARK_HEADER: {"exact": MARK}}}],
        "directResponse": {"status": 503},
    })
}

fn route(Route { takes, to }: &Route<'_>) -> Value {
    let mut route = json!({});
    // The guard stands before this route too. Without a match, Istio puts it after the user's own routes.
    if *takes != Takes::Rest {
        let headers: Value = takes.headers().into_iter().map(|(name, value)| (name, json!({"exact": value}))).collect();
        insert(&mut route, "match", json!([{"headers": headers}]));
    }
    let mut destination = json!({"host": to.host});
    if to.port != UNKNOWN_PORT {
        insert(&mut destination, "port", json!({"number": to.port}));
    }
    insert(&mut route, "route", json!([{"destination": destination}]));
    insert(&mut route, "headers", json!({"request": {"remove": [MARK_HEADER]}}));
    route
}
