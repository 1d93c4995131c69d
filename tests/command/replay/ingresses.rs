//! The controller's log against Ingresses.

use serde_json::{Value, json};

use super::{answered, assert_verdicts, combined, forwarded, replay};
use crate::support::ingress::{ingress, list};

const GET: &str = "GET / HTTP/1.1";

fn web(annotations: &[(&str, &str)]) -> Value {
    ingress("web", "a.test", &["/"], annotations)
}

fn with_tls(mut ingress: Value) -> Value {
    ingress["spec"]["tls"] = json!([{"hosts": ["a.test"]}]);
    ingress
}

/// `ingress` under another name, with the same Service.
fn renamed(mut ingress: Value, name: &str) -> Value {
    ingress["metadata"]["name"] = name.into();
    ingress
}

#[test]
fn the_backend_and_the_controller_s_own_answers_are_compared() {
    let old = ingress("old", "a.test", &["/old"], &[("permanent-redirect", "https://b.test/")]);
    let cases = [
        (forwarded(GET, 200, "web"), "same"),
        (forwarded(GET, 403, "web"), "same"),
        (forwarded(GET, 499, "web"), "same"),
        (forwarded("GET //x/../order-api/1 HTTP/1.1", 200, "order-api"), "same"),
        (forwarded("GET /order-api HTTP/1.1", 200, "web"), "backend"),
        (forwarded(GET, 200, "not-exported"), "backend"),
        (forwarded("GET /old HTTP/1.1", 301, "old"), "redirect"),
        (answered("GET /old HTTP/1.1", 301, "old"), "same"),
        (answered("GET /old HTTP/1.1", 302, "old"), "redirect"),
        (answered(GET, 302, "web"), "redirect"),
        (answered(GET, 401, "web"), "letThrough"),
        (answered(GET, 444, "web"), "letThrough"),
        (answered(GET, 204, "web"), "answer"),
        (answered(GET, 503, "web"), "?fault"),
        (answered(GET, 499, "web"), "?brokenRequest"),
    ];
    assert_verdicts(list(&[web(&[]), ingress("order-api", "a.test", &["/order-api"], &[]), old]), &[], &cases);
}

#[test]
fn the_scheme_is_open_unless_the_protocol_tells_it() {
    let cases = [
        (forwarded("GET / HTTP/2.0", 200, "web"), "same"),
        (forwarded(GET, 200, "web"), "?scheme"),
        (answered(GET, 308, "web"), "?scheme"),
        (answered("GET / HTTP/2.0", 308, "web"), "redirect"),
        (answered(GET, 403, "web"), "letThrough"),
    ];
    assert_verdicts(with_tls(web(&[])), &[], &cases);
    assert_verdicts(web(&[]), &[], &[(answered(GET, 308, "web"), "redirect")]);
}

#[test]
fn a_closed_path_differs_whatever_its_conditions() {
    let closed =
        web(&[("enable-modsecurity", "true"), ("enable-cors", "true"), ("cors-allow-origin", "https://b.test")]);
    assert_verdicts(with_tls(closed), &[], &[(forwarded(GET, 200, "web"), "refusal")]);
}

#[test]
fn every_ingress_on_a_closed_host_differs() {
    let closer = ingress("closer", "a.test", &["/((?!admin).)*$"], &[("use-regex", "true")]);
    let ingresses = list(&[web(&[]), closer, ingress("api", "a.test", &["/api"], &[])]);
    let cases = [(forwarded(GET, 200, "web"), "refusal"), (forwarded("GET /api HTTP/1.1", 200, "api"), "refusal")];
    assert_verdicts(ingresses, &[], &cases);
}

#[test]
fn the_upstream_gives_the_hosts_on_which_the_path_is_its_own() {
    let guard = [("whitelist-source-range", "10.0.0.0/8")];
    let ingresses = [
        ingress("web", "*.a.test", &["/shared", "/open"], &[]),
        renamed(ingress("web", "b.test", &["/shared"], &guard), "guarded"),
        ingress("other", "b.test", &["/open"], &[]),
    ];
    let shared = forwarded("GET /shared HTTP/1.1", 200, "web");
    let cases = [(forwarded("GET /open HTTP/1.1", 200, "web"), "same"), (shared.clone(), "?host")];
    assert_verdicts(list(&ingresses), &[], &cases);
    assert_verdicts(list(&ingresses), &["--host", "b.test"], &[(shared.clone(), "refusal")]);
    assert_verdicts(list(&ingresses), &["--host", "unlisted.test"], &[(shared, "refusal")]);
}

#[test]
fn a_port_may_have_a_name() {
    let mut named = web(&[]);
    named["spec"]["rules"][0]["http"]["paths"][0]["backend"]["service"]["port"] = json!({"name": "http-alt"});
    let line = |port: &str| forwarded(GET, 200, "web").replace("web-80", port);
    assert_verdicts(named, &[], &[(line("web-http-alt"), "same"), (line("web-grpc"), "backend")]);
    assert_verdicts(web(&[]), &[], &[(line("web-http"), "?backend"), (line("web-canary-80"), "backend")]);
}

#[test]
fn the_default_backend_is_the_controller_s_own_404_or_an_error_page() {
    let line = |path: &str, tries: &str| {
        format!("{} 80 0.0 [upstream-default-backend] [] {tries} id", combined(&format!("GET {path} HTTP/1.1"), 404))
    };
    let (once, twice) = ("127.0.0.1:8181 9 0.0 404", "10.1.0.5:80 : 127.0.0.1:8181 0 : 9 0.0 : 0.0");
    let cases = [
        (line("/else", once), "same"),
        (line("/app", once), "letThrough"),
        (line("/app", &format!("{twice} 404 : 404")), "same"),
        (line("/app", &format!("{twice} 500 : 404")), "answer"),
    ];
    assert_verdicts(ingress("web", "a.test", &["/app"], &[]), &["--host", "a.test"], &cases);
}

