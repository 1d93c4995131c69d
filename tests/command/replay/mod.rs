//! `rewright replay`. `docs/replay.md` has its text.

mod formats;
mod ingresses;
mod limits;
mod rules;

use serde_json::Value;

use crate::support::command::Folder;

/// A line of the combined format.
fn combined(request: &str, status: u16) -> String {
    format!(r#"192.0.2.7 - - [20/Dec/2026:09:30:00 +0000] "{request}" {status} 9 "-" "curl""#)
}

/// A line of the controller, for a request that went to the Service `default/SERVICE`.
fn forwarded(request: &str, status: u16, service: &str) -> String {
    format!("{} 80 0.004 [default-{service}-80] [] 10.1.0.5:80 9 0.004 {status} id", combined(request, status))
}

/// The same for a request that the controller answered itself.
fn answered(request: &str, status: u16, service: &str) -> String {
    format!("{} 80 0.000 [default-{service}-80] [] - - - - id", combined(request, status))
}

/// The report, whose `ok` must agree with the exit status.
fn replay(rules: impl ToString, log: impl AsRef<[u8]>, flags: &[&str]) -> Value {
    let folder = Folder::with("rules.yaml", rules.to_string()).and("access.log", log);
    let ran = folder.run(&[&["replay", "rules.yaml", "--log", "access.log", "--json"], flags].concat());
    let report: Value = serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{ran:?}"));
    assert_eq!(ran.code, i32::from(report["ok"] == false), "{ran:?}");
    report
}

/// Each line must get its verdict: `same`, the kind of a difference, or `?` and what the log cannot tell.
#[track_caller]
fn assert_verdicts(rules: impl ToString, flags: &[&str], cases: &[(String, &str)]) {
    let verdict = |line: &String| {
        let report = replay(rules.to_string(), line, flags);
        assert_eq!(report["requests"], 1, "{line}");
        match (report["differences"][0]["kind"].as_str(), report["unknowns"][0]["kind"].as_str()) {
            (Some(change), _) => change.to_owned(),
            (_, Some(unknown)) => format!("?{unknown}"),
            _ => "same".into(),
        }
    };
    let verdicts = cases.iter().map(|(line, wanted)| (line, wanted, verdict(line)));
    let wrong: Vec<_> = verdicts.filter(|(_, wanted, got)| *wanted != got).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}
