//! What requests wait for while the automata for many patterns are built, and learn new states.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::time::Instant;

use serde_json::{Value, json};

use crate::figures::{Targets, sorted};
use crate::load::Nginx;
use crate::support::envoy::Envoy;
use crate::support::http::get;
use crate::support::listener::{bootstrap, cluster, listener, rewright};

/// Letters that look random, and are the same in each run.
fn letters(seed: usize, length: usize) -> String {
    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    (0..length).map(|at| char::from(b'a' + (hasher.hash_one((seed, length, at)) % 26) as u8)).collect()
}

/// No two requests have the same path, and none matches.
pub fn run(nginx: &Nginx, _: &[String], _: &mut Targets) {
    println!("| Patterns | Path in bytes | The first request in ms | The median of the next 41 |\n|---|---|---|---|");
    for (count, shape, length) in [
        (1_000, r"^/(\w+)/(\w+)/WORD$", 2_000),
        (10_000, r"^/(\w+)/(\w+)/WORD$", 2_000),
        (1_000, "(?i)WORD", 40),
        (1_000, "(?i)WORD", 2_000),
    ] {
        let rule = |n: usize| json!({"match": {"path": {"regex": shape.replace("WORD", &letters(n, 8))}}, "respond": {"status": 403}});
        let filters = vec![rewright(&json!({"rules": (0..count).map(rule).collect::<Value>()}))];
        let envoy = Envoy::start(bootstrap(vec![listener(filters, &json!({}))], vec![cluster("backend", nginx.port)]));
        let time = |seed: usize| {
            let (path, start) = (format!("/a/{}", letters(seed, length - 3)), Instant::now());
            assert_eq!(get(envoy.port(), &path, &[]).status(), 200);
            start.elapsed().as_secs_f64() * 1000.0
        };
        let (first, later) = (time(0), sorted((1..=41).map(time).collect())[20]);
        println!("| {count} of `{shape}` | {length} | {first:.0} | {later:.1} |");
    }
}
