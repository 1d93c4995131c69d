//! The listeners of `rewright envoy`: TLS, hops, logs, headers, old clients and compression.

use std::io::{Read, Write};

use serde_json::{Value, json};

use crate::identity::certificates;
use crate::support::backend::Backend;
use crate::support::command::{Folder, generated_bootstrap};
use crate::support::eventually;
use crate::support::http::{Connection, Message, get, request, response, send};
use crate::support::shared_envoy::SharedEnvoy;

fn start(config: &Value, backend: &Backend, flags: &[&str]) -> SharedEnvoy {
    SharedEnvoy::start(generated_bootstrap(config, &[&["--backend", &backend.url()], flags].concat()))
}

fn to_https() -> Value {
    let edits =
        ["address", "sni", "subject"].map(|name| json!({"set": name, "value": format!("${{connection.{name}}}")}));
    let rule = json!({"match": {"when": {"request": "scheme", "equals": "http"}}, "redirect": {"scheme": "https"}});
    json!({"rules": [rule], "request": {"headers": edits}})
}

/// The status of a request over plain HTTP/2, whose `:scheme` is the client's to choose.
fn h2c_status(port: u16, scheme: &str, headers: &[(&str, &str)]) -> u16 {
    tokio::runtime::Builder::new_current_thread().enable_io().build().unwrap().block_on(async {
        let stream = tokio::net::TcpStream::connect(("127.0.0.1", port)).await.unwrap();
        let (mut client, connection) = h2::client::handshake(stream).await.unwrap();
        tokio::spawn(connection);
        let request = http::Request::get(format!("{scheme}://a.test/"));
        let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        client.send_request(request.body(()).unwrap(), true).unwrap().0.await.unwrap().status().as_u16()
    })
}

#[test]
fn https_is_served_beside_http_with_http2_and_optional_client_certificates() {
    let (folder, backend) = (certificates(&["localhost", "client"]), Backend::echo("echo"));
    let [cert, key, ca] =
        ["localhost.pem", "localhost.key", "ca.pem"].map(|name| folder.file(name).display().to_string());
    let envoy = start(
        &to_https(),
        &backend,
        &["--listen-tls", "0", "--tls-cert", &cert, "--tls-key", &key, "--tls-client-ca", &ca],
    );
    assert_eq!(get(envoy.port(), "/a", &[]).header("location").unwrap(), "https://public.test/a");
    let visit = |flags: &str| {
        let url = format!("--resolve localhost:{0}:127.0.0.1 https://localhost:{0}/", envoy.ports[1]);
        folder
            .shell(&format!(
                "curl -s --noproxy '*' --cacert ca.pem -o /dev/null -w '%{{http_version}} %{{http_code}}' {flags} {url}"
            ))
            .out
    };
    assert_eq!([visit("--http1.1"), visit("--cert client.pem --key client.key")], ["1.1 200", "2 200"]);
    let seen: Vec<_> = backend.take_seen().iter().map(|it| (it.header("sni").unwrap(), it.header("subject"))).collect();
    assert_eq!(seen, [("localhost".into(), None), ("localhost".into(), Some("CN=client".into()))]);
    assert!(visit("--cert stranger.pem --key stranger.key").ends_with(" 000"));
}

#[test]
fn of_several_certificates_a_client_gets_the_one_for_its_name() {
    let (folder, names) = (certificates(&["a.test", "b.test", "c.test"]), ["a.test", "b.test", "c.test"]);
    let file = |name: &str, kind: &str| folder.file(&format!("{name}.{kind}")).display().to_string();
    let pairs =
        names.map(|name| ["--tls-cert".into(), file(name, "pem"), "--tls-key".into(), file(name, "key")]).concat();
    let flags: Vec<&str> = ["--listen-tls", "0"].into_iter().chain(pairs.iter().map(String::as_str)).collect();
    let envoy = start(&to_https(), &Backend::echo("echo"), &flags);
    let subject = |option: &str| {
        let connect = format!("openssl s_client -connect 127.0.0.1:{} {option} </dev/null 2>/dev/null", envoy.ports[1]);
        folder
            .shell(&format!("{connect} | openssl x509 -noout -subject"))
            .ok()
            .rsplit('=')
            .next()
            .unwrap()
            .trim()
            .to_owned()
    };
    let asked = ["-servername c.test", "-servername b.test", "-servername other.test", "-noservername"];
    assert_eq!(asked.map(subject), ["c.test", "b.test", "a.test", "a.test"]);
    let unpaired =
        Folder::with("rules.json", "{}").run(&[&["envoy", "rules.json"], &flags[..flags.len() - 2]].concat());
    assert!(unpaired.err.contains("each --tls-cert needs its --tls-key"), "{}", unpaired.err);
}

