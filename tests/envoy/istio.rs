//! The routes that `rewright istio` writes, as Envoy's routes, with an authorizer before the module as in Istio.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::support::backend::Backend;
use crate::support::command::Folder;
use crate::support::http::{Message, get, response};
use crate::support::listener::{bootstrap, cluster, filter, listener, rewright};
use crate::support::shared_envoy::SharedEnvoy;

const RULES: &str = r#"
rules:
- {match: {hosts: [a.test], path: {prefix: /wiki}}, backend: wiki, request: {headers: [{allow: [accept]}]}}
- {match: {hosts: [a.test], path: {prefix: /admin}}, respond: {status: 410}}
- {match: {path: {prefix: /moved}}, rewrite: {host: a.test}, backend: wiki}
- {match: {path: {prefix: /old}}, rewrite: {prefix: /own}}
backends:
  wiki: {url: "http://wiki"}
"#;
const KINDS: [&str; 2] = ["virtual-service", "http-route"];
const SIGNED_IN: (&str, &str) = ("authorization", "good");

fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn header(name: &str, value: &Value, is_inverted: bool) -> Value {
    json!({"name": name, "string_match": {"exact": value}, "invert_match": is_inverted, "treat_missing_header_as_empty": is_inverted})
}

fn of_virtual_service(route: &Value) -> Value {
    let tests = [("headers", false), ("withoutHeaders", true)].into_iter().flat_map(|(key, is_inverted)| {
        let named = route["match"][0][key].as_object().into_iter().flatten();
        named.map(move |(name, test)| header(name, &test["exact"], is_inverted))
    });
    let test = json!({"prefix": "/", "headers": tests.collect::<Value>()});
    match route["route"][0]["destination"]["host"].as_str() {
        Some(host) => forwarding(&test, host.split('.').next().unwrap(), &route["headers"]["request"]["remove"]),
        None => json!({"match": test, "direct_response": route["directResponse"]}),
    }
}

fn of_http_route(rule: &Value) -> Value {
    let written = &rule["matches"][0];
    let headers = items(&written["headers"]).map(|it| header(it["name"].as_str().unwrap(), &it["value"], false));
    let test = match &written["path"]["value"] {
        Value::Null => json!({"prefix": "/", "headers": headers.collect::<Value>()}),
        pattern => json!({"safe_regex": {"regex": pattern}, "headers": headers.collect::<Value>()}),
    };
    match rule["backendRefs"][0]["name"].as_str() {
        Some(name) => forwarding(&test, name, &rule["filters"][0]["requestHeaderModifier"]["remove"]),
        None => json!({"match": test, "direct_response": {"status": 500}}),
    }
}

fn forwarding(test: &Value, cluster: &str, removed: &Value) -> Value {
    json!({"match": test, "route": {"cluster": cluster}, "request_headers_to_remove": removed})
}

/// The user has a route for `/own` on `a.test` and on `own.test`, in a resource that is newer than ours.
fn virtual_hosts(resources: &Value, gateway_takes: fn(&str) -> bool) -> Value {
    let mut hosts = BTreeMap::<&str, Vec<Value>>::new();
    for spec in items(resources).map(|it| &it["spec"]) {
        let routes = items(&spec["http"]).map(of_virtual_service).chain(items(&spec["rules"]).map(of_http_route));
        let routes: Vec<Value> = routes.collect();
        let named: Vec<&str> =
            items(&spec["hosts"]).chain(items(&spec["hostnames"])).filter_map(Value::as_str).collect();
        for host in (if named.is_empty() { vec!["*"] } else { named }).into_iter().filter(|_| !routes.is_empty()) {
            hosts.entry(host).or_default().extend(routes.clone());
        }
    }
    for host in ["a.test", "own.test"] {
        hosts.entry(host).or_default().push(forwarding(&json!({"safe_regex": {"regex": "/own.*"}}), "own", &json!([])));
    }
    let patches = items(resources).flat_map(|it| items(&it["spec"]["configPatches"]));
    let added: Vec<Value> = patches.map(|it| it["patch"]["value"].clone()).collect();
    let is_http_route = items(resources).any(|it| it["kind"] == "HTTPRoute");
    let virtual_host = |(host, mut routes): (&str, Vec<Value>)| {
        routes.sort_by_key(|route| {
            let (prefix, pattern) = (route["match"]["prefix"].as_str(), route["match"]["safe_regex"]["regex"].as_str());
            let headers = items(&route["match"]["headers"]).count();
            let takes_all = matches!(prefix.or(pattern), Some("/" | ".*")) && headers == 0;
            (takes_all, is_http_route.then(|| Reverse((prefix.map(str::len), pattern.map(str::len), headers))))
        });
        routes.extend(added.clone());
        json!({"name": host, "domains": [host], "routes": routes})
    };
    hosts.into_iter().filter(|(host, _)| gateway_takes(host)).map(virtual_host).collect()
}

