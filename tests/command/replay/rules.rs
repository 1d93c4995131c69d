//! Logs against native rules and redirect tables.

use serde_json::{Value, json};

use super::{answered, assert_verdicts, combined, forwarded, replay};

fn get(path: &str, status: u16) -> String {
    combined(&format!("GET {path} HTTP/1.1"), status)
}

#[test]
fn the_combined_format_does_not_say_who_answered() {
    let cases = [
        (get("/old", 301), "same"),
        (get("/old", 302), "redirect"),
        (get("/old", 200), "redirect"),
        (get("/old", 404), "mended"),
        (get("/gone", 200), "refusal"),
        (get("/else", 200), "same"),
        (get("/else", 301), "?whoRedirected"),
        (get("/else", 403), "?whoRefused"),
        (get("/plain", 200), "?scheme"),
    ];
    let table =
        "redirects: [{from: /old, to: /new}, {from: /gone, status: 410}, {from: /plain, scheme: http, to: /new}]";
    assert_verdicts(table, &[], &cases);
    let two_backends = "rules: [{match: {path: {prefix: /a}}, backend: a}, {backend: b}]";
    assert_verdicts(two_backends, &[], &[(get("/a", 200), "?backend")]);
}

#[test]
fn the_404s_without_a_redirect_are_listed_by_path() {
    let log = [
        get("/rare", 404),
        get("/often?a", 404),
        get("/often?b", 404),
        get("/old", 404),
        get("/gone", 404),
        combined("POST /form HTTP/1.1", 404),
    ];
    let table = "redirects: [{from: /old, to: /new}, {from: /gone, status: 410}]";
    let urls = json!([{"url": "/often", "count": 2}, {"url": "/rare", "count": 1}]);
    assert_eq!(replay(table, log.join("\n"), &[])["notFound"], json!({"count": 3, "partial": false, "urls": urls}));
}

#[test]
fn a_condition_on_what_is_not_logged_matters_only_if_it_can_change_the_result() {
    let rules = r#"
rules:
- {match: {when: {all: [{cookie: beta}, {query: try}]}}, redirect: {path: /beta}}
- {match: {when: {header: x-debug}}, request: {headers: [{set: x-a, value: b}]}}
- {match: {path: {exact: /me}}, rewrite: {path: "/users/${header.x-user}/profile"}}
- {match: {path: {exact: /item}}, rewrite: {path: "/items/${query.id}/page"}}
- {match: {path: {exact: /sub/a}}, rewrite: {substitute: {regex: sub, with: "${header.x-tenant}"}}}
- {match: {path: {exact: /cors}}, cors: {allowOrigins: ["*"]}}
"#;
    let cases = [
        (get("/", 200), "same"),
        (get("/?try", 200), "?cookie"),
        (get("/me", 200), "?header"),
        (get("/cors", 200), "same"),
        (combined("OPTIONS /cors HTTP/1.1", 200), "?header"),
    ];
    assert_verdicts(rules, &[], &cases);
    let cases = [(get("/me", 200), "?header"), (get("/sub/a", 200), "?header"), (get("/item", 200), "refusal")];
    let without_debug: Vec<_> = rules.lines().filter(|line| !line.contains("x-debug")).collect();
    assert_verdicts(without_debug.join("\n"), &[], &cases);
    let instances = "backends: {default: {instances: [{url: 'http://a.test', id: a}], instanceHeader: x-instance}}";
    assert_verdicts(instances, &[], &[(answered("GET / HTTP/1.1", 404, "web"), "?header")]);
}

#[test]
fn rules_that_an_index_tells_apart_by_a_header_are_played_too() {
    let tenant =
        |n| json!({"match": {"when": {"header": "x-tenant", "equals": format!("t{n}")}}, "respond": {"status": 403}});
    assert_verdicts(json!({"rules": (0..100).map(tenant).collect::<Value>()}), &[], &[(get("/", 200), "?header")]);
}

#[test]
fn an_authorizer_and_a_password_leave_open_only_what_they_decide() {
    let rules = r#"
secrets: {users: {value: ""}}
rules:
- {match: {path: {prefix: /sso}}, authorize: {backend: sso, signIn: "https://sso.test/"}, backend: "web.default:80"}
- {match: {path: {prefix: /secret}}, authorize: {basic: {users: "${secret.users}"}}, backend: "web.default:80"}
- {authorize: {basic: {users: "ann:{SHA}qUqP5cyxm6YcTAhz05Hph5gvu9M="}}, backend: "web.default:80"}
"#;
    let by = |user: &str, path: &str| {
        forwarded(&format!("GET {path} HTTP/1.1"), 200, "web").replacen("- -", &format!("- {user}"), 1)
    };
    let cases = [
        (by("-", "/sso"), "?authorizer"),
        (answered("GET /sso HTTP/1.1", 302, "web"), "?authorizer"),
        (forwarded("GET /sso HTTP/1.1", 200, "other"), "refusal"),
        (answered("GET / HTTP/1.1", 401, "web"), "same"),
        (by("-", "/"), "refusal"),
        (by("bob", "/"), "refusal"),
        (by("ann", "/"), "?password"),
        (by("bob", "/secret"), "?password"),
        (json!({"request": "GET /", "status": 200}).to_string(), "?password"),
    ];
    assert_verdicts(rules, &[], &cases);
}

#[test]
fn an_intercept_differs_if_it_changes_the_status() {
    let rules = r#"
rules:
- backend: "web.default:80"
  intercept:
  - {statuses: [404], fetch: {path: /index.html}, status: 200}
  - {statuses: [500], fetch: {path: /sorry.html}}
  - {statuses: [502], respond: {status: 503}}
  - {statuses: [504], status: 503}
"#;
    let got = |status| forwarded("GET / HTTP/1.1", status, "web");
    let cases = [
        (got(200), "same"),
        (got(404), "answer"),
        (got(500), "same"),
        (got(502), "answer"),
        (got(504), "answer"),
        (got(200).replace("10.1.0.5:80 9 0.004 200", "a:1 : a:1 0 : 9 0.0 : 0.0 404 : 200"), "same"),
        (get("/", 404), "?backendStatus"),
    ];
    assert_verdicts(rules, &[], &cases);
}

#[test]
fn a_page_whose_status_is_passed_on_is_compared_only_with_a_logged_page() {
    let rules = r#"
rules:
- match: {path: {exact: /closed}}
  authorize: {basic: {users: ""}}
  intercept: [{statuses: [401], from: [rules], fetch: {backend: pages, path: /}, status: 403}]
- backend: "web.default:80"
  intercept: [{statuses: [404], fetch: {backend: pages, path: /, passStatus: true}}]
"#;
    let plain = forwarded("GET / HTTP/1.1", 404, "web");
    let paged = forwarded("GET / HTTP/1.1", 200, "web").replace("0.004 200", "0.004 404 : 200");
    let closed = answered("GET /closed HTTP/1.1", 403, "web");
    assert_verdicts(rules, &[], &[(plain, "?backendStatus"), (paged, "same"), (closed, "same")]);
}

#[test]
fn a_variable_from_an_authorizer_s_answer_is_not_known() {
    let rules = r#"
rules: [{authorize: {backend: sso, variables: {role: "${response.header.x-role}"}}, next: roles}]
groups:
- name: roles
  rules: [{match: {when: {variable: var.role, equals: admin}}, backend: "web.default:80"}, {respond: {status: 403}}]
"#;
    assert_verdicts(rules, &[], &[(forwarded("GET / HTTP/1.1", 200, "web"), "?authorizer")]);
}
