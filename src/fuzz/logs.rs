//! Access logs, for `rewright replay`.

use serde_json::Value;

use crate::cli::replay_log;

const RULES: &str = r#"
redirects: [{from: /old, to: /new}]
rules:
- match: {hosts: [a.test], when: {cookie: beta}}
  redirect: {path: "/beta/${header.user-agent}"}
- match: {hosts: [a.test], path: {prefix: /a}}
  authorize: {backend: sso}
  backend: a.n:80
  intercept: [{statuses: [404], status: 200}]
"#;

/// Nothing in the report can steer a terminal.
pub fn log(data: &[u8]) {
    let Some(report) = replay_log(RULES.as_bytes(), data) else { return };
    assert!(is_plain(&report), "{report}");
}

fn is_plain(value: &Value) -> bool {
    match value {
        Value::String(text) => !text.contains(char::is_control),
        Value::Array(items) => items.iter().all(is_plain),
        Value::Object(members) => members.values().all(is_plain),
        _ => true,
    }
}
