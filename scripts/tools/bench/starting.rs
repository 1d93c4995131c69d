//! What a filter with no rules adds to Envoy's start. The variants take turns.

use serde_json::{Value, json};

use crate::figures::{Targets, median};
use crate::load::Nginx;
use crate::memory::megabytes;
use crate::support::envoy::Envoy;
use crate::support::http::get;
use crate::support::listener::{filter, in_front_of};
use crate::support::root;
use crate::variants::Build;

const ROUNDS: usize = 7;
/// V8 compiles on a thread for each core, and each thread keeps the memory that it has needed.
const CORES: [u32; 3] = [4, 8, 16];

/// Processor milliseconds, and resident megabytes, after one request.
fn measure(filters: &[Value], cores: Option<u32>, workers: u32, nginx: &Nginx) -> [f64; 2] {
    let mut command = Envoy::command();
    command.args(["--concurrency", &workers.to_string()]);
    if let Some(cores) = cores {
        let library = root().join("target/libcores.so");
        command.env("ENVOY_WRAPPER", format!("env LD_PRELOAD={} CORES={cores}", library.display()));
    }
    let envoy = Envoy::launch(command, in_front_of(nginx.port, filters.into(), &json!({}))).unwrap();
    assert_eq!(get(envoy.port(), "/", &[]).status(), 200);
    [envoy.processor_time().as_secs_f64() * 1000.0, megabytes(&envoy)]
}

pub fn run(nginx: &Nginx, only: &[String], targets: &mut Targets) {
    let lua =
        filter("lua.v3.Lua", &json!({"default_source_code": {"inline_string": "function envoy_on_request() end"}}));
    let builds = [("wasm", Build::Wasm), ("native", Build::Native), ("baseline", Build::Baseline)];
    let builds = builds.into_iter().filter(|(_, build)| build.is_there());
    let modules = builds.map(|(name, build)| (name, vec![build.filter(&json!({}))]));
    let variants: Vec<_> = [("alone", Vec::new()), ("lua", vec![lua])].into_iter().chain(modules).collect();
    let added = |cores: Option<u32>, workers: u32, rounds: usize| -> Vec<[f64; 2]> {
        let round = |_| variants.iter().map(|(_, filters)| measure(filters, cores, workers, nginx)).collect();
        let rounds: Vec<Vec<[f64; 2]>> = (0..rounds).map(round).collect();
        let of = |at: usize, figure: usize| median(rounds.iter().map(|round| round[at][figure] - round[0][figure]));
        (0..variants.len()).map(|at| [of(at, 0), of(at, 1)]).collect()
    };
    let here = added(None, 1, ROUNDS);
    let settings = CORES.map(|cores| (Some(cores), 1)).into_iter().chain([(None, 16)]);
    let others: Vec<_> =
        settings.filter(|_| only.is_empty()).map(|(cores, workers)| added(cores, workers, 3)).collect();
    println!("| Filter | Processor ms | MB | With 4 cores | 8 | 16 | With 16 workers |\n|---|---|---|---|---|---|---|");
    for (at, (name, _)) in variants.iter().enumerate().skip(1) {
        let more: String = others.iter().map(|figures| format!(" {:.0} |", figures[at][1])).collect();
        println!("| {name} | {:.0} | {:.1} |{more}", here[at][0], here[at][1]);
    }
    let of = |wanted: &str| variants.iter().position(|(name, _)| *name == wanted).map(|at| here[at]);
    if let Some([time, memory]) = of("native") {
        targets.at_most("Native: processor ms that the start adds", time, 50.0);
        targets.at_most("Native: MB that the start adds", memory, 8.0);
    }
    match of("wasm").zip(of("baseline")) {
        Some((wasm, baseline)) => {
            targets.at_most("Wasm: processor time that the start adds, over the baseline", wasm[0] / baseline[0], 0.8);
            targets.at_most("Wasm: memory that the start adds, over the baseline", wasm[1] / baseline[1], 0.8);
        }
        None => println!("\nThe targets for the wasm need BASELINE to name the module of d2cdf39."),
    }
}
