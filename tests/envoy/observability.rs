//! Counters, reasons and logs.

use serde_json::json;

use crate::support::backend::Backend;
use crate::support::envoy::Envoy;
use crate::support::http::{get, response};
use crate::support::listener::{TYPE, rewright};
use crate::support::{eventually, is_native, logger};

fn start() -> Envoy {
    let config = json!({
        "redirects": [{"from": "/old", "to": "/new"}],
        "rules": [
            {"name": "my app.v2", "match": {"path": {"prefix": "/app"}}, "rewrite": {"prefix": "/"}},
            {"match": {"path": {"prefix": "/edit"}}, "request": {"headers": [{"set": "x-a", "value": "${query.a}"}]}},
        ],
    });
    let format = json!({"text_format_source": {"inline_string": "access %RESPONSE_CODE% %RESPONSE_CODE_DETAILS%\n"}});
    let log = json!({"name": "log", "typed_config": {"@type": format!("{TYPE}access_loggers.stream.v3.StdoutAccessLog"), "log_format": format}});
    Envoy::with_filters(
        vec![rewright(&config)],
        &json!({"access_log": [log]}),
        &Backend::new(|_| response(302, &[("location", "/login")], "")),
    )
}

#[test]
fn counters_are_at_the_prometheus_endpoint() {
    let envoy = start();
    for (path, times) in [("/app", 5), ("/old", 4), ("/app/../a", 3), ("/none", 2), ("/edit?a=%0a", 1)] {
        (0..times).for_each(|_| drop(get(envoy.port(), path, &[])));
    }
    let wanted = [
        ("rewritten", 5),
        ("mapped_responses", 5),
        ("redirected", 4),
        ("refused", 3),
        ("unmatched", 2),
        ("skipped_edits", 1),
        ("rule_my_app_v2_hits", 8),
    ];
    let counters = || {
        let page = envoy.admin("/stats/prometheus").unwrap();
        let prefix = if is_native() { "envoy_dynamicmodulescustom_" } else { "" };
        let lines = page.lines().filter_map(|line| line.strip_prefix(prefix));
        lines.filter(|line| line.starts_with("rewright_")).map(str::to_owned).collect::<Vec<_>>()
    };
    let wanted = wanted.map(|(name, count)| format!("rewright_{name}{{}} {count}"));
    eventually("the counters", counters, |lines| wanted.iter().all(|line| lines.contains(line)));
}

#[test]
fn a_refusal_gives_its_reason_to_the_client_and_to_the_access_log() {
    let envoy = start();
    assert_eq!(get(envoy.port(), "/app/../a", &[]).text(), "the path has a dot segment\n");
    envoy.wait_for_log("access 400 rewright_dot_segment");
}

#[test]
fn requests_are_logged_at_the_debug_level_only() {
    let envoy = start();
    envoy.admin(&format!("/logging?{}=info", logger())).unwrap();
    for path in ["/app", "/app/../a", "/edit?a=%0a", "/none"].repeat(50) {
        get(envoy.port(), path, &[]);
    }
    assert!(!envoy.log().contains("rewright: "));
    envoy.admin(&format!("/logging?{}=debug", logger())).unwrap();
    let log_after_a_request = || {
        get(envoy.port(), "/app", &[]);
        envoy.log()
    };
    eventually("a debug line", log_after_a_request, |log| log.contains(r#"matched rules[0] "my app.v2""#));
}

#[test]
fn the_debug_log_says_why_an_authorizer_gave_no_verdict() {
    let rule = |name: &str| json!({"match": {"path": {"prefix": format!("/{name}")}}, "authorize": {"backend": name}});
    let backend = Backend::new(|_| response(404, &[], ""));
    let envoy = Envoy::serving(&json!({"rules": [rule("backend"), rule("absent")]}), &backend);
    envoy.admin(&format!("/logging?{}=debug", logger())).unwrap();
    for (path, reason) in [("/backend", "call ended with 404"), ("/absent", "have the cluster \"absent\"?")] {
        let log_after_a_request = || {
            assert_eq!(get(envoy.port(), path, &[]).status(), 503);
            envoy.log()
        };
        eventually(path, log_after_a_request, |log| log.contains(reason));
    }
}

#[test]
fn the_debug_log_says_why_a_body_was_not_rewritten() {
    let backend = Backend::new(|request| {
        let page = ("content-type", "text/html");
        match request.path().split('?').next().unwrap() {
            "/packed" => response(200, &[page, ("content-encoding", "gzip")], "a"),
            "/wide" => response(200, &[page], b"\xff\xfea"),
            "/strict" => response(200, &[page, ("content-security-policy", "script-src 'none'")], "<head>"),
            _ => response(200, &[page], format!("<a href='/{}'>", "a".repeat(2 << 20))),
        }
    });
    let envoy = Envoy::serving(&json!({"rules": [{"mount": "/app"}]}), &backend);
    envoy.admin(&format!("/logging?{}=debug", logger())).unwrap();
    for (path, reason) in [
        ("/packed", "the body text/html stays: it is compressed"),
        ("/wide", "the part of the body stays: it starts like UTF-16"),
        ("/strict", "the script element stays: out of the page, whose Content-Security-Policy would block it"),
        ("/long", "the part of the body stays: a tag or an import map is too long to hold"),
    ] {
        let log_after_a_request = || {
            get(envoy.port(), &format!("/app{path}?token=secret"), &[]);
            envoy.log()
        };
        eventually(path, log_after_a_request, |log| log.contains(&format!("in the answer to /app{path}, {reason}")));
    }
}

#[test]
fn a_request_s_time_is_that_of_its_arrival() {
    let config = json!({"request": {"headers": [{"set": "x-start", "value": "${request.time}"}]}});
    let envoy = crate::support::shared_envoy::SharedEnvoy::serving(&config, &Backend::echo("echo"));
    let now = || std::time::UNIX_EPOCH.elapsed().unwrap().as_millis();
    let (before, time, after) = (now(), get(envoy.port(), "/", &[]).echoed().header("x-start").unwrap(), now());
    assert_eq!(time.split_once('.').unwrap().1.len(), 3);
    assert!((before..=after).contains(&time.replace('.', "").parse().unwrap()), "{before} {time} {after}");
}
