//! What loading costs, and whether memory stays level.

use std::time::Instant;

use serde_json::{Value, json};

use crate::figures::{Targets, sorted};
use crate::load::{self, Nginx};
use crate::reloads::{self, Reload};
use crate::support::command::Folder;
use crate::support::envoy::Envoy;
use crate::support::listener::{bootstrap, cluster, listener, rewright};
use crate::variants;

fn start_with(filters: Vec<Value>, workers: u32, nginx: &Nginx) -> Envoy {
    let mut command = Envoy::command();
    command.args(["--concurrency", &workers.to_string()]);
    Envoy::launch(command, bootstrap(vec![listener(filters, &json!({}))], vec![cluster("backend", nginx.port)]))
        .unwrap()
}

pub fn megabytes(envoy: &Envoy) -> f64 {
    envoy.resident_kilobytes() as f64 * 1024.0 / 1e6
}

fn resident_megabytes(config: &Value, workers: u32, nginx: &Nginx) -> f64 {
    let envoy = start_with(vec![rewright(config)], workers, nginx);
    load::send(envoy.port(), 1_000, 50, &[]);
    megabytes(&envoy)
}

/// Prints a row. Returns the megabytes that a worker adds over an empty configuration, and the time to load.
fn measure(what: &str, config: &Value, nginx: &Nginx) -> (f64, f64) {
    let [one, five] = [1, 5]
        .map(|workers| resident_megabytes(config, workers, nginx) - resident_megabytes(&json!({}), workers, nginx));
    let (each, Reload { whole, pause }) = ((five - one) / 4.0, reloads::of_rewright(config, nginx));
    let envoys = reloads::of_the_floor(config, nginx);
    println!("| {what} | {each:.1} | {:.1} | {whole:.0} | {envoys:.0} | {pause:.0} |", one - each);
    (each, whole)
}

const HEADING: &str = "| Configuration | MB for each worker | MB once | Reload in ms | Envoy's own | A worker's pause |
|---|---|---|---|---|---|";

pub fn loading(nginx: &Nginx, _: &[String], targets: &mut Targets) {
    println!("{HEADING}");
    let [(_, small), (each, large)] = [10_000, 100_000]
        .map(|count| measure(&format!("{count} redirects"), &json!({"redirects": variants::redirects(count)}), nginx));
    targets.at_most("100,000 redirects: MB for each worker", each, 40.0);
    targets.at_most("100,000 redirects: load time over that of 10,000", large / small, 12.0);
}

pub fn growth(nginx: &Nginx, _: &[String], targets: &mut Targets) {
    println!("{HEADING}");
    let regexes = (0..1_000).map(|n| variants::job(&json!({"regex": format!(r"^/section{n}/(\w+)/(\w+)$")})));
    measure("2000 Ingresses", &crate::ingress::ingresses(2_000), nginx);
    measure("1000 regex rules", &json!({"rules": regexes.collect::<Value>()}), nginx);
    for count in [1_000, 10_000] {
        measure(&format!("{count} mixed rules"), &json!({"rules": variants::mixed_rules(count)}), nginx);
    }
    checking_lists(targets);
}

/// A kind of list, its first line, a row, and the pattern that every hundredth row is. `N` is the row's number.
const LISTS: [[&str; 4]; 7] = [
    ["A sheet", "source,target,status", "/old/N,/new/N,301", "/gone/N,,410"],
    ["Netlify", "", "/old/N /new/N 301!", "/part/N/:year/* /new/N/:year/:splat 301!"],
    ["Cloudflare Pages", "# Cloudflare Pages", "/old/N /new/N", "/part/N/* /new/N/:splat"],
    ["nginx", "", "/old/N /new/N;", "~^/part/N/(.*)$ /new/N/$1;"],
    ["Cloudflare bulk", "", "a.test/old/N,https://b.test/N", "a.test/part/N,https://b.test/N,301,true,true,true,true"],
    ["WordPress", "source,target,regex,code", "/old/N,/new/N,0,301", "^/part/N/(.*),/new/N/$1,1,301"],
    [
        "Screaming Frog",
        "Address,Status Code,Redirect URL",
        "https://a.test/N,301,https://b.test/N",
        "https://a.test/N,410,",
    ],
];

/// The time of `rewright check`, as the median of three.
fn checking_lists(targets: &mut Targets) {
    println!("\n| List | 10,000 rows in ms | 100,000 rows in ms |\n|---|---|---|");
    for [kind, opening, exact, pattern] in LISTS {
        let [small, large] = [10_000, 100_000].map(|count| {
            let row = |n: usize| if n % 100 == 99 { pattern } else { exact }.replace('N', &n.to_string()) + "\n";
            let folder = Folder::with("list", format!("{opening}\n{}", (0..count).map(row).collect::<String>()));
            let time = |_| {
                let start = Instant::now();
                folder.run(&["check", "--strict", "list"]).ok();
                start.elapsed().as_secs_f64() * 1000.0
            };
            sorted((0..3).map(time).collect())[1]
        });
        println!("| {kind} | {small:.0} | {large:.0} |");
        targets.at_most(&format!("{kind}: time to check 100,000 rows over that of 10,000"), large / small, 15.0);
    }
}

pub fn endurance(nginx: &Nginx, _: &[String], targets: &mut Targets) {
    let envoy = variants::start("template", nginx, Envoy::command());
    let level = |_| {
        load::send(envoy.port(), 100_000, 16, &[]);
        megabytes(&envoy)
    };
    let levels: Vec<f64> = (0..11).map(level).collect();
    println!("Resident MB after a warm-up, and after each further 100,000 requests: {levels:.1?}");
    // A leak of one byte a request would show as 1 MB.
    targets.at_most("Growth over 1,000,000 requests, in MB", levels[10] - levels[0], 1.0);
}
