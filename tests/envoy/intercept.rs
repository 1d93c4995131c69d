//! `intercept` on the wire. Its choices are in `tests/cases/intercept.yaml`.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::backend::Backend;
use crate::support::envoy::Envoy;
use crate::support::free_port;
use crate::support::http::{Connection, chunk, get, post, request, response};
use crate::support::listener::{
    bootstrap, cluster, listener, patched, rewright, with_filters, without_and_with_the_flag,
};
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
        assert_eq!((head.status(), head.header("content-length")), (200, replaced.header("content-length")));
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
fn envoy_s_answer_is_told_from_the_backend_s() {
    let by = |from: &str| json!({"statuses": [503], "from": [from], "respond": {"status": 503, "body": from}});
    let busy = Backend::new(|_| response(503, &[], ""));
    for (port, wanted) in [(free_port(), "envoy"), (busy.port, "backend")] {
        let envoy = start(&json!([by("rules"), by("backend"), by("envoy")]), port, free_port());
        assert_eq!(get(envoy.port(), "/app/", &[]).text(), wanted);
    }
}

#[test]
fn a_refused_upload_waits_for_its_page_and_never_goes_on() {
    let backend = Backend::echo("echo");
    let pages = Backend::new(|request| {
        std::thread::sleep(Duration::from_millis(200));
        response(200, &[], request.header("x-code").unwrap())
    });
    let fetch =
        json!({"backend": "pages", "path": "/", "headers": [{"name": "x-code", "value": "${response.status}"}]});
    let intercept = json!([{"statuses": [403], "from": ["rules"], "fetch": fetch}]);
    let config = json!({"rules": [{"respond": {"status": 403, "body": "own"}, "intercept": intercept}]});
    for (name, port, wanted) in [("pages", pages.port, "403"), ("pages", free_port(), "own"), ("other", 1, "own")] {
        let clusters = vec![cluster("backend", backend.port), cluster(name, port)];
        let envoy = SharedEnvoy::start(bootstrap(without_and_with_the_flag(&config), clusters));
        for port in envoy.ports.clone() {
            // This client is gone when the page comes.
            Connection::open(port).write(request("POST", "/", &[], "a"));
            let answer = post(port, "/", &"x".repeat(60_000));
            assert_eq!((answer.status(), answer.text()), (403, wanted.into()));
        }
    }
    assert_eq!(backend.take_seen().len(), 0);
}

#[test]
fn a_call_to_a_cluster_with_the_module_as_its_upstream_filter_does_not_meet_the_rules_again() {
    let backend = Backend::new(|request| match request.path().as_str() {
        "/index.html" => response(200, &[], "index"),
        _ => response(403, &[], ""),
    });
    let fetch = json!({"backend": "backend", "path": "/index.html"});
    let config = json!({"unmatched": "reject", "rules": [{
        "mount": "/app",
        "authorize": {"backend": "backend", "path": "/check"},
        "intercept": [{"statuses": [403], "from": ["rules"], "fetch": fetch, "status": 200}],
    }]});
    let filtered = with_filters(cluster("backend", backend.port), vec![rewright(&config)]);
    let envoy = Envoy::start(bootstrap(vec![listener(Vec::new(), &json!({}))], vec![filtered]));
    for _ in 0..3 {
        let answer = get(envoy.port(), "/app/a", &[]);
        assert_eq!((answer.status(), answer.text()), (200, "index".into()));
        assert_eq!(backend.take_seen().iter().map(|seen| seen.path()).collect::<Vec<_>>(), ["/check", "/index.html"]);
    }
}

#[test]
fn an_answer_during_an_upload_stands_if_its_fetch_fails() {
    let early = TcpListener::bind("127.0.0.1:0").unwrap();
    let slow = Backend::new(|_| {
        std::thread::sleep(Duration::from_millis(500));
        response(500, &[], "")
    });
    let intercept = json!([{"statuses": [404], "fetch": {"backend": "pages", "path": "/"}}]);
    let envoy = start(&intercept, early.local_addr().unwrap().port(), slow.port);
    let mut client = Connection::open(envoy.port());
    client.write("POST /app/ HTTP/1.1\r\nhost: a\r\ntransfer-encoding: chunked\r\n\r\n");
    let mut backend = early.accept().unwrap().0;
    assert_ne!(backend.read(&mut [0; 1024]).unwrap(), 0);
    backend.write_all(b"HTTP/1.1 404 X\r\ntransfer-encoding: chunked\r\n\r\n").unwrap();
    std::thread::sleep(Duration::from_millis(200));
    assert_eq!(client.write(chunk("b")).head().status(), 404);
}

/// To resume an answer that has outgrown the buffer and ended meanwhile would crash Envoy.
#[test]
fn an_upstream_filter_holds_no_answer_for_a_fetch() {
    let backend = Backend::new(|_| response(404, &[], "x".repeat(20_000)));
    let config = json!({"rules": [{"intercept": [{"statuses": [404], "fetch": {"path": "/page"}, "status": 200}]}]});
    let small = patched(listener(Vec::new(), &json!({})), &json!({"per_connection_buffer_limit_bytes": 16_384}));
    let filtered = with_filters(cluster("backend", backend.port), vec![rewright(&config)]);
    let envoy = Envoy::start(bootstrap(vec![small], vec![filtered]));
    for _ in 0..20 {
        let answer = get(envoy.port(), "/a", &[]);
        assert_eq!((answer.status(), answer.text().len()), (404, 20_000));
        assert_eq!(backend.take_seen().iter().map(|seen| seen.path()).collect::<Vec<_>>(), ["/a"]);
    }
    envoy.wait_for_log("an upstream filter cannot `fetch`");
}
