//! The VM's budget of memory, under reloads and stalled streams.

use std::sync::Arc;

use bytes::Bytes;
use serde_json::{Value, json};

use crate::support::command::Folder;
use crate::support::envoy::Envoy;
use crate::support::http::{Connection, get, request};
use crate::support::listener::{reloadable, rewright};
use crate::support::pages::{Delivery, Framing, PageServer};
use crate::support::{SLOW_SECONDS, eventually, is_native, within};

/// A guard that names its version, a mount, and `filler`.
fn guarded(version: usize, filler: impl Iterator<Item = Value>) -> Value {
    let guard =
        json!({"match": {"path": {"prefix": "/admin"}}, "respond": {"status": 403, "body": version.to_string()}});
    let mount = json!({"mount": {"at": "/app", "script": false}});
    let rules: Value = [guard, mount].into_iter().chain(filler).collect();
    let instances: Value = (0..1_000).map(|n| json!({"url": format!("http://i{n}.test")})).collect();
    rewright(&json!({"rules": rules, "backends": {"pool": {"instances": instances}}}))
}

/// Rules that take about this much memory, and little time to load: each is listed under every host of the pool.
fn heavy(mebibytes: usize) -> impl Iterator<Item = Value> {
    // Pointers are twice as wide in the native build.
    (0..mebibytes * if is_native() { 1 } else { 2 })
        .map(|n| json!({"mount": {"at": format!("/{n}"), "to": format!("/to{n}")}, "backend": "pool"}))
}

fn version_in_force(port: u16) -> usize {
    let answer = get(port, "/admin", &[]);
    assert_eq!(answer.status(), 403, "{}", answer.text());
    answer.text().parse().unwrap()
}

#[test]
fn streams_that_outlive_many_reloads_keep_no_rule_set() {
    let (server, folder) = (PageServer::start(), Folder::empty());
    let config = |version: usize| guarded(version, (0..90_000).map(|n| json!({"mount": format!("/m{n}")})));
    let file = folder.file("filter.json");
    let envoy = Envoy::start(server.bootstrap(&[(vec![reloadable(&file, &config(0))], 1 << 20)]));
    let stalled = Delivery::new(Framing::Chunks, ["<a hr", "ef=/a>"]);
    let closed = stalled.gate.write().unwrap();
    let (mut open, mut levels) = (Vec::new(), Vec::new());
    for version in 1..=14 {
        let mut connection = Connection::open(envoy.port());
        let head = connection.write(request("GET", &format!("/app{}", server.offer(stalled.clone())), &[], "")).head();
        open.push((head, connection));
        assert!(envoy.reload(&file, &config(version)), "{}", envoy.log());
        eventually("the new rules", || version_in_force(envoy.port()), |seen| *seen == version);
        levels.push(envoy.resident_kilobytes() >> 10);
    }
    // Seven more rule sets would take over 500 MiB.
    assert!(levels[13] < levels[6] + 300, "{levels:?}");
    drop(closed);
    for (head, mut connection) in open {
        assert_eq!(head.read_body(&mut connection.0).unwrap().text(), "<a href=/app/a>");
    }
}

#[test]
fn a_configuration_that_does_not_fit_is_refused_and_the_old_rules_stay() {
    let (server, folder) = (PageServer::start(), Folder::empty());
    let file = folder.file("filter.json");
    let envoy = Envoy::start(server.bootstrap(&[(vec![reloadable(&file, &guarded(0, heavy(550)))], 1 << 20)]));
    // While requests come, the worker cannot give up the rules that are in force.
    let is_accepted = std::thread::scope(|scope| {
        let reload = scope.spawn(|| {
            std::thread::sleep(std::time::Duration::from_millis(1_500));
            envoy.reload(&file, &guarded(1, heavy(550)))
        });
        while !reload.is_finished() {
            assert_eq!(version_in_force(envoy.port()), 0);
            std::thread::sleep(std::time::Duration::from_millis(50));
        }
        reload.join().unwrap()
    });
    assert!(!is_accepted);
    envoy.wait_for_log("configuration refused: it needs more than the");
    assert!(!envoy.reload(&file, &guarded(1, heavy(3_000))), "no VM has room for this one");
    assert!(envoy.reload(&file, &guarded(2, heavy(1))));
    eventually("the new rules", || version_in_force(envoy.port()), |seen| *seen == 2);
}

