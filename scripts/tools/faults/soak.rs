//! Mounted pages and scripts under framings, cuts, buffer limits, slow and vanishing peers and reloads, crossed by a seed.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use serde_json::{Value, json};

use crate::scenario::{BUFFER_LIMITS, Client, Kind, Scenario};
use crate::support::backend::Backend;
use crate::support::command::Folder;
use crate::support::envoy::Envoy;
use crate::support::free_port;
use crate::support::http::{Connection, get, request, response};
use crate::support::listener::{cluster, reloadable, rewright};
use crate::support::pages::{Delivery, Framing, PageServer, get_over_http2};

const CLIENTS: usize = 6;
const SLOW: Duration = Duration::from_millis(150);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    Exact,
    ClientLeft,
    /// The backend broke off, and the client could tell.
    BrokenOff,
    /// The one reset that the manual admits: a stream that was paused for its trailers outgrew Envoy's buffer.
    ResetWhilePaused,
    Wrong,
}

fn is_valid(version: usize) -> bool {
    version % 5 != 3
}

fn config(version: usize) -> Value {
    let status = if is_valid(version) { 403 } else { 4030 };
    let rules = [
        json!({"match": {"path": {"prefix": "/admin"}}, "respond": {"status": status, "body": version.to_string()}}),
        json!({"match": {"path": {"prefix": "/asked"}}, "authorize": {"backend": "sso"}, "respond": {"status": 200}}),
        json!({"match": {"path": {"prefix": "/dead"}}, "authorize": {"backend": "dead"}}),
        json!({"mount": "/app"}),
        json!({"mount": {"at": "/deep", "deep": true}}),
        json!({"mount": {"at": "/replaced", "replace": [{"text": "Acme Ltd", "with": "Us"}]}}),
    ];
    let filler = (0..if version % 4 == 1 { 5_000 } else { 0 }).map(|n| json!({"mount": format!("/m{n}")}));
    rewright(&json!({"rules": rules.into_iter().chain(filler).collect::<Value>()}))
}

struct Soak {
    envoy: Envoy,
    server: PageServer,
    /// The element that each mount injects.
    scripts: BTreeMap<&'static str, String>,
}

impl Soak {
    fn play(&self, scenario: &Scenario) -> Outcome {
        let port = self.envoy.ports[scenario.listener];
        let path = format!("{}{}", scenario.prefix(), self.server.offer(scenario.delivery.clone()));
        let open = || {
            let mut connection = Connection::open(port);
            connection.write(request("GET", &path, &[], ""));
            connection
        };
        let answer = match scenario.client {
            Client::Vanishing(bytes) => {
                let _ = open().0.take(bytes / 2).read_to_end(&mut Vec::new());
                return Outcome::ClientLeft;
            }
            Client::Http2 { is_slow } => get_over_http2(port, &path, SLOW * u32::from(is_slow)).ok(),
            Client::Prompt | Client::Slow => {
                let mut connection = open();
                std::thread::sleep(SLOW * u32::from(scenario.client == Client::Slow));
                connection.try_response().ok().map(|answer| (answer.status(), answer.body))
            }
        };
        let wanted = scenario.wanted(&self.scripts[scenario.prefix()]);
        match answer {
            Some((200, body)) if body == wanted.as_bytes() && !scenario.delivery.breaks_off => Outcome::Exact,
            None | Some((502 | 503, _)) if scenario.delivery.breaks_off => Outcome::BrokenOff,
            None if matches!(scenario.kind, Kind::Replaced | Kind::Script)
                && scenario.delivery.framing == Framing::AnnouncedTrailers =>
            {
                Outcome::ResetWhilePaused
            }
            _ => Outcome::Wrong,
        }
    }

    /// Returns how often it has asked.
    fn try_the_guard_until(&self, is_done: &dyn Fn() -> bool) -> usize {
        let mut tries = 0;
        for port in self.envoy.ports.iter().cycle().take_while(|_| !is_done()) {
            assert_eq!(get(*port, "/admin", &[]).status(), 403, "the guard did not hold");
            std::thread::sleep(Duration::from_millis(2));
            tries += 1;
        }
        tries
    }