#[test]
fn the_scheme_and_the_address_are_believed_from_a_trusted_hop_alone() {
    let (backend, claims) =
        (Backend::echo("echo"), [("x-forwarded-proto", "https"), ("x-forwarded-for", "10.9.9.9,192.0.2.7")]);
    let edge = start(&to_https(), &backend, &[]);
    assert_eq!([get(edge.port(), "/", &claims).status(), h2c_status(edge.port(), "https", &claims)], [302, 302]);
    let behind = start(&to_https(), &backend, &["--trusted-hops", "1"]);
    assert_eq!(get(behind.port(), "/", &claims).echoed().header("address").unwrap(), "192.0.2.7");
    assert_eq!([h2c_status(behind.port(), "http", &claims), h2c_status(behind.port(), "https", &[])], [200, 302]);
}

#[test]
fn the_log_has_the_client_s_request_and_who_answered() {
    let folder = Folder::empty();
    let rule = json!({"match": {"path": {"exact": "/a"}}, "rewrite": {"path": "/${secret.key}"}});
    let config = json!({"rules": [rule], "unmatched": "reject", "secrets": {"key": {"value": "hush"}}});
    let envoy = start(&config, &Backend::echo("echo"), &["--access-log", folder.file("log").to_str().unwrap()]);
    assert_eq!(["/a?b=%25", "/c"].map(|path| get(envoy.port(), path, &[]).status()), [200, 404]);
    let log = eventually(
        "two lines",
        || std::fs::read_to_string(folder.file("log")).unwrap_or_default(),
        |it| it.lines().count() == 2,
    );
    assert!(log.contains(" 127.0.0.1 GET public.test/a?b=%25 200 via_upstream default "), "{log}");
    assert!(log.contains(" GET public.test/c 404 rewright_unmatched ") && !log.contains("hush"), "{log}");
}

#[test]
fn a_header_with_an_underscore_is_dropped_on_request() {
    let backend = Backend::echo("echo");
    let passes = |flags: &[&str]| {
        get(start(&json!({}), &backend, flags).port(), "/", &[("x_user", "admin")]).echoed().header("x_user").is_some()
    };
    assert_eq!([passes(&[]), passes(&["--drop-underscore-headers"])], [true, false]);
}

fn guarded() -> Value {
    json!({"rules": [{"match": {"path": {"prefix": "/admin"}}, "respond": {"status": 403}}, {"mount": "/app"}]})
}

#[test]
fn http_1_0_is_served_by_the_same_rules_with_or_without_a_host() {
    let backend = Backend::echo("echo");
    let envoy = start(&guarded(), &backend, &[]);
    let host = |head: &str| send(envoy.port(), head).echoed().header("host").unwrap();
    let hosts = ["GET / HTTP/1.0\r\nhost: a.test\r\n\r\n", "GET / HTTP/1.0\r\n\r\n"].map(host);
    assert_eq!(hosts, ["a.test", "no-host.invalid"]);
    let mut connection = Connection::open(envoy.port());
    let statuses = ["/a", "/b", "/admin"].map(|path| {
        connection.write(format!("GET {path} HTTP/1.0\r\nconnection: keep-alive\r\n\r\n")).response().status()
    });
    assert_eq!(statuses, [200, 200, 403]);
    for head in ["GET //admin HTTP/1.0\r\n\r\n", "GET http://a.test/admin HTTP/1.0\r\n\r\n", "GET /admin\r\n\r\n"] {
        assert_eq!(send(envoy.port(), head).status(), 403, "{head}");
    }
    assert_eq!(backend.take_seen().len(), 4);
}

