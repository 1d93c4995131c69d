//! `--routes`: the routes, their hosts, and where they lead.

use serde_json::{Value, json};

use super::{istio, resources, specs};
use crate::support::command::Folder;

const VIRTUAL_SERVICE: &str = "--routes virtual-service --gateway public";
const HTTP_ROUTE: &str = "--routes http-route --gateway public";

const BACKENDS: &str = r#"
rules:
- {match: {hosts: [tools.test]}, mount: {at: /wiki, host: "wiki.internal:8443"}, backend: wiki, compress: true}
- {match: {hosts: ["*.shop.test"]}, backend: shop}
backends:
  wiki: {url: "https://wiki.internal:8443", caFile: /etc/ca.pem}
  shop: {url: "http://shop.prod.svc:8080", sticky: {by: ["${cookie.s}"]}, connectTimeoutMs: 250}
  default: {url: "http://site"}
secrets: {key: {store: vault, key: secret/a, field: b}}
stores: {vault: {url: "https://vault.vault.svc:8200"}}
"#;

#[test]
fn a_virtual_service_comes_with_what_its_backends_and_stores_need() {
    let (all, wiki) = (resources(BACKENDS, VIRTUAL_SERVICE), "rewright-wiki.edge.rewright.internal");
    let to = |host: &str, port: u16| json!([{"destination": {"host": host, "port": {"number": port}}}]);
    let (mark, unmark) = (json!({"exact": "rewright"}), json!({"request": {"remove": ["x-envoy-internal"]}}));
    let named = |name: &str| json!([{"headers": {"x-envoy-internal": mark, "x-rewright-backend": {"exact": name}}}]);
    let never = json!([{"headers": {"x-envoy-internal": {"exact": "never"}}}]);
    let http = json!([
        {"name": "rewright-missing", "match": [{"withoutHeaders": {"x-envoy-internal": mark}}], "directResponse": {"status": 503}},
        {"match": named("shop"), "route": to("shop.prod.svc.cluster.local", 8080), "headers": unmark},
        {"match": named("wiki"), "route": to(wiki, 8443), "headers": unmark},
        {"match": never, "route": to("vault.vault.svc.cluster.local", 8200), "headers": unmark},
        {"route": to("site.edge.svc.cluster.local", 80), "headers": unmark},
    ]);
    let hosts = ["*.shop.test", "tools.test", "wiki.internal"];
    assert_eq!(specs(&all, "VirtualService"), [json!({"hosts": hosts, "gateways": ["public"], "http": http})]);
    assert_eq!(
        specs(&all, "ServiceEntry")[0]["endpoints"],
        json!([{"address": "wiki.internal", "ports": {"http": 8443}}])
    );
    let tls = |name: &str| json!({"mode": "SIMPLE", "sni": name, "subjectAltNames": [name]});
    let mut own_ca = tls("wiki.internal");
    own_ca["caCertificates"] = "/etc/ca.pem".into();
    let policies = json!([
        [wiki, {"port": {"number": 8443}, "tls": own_ca}],
        ["shop.prod.svc.cluster.local", {
            "port": {"number": 8080},
            "loadBalancer": {"consistentHash": {"httpHeaderName": "x-rewright-hash"}},
            "connectionPool": {"tcp": {"connectTimeout": "0.25s"}},
        }],
        ["vault.vault.svc.cluster.local", {"port": {"number": 8200}, "tls": tls("vault.vault.svc")}],
    ]);
    let policy = |spec: &Value| json!([spec["host"], spec["trafficPolicy"]["portLevelSettings"][0]]);
    assert_eq!(specs(&all, "DestinationRule").iter().map(policy).collect::<Value>(), policies);
    assert_eq!(
        all[0]["spec"]["pluginConfig"]["stores"]["vault"]["cluster"],
        "outbound|8200||vault.vault.svc.cluster.local"
    );
    let told = istio(BACKENDS, &format!("--image a -n edge {VIRTUAL_SERVICE}")).err;
    assert!(told.contains("not written: compression") && told.contains("the Gateway must take every host"), "{told}");
}

