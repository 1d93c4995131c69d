//! The ways in which one request is logged, wrapped and saved.

use serde_json::{Value, json};

use super::{answered, assert_verdicts, combined, forwarded, replay};
use crate::support::command::Folder;
use crate::support::ingress::{ingress, list};

fn ingresses() -> Value {
    let guarded = ingress("api", "a.test", &["/café"], &[("whitelist-source-range", "192.0.2.0/24,2001:db8::/32")]);
    list(&[ingress("web", "a.test", &["/"], &[]), guarded])
}

/// It is `same` only if its path, its address and its upstream are all read.
fn line() -> String {
    forwarded(r"GET /caf\xC3\xA9/a?b=\x22 HTTP/1.1", 200, "api")
}

#[test]
fn each_format_gives_the_path_the_address_and_the_upstream() {
    let istio = json!({
        "authority": "a.test:443", "method": "GET", "path": "/caf%C3%A9", "response_code": 200, "bytes_received": 0,
        "downstream_remote_address": "[2001:db8::7]:4000", "upstream_host": "10.1.0.5:80", "route_name": null,
        "upstream_cluster": "outbound|80||api.default.svc.cluster.local",
    });
    let google = json!({
        "httpRequest": {"requestMethod": "GET", "requestUrl": "a.test/caf%C3%A9", "status": 200, "remoteIp": "192.0.2.7"},
        "proxyUpstreamName": "default-api-80", "upstreamStatus": "200",
    });
    let not_quite_json = r#"{"host": "a.test", "request": "GET /caf\xC3\xA9?\x22 HTTP/1.1", "status": 200, "upstream_time": ,
        "remote_addr": "192.0.2.7", "upstream_status": 502, 200, "namespace": "default", "service_name": "api", "service_port": 80,}"#;
    let lines = [
        line(),
        line().replace("10.1.0.5:80 9 0.004 200", "10.1.0.4:80, 10.1.0.5:80 0, 9 0.001, 0.004 502, 200"),
        line().replace("192.0.2.7 - -", "10.0.0.1 - [192.0.2.7] - -").replace(" []", ""),
        line().replace("- -", "- a - b] ["),
        format!("[pod/controller-abc/controller] 2026-12-20T09:30:00.1Z {}", line()),
        format!("2026-12-20T09:30:00.1Z stdout F {}", line()),
        json!({"log": line() + "\n", "stream": "stdout"}).to_string(),
        json!({"log": istio.to_string()}).to_string(),
        format!("[pod/gateway/istio-proxy] {istio}"),
        google.to_string(),
        format!("{},", istio.to_string().replace(":200", ":200.0").replace("GET", " GET ")),
        not_quite_json.replace('\n', ""),
        "2026-12-20T09:30:00.000Z 192.0.2.7 GET a.test/caf%C3%A9 200 via_upstream api.default:80 3ms".into(),
    ];
    assert_verdicts(ingresses(), &[], &lines.map(|line| (line, "same")));
}

#[test]
fn each_format_that_can_says_that_the_proxy_refused() {
    let refused = |more: Value| {
        let mut line = json!({"host": "a.test", "method": "GET", "path": "/"});
        line.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        line.to_string()
    };
    let of_controller = answered("GET / HTTP/1.1", 403, "web");
    let cases = [
        (of_controller.replace("- - - -", "   ").replacen("- -", "- ", 1), "letThrough"),
        (of_controller.replace("[] ", "[] a.test "), "?whoRefused"),
        (refused(json!({"status": "403", "upstream_addr": ""})), "letThrough"),
        (refused(json!({"response_code": 403, "upstream_host": null})), "letThrough"),
        (refused(json!({"status": 403})), "?whoRefused"),
        ("2026-12-20T09:30:00.000Z 192.0.2.7 GET a.test/ 403 rewright_response - 0ms".into(), "letThrough"),
    ];
    assert_verdicts(ingresses(), &[], &cases);
    let static_file = refused(json!({"status": 200, "upstream_addr": ""}));
    assert_verdicts("redirects: [{from: /old, to: /new}]", &[], &[(static_file, "same")]);
}

