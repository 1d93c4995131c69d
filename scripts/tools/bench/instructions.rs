//! Instructions a request, in the whole Envoy process, counted by callgrind. Unlike times, they repeat to 0.1%.

use std::collections::HashMap;
use std::sync::Mutex;

use crate::figures::Targets;
use crate::load::{self, Nginx};
use crate::support::command::Folder;
use crate::support::envoy::Envoy;
use crate::{pages, variants};

const REQUESTS: u32 = 2_000;

/// What is measured, what it is divided by, and the most that it may be.
const TARGETS: [(&str, &str, f64); 17] = [
    ("template", "lua", 1.08),
    ("regex", "lua", 1.15),
    ("native-template", "lua", 0.95),
    ("ingress", "ingress-lua", 1.15),
    ("ranges-1000", "regex", 1.10),
    ("prefixes-1000", "regex", 1.10),
    ("shared-prefix-1000", "regex", 1.10),
    ("no-prefix-1000", "regex", 1.10),
    ("any-case-1000", "regex", 1.10),
    ("tenants-1000", "regex", 1.10),
    ("header-patterns-1000", "regex", 1.10),
    ("header-names-1000", "regex", 1.10),
    ("hosted-10000", "hosted", 1.03),
    ("map-100000", "map-10", 1.01),
    ("ingress-2000", "ingress", 1.10),
    ("page-mount", "page-lua", 0.55),
    ("page-mount", "baseline-page-mount", 1.0),
];

fn count(name: &str, nginx: &Nginx) -> f64 {
    let (folder, mut command) = (Folder::empty(), Envoy::command());
    let options = "--tool=callgrind --instr-atstart=no --smc-check=all-non-file";
    command.env(
        "ENVOY_WRAPPER",
        format!("valgrind -q {options} --callgrind-out-file={0}/out --vgdb-prefix={0}/vgdb", folder.path().display()),
    );
    // Its periodic flush would otherwise be counted as work for the requests.
    command.args(["--config-yaml", "stats_flush_on_admin: true"]);
    let envoy = variants::start(name, nginx, command);
    let control = |words: &str| folder.shell(&format!("vgdb --vgdb-prefix=vgdb --pid={} {words}", envoy.id())).ok();
    let is_page = name.contains("page-");
    let (path, requests) = if is_page { (pages::PATH, REQUESTS / 50) } else { (load::PATH, REQUESTS) };
    let send = |requests: u32| load::send_to(path, envoy.port(), requests, 1, &[]);
    // Patterns get their automata a few at a time.
    send(if is_page { requests } else { REQUESTS / 2 });
    control("instrumentation on");
    send(20);
    control("zero");
    send(requests);
    control("dump");
    // For `callgrind_annotate`. It names the native build's functions if that has CARGO_PROFILE_NATIVE_STRIP=none.
    let profiles = crate::support::root().join("target/profiles");
    folder.shell(&format!("mkdir -p '{0}' && cp out.1 '{0}/{name}'", profiles.display())).ok();
    let totals = folder.shell("grep -h '^totals:' out.*").ok();
    totals.lines().map(|line| line["totals:".len()..].trim().parse::<f64>().unwrap()).sum::<f64>() / f64::from(requests)
}

pub fn run(nginx: &Nginx, only: &[String], targets: &mut Targets) {
    let all = variants::NAMES.into_iter().chain(variants::Build::Baseline.is_there().then_some("baseline-page-mount"));
    let names: Vec<&str> = if only.is_empty() { all.collect() } else { only.iter().map(String::as_str).collect() };
    let (queue, counts) = (Mutex::new(names.iter()), Mutex::new(HashMap::new()));
    let work = || {
        while let Some(name) = queue.lock().map(|mut queue| queue.next()).unwrap() {
            let count = count(name, nginx);
            counts.lock().unwrap().insert(*name, count);
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(work);
        work();
    });
    let counts = counts.into_inner().unwrap();
    println!("| Variant | Instructions a request | Over Lua |\n|---|---|---|");
    for name in names {
        let ratio = counts.get("lua").map(|lua| format!("{:.2}", counts[name] / lua));
        println!("| {name} | {:.0} | {} |", counts[name], ratio.unwrap_or_default());
    }
    for (name, base, limit) in TARGETS {
        if let Some((count, base_count)) = counts.get(name).zip(counts.get(base)) {
            targets.at_most(&format!("Instructions: {name} over {base}"), count / base_count, limit);
        }
    }
}
