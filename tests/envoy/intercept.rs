//! `intercept` on the wire. Its choices are in `tests/cases/intercept.yaml`.

use std::time::Duration;

use serde_json::{Value, json};

use crate::support::backend::Backend;
use crate::support::envoy::Envoy;
use crate::support::free_port;
use crate::support::http::{Connection, get, request, response};
use crate::support::listener::{bootstrap, cluster, listener, rewright, with_filters, without_and_with_the_flag};
use crate::support::shared_envoy::SharedEnvoy;

const HTML: (&str, &str) = ("content-type", "text/html");

fn start(intercept: &Value, backend: u16, pages: u16) -> SharedEnvoy {
    let config = json!({"rules": [{"mount": {"at": "/app", "script": false}, "intercept": intercept}]});
    let clusters = vec![cluster("backend", backend), cluster("pages", pages)];
    SharedEnvoy::start(bootstrap(without_and_with_the_flag(&config), clusters))
}

#[test]
fn a_large_first_answer_is_replaced_or_stands_whole() {
    let first = |prefix: &str| format!("<a href={prefix}/a>").repeat(300_000);
    let backend = Backend::new(move |request| match request.path().as_str() {
        "/index.html?small" => response(200, &[HTML], format!("<a href=/{}>", request.header("cookie").unwrap())),
        "/index.html?large" => response(200, &[HTML], "x".repeat(2 << 20)),
        "/index.html?slow" => {
            std::thread::sleep(Duration::from_millis(300));
            b"HTTP/1.1 2".into()
        }
        _ => response(404, &[HTML], first("")),
    });
    let intercept = json!([{"statuses": [404], "fetch": {"path": "/index.html?${query.kind}"}, "status": 200}]);
    let envoy = start(&intercept, backend.port, free_port());
    for port in envoy.ports.clone() {
        let mut connection = Connection::open(port);
        let mut ask = |kind: &str| {
            connection.write(request("GET", &format!("/app/a?kind={kind}"), &[("cookie", "b")], "")).response()
        };
        let replaced = ask("small");
        assert_eq!((replaced.status(), replaced.text()), (200, "<a href=/app/b>".into()));
        for kind in ["large", "slow"] {
            let stood = ask(kind);
            assert!(stood.status() == 404 && stood.text() == first("/app"), "{kind}");
        }
        let head = connection.write(request("HEAD", "/app/a?kind=small", &[("cookie", "b")], "")).head();
        assert_eq!(head.status(), 200);
    }
}

#[test]
fn envoy_s_own_answer_for_a_dead_backend_is_intercepted_too() {
    let pages = Backend::new(|_| response(200, &[HTML], "Back soon"));
    let fetch = json!([{"statuses": [503], "fetch": {"backend": "pages", "path": "/"}}]);
    let respond = json!([{"statuses": [503], "respond": {"status": 503, "body": "Back soon"}}]);
    for (intercept, pages, wanted) in [
        (&fetch, pages.port, "Back soon"),
        (&respond, pages.port, "Back soon"),
        (&fetch, free_port(), "upstream connect"),
    ] {
        let envoy = start(intercept, free_port(), pages);
        for port in envoy.ports.clone() {
            let answer = get(port, "/app/", &[]);
            assert!(answer.status() == 503 && answer.text().starts_with(wanted), "{}", answer.text());
        }
    }
}

#[test]
fn a_call_to_a_cluster_with_the_module_as_its_upstream_filter_does_not_meet_the_rules_again() {
    let backend = Backend::new(|request| match request.path().as_str() {
        "/index.html" | "/check" => response(200, &[], "index"),
        _ => response(404, &[], ""),
    });
    let config = json!({"unmatched": "reject", "rules": [{
        "mount": "/app",
        "authorize": {"backend": "backend", "path": "/check"},
        "intercept": [{"statuses": [404], "fetch": {"path": "/index.html"}, "status": 200}],
    }]});
    let filtered = with_filters(cluster("backend", backend.port), vec![rewright(&config)]);
    let envoy = Envoy::start(bootstrap(vec![listener(Vec::new(), &json!({}))], vec![filtered]));
    for _ in 0..3 {
        let answer = get(envoy.port(), "/app/a", &[]);
        assert_eq!((answer.status(), answer.text()), (200, "index".into()));
        assert_eq!(
            backend.take_seen().iter().map(|seen| seen.path()).collect::<Vec<_>>(),
            ["/check", "/a", "/index.html"]
        );
    }
}
