//! Envoy's processor time for a request. It varies between runs, so the variants take turns and the spread is shown.

use crate::figures::{Targets, median, spread};
use crate::load::{self, Nginx};
use crate::support::envoy::Envoy;
use crate::{pages, variants};

const ROUNDS: usize = 15;

/// Each job's variants. The first is Lua, by which the others are divided.
const JOBS: [(&[&str], &str, u32); 3] = [
    (&["lua", "none", "routes", "template", "native-template", "regex", "native-regex"], load::PATH, 5_000),
    (&["ingress-lua", "ingress", "native-ingress"], load::PATH, 5_000),
    (&["page-lua", "page-mount", "native-page-mount"], pages::PATH, 200),
];

pub fn run(nginx: &Nginx, _: &[String], _: &mut Targets) {
    println!(
        "| Variant | Processor µs a request: median (range) | Over Lua in the same round: median |\n|---|---|---|"
    );
    for (names, path, requests) in JOBS {
        let envoys: Vec<Envoy> = names.iter().map(|name| variants::start(name, nginx, Envoy::command())).collect();
        let microseconds = |envoy: &Envoy| {
            let before = envoy.processor_time();
            load::send_to(path, envoy.port(), requests, 8, &[]);
            (envoy.processor_time() - before).as_secs_f64() * 1e6 / f64::from(requests)
        };
        // The first round is the warm-up.
        let mut rounds: Vec<Vec<f64>> = (0..=ROUNDS).map(|_| envoys.iter().map(microseconds).collect()).collect();
        rounds.remove(0);
        for (position, name) in names.iter().enumerate() {
            let ratio = median(rounds.iter().map(|round| round[position] / round[0]));
            println!("| {name} | {} | {ratio:.2} |", spread(rounds.iter().map(|round| round[position]), 0));
        }
    }
}
