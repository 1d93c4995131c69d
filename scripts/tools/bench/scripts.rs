//! A third job: show a real bundle of 3 MB its location without the prefix.

use serde_json::json;

use crate::figures::{Targets, sorted};
use crate::load::{self, Nginx};
use crate::pages;
use crate::support::browser::package;
use crate::support::envoy::Envoy;
use crate::support::http::get;
use crate::support::listener::{bootstrap, cluster, listener, patched, rewright};

const ROUNDS: usize = 9;
const REQUESTS: u32 = 20;

/// The start of Optuna's dashboard, which is React, its router and Plotly.
pub fn bundle() -> Vec<u8> {
    let mut bundle = std::fs::read(format!("{}/optuna_dashboard/public/bundle.js", package("bundles"))).unwrap();
    bundle.truncate(3_000_000);
    bundle
}

/// The worst case, in which every token is read and every statement is changed.
pub fn dense() -> String {
    "location.pathname;".repeat(3_000_000 / 18)
}

pub fn run(nginx: &Nginx, _: &[String], targets: &mut Targets) {
    let config = json!({"rules": [{"mount": {"at": "/app", "deep": true}}]});
    let lua = pages::lua_mount(r#"text:gsub("%.pathname", ".$rewright")"#);
    let envoys = [lua, rewright(&config)].map(|filter| {
        // Lua needs the whole body in one buffer.
        let listener =
            patched(listener(vec![filter], &json!({})), &json!({"per_connection_buffer_limit_bytes": 8 << 20}));
        Envoy::start(bootstrap(vec![listener], vec![cluster("backend", nginx.port)]))
    });
    println!("| Script | Variant | Processor ms |\n|---|---|---|");
    targets.at_most("Processor time: a 3 MB bundle, over Lua", compare(&envoys, "/app/bundle.js"), 1.0);
    compare(&envoys, "/app/dense.js");
    let script = "function f(a){return/\"/.test(a.location.href)?`${location}`:[a,{b:'c'}]}\n".repeat(1_000);
    let growth = pages::growth_while_streaming(&config, "text/javascript", script);
    targets.at_most("Growth after the first 10 MB of a 100 MB script, in MB", growth, 5.0);
}

/// Prints the times of Lua and of the module for a script, and returns the module's over Lua's.
fn compare(envoys: &[Envoy; 2], path: &str) -> f64 {
    assert!(envoys.iter().all(|envoy| get(envoy.port(), path, &[]).text().contains("$rewright")));
    let milliseconds = |envoy: &Envoy| {
        let before = envoy.processor_time();
        load::send_to(path, envoy.port(), REQUESTS, 1, &[]);
        (envoy.processor_time() - before).as_secs_f64() * 1e3 / f64::from(REQUESTS)
    };
    let rounds: Vec<[f64; 2]> = (0..ROUNDS).map(|_| envoys.each_ref().map(milliseconds)).collect();
    let [lua, deep] = [0, 1].map(|variant| sorted(rounds.iter().map(|round| round[variant]).collect()));
    for (name, times) in [("lua", &lua), ("deep", &deep)] {
        println!("| {path} | {name} | {:.1} ({:.1} to {:.1}) |", times[ROUNDS / 2], times[0], times[ROUNDS - 1]);
    }
    deep[ROUNDS / 2] / lua[ROUNDS / 2]
}