#[test]
fn a_rewritten_page_for_http_1_0_has_no_chunks_and_ends_with_the_connection() {
    let backend = Backend::new(|_| response(200, &[("content-type", "text/html")], "<a href=\"/b\">"));
    let envoy = start(&guarded(), &backend, &[]);
    for keep_alive in ["", "connection: keep-alive\r\n"] {
        let (mut connection, mut page) = (Connection::open(envoy.port()), String::new());
        let head = connection.write(format!("GET /app/ HTTP/1.0\r\n{keep_alive}\r\n")).head();
        connection.0.read_to_string(&mut page).unwrap();
        assert!(head.header("transfer-encoding").is_none() && page.ends_with("<a href=\"/app/b\">"), "{page}");
    }
}

/// Agrees to whatever upgrade it is asked for.
fn upgrading_backend() -> Backend {
    Backend::raw(|request, connection| match request.header("upgrade") {
        Some(protocol) => {
            write!(connection.get_mut(), "HTTP/1.1 101 X\r\nconnection: upgrade\r\nupgrade: {protocol}\r\n\r\n")
        }
        None => connection.get_mut().write_all(&response(200, &[], "plain")),
    })
}

#[test]
fn a_request_for_another_upgrade_than_websocket_is_served_and_opens_no_tunnel() {
    let backend = upgrading_backend();
    let envoy = start(&guarded(), &backend, &[]);
    let asking =
        |path: &str, protocol: &str| request("POST", path, &[("connection", "Upgrade"), ("upgrade", protocol)], "a");
    let protocols = ["TLS/1.2", "SPDY/3.1", "h2c", "H2C", "h2c, TLS/1.3", "tcp", "web", "webtransport", "websocket2"];
    for protocol in protocols {
        let mut connection = Connection::open(envoy.port());
        let statuses = ["/a", "/admin"].map(|path| connection.write(asking(path, protocol)).response().status());
        let seen: Vec<_> = backend.take_seen().iter().map(|it| (it.path(), it.header("upgrade"), it.text())).collect();
        assert_eq!((statuses, seen), ([200, 403], vec![("/a".into(), None, "a".into())]), "{protocol}");
    }
    for protocol in ["websocket", "WebSocket", "h2c, websocket"] {
        let answer = get(envoy.port(), "/a", &[("connection", "Upgrade"), ("upgrade", protocol)]);
        assert_eq!((answer.status(), answer.header("upgrade").unwrap().to_lowercase()), (101, "websocket".into()));
    }
}

#[test]
fn a_refused_websocket_handshake_keeps_its_status_and_the_body_of_an_error() {
    let backend = Backend::new(|request| response(if request.path() == "/in" { 401 } else { 200 }, &[], "why"));
    let envoy = start(&guarded(), &backend, &[]);
    let [error, other] =
        ["/in", "/"].map(|path| get(envoy.port(), path, &[("connection", "Upgrade"), ("upgrade", "websocket")]));
    assert_eq!((error.status(), other.status(), other.text()), (401, 200, String::new()));
    assert!(error.text() == "why" || envoy.minor_version() < 40, "{}", error.text());
}

/// The manual names these, since Envoy has no setting for them.
#[test]
fn raw_utf_8_in_a_url_and_connect_are_refused() {
    let backend = Backend::echo("echo");
    let envoy = start(&guarded(), &backend, &[]);
    assert_eq!(["/?q=é", "/é", "/?q=%C3%A9"].map(|path| get(envoy.port(), path, &[]).status()), [400, 400, 200]);
    assert_eq!(send(envoy.port(), request("CONNECT", "public.test:80", &[], "")).status(), 404);
    assert_eq!(backend.take_seen().len(), 1);
}

/// Serves a text with the `ETag` that the request names in `x-etag`, whole, in part or as unchanged.
fn tagging_backend() -> Backend {
    Backend::new(|request| {
        let (etag, kind) = (request.header("x-etag"), request.header("x-type").unwrap_or("text/plain".into()));
        let mut headers = vec![("content-type", kind.as_str()), ("accept-ranges", "bytes")];
        let vary = request.header("x-vary");
        headers.extend(vary.as_deref().map(|vary| ("vary", vary)));
        headers.extend(etag.as_deref().map(|etag| ("etag", etag)));
        if request.header("range").is_some() {
            headers.push(("content-range", "bytes 0-3/10"));
            return response(206, &headers, "0123");
        }
        let is_fresh = request.header("if-none-match").is_some_and(|tags| tags.contains("\"a\""));
        if is_fresh { response(304, &headers, "") } else { response(200, &headers, "0123456789") }
    })
}