#[test]
fn an_error_page_tells_the_host_and_does_not_hide_a_lost_refusal() {
    let pages = [("default-backend", "pages"), ("custom-http-errors", "403")];
    let service = json!({"kind": "Service", "metadata": {"name": "pages"}, "spec": {"ports": [{"port": 80}]}});
    let refused =
        format!("{} 80 0.0 [custom-default-backend-default-pages] [] 10.1.0.9:80 9 0.0 403 id", combined(GET, 403));
    let guarded = [&pages[..], &[("whitelist-source-range", "10.99.0.0/16")]].concat();
    assert_verdicts(list(&[web(&guarded), service.clone()]), &[], &[(refused.clone(), "same")]);
    let defaults = ["--setting", r#"defaults={"default-backend":"pages"}"#];
    let spellings =
        [(&pages[..], &[][..]), (&[("default-backend", "default/pages"), pages[1]], &[]), (&pages[1..], &defaults)];
    for (annotations, flags) in spellings {
        assert_verdicts(list(&[web(annotations), service.clone()]), flags, &[(refused.clone(), "letThrough")]);
    }
}

#[test]
fn a_canary_hangs_on_chance_or_a_header_unless_it_takes_all() {
    let with = |annotation| list(&[web(&[]), ingress("next", "a.test", &["/"], &[("canary", "true"), annotation])]);
    let main = forwarded(GET, 200, "web");
    let canary = main.replace("[]", "[default-next-80]");
    assert_verdicts(with(("canary-weight", "10")), &[], &[(main.clone(), "?chance"), (canary.clone(), "?chance")]);
    assert_verdicts(with(("canary-by-header", "x-next")), &[], &[(canary.clone(), "?header")]);
    let without_column = main.replace(" []", "");
    let cases = [(canary.clone(), "same"), (main, "backend"), (without_column, "?backend")];
    assert_verdicts(with(("canary-weight", "100")), &[], &cases);
    assert_verdicts(web(&[]), &[], &[(canary, "backend")]);
}

#[test]
fn a_body_is_too_large_only_if_the_headers_cannot_explain_the_length() {
    let post = |length: u64| forwarded("POST / HTTP/1.1", 200, "web").replace(" 80 0.", &format!(" {length} 0."));
    let cases = [
        (post(1 << 20), "same"),
        (post((1 << 20) + 300), "?body"),
        (post(2 << 20), "refusal"),
        (answered("POST / HTTP/1.1", 413, "web"), "?body"),
    ];
    assert_verdicts(web(&[]), &[], &cases);
    assert_verdicts(web(&[("proxy-body-size", "0")]), &[], &[(answered("POST / HTTP/1.1", 413, "web"), "letThrough")]);
}

#[test]
fn a_snippet_sees_the_logged_agent_and_no_other_header() {
    let snippet = r#"if ($http_user_agent ~ '^bad "bot"') { return 403; } set $key $http_x_key; if ($uri = /a) { set $key 1; }
        if ($key = "") { return 401; }"#;
    let bot = |line: String| line.replace("curl", r"bad \x22bot\x22");
    let cases = [
        (bot(answered(GET, 403, "web")), "same"),
        (bot(forwarded(GET, 200, "web")), "refusal"),
        (forwarded(GET, 200, "web"), "?header"),
        (forwarded("GET /a HTTP/1.1", 200, "web"), "same"),
    ];
    assert_verdicts(web(&[("configuration-snippet", snippet)]), &[], &cases);
}

#[test]
fn a_path_that_may_have_been_rewritten_is_not_believed() {
    let api = ingress("api", "a.test", &["/api/(.*)"], &[("rewrite-target", "/$1")]);
    let line = |key: &str, path: &str, service: &str| {
        let upstream = format!("default-{service}-80");
        json!({"vhost": "a.test", "method": "GET", key: path, "status": 200, "proxy_upstream_name": upstream, "upstream_status": 200})
            .to_string()
    };
    let cases = [
        (line("path", "/orders", "api"), "?path"),
        (line("path", "/orders", "web"), "same"),
        (line("path", "/api/orders", "api"), "same"),
        (line("request_uri", "/orders", "api"), "backend"),
    ];
    assert_verdicts(list(&[web(&[]), api]), &[], &cases);
}

#[test]
fn differences_are_grouped_by_ingress_with_the_first_line_as_the_example() {
    let ingresses = list(&[web(&[]), ingress("api", "a.test", &["/api"], &[])]);
    let refused = |path: &str, service: &str| answered(&format!("GET {path} HTTP/1.1"), 403, service);
    let log = [refused("/", "web"), refused("/api/1", "api"), refused("/api/2", "web"), refused("/api/3", "gone")];
    let report = replay(ingresses, log.join("\n"), &[]);
    let group = |it: &Value| json!([it["rule"], it["count"], it["example"]["line"], it["example"]["request"]]);
    let groups: Value = report["differences"][0]["groups"].as_array().unwrap().iter().map(group).collect();
    let wanted = json!([
        ["Ingress default/api (rules.yaml:1)", 2, 2, "GET a.test/api/1"],
        ["Ingress default/web (rules.yaml:1)", 1, 1, "GET a.test/"],
    ]);
    assert_eq!((groups, &report["unknowns"][0]["kind"]), (wanted, &json!("host")));
}
