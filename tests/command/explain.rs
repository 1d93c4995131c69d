//! `rewright explain`. The README has its text, and `tests/envoy/bootstrap.rs` compares it with Envoy.

use serde_json::{Value, json};

use crate::support::command::Folder;
use crate::support::ingress::{ingress, list};

const RULES: &str = r#"
redirects: [{from: /old, to: /new}]
rules:
- match: {path: {prefix: /other}}
- match: {hosts: ["*.test"]}
- match: {methods: [PUT, DELETE]}
- match: {when: {all: [{query: a}, {not: {header: x-preview, equals: "yes"}}]}}
- match: {when: {any: [{cookie: beta}, {auth: role, regex: ^admin$}]}}
- name: orders
  match: {path: {template: "/shop/{id}"}, when: {body: true, regex: 'n=(\d+)', as: text}}
  rewrite: {path: "/o/$2/${id}", host: in.test}
"#;

fn explain(line: &str) -> Value {
    Folder::with("rules.yaml", RULES)
        .and("body.txt", "n=3")
        .shell(&format!("rewright explain --json rules.yaml {line}"))
        .json()
}

#[test]
fn it_says_why_each_earlier_rule_missed_and_what_was_captured() {
    let report = explain("'example.com/shop/7?a' -H 'X-Preview: yes' -d @body.txt --claim role=user");
    let reasons = [
        "the path is not under /other",
        "the host example.com is not *.test",
        "the method POST is not PUT or DELETE",
        r#"header "x-preview" is "yes""#,
        r#"cookie "beta" is absent, and claim "role" is "user", which does not match ^admin$"#,
    ];
    let rules = report["rules"].as_array().unwrap();
    assert_eq!(rules.iter().filter_map(|rule| rule["reason"].as_str()).collect::<Vec<_>>(), reasons);
    assert_eq!(
        (&rules[5]["name"], &rules[5]["captures"]),
        (&json!("orders"), &json!({"id": "7", "2": "3", "text": "n=3"}))
    );
    assert_eq!((&report["request"]["path"], &report["forwarded"]["path"]), (&json!("/shop/7?a"), &json!("/o/3/7?a")));
}

#[test]
fn it_shows_each_mapping_and_why_a_value_was_left() {
    let report = explain(
        "/shop/7 -d n=3 --status 302 -R 'Location: //in.test/o/3/8' -R 'Content-Location: http://x.test/' -R 'Set-Cookie: a=1; Path=/else'",
    );
    let mappings: Vec<Value> =
        report["mappings"].as_array().unwrap().iter().map(|it| json!([it["after"], it["reason"]])).collect();
    let wanted = json!([
        ["/shop/8", "by the inverse of the rewrite"],
        [null, "it is on a host that no rule maps; `mapResponses.locations` can name it"],
        [null, "it is outside the backend's prefix"],
    ]);
    assert_eq!(json!(mappings), wanted);
}

#[test]
fn it_names_the_line_of_a_redirect_and_normalises_as_envoy_does() {
    assert_eq!(explain("//x/../old")["answered"], "the redirect table has this URL (rules.yaml:2)");
    assert_eq!(explain("/x/../old --path-as-is")["forwarded"]["path"], "/x/../old");
}

#[test]
fn a_cookie_s_foreign_domain_points_to_the_pairs_for_domains() {
    let line = "rewright explain a.yaml /a/b -R 'Set-Cookie: a=1; Domain=in.test'";
    let out = Folder::with("a.yaml", "rules: [{mount: /a}]").shell(line).ok();
    assert!(out.contains("`mapResponses.cookieDomains` can name it"), "{out}");
}

#[test]
fn an_ingress_is_one_step() {
    let snippet = "if ($http_x_old = 1) { rewrite ^ /new last; }";
    let api = ingress("api", "a.test", &["/api", "/v1"], &[("configuration-snippet", snippet)]);
    let web = ingress("web", "a.test", &["/new"], &[("whitelist-source-range", "10.0.0.0/8")]);
    let folder = Folder::with("a.json", list(&[api, web, ingress("other", "b.test", &["/"], &[])]).to_string());
    let steps = |line: &str| -> Value {
        let report = folder.shell(&format!("rewright explain --json a.json {line}")).json();
        let step = |it: &Value| json!([it["name"], it["reason"], it["details"]]);
        report["rules"].as_array().unwrap().iter().map(step).collect()
    };
    let refusal = r#"source range, as connection "address" is "127.0.0.1", which is in none of the ranges"#;
    let rewritten = json!([
        ["default/api", null, ["path /api", r#"a condition holds: variable "header.x-old|joined" is "1""#]],
        ["default/web", null, ["path /new", refusal]],
    ]);
    assert_eq!(steps("a.test/api -H 'x-old: 1'"), rewritten);
    assert_eq!(
        steps("a.test/v1"),
        json!([["default/web", "the path is not under /new", null], ["default/api", null, ["path /v1"]]])
    );
    assert_eq!(steps("c.test/"), json!([[null, "none has the host c.test", null]]));
}

#[test]
fn it_shows_the_call_of_each_authorizer_that_is_reached() {
    let rules = r#"
rules: [{authorize: {backend: sso, path: "/check?for=${request.path}"}, next: inner}]
groups: [{name: inner, rules: [{authorize: {backend: policy}}]}]
"#;
    let folder = Folder::with("a.yaml", rules);
    let calls = |flags: &str| -> Value {
        let report = folder.shell(&format!("rewright explain --json a.yaml /a {flags}")).json();
        let call = |it: &Value| json!([it["backend"], it["request"]["path"], it["status"]]);
        report["authorizers"].as_array().unwrap().iter().map(call).collect()
    };
    assert_eq!(calls(""), json!([["sso", "/check?for=%2Fa", 200], ["policy", "/", 200]]));
    assert_eq!(calls("--authorizer-status 403"), json!([["sso", "/check?for=%2Fa", 403]]));
    let text = folder.shell("rewright explain a.yaml /a").ok();
    assert!(
        text.contains("Sent to the authorizer sso, whose answer is taken to be 200\n  GET /check?for=%2Fa\n"),
        "{text}"
    );
    assert!(
        text.contains("    x-forwarded-proto: http") && text.contains("    x-forwarded-for: 127.0.0.1\n"),
        "{text}"
    );
}