    /// Each verdict must be its own request's, whichever configuration asked. Returns how often it has asked.
    fn try_the_authorizer_until(&self, is_done: &dyn Fn() -> bool) -> usize {
        let asked = [
            ("/asked", "200", 200),
            ("/asked", "403", 403),
            ("/asked", "500", 503),
            ("/asked", "broken", 503),
            ("/dead", "200", 503),
        ];
        let turns = self.envoy.ports.iter().cycle().zip(asked.iter().cycle()).take_while(|_| !is_done());
        let mut tries = 0;
        for (port, (path, verdict, wanted)) in turns {
            // This client is gone when its answer comes.
            Connection::open(*port).write(request("POST", path, &[("x-verdict", "200")], "a"));
            assert_eq!(get(*port, path, &[("x-verdict", verdict)]).status(), *wanted, "{path} with {verdict}");
            tries += 1;
        }
        tries
    }

    /// Returns how often it has reloaded.
    fn reload_until(&self, file: &Path, is_done: &dyn Fn() -> bool) -> usize {
        let mut version = 0;
        while !is_done() {
            version += 1;
            assert_eq!(self.envoy.reload(file, &config(version)), is_valid(version));
            std::thread::sleep(Duration::from_millis(200));
        }
        version
    }
}

pub fn run(seed: u64, pages: u64) {
    let (folder, server) = (Folder::empty(), PageServer::start());
    let file = folder.file("filter.json");
    let mut command = Envoy::command();
    command.args(["--concurrency", "2"]);
    let filter = reloadable(&file, &config(0));
    let authorizer = Backend::new(|request| {
        std::thread::sleep(SLOW);
        request.header("x-verdict").unwrap().parse().map_or(b"HTTP/1.1 2".into(), |status| response(status, &[], ""))
    });
    let mut bootstrap = server.bootstrap(&BUFFER_LIMITS.map(|limit| (vec![filter.clone()], limit)));
    let clusters = bootstrap["static_resources"]["clusters"].as_array_mut().unwrap();
    clusters.extend([cluster("sso", authorizer.port), cluster("dead", free_port())]);
    let envoy = Envoy::launch(command, bootstrap).unwrap();
    let script_of = |prefix: &'static str| {
        let path = format!("{prefix}{}", server.offer(Delivery::new(Framing::Length, ["<head>"])));
        (prefix, get(envoy.port(), &path, &[]).text().replace("<head>", ""))
    };
    let scripts = BTreeMap::from(["/app", "/replaced", "/deep"].map(script_of));
    assert!(scripts.values().all(|script| script.starts_with("<script")));
    let soak = Soak { envoy, server, scripts };
    let (next, mut tally) = (AtomicU64::new(0), BTreeMap::new());
    let play_all = || {
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, SeqCst)).take_while(|number| *number < pages);
        let outcomes = numbers.map(|number| {
            let scenario = Scenario::draw(seed, number);
            let outcome = soak.play(&scenario);
            if outcome == Outcome::Wrong {
                println!("page {number} of seed {seed} is wrong: {scenario}");
            }
            outcome
        });
        outcomes.collect::<Vec<_>>()
    };
    std::thread::scope(|scope| {
        let clients = [(); CLIENTS].map(|()| scope.spawn(play_all));
        let is_done = || clients.iter().all(|client| client.is_finished());
        let (tries, verdicts, reloads) = std::thread::scope(|scope| {
            let guard = scope.spawn(|| soak.try_the_guard_until(&is_done));
            let authorizer = scope.spawn(|| soak.try_the_authorizer_until(&is_done));
            let reloads = soak.reload_until(&file, &is_done);
            (guard.join().unwrap(), authorizer.join().unwrap(), reloads)
        });
        println!("seed {seed}: the guard held {tries} times and the authorizer {verdicts}, through {reloads} reloads");
        for outcome in clients.into_iter().flat_map(|client| client.join().unwrap()) {
            *tally.entry(outcome).or_insert(0) += 1;
        }
    });
    println!("pages: {tally:?}");
    assert!(tally.contains_key(&Outcome::Exact) && !tally.contains_key(&Outcome::Wrong), "a page was wrong");
}
