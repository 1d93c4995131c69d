//! The clusters and routes of `rewright envoy`, under failures and crowds.

use std::io::Write;
use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use serde_json::json;

use crate::support::backend::Backend;
use crate::support::command::generated_bootstrap;
use crate::support::envoy::Envoy;
use crate::support::free_port;
use crate::support::http::{Connection, get, request, response};
use crate::support::shared_envoy::SharedEnvoy;

fn statuses_at_once(port: u16, count: usize) -> Vec<u16> {
    let mut connections: Vec<Connection> = (0..count).map(|_| Connection::open(port)).collect();
    for (user, connection) in connections.iter_mut().enumerate() {
        connection.write(request("GET", "/", &[("x-user", &user.to_string())], ""));
    }
    connections.iter_mut().map(|connection| connection.response().status()).collect()
}

#[test]
fn a_request_for_a_dead_instance_is_retried_on_another() {
    let instances =
        json!([{"url": format!("http://127.0.0.1:{}", free_port())}, {"url": Backend::echo("alive").url()}]);
    for sticky in [json!(null), json!({"by": ["${header.x-user}"]})] {
        let config = json!({"rules": [{"backend": "b", "retry": {}}], "backends": {"b": {"instances": instances, "sticky": sticky}}});
        let envoy = Envoy::start(generated_bootstrap(&config, &[]));
        assert_eq!(statuses_at_once(envoy.port(), 20), [200; 20]);
        assert!(envoy.stat("cluster.b.upstream_rq_retry") > 0);
    }
}

#[test]
fn twenty_requests_can_be_retried_at_once() {
    let (count, all_have_come) = (AtomicUsize::new(0), Barrier::new(20));
    let backend = Backend::new(move |_| {
        if count.fetch_add(1, Ordering::SeqCst) < 20 {
            all_have_come.wait();
            return response(503, &[], "");
        }
        std::thread::sleep(Duration::from_millis(300));
        response(200, &[], "")
    });
    let envoy =
        SharedEnvoy::start(generated_bootstrap(&json!({"rules": [{"retry": {}}]}), &["--backend", &backend.url()]));
    assert_eq!(statuses_at_once(envoy.port(), 20), [200; 20]);
}

#[test]
fn more_than_1024_websockets_stay_open() {
    let backend = Backend::raw(|_, connection| {
        connection.get_mut().write_all(b"HTTP/1.1 101 X\r\nconnection: upgrade\r\nupgrade: websocket\r\n\r\n")
    });
    let envoy = Envoy::start(generated_bootstrap(&json!({}), &["--backend", &backend.url()]));
    let open = |_| {
        let mut socket = Connection::open(envoy.port());
        let upgrade = request("GET", "/", &[("connection", "upgrade"), ("upgrade", "websocket")], "");
        assert_eq!(socket.write(upgrade).head().status(), 101);
        socket
    };
    let sockets: Vec<Connection> = (0..1_030).map(open).collect();
    assert_eq!(envoy.stat("cluster.default.upstream_cx_active"), sockets.len() as u64);
}

/// Envoy's five minutes are shortened, so that the test need not wait for them.
#[test]
fn a_long_total_timeout_outlasts_the_idle_one() {
    let backend = Backend::new(|_| {
        std::thread::sleep(Duration::from_millis(1_200));
        response(200, &[], "")
    });
    let rule = |path: &str, timeouts| json!({"match": {"path": {"exact": path}}, "timeouts": timeouts});
    let rules = [
        rule("/none", json!({"totalMs": 0})),
        rule("/long", json!({"totalMs": 600_000})),
        rule("/read", json!({"totalMs": 0, "readMs": 300})),
        json!({"mount": "/app"}),
    ];
    let mut bootstrap = generated_bootstrap(&json!({"rules": rules}), &["--backend", &backend.url()]);
    let manager = "/static_resources/listeners/0/filter_chains/0/filters/0/typed_config";
    bootstrap.pointer_mut(manager).unwrap()["stream_idle_timeout"] = "0.5s".into();
    let envoy = SharedEnvoy::start(bootstrap);
    let statuses = ["/none", "/long", "/app/", "/read", "/usual"].map(|path| get(envoy.port(), path, &[]).status());
    assert_eq!(statuses, [200, 200, 200, 504, 504]);
}