#[test]
fn http_routes_keep_to_the_api_s_limits_and_bring_their_grants() {
    let backends: Value =
        (0..20).map(|n| (format!("B:{n}"), json!({"url": format!("http://b{n}.prod.svc")}))).collect();
    let all = resources(&json!({"backends": backends}).to_string(), "--routes http-route --target-ref public");
    let sizes: Vec<usize> = specs(&all, "HTTPRoute").iter().map(|it| it["rules"].as_array().unwrap().len()).collect();
    assert_eq!((sizes, specs(&all, "ReferenceGrant").len()), (vec![16, 5], 20));
    let routes: Value =
        all.into_iter().filter(|it| it["kind"] == "HTTPRoute" || it["kind"] == "ReferenceGrant").collect();
    // The import tries a pattern first, where Istio tries it last. And a client cannot send the real mark.
    let folder =
        Folder::with("routes.json", routes.to_string().replace(".*", "/none").replace("x-envoy-internal", "x-mark"));
    let line = "rewright check routes.json && rewright explain routes.json / -H 'x-rewright-backend: B:9' -H 'x-mark: rewright'";
    assert!(folder.shell(line).ok().contains("b9.prod:80"));
}

#[test]
fn a_backend_s_names_and_authorities_go_in_its_destination_rule() {
    let fixture: Value = serde_json::from_str(include_str!("../../format-1/backend-tls.json")).unwrap();
    let all = resources(&fixture.to_string(), VIRTUAL_SERVICE);
    let secrets: Vec<&Value> = all.iter().filter(|it| it["kind"] == "Secret").collect();
    let [secret] = secrets[..] else { panic!("{secrets:?}") };
    assert_eq!(secret["stringData"], json!({"ca.crt": fixture["backends"]["pay"]["caPem"]}));
    assert_eq!(secret["metadata"]["namespace"], "edge");
    assert_eq!(
        specs(&all, "DestinationRule")[0]["trafficPolicy"]["portLevelSettings"][0]["tls"],
        json!({
            "mode": "SIMPLE",
            "sni": "pay.test",
            "subjectAltNames": ["spiffe://test/pay", "pay.test"],
            "credentialName": secret["metadata"]["name"],
        })
    );
    assert!(istio(&fixture.to_string(), "--image a").err.contains("not written: the check of a backend's certificate"));
}

fn hosts(rules: &Value, flags: &str) -> Vec<Value> {
    let all = resources(&json!({"rules": rules, "backends": {"web": {"url": "http://web"}}}).to_string(), flags);
    let of_services = specs(&all, "VirtualService").into_iter().map(|spec| spec["hosts"].clone());
    of_services.chain(specs(&all, "HTTPRoute").iter().map(|spec| spec["hostnames"].clone())).collect()
}

#[test]
fn the_hosts_are_such_as_the_webhook_takes() {
    let cases = [
        (json!(["*.a.test", "x.a.test", "*.y.a.test", "a.test"]), json!(["*.a.test", "a.test"])),
        (json!(["my_app.a.test", "x.my_team.b.test", "x.b.test"]), json!(["*.a.test", "*.b.test"])),
        (json!(["a.test", "A.test.", "a.test:8443"]), json!(["a.test"])),
        (json!(["a.test", "localhost"]), json!(["*"])),
        (json!(["a.test", "192.0.2.1"]), json!(["*"])),
        (json!(["a.test", "[2001:db8::1]"]), json!(["*"])),
    ];
    for (named, listed) in cases {
        let rules = json!([{"match": {"hosts": named}, "backend": "web"}]);
        assert_eq!(hosts(&rules, HTTP_ROUTE), [if listed == json!(["*"]) { Value::Null } else { listed.clone() }]);
        assert_eq!(hosts(&rules, VIRTUAL_SERVICE), [listed]);
    }
}

