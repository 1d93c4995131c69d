//! Faults under load: 100 reloads, some of them invalid, while a backend and a secret store go away and come back.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use crate::support::backend::Backend;
use crate::support::command::Folder;
use crate::support::envoy::Envoy;
use crate::support::eventually;
use crate::support::http::{Connection, Message, get, request};
use crate::support::listener::{bootstrap, cluster, listener, reloadable, rewright, routes};
use crate::support::store::{Store, TOKEN};
use serde_json::{Value, json};

const RELOADS: u32 = 100;
const MOST_REQUESTS: usize = 2_000_000;

fn is_valid(version: u32) -> bool {
    version % 5 != 3
}

/// Large enough that keeping one by mistake would show in the memory.
fn config(version: u32) -> Value {
    let redirects: Value =
        (0..5_000).map(|n| json!({"from": format!("/old/{n}"), "to": format!("/new/{version}/{n}")})).collect();
    let rule = json!({
        "match": {"path": {"template": "/{backend}/{id}"}, "when": {"body": true, "regex": "^(ping)?$"}},
        "rewrite": {"path": format!("/${{backend}}/v{version}/${{{}}}", if is_valid(version) { "id" } else { "mistake" })},
        "request": {"headers": [{"set": "x-secret", "value": "${secret.key}"}]},
        "response": {"headers": [{"set": "x-version", "value": version.to_string()}]},
    });
    let stores = json!({"consul": {"token": TOKEN, "refreshSeconds": 1}});
    rewright(
        &json!({"redirects": redirects, "rules": [rule], "secrets": {"key": {"store": "consul", "key": "key"}}, "stores": stores}),
    )
}

#[derive(Default)]
struct Tally {
    is_done: AtomicBool,
    right: AtomicU32,
    backend_was_down: AtomicU32,
    wrong: AtomicU32,
}

/// A request and its response must both have been handled by one valid version.
fn is_right(answer: &Message, backend: &str, id: usize) -> bool {
    let version =
        answer.header("x-version").and_then(|version| version.parse().ok()).filter(|version| is_valid(*version));
    let seen = version.zip((answer.status() == 200).then(|| answer.echoed()));
    seen.is_some_and(|(version, seen)| {
        seen.path() == format!("/{backend}/v{version}/{id}") && seen.header("x-secret").is_some_and(|it| it == "s3")
    })
}

fn client(port: u16, backend: &str, body: &str, tally: &Tally) {
    let mut connection = Connection::open(port);
    for id in (0..MOST_REQUESTS).take_while(|_| !tally.is_done.load(SeqCst)) {
        let answer = connection.write(request("POST", &format!("/{backend}/{id}"), &[], body)).try_response();
        let count = match &answer {
            Ok(answer) if is_right(answer, backend, id) => &tally.right,
            Ok(answer) if backend == "flaky" && answer.text().starts_with("upstream connect error") => {
                &tally.backend_was_down
            }
            _ => &tally.wrong,
        };
        count.fetch_add(1, SeqCst);
        if answer.is_err() {
            connection = Connection::open(port);
        }
    }
}

/// Ends the clients even if the reloads fail.
struct Finish<'t>(&'t Tally);

impl Drop for Finish<'_> {
    fn drop(&mut self) {
        self.0.is_done.store(true, SeqCst);
    }
}

pub fn run() {
    let (folder, flaky, store) = (Folder::empty(), Backend::echo("flaky"), Store::with(&[("kv/key", "s3")]));
    let file = folder.file("filter.json");
    let table = routes(
        &["flaky", "steady"]
            .iter()
            .map(|name| json!({"match": {"prefix": format!("/{name}/")}, "route": {"cluster": name}}))
            .collect(),
    );
    let clusters = vec![
        cluster("flaky", flaky.port),
        cluster("steady", Backend::echo("steady").port),
        cluster("consul", store.server.port),
    ];
    let envoy = Envoy::start(bootstrap(vec![listener(vec![reloadable(&file, &config(0))], &table)], clusters));
    eventually("the secret", || get(envoy.port(), "/steady/0", &[]).status(), |status| *status == 200);
    let (tally, mut levels) = (Tally::default(), Vec::new());
    std::thread::scope(|scope| {
        let _finish = Finish(&tally);
        for (backend, body) in [("steady", ""), ("steady", "ping"), ("flaky", ""), ("flaky", "ping")] {
            scope.spawn(|| client(envoy.port(), backend, body, &tally));
        }
        for version in 1..=RELOADS {
            flaky.set_down(version % 10 >= 7);
            store.server.set_down((10..25).contains(&(version % 30)));
            assert_eq!(envoy.reload(&file, &config(version)), is_valid(version));
            std::thread::sleep(Duration::from_millis(200));
            levels.extend((version % 20 == 0).then(|| envoy.resident_kilobytes() / 1024));
        }
    });
    let [right, down, wrong] = [&tally.right, &tally.backend_was_down, &tally.wrong].map(|count| count.load(SeqCst));
    println!(
        "{RELOADS} reloads, of which {} were refused",
        (1..=RELOADS).filter(|version| !is_valid(*version)).count()
    );
    println!("requests: {right} right, {down} to the backend while it was down, {wrong} wrong or failed");
    println!("resident MiB after every 20 reloads: {levels:?}");
    assert!(wrong == 0 && right > 0 && down > 0, "a request was wrong, or a fault did not happen");
    assert!(is_right(&get(envoy.port(), "/flaky/1", &[]), "flaky", 1), "the backend did not come back");
    assert!(envoy.log().contains("the last value stays"), "the store was never missed");
    assert!(levels[4] <= levels[0] + levels[0] / 10, "memory did not return to its level");
}
