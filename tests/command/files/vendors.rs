//! Vendors' files as their tools write them.

use serde_json::json;

use super::converted;
use crate::check::assert_findings;
use crate::support::command::Folder;

const RESOURCE: &str = "apiVersion: tyk.tyk.io/v1alpha1\nkind: TykOasApiDefinition\nmetadata: {name: a, namespace: shop}\n\
    spec: {tykOAS: {configmapRef: {name: apis, keyName: api}}}\n";
const JSON: &str =
    r#"{"x-tyk-api-gateway": {"server": {"listenPath": {"value": "/a"}}, "upstream": {"url": "http://a"}}}"#;
const YAML: &str = "x-tyk-api-gateway:\n  server: {listenPath: {value: /a}}\n  upstream: {url: 'http://a'}\n";

fn config_map(key: &str, text: &str) -> String {
    json!({"kind": "ConfigMap", "metadata": {"name": "apis"}, "data": {key: text, "other": "a: [b"}}).to_string()
}

#[test]
fn an_operator_s_api_is_read_from_its_config_map_in_any_file() {
    for text in [JSON, YAML] {
        let folder = Folder::with("api", RESOURCE).and("map", config_map("api", text));
        for [first, second] in [["api", "map"], ["map", "api"]] {
            assert_findings(&folder, &["--strict", first, second], &[]);
            assert_eq!(folder.run(&["convert", first, second]).json(), converted(JSON.as_bytes(), &[]));
        }
    }
}

#[test]
fn a_config_map_that_lacks_the_api_gets_a_message_with_the_cause() {
    let cases = [
        (config_map("apl", JSON), r#"4 error the ConfigMap "shop/apis" has no key "api"; did you mean "apl"?"#),
        (config_map("api", "{\n\"a\": }"), "1 error not valid JSON: expected value at line 2"),
        (config_map("api", "a: [b"), "1 error expected a Tyk OAS definition"),
        (config_map("api", "{\"openapi\": \"3.0.3\"}"), "1 error this field is required"),
    ];
    for (map, wanted) in cases {
        assert_findings(&Folder::with("api", RESOURCE).and("map", map), &["api", "map"], &[wanted]);
    }
    assert_findings(&Folder::with("api", RESOURCE), &["api"], &["4 warning the ConfigMap \"shop/apis\" is not given"]);
}

#[test]
fn each_envelope_of_tyk_s_gives_the_rules_of_the_bare_definition() {
    let classic = r#"{"use_keyless": true, "proxy": {"listen_path": "/a", "target_url": "http://a"}}"#;
    let envelopes = [
        (JSON, r#"{"oas": @}"#),
        (JSON, r#"{"apis": [{"api_definition": {"is_oas": true}, "oas": @}], "pages": 1}"#),
        (JSON, "[@]"),
        (classic, r#"{"apis": [{"api_definition": @, "oas": null}], "pages": 1}"#),
        (classic, r#"{"Status": "OK", "Message": [{"api_definition": @}]}"#),
        (classic, r#"{"kind": "ApiDefinitionList", "items": [{"kind": "ApiDefinition", "spec": @}]}"#),
    ];
    for (bare, envelope) in envelopes {
        let folder = Folder::with("file", envelope.replace('@', bare));
        assert_findings(&folder, &["file"], &[]);
        assert_eq!(folder.run(&["convert", "file"]).json(), converted(bare.as_bytes(), &[]), "{envelope}");
    }
}

#[test]
fn the_last_of_a_repeated_key_counts_for_tyk_alone() {
    let json = "{\"use_keyless\": true, \"proxy\": {\"target_url\": \"http://a\",\n\"target_url\": \"h2c://b\"}}";
    let yaml = "use_keyless: true\nproxy: {target_url: 'http://a', target_url: 'h2c://b'}";
    for text in [json, yaml, &format!("[{json}]"), &format!("{{\"apis\": [{json}]}}")] {
        let wanted = "2 warning the key \"target_url\" is given twice; the last value counts";
        assert_findings(&Folder::with("file", text), &["file"], &[wanted]);
        assert_eq!(converted(text.as_bytes(), &[])["backends"], json!({"b:80": {"url": "http://b", "http2": true}}));
    }
    for text in
        ["{routes: [], a: {b: 0, b: 0}}", "{kind: List, items: [], items: []}", "[{kind: Service, a: {b: 0, b: 0}}]"]
    {
        let out = Folder::with("file.yaml", text).run(&["check", "file.yaml"]).out;
        assert!(out.contains("file.yaml:1: error: the key"), "{out}");
    }
}

#[test]
fn tyk_s_target_list_becomes_the_instances_of_one_backend() {
    let api = "name: a\nproxy: {enable_load_balancing: true, target_list: ['a:1', 'wss://b/']}";
    let wanted = json!({"instances": [{"url": "http://a:1"}, {"url": "https://b"}], "instanceHost": true});
    assert_eq!(converted(api.as_bytes(), &[])["backends"], json!({"tyk/a/targets": wanted}));
}

#[test]
fn unequal_weights_of_tyk_s_targets_split_the_traffic() {
    let classic = "proxy: {enable_load_balancing: true, target_list: [a, b, a, a]}";
    let oas = "x-tyk-api-gateway:\n  server: {listenPath: {}}\n  \
        upstream: {loadBalancing: {enabled: true, targets: [{url: a, weight: 3}, {url: b, weight: 1}, {url: c, weight: 0}]}}";
    for api in [classic, oas] {
        let split = converted(api.as_bytes(), &[])["groups"][0]["rules"][0]["split"].take();
        assert_eq!(split, json!([{"weight": 3, "backend": "a:80"}, {"weight": 1, "backend": "b:80"}]));
        let tests = "tests: [{url: /x, expect: {backend: 'a:80', host: a, path: /x}}]";
        Folder::with("api", api).and("tests", tests).run(&["test", "api", "tests"]).ok();
    }
}

#[test]
fn a_zowe_template_is_refused_by_its_placeholder() {
    let cases = [
        ("serviceId: a, instanceBaseUrls: ['https://a:${PORT}/']", "${PORT}"),
        ("serviceId: a, instanceBaseUrls: ['https://$HOST:1/']", "$HOST"),
        ("serviceId: '{{ id }}', instanceBaseUrls: ['https://a:1/']", "{{ id }}"),
        (
            "serviceId: a, instanceBaseUrls: ['https://a:1'], routes: [{gatewayUrl: v1, serviceRelativeUrl: '/${P}'}]",
            "${P}",
        ),
        ("serviceId: a, instanceBaseUrls: ['https://a:1'], customMetadata: {apiml.corsEnabled: '${ON}'}", "${ON}"),
    ];
    for (service, placeholder) in cases {
        let folder = Folder::with("file", format!("services: [{{{service}}}]"));
        assert_findings(
            &folder,
            &["--follow", "docs", "file"],
            &[&format!("1 error \"{placeholder}\" is not filled in")],
        );
    }
}
