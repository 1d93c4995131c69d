//! The listeners of `rewright envoy`: TLS, hops, logs and headers.

use serde_json::{Value, json};

use crate::identity::certificates;
use crate::support::backend::Backend;
use crate::support::command::{Folder, generated_bootstrap};
use crate::support::envoy::Envoy;
use crate::support::eventually;
use crate::support::http::get;

fn start(config: &Value, backend: &Backend, flags: &[&str]) -> Envoy {
    Envoy::start(generated_bootstrap(config, &[&["--backend", &backend.url()], flags].concat()))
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
    let log = eventually("two lines", || {
        std::fs::read_to_string(folder.file("log")).ok().filter(|it| it.lines().count() == 2)
    });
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