#[test]
fn compress_leaves_a_range_alone_and_weakens_the_etag_of_a_packed_body_only() {
    let config = json!({"rules": [
        {"match": {"path": {"prefix": "/packed"}}, "compress": true},
        {"match": {"path": {"prefix": "/untagged"}}, "compress": true, "response": {"headers": [{"remove": "etag"}]}},
        {"mount": "/app", "compress": true},
    ]});
    let envoy = start(&config, &tagging_backend(), &[]);
    let (gzip, strong, weak) = (("accept-encoding", "gzip"), "\"a\"", "W/\"a\"");
    let outcome =
        |answer: Message| (answer.status(), answer.header("content-encoding").is_some(), answer.header("etag"));
    let cases = [
        ("/packed", vec![gzip, ("x-etag", strong)], (200, true, Some(weak))),
        ("/packed", vec![gzip, ("x-etag", weak)], (200, true, Some(weak))),
        ("/packed", vec![gzip, ("x-etag", "abc")], (200, true, None)),
        ("/packed", vec![gzip, ("x-etag", "7")], (200, true, None)),
        ("/packed", vec![("x-etag", "abc")], (200, false, Some("abc"))),
        ("/packed", vec![gzip], (200, true, None)),
        ("/packed", vec![("x-etag", strong)], (200, false, Some(strong))),
        ("/packed", vec![gzip, ("x-etag", strong), ("x-type", "image/png")], (200, false, Some(strong))),
        ("/packed", vec![gzip, ("x-etag", strong), ("range", "bytes=0-3")], (206, false, Some(strong))),
        ("/packed", vec![gzip, ("x-etag", strong), ("if-none-match", weak)], (304, false, Some(weak))),
        ("/packed", vec![("x-etag", strong), ("if-none-match", strong)], (304, false, Some(strong))),
        ("/untagged", vec![gzip, ("x-etag", strong)], (200, true, None)),
        ("/app/a", vec![gzip, ("x-etag", strong)], (200, true, Some(weak))),
        ("/other", vec![gzip, ("x-etag", strong), ("if-none-match", weak)], (304, false, Some(strong))),
    ];
    for (path, headers, (status, is_packed, etag)) in cases {
        assert_eq!(
            outcome(get(envoy.port(), path, &headers)),
            (status, is_packed, etag.map(Into::into)),
            "{path} {headers:?}"
        );
    }
    let page = [gzip, ("x-etag", strong), ("x-type", "text/html")];
    let stamped = get(envoy.port(), "/app/", &page).header("etag").unwrap();
    assert!(stamped.starts_with("W/\"a+s"), "{stamped}");
    let again = get(envoy.port(), "/app/", &[&page[..], &[("if-none-match", &stamped)]].concat());
    assert!(again.lines("vary").concat().contains("Sec-Fetch-Dest"), "{again:?}");
    assert_eq!(outcome(again), (304, false, Some(stamped)));
}

#[test]
fn compress_offers_no_ranges_of_a_packed_body_and_says_what_a_range_varies_by() {
    let config = json!({"rules": [{"match": {"path": {"prefix": "/packed"}}, "compress": true}]});
    let envoy = start(&config, &tagging_backend(), &[]);
    let (gzip, range) = (("accept-encoding", "gzip"), ("range", "bytes=0-3"));
    let ranges = |path: &str, headers: &[(&str, &str)]| get(envoy.port(), path, headers).header("accept-ranges");
    let offers = [ranges("/packed", &[gzip]), ranges("/packed", &[]), ranges("/other", &[gzip])];
    assert_eq!(offers.map(|it| it.is_some()), [false, true, true]);
    let vary = |path: &str, headers: &[(&str, &str)]| get(envoy.port(), path, headers).header("vary");
    assert_eq!(vary("/packed", &[gzip, range]).unwrap(), "Accept-Encoding");
    assert_eq!(vary("/packed", &[range, ("x-vary", "Cookie, accept-encoding")]).unwrap(), "Cookie, accept-encoding");
    assert_eq!(vary("/other", &[gzip, range]), None);
    let head =
        Connection::open(envoy.port()).write(request("HEAD", "/packed", &[gzip, ("x-etag", "\"a\"")], "")).head();
    assert_eq!((head.header("content-encoding"), head.header("etag").unwrap()), (None, "\"a\"".into()));
}