#[test]
fn every_line_that_is_skipped_is_counted_under_its_reason() {
    let log = [
        r#"I1220 09:30:00.000000       7 controller.go:190] "Configuration changes detected, backend reload required""#
            .into(),
        r#"2026/12/20 09:30:00 [error] 31#31: *5 access forbidden by rule, request: "GET / HTTP/1.1""#.into(),
        "[192.0.2.7] [20/Dec/2026:09:30:00 +0000] TCP 200 0 0 0.001".into(),
        answered(r"\x16\x03\x01\x02\x00", 400, "web"),
        answered("", 400, "web"),
        answered("CONNECT b.test:443 HTTP/1.1", 400, "web"),
        forwarded("GET / HTTP/1.1", 202, "web").replace(" 80 0.", " 0 0."),
        String::new(),
        "192.0.2.7 GET / HTTP/1.1".into(),
        line(),
    ];
    let report = replay(ingresses(), log.join("\n"), &[]);
    let skipped = |kind: &str, count: u64, line: u64| json!({"kind": kind, "count": count, "firstLine": line});
    let wanted = [
        skipped("unreadable", 1, 9),
        skipped("noRequest", 3, 4),
        skipped("subrequest", 1, 7),
        skipped("message", 3, 1),
    ];
    assert_eq!((&report["skipped"], &report["requests"]), (&json!(wanted), &json!(1)));
}

#[test]
fn the_encoding_and_the_line_ends_make_no_difference() {
    let text = format!("{}\n{}\n", line(), answered("GET / HTTP/1.1", 403, "web"));
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let variants = [
        windows.clone().into_bytes(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.trim_end().replace('\n', "\r").into_bytes(),
    ];
    let wanted = replay(ingresses(), &text, &[]);
    assert_eq!((&wanted["same"], &wanted["differ"]), (&json!(1), &json!(1)));
    for variant in variants {
        assert_eq!(replay(ingresses(), variant, &[]), wanted);
    }
}

#[test]
fn a_log_that_proves_nothing_is_an_error() {
    let (page, scanner) = (combined("GET / HTTP/1.1", 200), combined("GET http://b.test/ HTTP/1.1", 404));
    let cases: [(Vec<u8>, i32, &str); 5] = [
        (Vec::new(), 1, "has no request"),
        (b"some other format\n".into(), 1, "Skipped 1 line in no known format"),
        (page.clone().into(), 1, "give it with --host"),
        (format!("{page}\n{page}\n{scanner}").into(), 1, "give it with --host"),
        (b"\x1f\x8b\x08\0\0\0\0\0".into(), 2, "zcat LOG | rewright replay"),
    ];
    for (log, code, advice) in cases {
        let folder = Folder::with("rules.json", ingresses().to_string()).and("a.log", log);
        let ran = folder.shell("rewright replay rules.json --log - < a.log");
        assert!(ran.code == code && ran.out.is_empty() && ran.err.contains(advice), "{ran:?}");
    }
}

#[test]
fn a_log_s_text_cannot_steer_a_terminal_or_add_a_line() {
    let text = "\x1b[2J\nforged\u{9b}\u{202e}";
    let line =
        json!({"host": text, "method": "GET", "request_uri": format!("/{text}"), "status": 404, "upstream_name": text});
    let folder = Folder::with("rules.yaml", "rules: [{respond: {status: 403}}]").and("a.log", line.to_string());
    let out = folder.run(&["replay", "rules.yaml", "--log", "a.log"]).out;
    assert!(
        out.contains("/%1B[2J%0Aforged") && out.is_ascii() && !out.contains('\x1b') && !out.contains("\nforged"),
        "{out}"
    );
}