#[test]
fn rules_that_come_back_without_a_trial_and_have_no_room_answer_503_until_they_are_replaced() {
    let (server, folder) = (PageServer::start(), Folder::empty());
    let (file, large) = (folder.file("filter.json"), guarded(0, heavy(550)));
    let envoy = Envoy::start(server.bootstrap(&[(vec![reloadable(&file, &large)], 1 << 20)]));
    assert!(envoy.reload(&file, &guarded(1, heavy(0))));
    // The figure of the VM that held the large rules must lapse.
    std::thread::sleep(std::time::Duration::from_secs(3));
    assert!(envoy.reload(&file, &guarded(2, heavy(550))));
    eventually("the new rules", || version_in_force(envoy.port()), |seen| *seen == 2);
    // This page keeps its rules' list of hosts, which is most of their memory.
    let stalled = Delivery::new(Framing::Chunks, ["<a hr", "ef=/a>"]);
    let (_closed, mut connection) = (stalled.gate.write().unwrap(), Connection::open(envoy.port()));
    connection.write(request("GET", &format!("/app{}", server.offer(stalled.clone())), &[], "")).head();
    assert!(envoy.reload(&file, &large));
    envoy.wait_for_log("Its requests get 503 until there is room");
    eventually("the refusals", || get(envoy.port(), "/admin", &[]).status(), |status| *status == 503);
    assert_eq!(get(envoy.port(), "/app/", &[]).status(), 503);
    assert!(envoy.reload(&file, &guarded(3, heavy(1))));
    eventually("the small rules", || get(envoy.port(), "/admin", &[]).text(), |text| text == "3");
}

#[test]
fn rules_that_were_dropped_while_idle_come_back_for_a_request() {
    let (server, folder) = (PageServer::start(), Folder::empty());
    let file = folder.file("filter.json");
    let listeners =
        [(vec![guarded(9, heavy(100))], 1 << 20), (vec![reloadable(&file, &guarded(0, heavy(0)))], 1 << 20)];
    let envoy = Envoy::start(server.bootstrap(&listeners));
    std::thread::sleep(std::time::Duration::from_secs(3));
    assert!(envoy.reload(&file, &guarded(1, heavy(0))));
    eventually("the new rules", || version_in_force(envoy.ports[1]), |seen| *seen == 1);
    assert_eq!((version_in_force(envoy.ports[0]), get(envoy.ports[0], "/7/b", &[]).status()), (9, 200));
}

#[test]
fn more_stalled_pages_than_the_vm_could_hold_all_arrive_whole() {
    const PAGES: usize = 1_100;
    let server = PageServer::start();
    let envoy = Envoy::start(server.bootstrap(&[(vec![guarded(0, heavy(0))], 1 << 20)]));
    let start = Bytes::from(format!("<img src='data:{}", "x".repeat(700_000)));
    let stalled = Delivery::new(Framing::Chunks, [start.clone(), "'><a href=/a>".into()]);
    let gate = Arc::clone(&stalled.gate);
    let closed = gate.write().unwrap();
    let open = |_| {
        let mut connection = Connection::open(envoy.port());
        connection.write(request("GET", &format!("/app{}", server.offer(stalled.clone())), &[], ""));
        connection
    };
    let connections: Vec<Connection> = (0..PAGES).map(open).collect();
    let received = || envoy.stat("cluster.http1.upstream_cx_rx_bytes_total") as usize;
    within(SLOW_SECONDS, "the pages to stall", received, |bytes| *bytes >= PAGES * start.len());
    let small = || {
        let path = format!("/app{}", server.offer(Delivery::new(Framing::Close, ["<a hr", "ef=/a>"])));
        let answer = get(envoy.port(), &path, &[]);
        (answer.text(), answer.header("cache-control"))
    };
    assert_eq!(small(), ("<a href=/app/a>".into(), Some("no-store".into())));
    assert_eq!(version_in_force(envoy.port()), 0);
    drop(closed);
    for mut connection in connections {
        assert!(connection.response().body.strip_prefix(&start[..]) == Some(b"'><a href=/app/a>"));
    }
    assert_eq!(small().1, None);
    let skipped = eventually("the count", || envoy.counter("skipped_bodies"), |count| *count > 800);
    assert!((skipped as usize) < PAGES);
}
