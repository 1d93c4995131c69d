//! `rewright istio`. `scripts/test-istio` and `scripts/test-apply` show its resources to schemas and to an API server.

mod gateway;
mod routes;
mod steadiness;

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

fn specs(resources: &[Value], kind: &str) -> Vec<Value> {
    resources.iter().filter(|it| it["kind"] == kind).map(|it| it["spec"].clone()).collect()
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

#[test]
fn a_gateway_gets_a_last_route_if_the_rules_can_change_the_route() {
    let rewrites = "rules: [{match: {path: {prefix: /old}}, rewrite: {prefix: /new}}]";
    let [filter] = &specs(&resources(rewrites, "--selector app=edge"), "EnvoyFilter")[..] else { panic!() };
    assert_eq!(filter["workloadSelector"], json!({"labels": {"app": "edge"}}));
    assert_eq!(filter["configPatches"][0]["applyTo"], "HTTP_ROUTE");
    assert_eq!(filter["configPatches"][0]["patch"]["operation"], "ADD");
    for (rules, flags) in [
        (rewrites, "--selector app=web --sidecar"),
        (rewrites, "--target-ref Service/web"),
        ("redirects: [{from: /a, to: /b}]", ""),
    ] {
        assert_eq!(resources(rules, flags).len(), 1, "{flags}");
    }
    let alone = istio(rewrites, "--image a --json");
    assert!(alone.err.contains("a CUSTOM authorizer is skipped"), "{}", alone.err);
    assert_eq!(alone.json()["kind"], "WasmPlugin");
}

#[test]
fn every_resource_has_the_labels_by_which_it_is_pruned() {
    let rules = r#"{"backends": {"a": {"url": "https://a.prod.svc"}, "b": {"url": "http://b.test"}}}"#;
    let all = resources(rules, "--name front --routes http-route --gateway public --write-gateway");
    assert_eq!(all.len(), 7);
    let labels = json!({"app.kubernetes.io/managed-by": "rewright", "app.kubernetes.io/instance": "front"});
    assert!(all.iter().all(|it| it["metadata"]["labels"] == labels));
    let long = resources("{}", &format!("--name {0}.{0}", "n".repeat(60))).remove(0);
    assert_eq!(long["metadata"]["labels"]["app.kubernetes.io/instance"].as_str().unwrap().len(), 63);
}
