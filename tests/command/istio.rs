//! `rewright istio`. `scripts/test-istio` validates its resources against the published schemas.

use serde_json::{Value, json};

use crate::support::command::Folder;

#[test]
fn istio_gets_the_kind_of_resource_that_the_rules_need() {
    let folder = Folder::with("plain", "rules: [{backend: a}]\ntests: []")
        .and("body", "rules: [{match: {when: {body: true}}}]")
        .and("claims", "rules: [{match: {when: {auth: sub}}}]");
    let istio = |line: &str| folder.shell(&format!("rewright istio --json --image r.test/m:1 {line}"));
    let wasm = json!({"url": "oci://r.test/m:1", "failStrategy": "FAIL_RELOAD", "pluginConfig": {"rules": [{"backend": "a"}]}});
    let plugin = istio("plain --selector app=web").json();
    assert_eq!(
        plugin["spec"],
        crate::support::listener::patched(
            wasm.clone(),
            &json!({"phase": "AUTHZ", "selector": {"matchLabels": {"app": "web"}}})
        )
    );
    let target = json!([{"group": "gateway.networking.k8s.io", "kind": "Gateway", "name": "g"}]);
    assert_eq!(
        istio("plain --traffic-extension --target-ref g").json()["spec"],
        json!({"targetRefs": target, "phase": "AUTHZ", "wasm": wasm})
    );
    assert!(istio("body").err.contains("because conditions on the body need allow_on_headers_stop_iteration"));
    let operations = ["body", "body claims"]
        .map(|files| istio(files).json()["spec"]["configPatches"][1]["patch"]["operation"].take());
    assert_eq!(operations, ["INSERT_FIRST", "INSERT_AFTER"]);
}

fn istio(rules: &str, flags: &str) -> crate::support::command::Ran {
    Folder::with("rules.yaml", rules).shell(&format!("rewright istio rules.yaml {flags}"))
}

const BODY: &str = "rules: [{match: {when: {body: true}}}]";

#[test]
fn the_image_comes_with_its_secret_and_digest_or_the_reason_why_not() {
    let digest = "ab".repeat(32);
    let flags = format!("--json --image r.test/m --sha256 sha256:{digest} --pull-secret key");
    let spec = istio("{}", &flags).json()["spec"].take();
    assert_eq!([&spec["sha256"], &spec["imagePullSecret"]], [&digest, "key"]);
    assert!(istio(BODY, &flags).err.contains("an EnvoyFilter cannot have a pull secret"));
    let code = |flags: &str| -> Value {
        let code = "/spec/configPatches/0/patch/value/typed_config/config/vm_config/code";
        istio(BODY, flags).json().pointer(code).unwrap().clone()
    };
    assert_eq!(code(&format!("--json --image r.test/m --sha256 {digest}"))["remote"]["sha256"], digest);
    assert_eq!(code("--json --image file:///m.wasm"), json!({"local": {"filename": "/m.wasm"}}));
}

#[test]
fn an_envoy_filter_can_follow_an_authorizer_and_waits_for_its_module() {
    let patch = istio(BODY, "--json --image a --after authorizer").json()["spec"]["configPatches"][1].take();
    assert_eq!(
        patch["match"]["listener"]["filterChain"]["filter"]["subFilter"]["name"],
        "envoy.filters.http.ext_authz"
    );
    let discovery = &patch["patch"]["value"]["config_discovery"];
    assert_eq!(discovery["config_source"]["initial_fetch_timeout"], "0s");
    assert_eq!(discovery["type_urls"][1], "type.googleapis.com/envoy.extensions.filters.http.rbac.v3.RBAC");
}

fn resources(rules: &str, flags: &str) -> Vec<Value> {
    crate::support::examples::yaml(&istio(rules, &format!("--image a -n edge {flags}")).ok())
}

#[test]
fn a_change_of_kind_leaves_one_filter_running_or_says_what_to_delete() {
    let (before, after) = (resources("{}", ""), resources(BODY, ""));
    assert_eq!([&after[0]["kind"], &after[1]["kind"]], ["EnvoyFilter", "WasmPlugin"]);
    assert_eq!(after[1]["metadata"], before[0]["metadata"]);
    assert_eq!(
        after[1]["spec"],
        json!({"selector": {"matchLabels": {"rewright-replaced-by": "an-envoy-filter"}}, "url": "oci://a"})
    );
    assert_eq!(resources("{}", "--envoy-filter")[0]["kind"], "EnvoyFilter");
    assert!(istio("{}", "--image a -n edge").err.contains("kubectl delete envoyfilter rewright -n edge"));
    assert!(istio(BODY, "--image a --json").err.contains("kubectl delete wasmplugin rewright"));
}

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

fn specs(resources: &[Value], kind: &str) -> Vec<Value> {
    resources.iter().filter(|it| it["kind"] == kind).map(|it| it["spec"].clone()).collect()
}

#[test]
fn a_virtual_service_comes_with_what_its_backends_and_stores_need() {
    let flags = "--routes virtual-service --gateway public";
    let (all, wiki) = (resources(BACKENDS, flags), "rewright-wiki.edge.rewright.internal");
    let to = |host: &str, port: u16| json!([{"destination": {"host": host, "port": {"number": port}}}]);
    let named = |name: &str| json!([{"headers": {"x-rewright-backend": {"exact": name}}}]);
    let http = json!([
        {"match": named("shop"), "route": to("shop.prod.svc.cluster.local", 8080)},
        {"match": named("wiki"), "route": to(wiki, 8443)},
        {"route": to("site.edge.svc.cluster.local", 80)},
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
    let told = istio(BACKENDS, &format!("--image a -n edge {flags}")).err;
    assert!(told.contains("not written: compression") && told.contains("the Gateway must take every host"), "{told}");
}

#[test]
fn http_routes_keep_to_the_api_s_limits_and_bring_their_grants() {
    let backends: Value =
        (0..20).map(|n| (format!("B:{n}"), json!({"url": format!("http://b{n}.prod.svc")}))).collect();
    let all = resources(&json!({"backends": backends}).to_string(), "--routes http-route --target-ref public");
    let sizes: Vec<usize> = specs(&all, "HTTPRoute").iter().map(|it| it["rules"].as_array().unwrap().len()).collect();
    assert_eq!((sizes, specs(&all, "ReferenceGrant").len()), (vec![16, 4], 20));
    let routes: Value =
        all.into_iter().filter(|it| it["kind"] == "HTTPRoute" || it["kind"] == "ReferenceGrant").collect();
    let line = "rewright check --strict routes.json && rewright explain routes.json / -H 'x-rewright-backend: B:9'";
    assert!(Folder::with("routes.json", routes.to_string()).shell(line).ok().contains("b9.prod:80"));
}

#[test]
fn a_backend_s_names_and_authorities_go_in_its_destination_rule() {
    let fixture: Value = serde_json::from_str(include_str!("../format-1/backend-tls.json")).unwrap();
    let all = resources(&fixture.to_string(), "--routes virtual-service --gateway public");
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
