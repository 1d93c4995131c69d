//! `authorize` on the wire. Its verdicts are in `tests/cases/authorize.yaml`.

use std::io::{Read, Write};
use std::time::{Duration, Instant};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use crate::support::backend::Backend;
use crate::support::command::generated_bootstrap;
use crate::support::envoy::Envoy;
use crate::support::free_port;
use crate::support::http::{Connection, Message, get, post, request, response};
use crate::support::is_native;
use crate::support::listener::{bootstrap, cluster, listener, rewright, without_and_with_the_flag};
use crate::support::shared_envoy::SharedEnvoy;

/// It takes its time, so that a body piles up. The client's `x-answer` picks the answer.
fn authorizer() -> Backend {
    Backend::new(|request| {
        std::thread::sleep(Duration::from_millis(200));
        match request.header("x-answer").as_deref() {
            Some("never") => {
                std::thread::sleep(Duration::from_secs(8));
                response(200, &[], "")
            }
            Some("large") => response(403, &[("set-cookie", "a=1"), ("set-cookie", "b=2")], "x".repeat(2 << 20)),
            Some("broken") => b"HTTP/1.1 2".into(),
            _ => response(200, &[("x-user", "ann")], "ok"),
        }
    })
}

fn config() -> Value {
    let authorize = json!({"backend": "sso", "path": "/check", "copy": ["x-user"]});
    json!({"rules": [{"authorize": authorize, "rewrite": {"prefix": "/in"}}]})
}

fn start(config: &Value, backend: u16, sso: u16) -> SharedEnvoy {
    SharedEnvoy::start(bootstrap(
        without_and_with_the_flag(config),
        vec![cluster("backend", backend), cluster("sso", sso)],
    ))
}

#[test]
fn the_authorizer_gets_the_client_s_headers_and_a_true_description() {
    let (sso, backend) = (authorizer(), Backend::echo("echo"));
    let flags = ["--backend", &format!("sso={}", sso.url()), "--backend", &backend.url()];
    let envoy = SharedEnvoy::start(generated_bootstrap(&config(), &flags));
    let forged = ["x-forwarded-uri", "x_original_url", "x-original-uri", "x-forwarded-for", "forwarded", "x-user"];
    let mut sent = request("PUT", "/a?b", &forged.map(|name| (name, "forged")), "body").into_bytes();
    let line_end = sent.iter().position(|byte| *byte == b'\n').unwrap() + 1;
    sent.splice(line_end..line_end, *b"cookie: a=\xe9\r\nif-none-match: *\r\n");
    let seen = Connection::open(envoy.port()).write(sent).response().echoed();
    assert_eq!(
        (seen.path(), seen.text(), seen.header("x-user")),
        ("/in/a?b".into(), "body".into(), Some("ann".into()))
    );
    let asked = sso.take_seen().remove(0);
    assert_eq!((asked.method(), asked.path(), asked.text()), ("GET".into(), "/check".into(), String::new()));
    for (name, wanted) in [
        ("x-original-url", Some("http://public.test/a?b")),
        ("x-forwarded-uri", Some("/a?b")),
        ("x-forwarded-method", Some("PUT")),
        ("x-forwarded-host", Some("public.test")),
        ("x-forwarded-proto", Some("http")),
        ("x-real-ip", Some("127.0.0.1")),
        ("cookie", Some(if is_native() { "a=\u{fffd}" } else { "a=%E9" })),
        ("x_original_url", None),
        ("x-original-uri", None),
        ("forwarded", None),
        ("x-user", None),
        ("if-none-match", None),
    ] {
        assert_eq!(asked.header(name).as_deref(), wanted, "{name}");
    }
    // Envoy adds its own address to the calls of a dynamic module.
    let hops = asked.header("x-forwarded-for").unwrap();
    assert_eq!((hops.split(',').next(), hops.split(',').count()), (Some("127.0.0.1"), 1 + usize::from(is_native())));
}

#[test]
fn a_rule_can_shape_the_call_and_a_copied_credential_still_reaches_the_authorizer() {
    let headers = [("host", "${header.x-site}"), ("x-original-url", "${request.path}"), ("x-key", "${query.key}")];
    let headers = headers.map(|(name, value)| json!({"name": name, "value": value}));
    let authorize = json!({"backend": "sso", "method": "POST", "headers": headers, "copy": ["authorization"]});
    let (sso, backend) = (authorizer(), Backend::echo("echo"));
    let envoy = start(&json!({"rules": [{"authorize": authorize}]}), backend.port, sso.port);
    let sent = [("x-site", "a.test"), ("x-key", "forged"), ("authorization", "Bearer a")];
    assert_eq!(get(envoy.port(), "/a", &sent).echoed().header("authorization"), None);
    let asked = sso.take_seen().remove(0);
    assert_eq!(asked.method(), "POST");
    let names = ["host", "x-original-url", "x-key", "authorization"];
    assert_eq!(names.map(|name| asked.header(name).unwrap_or_default()), ["a.test", "/a", "", "Bearer a"]);
    assert_eq!(get(envoy.port(), "/a", &[("x-site", "a/b")]).status(), 400);
    assert_eq!((sso.take_seen().len(), backend.take_seen().len()), (0, 1));
}

