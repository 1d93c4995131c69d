//! A third job: show a real bundle of 3 MB its location without the prefix.

use serde_json::json;

use crate::figures::{Targets, sorted};
use crate::load::{self, Nginx};
use crate::pages;
use crate::support::browser::package;
use crate::support::envoy::Envoy;
use crate::support::http::get;
use crate::support::listener::{bootstrap, cluster, listener, patched, rewright};

const PATH: &str = "/app/bundle.js";
const ROUNDS: usize = 9;
const REQUESTS: u32 = 20;

/// The start of Optuna's dashboard, which is React, its router and Plotly.
pub fn bundle() -> Vec<u8> {
    let mut bundle = std::fs::read(format!("{}/optuna_dashboard/public/bundle.js", package("bundles"))).unwrap();
    bundle.truncate(3_000_000);
    bundle
}

pub fn run(nginx: &Nginx, _: &[String], targets: &mut Targets) {
    let config = json!({"rules": [{"mount": {"at": "/app", "deep": true}}]});
    let lua = pages::lua_mount(r#"text:gsub("%.pathname", ".$rewright")"#);
    let envoys = [lua, rewright(&config)].map(|filter| {
        // Lua needs the whole body in one buffer.
        let listener =
            patched(listener(vec![filter], &json!({})), &json!({"per_connection_buffer_limit_bytes": 8 << 20}));
        let envoy = Envoy::start(bootstrap(vec![listener], vec![cluster("backend", nginx.port)]));
        assert!(get(envoy.port(), PATH, &[]).text().contains("$rewright"));
        envoy
    });
    let milliseconds = |envoy: &Envoy| {
        let before = envoy.processor_time();
        load::send_to(PATH, envoy.port(), REQUESTS, 1, &[]);
        (envoy.processor_time() - before).as_secs_f64() * 1e3 / f64::from(REQUESTS)
    };
    let rounds: Vec<[f64; 2]> = (0..ROUNDS).map(|_| envoys.each_ref().map(milliseconds)).collect();
    let [lua, deep] = [0, 1].map(|variant| sorted(rounds.iter().map(|round| round[variant]).collect()));
    println!("| Variant | Processor ms for the bundle |\n|---|---|");
    for (name, times) in [("lua", &lua), ("deep", &deep)] {
        println!("| {name} | {:.1} ({:.1} to {:.1}) |", times[ROUNDS / 2], times[0], times[ROUNDS - 1]);
    }
    targets.at_most("Processor time: a 3 MB bundle, over Lua", deep[ROUNDS / 2] / lua[ROUNDS / 2], 1.0);
    let script = "function f(a){return/\"/.test(a.location.href)?`${location}`:[a,{b:'c'}]}\n".repeat(1_000);
    let growth = pages::growth_while_streaming(&config, "text/javascript", script);
    targets.at_most("Growth after the first 10 MB of a 100 MB script, in MB", growth, 5.0);
}
