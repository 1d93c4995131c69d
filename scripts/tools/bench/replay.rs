//! Lines a second of `rewright replay`, by processor time. No two lines have the same URL.

use serde_json::{Value, json};

use crate::figures::{Targets, sorted};
use crate::ingress::ingresses;
use crate::load::Nginx;
use crate::support::command::Folder;

/// A name, the rules, and the line of the log with a number.
type Variant = (&'static str, Value, fn(usize) -> String);

const LINES: usize = 500_000;
const ROUNDS: usize = 3;
const AGENT: &str = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/130.0 Safari/537.36";

/// The host, the URL and the upstream of a request for one of `variants::ingresses`. Each line is for another host.
fn request(line: usize, count: usize) -> (String, String, String) {
    let n = line * 7_919 % count;
    let start = if n.is_multiple_of(4) { "fiction".into() } else { format!("service-{n}") };
    (format!("h{}.test", (42 + n / 4) % 500), format!("/{start}/{line}?page=2"), format!("default-web{n}-80"))
}

fn combined(url: &str, status: u16) -> String {
    format!(
        r#"192.0.2.7 - - [20/Dec/2026:09:30:00 +0000] "GET {url} HTTP/1.1" {status} 512 "https://a.test/" "{AGENT}""#
    )
}

fn of_controller(line: usize, count: usize) -> String {
    let (_, url, upstream) = request(line, count);
    format!("{} 420 0.004 [{upstream}] [] 10.1.2.3:80 512 0.004 200 {line:032x}", combined(&url, 200))
}

fn as_json(line: usize, count: usize) -> String {
    let (host, url, upstream) = request(line, count);
    let fields = json!({
        "time": "2026-12-20T09:30:00+00:00", "remote_addr": "192.0.2.7", "host": host, "scheme": "https", "method": "GET",
        "request_uri": url, "status": 200, "request_length": 420, "http_referer": "https://a.test/", "http_user_agent": AGENT,
        "proxy_upstream_name": upstream, "upstream_addr": "10.1.2.3:80", "upstream_status": "200",
    });
    fields.to_string()
}

/// Each line is then played under both schemes.
fn with_tls(mut config: Value) -> Value {
    for ingress in config["imports"][0]["document"]["items"].as_array_mut().unwrap() {
        ingress["spec"]["tls"] = json!([{"hosts": [ingress["spec"]["rules"][0]["host"]]}]);
    }
    config
}

/// The median of the processor seconds, and the report.
fn measure(folder: &Folder, log: &str) -> (f64, Value) {
    let line = format!("TIMEFORMAT='%U %S'; time rewright replay rules.json --log {log} --json 2>/dev/null");
    let runs: Vec<_> = (0..ROUNDS).map(|_| folder.shell(&line)).collect();
    let seconds = runs.iter().map(|ran| ran.err.split_whitespace().map(|it| it.parse::<f64>().unwrap()).sum());
    (sorted(seconds.collect())[ROUNDS / 2], serde_json::from_str(&runs[0].out).unwrap())
}

pub fn run(_: &Nginx, _: &[String], targets: &mut Targets) {
    let moves: Value = (0..100_000).map(|n| json!({"from": format!("/old/{n}"), "to": format!("/new/{n}")})).collect();
    let variants: [Variant; 5] = [
        ("1 Ingress", ingresses(1), |line| of_controller(line, 1)),
        ("2,000 Ingresses", ingresses(2_000), |line| of_controller(line, 2_000)),
        ("2,000 Ingresses with TLS", with_tls(ingresses(2_000)), |line| of_controller(line, 2_000)),
        ("2,000 Ingresses, JSON lines", ingresses(2_000), |line| as_json(line, 2_000)),
        ("100,000 redirects, all 404s", json!({"redirects": moves}), |line| combined(&format!("/old/{line}"), 404)),
    ];
    println!("| Rules and log | Lines a second | Seconds to load the rules |\n|---|---|---|");
    for (name, config, line) in variants {
        let log: String = (0..LINES).map(|number| line(number) + "\n").collect();
        let folder = Folder::with("rules.json", config.to_string()).and("one.log", line(0)).and("all.log", log);
        let ((loading, _), (all, report)) = (measure(&folder, "one.log"), measure(&folder, "all.log"));
        assert_eq!(report["requests"], LINES);
        assert!(config.get("imports").is_none() || report["ok"] == true, "{report}");
        let seconds = (all - loading) / LINES as f64;
        println!("| {name} | {:.0} | {loading:.1} |", 1.0 / seconds);
        targets.at_most(&format!("Processor µs for a line of a log: {name}"), seconds * 1e6, 10.0);
    }
}