struct Gateway {
    envoy: SharedEnvoy,
    _servers: [Backend; 4],
}

impl Gateway {
    /// The first listener has the module, and the second lacks it.
    fn start(kind: &str, flags: &str, gateway_takes: fn(&str) -> bool) -> Self {
        let line =
            format!("rewright istio rules.yaml --json --image a -n edge --gateway public --routes {kind} {flags}");
        let resources = Folder::with("rules.yaml", RULES).shell(&line).json()["items"].take();
        let judge = |request: &Message| if request.header(SIGNED_IN.0).is_some() { 200 } else { 403 };
        let authorizer = Backend::new(move |request| response(judge(request), &[], ""));
        let service = json!({"server_uri": {"uri": authorizer.url(), "cluster": "authorizer", "timeout": "30s"}});
        let asking = filter("ext_authz.v3.ExtAuthz", &json!({"http_service": service}));
        let hosts = virtual_hosts(&resources, gateway_takes);
        let manager = json!({"use_remote_address": true, "route_config": {"virtual_hosts": hosts}});
        let module = rewright(&resources[0]["spec"]["pluginConfig"]);
        let listeners = [vec![asking.clone(), module], vec![asking]].map(|filters| listener(filters, &manager));
        let servers = [authorizer, Backend::echo("wiki"), Backend::echo("own"), Backend::echo("site")];
        let clusters =
            ["authorizer", "wiki", "own", "site"].iter().zip(&servers).map(|(name, it)| cluster(name, it.port));
        Self { envoy: SharedEnvoy::start(bootstrap(listeners.into(), clusters.collect())), _servers: servers }
    }

    fn get(&self, listener: usize, url: &str, headers: &[(&str, &str)]) -> Message {
        let (host, path) = url.split_at(url.find('/').unwrap());
        get(self.envoy.ports[listener], path, &[&[("host", host)], headers].concat())
    }

    /// The backend's name, or else the status.
    fn outcome(&self, listener: usize, url: &str, headers: &[(&str, &str)]) -> String {
        let answer = self.get(listener, url, headers);
        answer.header("x-served-by").unwrap_or_else(|| answer.status().to_string())
    }
}

#[test]
fn the_authorizer_sees_every_request_and_the_user_s_routes_keep_theirs() {
    for kind in KINDS {
        let gateway = Gateway::start(kind, "--host a.test --backend http://site", |_| true);
        for (url, outcome) in [
            ("a.test/wiki", "wiki"),
            ("a.test/admin", "410"),
            ("a.test/other", "site"),
            ("a.test/own", "own"),
            ("a.test/old", "own"),
            ("own.test/old", "own"),
            ("own.test/moved", "wiki"),
            ("own.test/other", "404"),
            ("unknown.test/moved", "wiki"),
        ] {
            assert_eq!(gateway.outcome(0, url, &[]), "403", "{kind} {url}");
            assert_eq!(gateway.outcome(0, url, &[SIGNED_IN]), outcome, "{kind} {url}");
        }
        for url in ["a.test/wiki", "a.test/other"] {
            assert_eq!(gateway.get(0, url, &[SIGNED_IN]).echoed().header("x-envoy-internal"), None);
        }
    }
}

#[test]
fn without_the_module_no_forged_header_reaches_a_backend() {
    for (kind, closed) in KINDS.into_iter().zip(["503", "500"]) {
        let gateway = Gateway::start(kind, "--backend http://site", |_| true);
        let forged = [SIGNED_IN, ("x-rewright-backend", "wiki"), ("x-envoy-internal", "rewright")];
        for headers in [&forged[..1], &forged[..2], &forged[..]] {
            assert_eq!(gateway.outcome(1, "any.test/admin", headers), closed, "{kind}");
        }
        assert_eq!(gateway.outcome(0, "any.test/other", &forged), "site", "{kind}");
    }
}

#[test]
fn a_request_for_a_host_that_the_gateway_lacks_is_not_rewritten_past_the_authorizer() {
    let gateway = Gateway::start(KINDS[0], "--host a.test", |host| host == "a.test");
    let answer = gateway.get(0, "unknown.test/moved", &[]);
    assert_eq!((answer.status(), answer.text().contains("no route")), (404, true));
    assert_eq!(gateway.outcome(0, "a.test/moved", &[SIGNED_IN]), "wiki");
}
