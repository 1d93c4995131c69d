//! Gateway API's resources as files: what is said of them, and what they become.

use serde_json::{Value, json};

use crate::support::command::{Folder, Ran};

const GATEWAY: &str = "
kind: Gateway
metadata: {name: edge, labels: {tier: public}}
spec:
  gatewayClassName: envoy
  listeners: [{name: http, port: 80, protocol: HTTP}, {name: https, port: 443, protocol: HTTPS}]";

fn route(name: &str, parent: &str, rule: &str) -> String {
    format!(
        "kind: HTTPRoute\nmetadata: {{name: {name}, labels: {{app: {name}}}}}\nspec: {{parentRefs: [{parent}], rules: [{rule}]}}"
    )
}

fn to_service(name: &str, parent: &str) -> String {
    route(
        name,
        parent,
        &format!("{{matches: [{{path: {{value: /{name}}}}}], backendRefs: [{{name: {name}, port: 443}}]}}"),
    )
}

/// Each document is a file of its own.
fn run(line: &str, documents: &[&str]) -> Ran {
    let folder = Folder::empty();
    documents
        .iter()
        .enumerate()
        .for_each(|(position, text)| folder.write(&format!("{position}.yaml"), format!("---\n{text}")));
    folder.shell(&format!("rewright {line} *.yaml"))
}

#[track_caller]
fn assert_says(flags: &str, documents: &[&str], wanted: &str) {
    let ran = run(&format!("check --strict {flags}"), documents);
    assert!(ran.code == 1 && (ran.out.contains(wanted) || ran.err.contains(wanted)), "{wanted}: {ran:?}");
}

fn backends(flags: &str, documents: &[&str]) -> Value {
    run(&format!("convert {flags}"), documents).json()["backends"].take()
}

