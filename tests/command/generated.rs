//! `convert`, `schema` and `envoy`, as far as they can be judged without Envoy.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::support::command::Folder;
use crate::support::examples;

#[test]
fn converting_loses_nothing_and_converting_again_changes_nothing() {
    for config in examples::all() {
        let folder = Folder::with("rules.json", config.to_string());
        folder.shell("rewright convert rules.json --yaml > native.yaml && rewright test native.yaml").ok();
        assert_eq!(folder.run(&["convert", "native.yaml"]).json(), folder.run(&["convert", "rules.json"]).json());
    }
}

#[test]
fn the_schema_takes_what_the_module_takes_and_describes_every_key() {
    let schema = Folder::empty().run(&["schema"]).json();
    let validator = jsonschema::validator_for(&schema).unwrap();
    for config in examples::all() {
        assert_eq!(validator.validate(&config).map_err(|error| error.to_string()), Ok(()));
    }
    let mistakes = [
        json!({"rules": [{"rewite": {}}]}),
        json!({"redirects": [{"from": "/a"}]}),
        json!({"version": 2}),
        json!({"imports": [{"from": "x", "document": {}}]}),
    ];
    assert!(mistakes.iter().all(|config| !validator.is_valid(config)));
    assert!(properties(&schema).all(|(_, property)| property["description"].is_string()));
}

fn properties(schema: &Value) -> impl Iterator<Item = (&String, &Value)> {
    schema["definitions"]
        .as_object()
        .unwrap()
        .values()
        .chain([schema])
        .filter_map(|it| it["properties"].as_object())
        .flatten()
}

#[test]
fn the_fixture_and_the_reference_have_every_key_of_the_format() {
    let schema = Folder::empty().run(&["schema"]).json();
    let keys: BTreeSet<&String> = properties(&schema).map(|(key, _)| key).collect();
    let native = examples::fixtures().into_iter().filter(|config| config.get("rules").is_some());
    let fixture: String = native.map(|config| config.to_string()).collect();
    let manual: String = examples::pages().iter().map(|page| std::fs::read_to_string(page).unwrap()).collect();
    let is_documented = |key: &str| [format!("{key}`"), format!("`{key}:")].iter().any(|text| manual.contains(text));
    assert_eq!(
        keys.iter().filter(|key| !fixture.contains(&format!("\"{key}\":"))).collect::<Vec<_>>(),
        Vec::<&&String>::new()
    );
    assert_eq!(keys.iter().filter(|key| !is_documented(key)).collect::<Vec<_>>(), Vec::<&&String>::new());
}

#[test]
fn a_backend_s_address_comes_from_the_document_the_key_or_the_flag() {
    let route = "{kind: HTTPRoute, spec: {rules: [{backendRefs: [{name: shop, port: 81}]}]}}";
    let folder = Folder::with("route", route)
        .and("key", "backends: {'shop.default:81': {url: 'http://key:82'}}")
        .and("bare", "rules: [{backend: a}]");
    let address = |arguments: &[&str]| {
        let bootstrap = folder.run(&[&["envoy", "route", "--admin-port", "9901"], arguments].concat()).json();
        assert_eq!(bootstrap["admin"]["address"]["socket_address"]["address"], "127.0.0.1");
        bootstrap.pointer("/static_resources/clusters/0/load_assignment/endpoints/0/lb_endpoints/0/endpoint/address/socket_address/address").cloned().unwrap()
    };
    assert_eq!(
        [address(&[]), address(&["key"]), address(&["key", "--backend", "shop=http://flag"])],
        ["shop.default.svc.cluster.local", "key", "flag"]
    );
    let missing = folder.run(&["envoy", "bare"]);
    assert!(missing.code == 1 && missing.err.contains("--backend a=http://HOST:PORT"), "{missing:?}");
}

#[test]
fn keys_for_tls_that_envoy_could_not_obey_are_reported() {
    let cases = [
        (json!({"serverName": "10.0.0.1"}), "error", "is not a DNS name"),
        (json!({"serverName": ""}), "error", "is not a DNS name"),
        (json!({"subjectAltNames": ["a b"]}), "error", "is not a DNS name, an IP address or a URI"),
        (json!({"subjectAltNames": ["a.test:443"]}), "error", "is not a DNS name, an IP address or a URI"),
        (json!({"caPem": "/etc/ca.pem"}), "error", "expected certificates in PEM"),
        (json!({"caPem": "", "caFile": "a"}), "error", "caFile"),
        (json!({"serverName": "a.test", "url": "http://a.test"}), "warning", "no address starts with https://"),
    ];
    for (backend, severity, message) in cases {
        let config = json!({"rules": [{"backend": "b"}], "backends": {"b": backend}});
        let ran = Folder::with("rules.json", config.to_string()).run(&["check", "--strict", "rules.json"]);
        let said = ran.out + &ran.err;
        assert!(ran.code == 1 && said.contains(severity) && said.contains(message), "{backend}: {said}");
    }
}