#[test]
fn an_address_that_the_webhook_refuses_is_refused() {
    for url in ["http://my_db.internal", "http://my_db"] {
        let ran =
            istio(&format!("backends: {{db: {{url: '{url}'}}}}"), &format!("--image a -n edge {VIRTUAL_SERVICE}"));
        assert!(ran.code == 1 && ran.out.is_empty() && ran.err.contains("Istio refuses \"my_db"), "{ran:?}");
    }
}

#[test]
fn hosts_that_the_rules_act_on_and_the_routes_do_not_serve_get_the_guard_alone() {
    let serving = json!({"match": {"hosts": ["a.test"]}, "backend": "web"});
    let closing = json!({"match": {"hosts": ["b.test"]}, "respond": {"status": 403}});
    assert_eq!(hosts(&json!([serving, closing]), VIRTUAL_SERVICE), [json!(["a.test"]), json!(["*"])]);
    let moving = json!([{"rewrite": {"host": "a.test"}, "backend": "web"}]);
    assert_eq!(hosts(&moving, &format!("{HTTP_ROUTE} --host a.test")), [json!(["a.test"]), Value::Null]);
}

#[test]
fn the_plugin_follows_the_gateway_and_a_mix_of_kinds_is_refused() {
    let rules = "backends: {web: {url: 'http://web'}}";
    let attached = |flags: &str| -> Vec<Value> {
        let all = resources(rules, &format!("{HTTP_ROUTE} {flags}"));
        let [plugin, filter] = ["WasmPlugin", "EnvoyFilter"].map(|kind| specs(&all, kind)[0]["targetRefs"].clone());
        assert_eq!(plugin, filter);
        plugin.as_array().into_iter().flatten().map(|target| target["name"].clone()).collect()
    };
    assert_eq!(attached("--gateway inner --gateway public"), ["public", "inner"]);
    assert_eq!(attached("--target-ref Gateway/inner"), ["inner", "public"]);
    assert!(attached("--selector gateway.networking.k8s.io/gateway-name=public").is_empty());
    for flags in [
        format!("{HTTP_ROUTE} --selector istio=ingressgateway"),
        format!("{VIRTUAL_SERVICE} --target-ref public"),
        format!("{VIRTUAL_SERVICE} --selector istio.io/gateway-name=public"),
    ] {
        let ran = istio(rules, &format!("--image a -n edge {flags}"));
        assert!(ran.code == 2 && ran.out.is_empty() && ran.err.contains("two kinds of Gateway"), "{ran:?}");
    }
    assert!(istio(rules, "--image a -n edge --routes virtual-service --gateway mesh").err.contains("all sidecars"));
}

#[test]
fn every_store_has_a_route_that_names_its_cluster() {
    let secrets = "rules: [{}]\nsecrets: {key: {store: vault, key: secret/a, field: b}}";
    for stores in [
        "stores: {vault: {url: 'http://vault.safe.svc:8200'}}",
        "stores: {vault: {url: 'http://vault.test', cluster: 'outbound|8200||vault.safe.svc.cluster.local'}}",
        "backends: {vault: {url: 'http://vault.safe.svc:8200'}}",
    ] {
        let all = resources(&format!("{secrets}\n{stores}"), VIRTUAL_SERVICE);
        let cluster = &all[0]["spec"]["pluginConfig"]["stores"]["vault"]["cluster"];
        assert_eq!(cluster, "outbound|8200||vault.safe.svc.cluster.local");
        let destination = json!({"host": "vault.safe.svc.cluster.local", "port": {"number": 8200}});
        assert_eq!(specs(&all, "VirtualService")[0]["http"][1]["route"][0]["destination"], destination);
        let rule = specs(&resources(&format!("{secrets}\n{stores}"), HTTP_ROUTE), "HTTPRoute")[0]["rules"][0].take();
        assert_eq!(rule["backendRefs"][0]["port"], 8200);
    }
}