#[test]
fn routes_of_several_parents_get_a_warning_until_one_is_chosen() {
    let routes = [
        to_service("shop", "{name: edge}"),
        to_service("admin", "{name: inner, namespace: ops}"),
        to_service("calls", "{group: '', kind: Service, name: edge}"),
    ];
    let routes = routes.each_ref().map(String::as_str);
    assert_says("", &routes, r#"choose one of "default/edge", "ops/inner", "Service/default/edge""#);
    let choices =
        [("edge", "shop"), ("ops/inner", "admin"), ("Gateway/inner", "admin"), ("Service/default/edge", "calls")];
    for (choice, served) in choices {
        let flag = format!("--setting gateway={choice}");
        run(&format!("check --strict {flag}"), &routes).ok();
        let names: Vec<String> = backends(&flag, &routes).as_object().unwrap().keys().cloned().collect();
        assert_eq!(names, [format!("{served}.default:443")]);
    }
}

#[test]
fn a_choice_that_names_nothing_or_two_things_is_refused() {
    let (shop, namesake) = (to_service("shop", "{name: edge}"), to_service("other", "{name: edge, namespace: b}"));
    assert_says("--setting gateway=egde", &[&shop], r#"there is no Gateway "egde"; choose one of "default/edge""#);
    assert_says("--setting gateway=", &[&shop], r#"there is no Gateway """#);
    assert_says("--setting gateway=edge", &[&shop, &namesake], "is ambiguous");
    assert_says("--setting listener=web", &[&shop, GATEWAY], r#"no listener "web"; choose one of "http", "https""#);
    let import =
        |name: &str| json!({"from": "gateway-api", "settings": {"gateway": name}, "document": {"kind": "HTTPRoute"}});
    assert_says("", &[&json!({"imports": [import("a"), import("b")]}).to_string()], "all must agree");
}

#[test]
fn a_redirect_to_https_does_not_loop_once_its_listener_is_known() {
    let redirect = "{filters: [{type: RequestRedirect, requestRedirect: {scheme: https}}]}";
    let moves = route("move", "{name: edge, sectionName: http}", redirect);
    let shop = to_service("shop", "{name: edge, sectionName: https}");
    assert_says("", &[&moves, &shop], "give the Gateway too");
    run("check --strict --setting listener=https", &[&moves, &shop]).ok();
    for flags in ["", "--setting listener=http", "--setting listener=443"] {
        run(&format!("check --strict {flags}"), &[&moves, &shop, GATEWAY]).ok();
    }
}

#[test]
fn what_a_gateway_refuses_or_keeps_apart_is_reported() {
    let shop = |parent: &str| to_service("shop", parent);
    assert_says("", &[GATEWAY, &shop("{name: edge, sectionName: web}")], "none has this sectionName and port");
    let foreign = shop("{name: edge, namespace: default}").replace("metadata: {", "metadata: {namespace: b, ");
    assert_says("", &[GATEWAY, &foreign], "does not take the route's namespace");
    let selector = "protocol: HTTP, allowedRoutes: {namespaces: {from: Selector, selector: {matchExpressions: [{key: a, operator: Exists}]}}}}";
    let selecting = GATEWAY.replace("protocol: HTTP}", selector);
    assert_says("", &[&selecting, &foreign], r#"the Namespace "b" is not given"#);
    run("check --strict", &[&selecting, &foreign, "{kind: Namespace, metadata: {name: b, labels: {a: x}}}"]).ok();
    let two_ports = GATEWAY.replace("HTTPS", "HTTP");
    assert_says("", &[&two_ports, &shop("{name: edge, port: 443}")], "only its port tells this listener from");
    let mutual =
        format!("{GATEWAY}\n  tls: {{frontend: {{default: {{validation: {{caCertificateRefs: [{{name: ca}}]}}}}}}}}");
    assert_says("", &[&mutual, &shop("{name: edge}")], "are let through");
    let istio = "{apiVersion: networking.istio.io/v1, kind: Gateway, metadata: {name: edge}, spec: {servers: []}}";
    run("check --strict", &[&format!("{istio}\n---\n{}", shop("{name: edge}"))]).ok();
}

#[test]
fn a_policy_gets_a_warning_if_it_bears_on_what_is_served() {
    let routes = [to_service("shop", "{name: edge, sectionName: https}"), to_service("admin", "{name: inner}")];
    let cases = [
        ("targetRefs: [{kind: HTTPRoute, name: shop}]", true),
        ("targetRef: {kind: Gateway, name: edge}", true),
        ("targetRefs: [{kind: Gateway, name: edge, sectionName: https}]", true),
        ("targetRefs: [{kind: GatewayClass, name: envoy}]", true),
        ("targetRefs: [{kind: Service, name: shop}]", true),
        ("targetSelectors: [{kind: HTTPRoute, matchLabels: {app: shop}}]", true),
        ("targetSelectors: [{kind: Gateway, matchLabels: {tier: public}}]", true),
        ("selector: {matchLabels: {gateway.networking.k8s.io/gateway-name: edge}}", true),
        ("targetRefs: [{kind: HTTPRoute, name: admin}]", false),
        ("targetRefs: [{kind: HTTPRoute, name: shop, namespace: b}]", false),
        ("targetRefs: [{kind: Gateway, name: edge, sectionName: http}]", false),
        ("targetSelectors: [{kind: HTTPRoute, matchLabels: {app: admin}}]", false),
    ];
    for (spec, applies) in cases {
        let policy =
            format!("{{apiVersion: security.istio.io/v1, kind: AuthorizationPolicy, spec: {{{spec}, action: DENY}}}}");
        let ran = run("check --strict --setting gateway=edge", &[&policy, GATEWAY, &routes[0], &routes[1]]);
        assert_eq!((ran.code, (ran.out + &ran.err).contains("are let through")), (applies.into(), applies), "{spec}");
    }
}

#[test]
fn a_backend_that_may_be_invalid_gets_a_warning() {
    let to = |reference: &str| route("shop", "", &format!("{{backendRefs: [{{name: s, port: 80, {reference}}}]}}"));
    assert_says("", &[&to("namespace: b")], "needs a ReferenceGrant; none is given");
    assert_says("", &[&to("kind: Bucket")], "is unknown, so its requests get 500");
    let grant = "{kind: ReferenceGrant, metadata: {namespace: b}, spec: {from: [{group: gateway.networking.k8s.io, kind: HTTPRoute, namespace: default}], to: [{group: '', kind: Service}]}}";
    run("check --strict", &[&to("namespace: b"), grant]).ok();
    assert_says("", &[&to("namespace: c"), grant], "no ReferenceGrant in this namespace");
}

fn tls_policy(name: &str, target: &str, validation: &str) -> String {
    format!(
        "{{kind: BackendTLSPolicy, metadata: {{name: {name}}}, spec: {{targetRefs: [{{group: '', kind: Service, name: shop, {target}}}], validation: {{hostname: {name}.test, {validation}}}}}}}"
    )
}

const SYSTEM: &str = "wellKnownCACertificates: System";

#[test]
fn a_tls_policy_takes_its_authorities_from_a_config_map_or_the_user() {
    let fixture: Value = serde_json::from_str(include_str!("../format-1/backend-tls.json")).unwrap();
    let (pem, shop) = (&fixture["backends"]["pay"]["caPem"], to_service("shop", ""));
    let config_map =
        |pem: &Value| json!({"kind": "ConfigMap", "metadata": {"name": "ca"}, "data": {"ca.crt": pem}}).to_string();
    let names = "subjectAltNames: [{type: URI, uri: 'spiffe://a/b'}, {type: Hostname, hostname: b.test}]";
    let policy =
        tls_policy("a", "", &format!("caCertificateRefs: [{{group: '', kind: ConfigMap, name: ca}}], {names}"));
    let wanted = json!({
        "url": "https://shop.default.svc.cluster.local:443",
        "serverName": "a.test",
        "subjectAltNames": ["spiffe://a/b", "b.test"],
        "caPem": pem,
    });
    assert_eq!(backends("", &[&config_map(pem), &shop, &policy])["shop.default:443"], wanted);
    run("check --strict", &[&config_map(pem), &shop, &policy]).ok();
    assert_says("", &[&shop, &policy], r#""ca" is not given, so the backend's requests get 500"#);
    assert_says("", &[&shop, &policy, &config_map(&json!("TODO"))], "has no certificates in PEM");
    let own = backends("", &[&shop, &policy, "backends: {'shop.default:443': {caFile: /ca.pem}}"]);
    assert_eq!([&own["shop.default:443"]["caFile"], &own["shop.default:443"]["serverName"]], ["/ca.pem", "a.test"]);
    assert_says("", &[&shop, &tls_policy("a", "", "")], "needs either caCertificateRefs or");
}

#[test]
fn the_narrowest_tls_policy_counts_and_then_the_oldest() {
    let shop = route("shop", "", "{backendRefs: [{name: shop, port: 443}, {name: shop, port: 80}]}");
    let service =
        "{kind: Service, metadata: {name: shop}, spec: {ports: [{name: tls, port: 443}, {name: web, port: 80}]}}";
    let names = |documents: &[&str]| {
        let backends = backends("", &[&[shop.as_str()], documents].concat());
        json!([backends["shop.default:443"]["serverName"], backends["shop.default:80"]["serverName"]])
    };
    let [a, b, port] =
        [("a", ""), ("b", ""), ("port", "sectionName: tls")].map(|(name, to)| tls_policy(name, to, SYSTEM));
    let older = b.replace("{name: b}", "{name: b, creationTimestamp: '2020-01-01T00:00:00Z'}");
    assert_eq!(names(&[&port, service]), json!(["port.test", null]));
    assert_eq!(names(&[&a, &port, service]), json!(["port.test", "a.test"]));
    assert_eq!(names(&[&port]), json!(["port.test", "port.test"]));
    assert_eq!(names(&[&b, &a]), json!(["a.test", "a.test"]));
    assert_eq!(names(&[&a, &older]), json!(["b.test", "b.test"]));
    assert_says("", &[&shop, &port], "the Service is not given");
    let v1alpha2 = "{kind: BackendTLSPolicy, spec: {targetRef: {kind: Service, name: shop}, tls: {hostname: old.test, wellKnownCACerts: System}}}";
    assert_eq!(names(&[v1alpha2]), json!(["old.test", "old.test"]));
}

#[test]
fn the_shorter_timeout_counts_and_zero_is_none() {
    let cases = [
        ("request: 8760h", 0),
        ("request: 8760h, backendRequest: 2s", 2_000),
        ("request: 0s, backendRequest: 1m", 60_000),
        ("request: 3s, backendRequest: 0s", 3_000),
        ("backendRequest: 0s", 0),
    ];
    for (timeouts, total) in cases {
        let shop = route("shop", "", &format!("{{timeouts: {{{timeouts}}}, backendRefs: [{{name: s, port: 80}}]}}"));
        run("check --strict", &[&shop]).ok();
        assert_eq!(run("convert", &[&shop]).json()["rules"][0]["timeouts"], json!({"totalMs": total}), "{timeouts}");
    }
}

fn service(name: &str, port: &str) -> String {
    format!("apiVersion: v1\nkind: Service\nmetadata: {{name: {name}}}\nspec: {{ports: [{port}]}}")
}

/// The names of the backends that get requests.
fn served(flags: &str, documents: &[&str]) -> Vec<String> {
    backends(flags, documents).as_object().into_iter().flatten().map(|(name, _)| name.clone()).collect()
}

#[test]
fn a_missing_service_gets_500_where_its_namespace_s_services_are_given() {
    let shop = to_service("shop", "{name: edge}");
    assert_says("", &[&shop, &service("other", "{port: 443}")], "this Service is not among those given");
    assert_says("", &[&shop, &service("shop", "{port: 80}")], "the Service has no such port, so its requests get 500");
    let elsewhere = service("other, namespace: ops", "{port: 443}");
    let own = "backends: {'shop.default:443': {url: 'http://a.test'}}";
    for others in [&[elsewhere.as_str()][..], &[&service("shop", "{port: 443}")], &[&service("other", "{}"), own]] {
        assert_eq!(served("", &[&[shop.as_str()], others].concat()), ["shop.default:443"]);
    }
    let config = run("convert", &[&shop, &service("other", "{port: 443}")]).json();
    assert_eq!(config["rules"][0]["respond"]["status"], 500);
}

#[test]
fn a_service_that_is_there_for_a_tls_policy_alone_shows_no_other_to_be_missing() {
    let policy = "kind: BackendTLSPolicy\nmetadata: {name: a}\nspec:\n  targetRefs: [{kind: Service, name: bank, sectionName: tls}]\n  \
        validation: {hostname: bank.test, wellKnownCACertificates: System}";
    let documents = [&to_service("shop", "{name: edge}"), policy, &service("bank", "{name: tls, port: 443}")];
    assert_eq!(served("", &documents), ["shop.default:443"]);
}

#[test]
fn a_port_s_protocol_can_ask_for_http_2() {
    let rpc = to_service("rpc", "{name: edge}");
    let http2 = |ports: &str| backends("", &[&rpc, &service("rpc", ports)])["rpc.default:443"]["http2"].take();
    assert_eq!(http2("{port: 443, appProtocol: kubernetes.io/h2c}"), true);
    assert_eq!(http2("{port: 443}, {port: 9, appProtocol: kubernetes.io/h2c}"), Value::Null);
}

#[test]
fn envoy_gateway_s_backend_gives_its_endpoints() {
    let to_backend =
        route("a", "{name: edge}", "{backendRefs: [{group: gateway.envoyproxy.io, kind: Backend, name: b}]}");
    let backend = |spec: &str| {
        format!("apiVersion: gateway.envoyproxy.io/v1alpha1\nkind: Backend\nmetadata: {{name: b}}\nspec: {spec}")
    };
    let one = backend("{endpoints: [{fqdn: {hostname: b.test, port: 81}}], appProtocols: [gateway.envoyproxy.io/h2c]}");
    assert_eq!(backends("", &[&to_backend, &one]), json!({"b.test:81": {"url": "http://b.test:81", "http2": true}}));
    let two = backend(
        "{endpoints: [{ip: {address: '::1', port: 1}}, {ip: {address: 10.0.0.1, port: 2}}], tls: {sni: b.test}}",
    );
    let instances = json!([{"url": "https://[::1]:1"}, {"url": "https://10.0.0.1:2"}]);
    assert_eq!(
        backends("", &[&to_backend, &two]),
        json!({"b.default": {"instances": instances, "serverName": "b.test"}})
    );
    assert_eq!(served("", &[&to_backend, &one, "backends: {b.default: {url: 'http://own.test'}}"]), ["b.default"]);
    assert_says("", &[&to_backend], "this Backend is not given, so its requests get 500");
    assert_says("", &[&to_backend, &backend("{endpoints: [{unix: {path: /a}}]}")], "Backend's requests get 500");
}

#[test]
fn a_chosen_gateway_takes_the_routes_of_the_listener_sets_that_it_allows() {
    let set = "kind: ListenerSet\nmetadata: {name: team}\nspec:\n  parentRef: {name: edge}\n  \
        listeners: [{name: http, port: 80, protocol: HTTP, hostname: team.test}]";
    let open = format!("{GATEWAY}\n  allowedListeners: {{namespaces: {{from: Same}}}}");
    let (own, team) = (to_service("own", "{name: edge}"), to_service("team", "{kind: ListenerSet, name: team}"));
    for flags in ["--setting gateway=edge", ""] {
        assert_eq!(served(flags, &[&open, set, &own, &team]), ["own.default:443", "team.default:443"]);
        assert_eq!(served(flags, &[set, &team]), ["team.default:443"]);
        assert_says(flags, &[GATEWAY, set, &own, &team], "allowedListeners does not take this ListenerSet");
    }
    assert_says("--setting gateway=edge", &[&open, &own, &team], "this ListenerSet is not given");
    let example = |url: &str, backend: Value| json!({"url": url, "expect": {"backend": backend}});
    let examples = json!({"tests": [
        example("http://team.test/team", json!("team.default:443")),
        example("http://team.test/own", Value::Null),
        example("http://other.test/team", Value::Null),
        example("http://other.test/own", json!("own.default:443")),
    ]});
    run("test", &[&open, set, &own, &team, &examples.to_string()]).ok();
    run("check --strict", &[&open, set, &own, &team]).ok();
}

#[test]
fn a_listener_set_cannot_take_a_listener_from_its_gateway_or_an_older_set() {
    let set = |name: &str, year: u16| {
        format!(
            "kind: ListenerSet\nmetadata: {{name: {name}, creationTimestamp: '{year}-01-01T00:00:00Z'}}\nspec:\n  \
                parentRef: {{name: edge}}\n  listeners: [{{name: http, port: 80, protocol: HTTP, hostname: team.test}}]"
        )
    };
    let open = format!("{GATEWAY}\n  allowedListeners: {{namespaces: {{from: Same}}}}");
    let [a, b] = ["a", "b"].map(|name| to_service(name, &format!("{{kind: ListenerSet, name: {name}}}")));
    let (newer, older, own) = (set("a", 2026), set("b", 2025), to_service("own", "{name: edge}"));
    assert_eq!(served("", &[&open, &newer, &older, &a, &b]), ["b.default:443"]);
    assert_eq!(served("", &[&newer, &older, &a, &b]), ["b.default:443"]);
    assert_says("", &[&open, &newer, &older, &a, &b], "\"default/b\" has its port and hostname");
    let for_any_host = older.replace(", hostname: team.test", "");
    assert_eq!(served("--setting gateway=edge", &[&open, &for_any_host, &own, &b]), ["own.default:443"]);
}

#[test]
fn a_default_gateway_takes_the_routes_that_ask_for_one() {
    let asking = to_service("shop", "").replace("parentRefs: []", "useDefaultGateways: All");
    let default = format!("{GATEWAY}\n  defaultScope: All");
    for flags in ["--setting gateway=edge", ""] {
        assert_eq!(served(flags, &[&default, &asking]), ["shop.default:443"]);
        run(&format!("check --strict {flags}"), &[&default, &asking]).ok();
    }
    assert_eq!(served("--setting gateway=edge", &[GATEWAY, &asking]), [""; 0]);
    assert_eq!(served("--setting gateway=edge", &[&to_service("own", "{name: edge}"), &asking]).len(), 2);
}
