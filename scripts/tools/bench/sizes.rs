//! The time of single requests that are large, or made to hold a worker.

use std::time::Instant;

use serde_json::json;

use crate::figures::{Targets, sorted};
use crate::load::Nginx;
use crate::support::envoy::Envoy;
use crate::support::http::{Connection, request};
use crate::support::listener::{bootstrap, cluster, listener, rewright};

/// The time of one request of a usual size, and of one ten times as large.
pub fn sizes(nginx: &Nginx, _: &[String], _: &mut Targets) {
    let config = json!({"rules": [
        {"match": {"path": {"prefix": "/body"}, "when": {"body": true, "regex": r#""id":(\d+)"#}}},
        {"match": {"path": {"prefix": "/headers"}}, "request": {"headers": [{"allow": ["x-1"]}]}},
        {"match": {"path": {"prefix": "/query"}}, "request": {"query": [{"remove": "p1"}, {"set": "p2", "value": "b"}]}},
        {"match": {"path": {"regex": "^/path/(.*)$"}}, "rewrite": {"path": "/$1"}},
    ]});
    let manager = json!({"common_http_protocol_options": {"max_headers_count": 1000}});
    let envoy = Envoy::start(bootstrap(
        vec![listener(vec![rewright(&config)], &manager)],
        vec![cluster("backend", nginx.port)],
    ));
    let message = |kind: &str, size: usize| {
        let names: Vec<String> = (0..size).map(|n| format!("x-{n}")).collect();
        match kind {
            "body bytes" => request("POST", "/body", &[], &"x".repeat(size)),
            "headers" => {
                request("GET", "/headers", &names.iter().map(|name| (name.as_str(), "1")).collect::<Vec<_>>(), "")
            }
            "parameters" => request(
                "GET",
                &format!("/query?{}", (0..size).map(|n| format!("p{n}=a&")).collect::<String>()),
                &[],
                "",
            ),
            _ => request("GET", &format!("/path/{}", "x".repeat(size)), &[], ""),
        }
    };
    println!("| What grows | Size | ms | At ten times the size | Ratio |\n|---|---|---|---|---|");
    for (kind, size) in [("body bytes", 100_000), ("headers", 90), ("parameters", 400), ("path bytes", 4_000)] {
        let (usual, tenfold) =
            (milliseconds(&envoy, &message(kind, size)), milliseconds(&envoy, &message(kind, 10 * size)));
        println!("| {kind} | {size} | {usual:.2} | {tenfold:.2} | {:.1} |", tenfold / usual);
    }
}

/// The median time of one request, which must be forwarded.
fn milliseconds(envoy: &Envoy, message: &str) -> f64 {
    let mut connection = Connection::open(envoy.port());
    let time = |_| {
        let start = Instant::now();
        assert_eq!(connection.write(message).response().status(), 200);
        start.elapsed().as_secs_f64() * 1000.0
    };
    sorted((0..41).map(time).collect())[20]
}

/// Requests that are made to hold a worker, each over a harmless one.
pub fn stalls(nginx: &Nginx, _: &[String], targets: &mut Targets) {
    let body_test =
        |path: &str, regex: &str| json!({"match": {"path": {"prefix": path}, "when": {"body": true, "regex": regex}}});
    let config = json!({"rules": [
        {"match": {"path": {"prefix": "/path"}}, "rewrite": {"substitute": {"regex": r"_[^/]*\.bak|_", "with": "-"}}},
        {"match": {"path": {"prefix": "/query"}}, "request": {"query": [{"replace": "a", "regex": "x", "with": "${query.user}"}]}},
        body_test("/mail", r"[\w.]{1,64}@example\.com"),
        body_test("/zebra", "zebra"),
    ]});
    let envoy = Envoy::start(bootstrap(
        vec![listener(vec![rewright(&config)], &json!({}))],
        vec![cluster("backend", nginx.port)],
    ));
    let path = |count: usize| {
        request("GET", &format!("/path/{}", format!("_{}", "x".repeat(50_000 / count - 1)).repeat(count)), &[], "")
    };
    let query = |count: usize| request("GET", &format!("/query?{}user=u", "a=x&".repeat(count)), &[], "");
    let words = |path: &str| request("POST", path, &[], &"lorem ipsum dolor sit amet, consectetur ".repeat(25_000));
    println!("| Request | ms | The harmless one |\n|---|---|---|");
    for (what, costly, harmless, limit) in [
        ("A 50 kB path with 990 matches, over 10", path(990), path(10), 10.0),
        ("9,000 parameters to replace, over 900", query(9_000), query(900), 15.0),
        ("1 MB searched for an address, over a word", words("/mail"), words("/zebra"), 4.0),
    ] {
        let [costly, harmless] = [costly, harmless].map(|message| milliseconds(&envoy, &message));
        println!("| {what} | {costly:.1} | {harmless:.1} |");
        targets.at_most(what, costly / harmless, limit);
    }
}
