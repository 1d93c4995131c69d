//! Conditions on the request's body.

use std::time::Duration;

use serde_json::{Value, json};

use crate::support::backend::Backend;
use crate::support::command::generated_bootstrap;
use crate::support::envoy::Envoy;
use crate::support::http::{Connection, chunk, post, send};
use crate::support::listener::{bootstrap, cluster, listener, patched, rewright, rewright_with, with_protocol};
use crate::support::shared_envoy::SharedEnvoy;

const CHUNKED: &str = "POST /body HTTP/1.1\r\nhost: a\r\ntransfer-encoding: chunked\r\n\r\n";

fn config(limits: &Value) -> Value {
    let rule = json!({"match": {"path": {"prefix": "/body"}, "when": {"body": true, "regex": r"id=(\d+)"}}, "rewrite": {"path": "/id/$1"}});
    json!({"rules": [rule], "body": limits})
}

#[test]
fn a_body_in_pieces_is_matched_whole_and_forwarded_unchanged() {
    let trailers = json!({"http_protocol_options": {"enable_trailers": true}});
    let backend =
        with_protocol(cluster("backend", Backend::echo("echo").port), &json!({"explicit_http_config": trailers}));
    let envoy =
        SharedEnvoy::start(bootstrap(vec![listener(vec![rewright(&config(&json!({})))], &trailers)], vec![backend]));
    for (end, trailer) in [("0\r\n\r\n", None), ("0\r\nx-sum: 1\r\n\r\n", Some("1".into()))] {
        let mut connection = Connection::open(envoy.port());
        for piece in [CHUNKED.into(), chunk("a i"), chunk("d=4"), chunk("2 é"), end.into()] {
            connection.write(piece);
            std::thread::sleep(Duration::from_millis(30));
        }
        let seen = connection.response().echoed();
        assert_eq!((seen.path(), seen.text(), seen.header("x-sum")), ("/id/42".into(), "a id=42 é".into(), trailer));
    }
    let mut expecting = Connection::open(envoy.port());
    assert_eq!(
        expecting
            .write("POST /body HTTP/1.1\r\nhost: a\r\nexpect: 100-continue\r\ncontent-length: 6\r\n\r\n")
            .head()
            .status(),
        100
    );
    let seen = expecting.write(b"\xffid=7\0").response().echoed();
    assert_eq!((seen.path(), seen.body), ("/id/7".into(), b"\xffid=7\0".into()));
}

#[test]
fn only_a_body_that_a_rule_needs_is_limited() {
    let envoy = SharedEnvoy::serving(&config(&json!({"maxBytes": 10})), &Backend::echo("echo"));
    assert_eq!(post(envoy.port(), "/body", "id=1234567").echoed().path(), "/id/1234567");
    // Neither of these has ended, so the refusal did not wait.
    assert_eq!(send(envoy.port(), "POST /body HTTP/1.1\r\nhost: a\r\ncontent-length: 11\r\n\r\n").status(), 413);
    assert_eq!(send(envoy.port(), [CHUNKED, &chunk("123456"), &chunk("78901")].concat()).status(), 413);
    assert_eq!(post(envoy.port(), "/else", &"x".repeat(3 << 20)).echoed().body.len(), 3 << 20);
}

#[test]
fn a_refusal_for_a_body_has_the_cors_headers_and_edits_of_the_rules_so_far() {
    let rule = |path: &str, more: Value| {
        let edits = json!({"headers": [{"set": "x-edited", "value": "1"}]});
        patched(json!({"match": {"path": {"prefix": path}}, "cors": {"allowOrigins": ["*"]}, "response": edits}), &more)
    };
    let rules = [rule("/counted", json!({"maxBodyBytes": 10})), rule("/body", json!({"next": "reading"}))];
    let groups = json!([{"name": "reading", "rules": config(&json!({}))["rules"]}]);
    let config = json!({"rules": rules, "groups": groups, "body": {"maxBytes": 10, "timeoutMs": 200}});
    let envoy = SharedEnvoy::serving(&config, &Backend::echo("echo"));
    for (path, text, status) in [("/counted", "12345678901", 413), ("/body", "12345678901", 413), ("/body", "1", 408)] {
        let head = CHUNKED.replace("/body", path).replace("host:", "origin: https://b.test\r\nhost:");
        let answer = send(envoy.port(), head + &chunk(text));
        assert_eq!(
            (answer.status(), answer.header("x-edited"), answer.header("access-control-allow-origin").is_some()),
            (status, Some("1".into()), true)
        );
    }
}

#[test]
fn the_generated_bootstrap_buffers_up_to_the_configured_limit() {
    let backend = Backend::echo("echo");
    let envoy =
        Envoy::start(generated_bootstrap(&config(&json!({"maxBytes": 3 << 20})), &["--backend", &backend.url()]));
    let body = format!("id=9 {}", "x".repeat((3 << 20) - 5));
    let seen = post(envoy.port(), "/body", &body).echoed();
    assert!(seen.path() == "/id/9" && seen.body == body.as_bytes());
}

#[test]
fn a_body_may_be_slow_but_may_not_stall() {
    let envoy = SharedEnvoy::serving(&config(&json!({"timeoutMs": 1500})), &Backend::echo("echo"));
    let mut slow = Connection::open(envoy.port());
    slow.write(CHUNKED).write(chunk("id="));
    for _ in 0..12 {
        std::thread::sleep(Duration::from_millis(200));
        slow.write(chunk("1"));
    }
    assert_eq!(slow.write("0\r\n\r\n").response().echoed().path(), "/id/111111111111");
    assert_eq!(send(envoy.port(), CHUNKED).status(), 408);
    assert!(!envoy.log().contains("allow_on_headers_stop_iteration"));
}

#[test]
fn without_the_flag_a_request_ends_by_the_deadline_and_the_log_says_why_once() {
    let filter = rewright_with(&config(&json!({"timeoutMs": 200})), &json!({"allow_on_headers_stop_iteration": false}));
    let envoy = SharedEnvoy::with_filters(vec![filter], &json!({}), &Backend::echo("echo"));
    for _ in 0..3 {
        assert_eq!(post(envoy.port(), "/body", "id=1").status(), 408);
    }
    assert_eq!(post(envoy.port(), "/else", "id=1").status(), 200);
    assert_eq!(envoy.log().matches("lacks allow_on_headers_stop_iteration: true").count(), 1);
}