#[test]
fn without_a_verdict_the_request_stops() {
    let (sso, backend) = (authorizer(), Backend::echo("echo"));
    let envoy = start(&config(), backend.port, sso.port);
    let status = |port: u16, name: &str, value: &str| get(port, "/", &[(name, value)]).status();
    let began = Instant::now();
    assert_eq!(["never", "broken"].map(|answer| status(envoy.ports[1], "x-answer", answer)), [503, 503]);
    assert!(began.elapsed() < Duration::from_secs(30));
    assert_eq!(status(envoy.port(), "x-rewright-call", "1"), 503);
    let large = get(envoy.port(), "/", &[("x-answer", "large")]);
    assert_eq!(
        (large.status(), large.text(), large.header("set-cookie")),
        (403, String::new(), Some("a=1,b=2".into()))
    );
    // A client that leaves is not forwarded when the answer comes.
    Connection::open(envoy.port()).write(request("POST", "/", &[], "a"));
    std::thread::sleep(Duration::from_millis(500));
    drop(envoy);
    assert_eq!(get(start(&config(), backend.port, free_port()).port(), "/", &[]).status(), 503);
    assert_eq!(get(SharedEnvoy::serving(&config(), &backend).port(), "/", &[]).status(), 503);
    assert_eq!(backend.take_seen().len(), 0);
}

#[test]
fn a_large_upload_and_a_websocket_pass_through_small_buffers() {
    const SIZE: usize = 100_000_000;
    let backend = Backend::raw(|request: &Message, connection| {
        if request.header("upgrade").is_none() {
            return connection.get_mut().write_all(&response(200, &[], request.body.len().to_string()));
        }
        assert_eq!(request.header("connection").as_deref(), Some("upgrade"));
        connection.get_mut().write_all(b"HTTP/1.1 101 X\r\nconnection: upgrade\r\nupgrade: websocket\r\n\r\n")?;
        let mut frame = [0; 4];
        connection.read_exact(&mut frame)?;
        connection.get_mut().write_all(&frame)
    });
    let envoy = start(&config(), backend.port, authorizer().port);
    for port in envoy.ports.clone() {
        assert_eq!(post(port, "/", &"x".repeat(SIZE)).text(), SIZE.to_string());
        backend.take_seen();
        let mut socket = Connection::open(port);
        let head = socket
            .write(request("GET", "/", &[("connection", "upgrade, X-User"), ("upgrade", "websocket")], ""))
            .head();
        let mut frame = [0; 4];
        socket.write("ping").0.read_exact(&mut frame).unwrap();
        assert_eq!((head.status(), &frame), (101, b"ping"));
    }
}

#[test]
fn a_rule_after_the_authorizer_can_test_the_body() {
    let by_body = json!({"match": {"when": {"body": true, "regex": r"id=(\d+)"}}, "rewrite": {"path": "/id/$1"}});
    let config = json!({
        "rules": [{"authorize": {"backend": "sso", "copy": ["x-user"]}, "next": "by-body"}],
        "groups": [{"name": "by-body", "rules": [by_body]}],
    });
    let envoy = start(&config, Backend::echo("echo").port, authorizer().port);
    for end in ["0\r\n\r\n", "0\r\nx-sum: 1\r\n\r\n"] {
        let mut connection = Connection::open(envoy.ports[1]);
        for piece in
            ["POST / HTTP/1.1\r\nhost: a\r\ntransfer-encoding: chunked\r\n\r\n", "3\r\nid=\r\n", "2\r\n42\r\n", end]
        {
            connection.write(piece);
            std::thread::sleep(Duration::from_millis(30));
        }
        let seen = connection.response().echoed();
        assert_eq!(
            (seen.path(), seen.text(), seen.header("x-user")),
            ("/id/42".into(), "id=42".into(), Some("ann".into()))
        );
    }
}

#[test]
fn wrong_passwords_are_turned_away_unhashed_and_keep_out_nobody_who_has_signed_in() {
    /// Of `right`, with bcrypt's cost 10.
    const USERS: &str = "ann:$2y$10$abcdefghijklmnopqrstuu1VS0P7v3ZJmd2gzBFIzgfN7OOl6Rl52\nbob:$2y$10$bbcdefghijklmnopqrstuuOURuiuQJBg4fno5zSgVZA8BcaDAcvQu";
    let config = json!({"secrets": {"users": {"value": USERS}}, "rules": [{"authorize": {"basic": {"users": "${secret.users}"}}}]});
    let mut command = Envoy::command();
    command.args(["--concurrency", "2"]);
    let clusters = vec![cluster("backend", Backend::echo("echo").port)];
    let envoy =
        Envoy::launch(command, bootstrap(vec![listener(vec![rewright(&config)], &json!({}))], clusters)).unwrap();
    let status =
        |pair: &str| get(envoy.port(), "/", &[("authorization", &format!("Basic {}", STANDARD.encode(pair)))]).status();
    assert_eq!(status("ann:right"), 200);
    let guesses: Vec<u16> = (0..200).map(|guess| status(&format!("bob:{guess}"))).collect();
    assert!(guesses.iter().all(|status| matches!(status, 401 | 429)));
    assert!(guesses.iter().filter(|status| **status == 429).count() > 100, "{guesses:?}");
    assert!((0..20).all(|_| status("ann:right") == 200 && status("ann:wrong") == 401));
    crate::support::eventually("Bob's turn", || status("bob:right"), |status| *status == 200);
}
