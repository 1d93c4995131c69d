//! `rewright explain`. The README has its text, and `tests/envoy/bootstrap.rs` compares it with Envoy.

use serde_json::{Value, json};

use crate::support::command::Folder;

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
