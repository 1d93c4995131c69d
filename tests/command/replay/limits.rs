//! What keeps memory bounded, and the progress of a long log.

use serde_json::json;

use super::{answered, combined, forwarded, replay};
use crate::support::command::Folder;
use crate::support::ingress::ingress;

#[test]
fn an_endless_line_is_skipped_without_being_kept() {
    let folder = Folder::with("rules.yaml", "rules: []").and("a.log", format!("\n{}", combined("GET /", 200)));
    let line =
        "head -c 300000000 /dev/zero | cat - a.log | (ulimit -v 250000; rewright replay rules.yaml --log - --json)";
    let report = folder.shell(line).json();
    assert_eq!((&report["same"], &report["skipped"][0]["kind"]), (&json!(1), &json!("tooLong")));
}

#[test]
fn a_flood_of_groups_is_counted_and_hides_no_lost_guard() {
    let mut log: Vec<_> = (0..5_100).map(|n| forwarded("GET /", 200, &format!("gone{n}"))).collect();
    log.push(answered("GET /", 403, "web"));
    let report = replay(ingress("web", "a.test", &["/"], &[]), log.join("\n"), &[]);
    let size = |kind: usize| {
        let section = &report["differences"][kind];
        json!([section["kind"], section["count"], section["groups"].as_array().unwrap().len()])
    };
    assert_eq!([size(0), size(1)], [json!(["letThrough", 1, 1]), json!(["backend", 5_100, 5_000])]);
}

#[test]
fn a_scanner_s_404s_do_not_push_out_a_page_that_is_often_asked_for() {
    let path = |n: usize| if n.is_multiple_of(1_000) { "/often".into() } else { format!("/{n}") };
    let log: Vec<_> = (0..52_000).map(|n| combined(&format!("GET {}", path(n)), 404)).collect();
    let not_found = &replay("rules: []", log.join("\n"), &[])["notFound"];
    assert_eq!((&not_found["partial"], &not_found["urls"][0]), (&json!(true), &json!({"url": "/often", "count": 52})));
    assert!(not_found["urls"].as_array().unwrap().len() < 50_000);
}

#[cfg(target_os = "linux")]
#[test]
fn progress_is_shown_on_a_terminal_only() {
    let log = format!("{}\n", combined("GET /", 200)).repeat(1_024);
    let folder = Folder::with("rules.yaml", "rules: []").and("a.log", log);
    let slowly = "(cat a.log a.log; sleep 0.5; cat a.log) | rewright replay rules.yaml --log -";
    assert!(folder.shell(&format!("script -qec '{slowly}' /dev/null")).ok().contains("\r3072 lines\r"));
    assert!(!folder.shell(slowly).err.contains("lines"));
}
