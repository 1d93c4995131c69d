//! Which warnings are given, how often, and in what order.

use serde_json::{Value, json};

use super::{assert_findings, findings};
use crate::support::command::Folder;

fn zowe(id: &str) -> String {
    format!("services:\n- {{serviceId: {id}, instanceBaseUrls: ['http://a:1'], routes: [{{gatewayUrl: v1}}]}}\n")
}

const GUARDED: &str = "proxy: {listen_path: /t, target_url: 'http://t'}\n";

#[test]
fn a_warning_is_said_once_across_files_with_its_count_and_places() {
    let folder = Folder::with("a", zowe("a")).and("b", zowe("b")).and("c", zowe("c"));
    let out = folder.run(&["check", "a", "b", "c"]).ok();
    assert_eq!(out.matches("--follow docs").count(), 1, "{out}");
    assert!(
        ["(3 times)\n", "\n    also at b:2, c:2\n", "0 errors, 1 warning"].iter().all(|it| out.contains(it)),
        "{out}"
    );
    let report: Value = folder.run(&["check", "--json", "a", "b", "c"]).json();
    let finding = &report["findings"][0];
    assert_eq!((&finding["count"], &finding["also"][1]), (&json!(3), &json!({"file": "c", "line": 2})));
    assert_eq!(folder.run(&["convert", "a", "b", "c"]).err.matches("(3 times)").count(), 1);
}

#[test]
fn one_line_is_not_listed_again_as_another_place() {
    let api = json!({"proxy": {"target_url": "http://a"}});
    let out = Folder::with("a", json!([api, api]).to_string()).run(&["check", "a"]).ok();
    assert!(out.contains("(2 times)") && !out.contains("also at"), "{out}");
}

#[test]
fn a_warning_about_reading_is_said_once_too() {
    let folder = Folder::with("a", "").and("b", "");
    assert_findings(&folder, &["a", "b"], &["null warning the file is empty (2 times)"]);
}

#[test]
fn skipped_resources_get_one_notice_for_each_kind() {
    let services = "kind: Service\nmetadata: {name: a}\n---\n".repeat(3);
    let folder = Folder::with("all", services + "rules: [{rewrite: {prefix: /a}}]");
    assert_findings(&folder, &["all"], &["1 notice skipped the Service \"a\" and 2 more of that kind"]);
}

#[test]
fn a_warning_that_requests_are_let_through_comes_first() {
    let folder = Folder::with("a", zowe("a")).and("b", GUARDED);
    assert_findings(&folder, &["a", "b"], &["1 warning \"authentication\"", "2 warning as documented"]);
    assert!(folder.run(&["convert", "a", "b"]).err.starts_with("b:1: warning"));
}

#[test]
fn a_file_that_gives_no_rule_fails_strict() {
    let idle =
        ["kind: Service", "{}", "rules: []", "version: 1", "services: []", "routes: []", "{kind: List, items: []}"];
    for text in idle {
        let folder = Folder::with("idle", text).and("rules", "rules: [{rewrite: {prefix: /a}}]");
        for files in [&["idle"][..], &["rules", "idle"]] {
            let (code, found) = findings(&folder, &[&["--strict"], files].concat());
            assert!(code == 1 && found.contains(&"null warning this file gives no rule".into()), "{text}: {found:?}");
            assert_eq!(findings(&folder, files).0, 0);
        }
    }
}

#[test]
fn a_file_that_serves_the_rules_of_another_passes_strict() {
    let serving =
        ["backends: {a: {url: 'http://a'}}", "tests: [{url: /, expect: {backend: a}}]", "secrets: {a: {env: A}}"];
    for text in serving {
        let folder = Folder::with("serving", text).and("rules", "rules: [{backend: a}]");
        let codes = [&["--strict", "serving", "rules"][..], &["--strict", "serving"]].map(|it| findings(&folder, it).0);
        assert_eq!(codes, [0, 1], "{text}");
    }
    let edits = Folder::with("edits", "response: {headers: [{remove: server}]}");
    assert_eq!(findings(&edits, &["--strict", "edits"]).0, 0);
}

#[test]
fn a_known_kind_in_the_wrong_case_is_an_error() {
    let kinds = [
        ("HttpRoute", "HTTPRoute"),
        ("gateway", "Gateway"),
        ("Configmap", "ConfigMap"),
        ("list", "List"),
        ("HTTPRoutelist", "HTTPRouteList"),
        ("TykOASApiDefinition", "TykOasApiDefinition"),
    ];
    for (wrong, right) in kinds {
        let wanted = format!("error unknown kind \"{wrong}\"; did you mean \"{right}\"?");
        let listed = format!("kind: List\nitems:\n- kind: {wrong}");
        let imported = format!("imports:\n- from: gateway-api\n  document: {{kind: List, items: [{{kind: {wrong}}}]}}");
        for text in [format!("---\nspec: {{}}\nkind: {wrong}"), listed, imported] {
            assert_findings(&Folder::with("file", text), &["file"], &[&format!("3 {wanted}")]);
        }
    }
}
