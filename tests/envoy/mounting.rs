//! A mounted application's bodies on the wire. What is rewritten in them is in `tests/cases/mounting.yaml`.

use std::io::{BufRead, Read, Write};
use std::sync::{Mutex, mpsc};
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::backend::Backend;
use crate::support::command::{Folder, generated_bootstrap};
use crate::support::envoy::Envoy;
use crate::support::eventually;
use crate::support::http::{Connection, chunk, get, request, response};
use crate::support::listener::{bootstrap, cluster, listener, patched, rewright, routes, with_protocol};
use crate::support::shared_envoy::SharedEnvoy;

const HTML: (&str, &str) = ("content-type", "text/html");

fn config() -> Value {
    json!({"rules": [{"mount": {"at": "/app", "script": false, "replace": [{"text": "Acme Ltd", "with": "Us"}]}}]})
}

fn chunked_head(headers: &str) -> String {
    format!("HTTP/1.1 200 X\r\ntransfer-encoding: chunked\r\n{headers}\r\n\r\n")
}

fn wait_for_count(envoy: &Envoy, name: &str, count: u64) {
    let stat = || envoy.counter(name);
    assert_eq!(eventually(name, stat, |seen| *seen >= count), count);
}

#[test]
fn a_page_in_single_bytes_is_rewritten_whatever_ends_it() {
    const PAGE: &str = "<a href='/a'>Acme Ltd</a><style>a{b:url(/b)}</style>Acme";
    let backend = Backend::raw(|request, connection| {
        let (head, end) = match request.path().as_str() {
            "/length" => {
                (format!("HTTP/1.1 200 X\r\ncontent-type: text/html\r\ncontent-length: {}\r\n\r\n", PAGE.len()), "")
            }
            "/chunks" => (chunked_head("content-type: text/html"), "0\r\n\r\n"),
            _ => (chunked_head("content-type: text/html\r\ntrailer: x-sum"), "0\r\nx-sum: 1\r\n\r\n"),
        };
        let letters = PAGE.chars().map(String::from).map(|it| if end.is_empty() { it } else { chunk(&it) });
        for piece in [head].into_iter().chain(letters).chain([end.into()]) {
            connection.get_mut().write_all(piece.as_bytes())?;
            std::thread::sleep(Duration::from_millis(2));
        }
        Ok(())
    });
    let trailers = json!({"http_protocol_options": {"enable_trailers": true}});
    let backend = with_protocol(cluster("backend", backend.port), &json!({"explicit_http_config": trailers}));
    let envoy = Envoy::start(bootstrap(vec![listener(vec![rewright(&config())], &trailers)], vec![backend]));
    for (path, trailer) in [("/app/length", None), ("/app/chunks", None), ("/app/trailers", Some("1".into()))] {
        let answer = get(envoy.port(), path, &[]);
        assert_eq!(answer.text(), "<a href='/app/a'>Us</a><style>a{b:url(/app/b)}</style>Acme", "{path}");
        assert_eq!((answer.header("content-length"), answer.header("x-sum")), (None, trailer));
    }
    wait_for_count(&envoy, "mapped_bodies", 3);
}

#[test]
fn pages_and_events_reach_the_client_before_they_end_and_outlast_the_route_s_timeout() {
    let (go_on, wait) = mpsc::channel();
    let wait = Mutex::new(wait);
    let backend = Backend::raw(move |request, connection| {
        let head = chunked_head(&format!("content-type: text{}", request.path()));
        connection.get_mut().write_all([head, chunk("<a href=/a>\n")].concat().as_bytes())?;
        wait.lock().unwrap().recv().unwrap();
        connection.get_mut().write_all([&chunk("end"), "0\r\n\r\n"].concat().as_bytes())
    });
    let hasty = routes(&json!([{"match": {"prefix": "/"}, "route": {"cluster": "backend", "timeout": "0.2s"}}]));
    let envoy = SharedEnvoy::with_filters(vec![rewright(&config())], &hasty, &backend);
    for (path, wanted) in [("/app/html", "<a href=/app/a>\n"), ("/app/event-stream", "<a href=/a>\n")] {
        let mut connection = Connection::open(envoy.port());
        let head = connection.write(request("GET", path, &[], "")).head();
        let lines: Vec<String> = connection.0.by_ref().lines().take(3).map(Result::unwrap).collect();
        assert_eq!(format!("{}\n", lines[1]), wanted);
        std::thread::sleep(Duration::from_millis(500));
        go_on.send(()).unwrap();
        assert_eq!(head.read_body(&mut connection.0).unwrap().text(), "end");
    }
}

#[test]
fn head_and_304_describe_the_rewritten_page() {
    let backend = Backend::new(|request| {
        let page = response(200, &[HTML, ("etag", "\"1\"")], "<a href=/a>");
        match request.header("if-none-match").as_deref() {
            Some("\"1\"") => b"HTTP/1.1 304 X\r\netag: \"1\"\r\n\r\n".into(),
            _ if request.method() == "HEAD" => page.strip_suffix(b"<a href=/a>").unwrap().into(),
            _ => page,
        }
    });
    let envoy = SharedEnvoy::serving(&config(), &backend);
    let tag = get(envoy.port(), "/app/", &[]).header("etag").unwrap();
    assert!(tag.starts_with("W/\"1"), "{tag}");
    let head = Connection::open(envoy.port()).write(request("HEAD", "/app/", &[], "")).head();
    assert_eq!((head.header("etag"), head.header("content-length")), (Some(tag.clone()), None));
    let again = get(envoy.port(), "/app/", &[("if-none-match", &tag)]);
    assert_eq!((again.status(), again.header("etag")), (304, Some(tag.clone())));
    let changes = [
        json!({"rules": [{"mount": "/app"}]}),
        json!({"backends": {"default": {"url": "http://app.internal"}}}),
        json!({"rules": [config()["rules"][0], {"mount": {"at": "/other", "host": "other.internal"}}]}),
        json!({"redirects": [{"from": "/unrelated", "to": "/"}]}),
    ];
    let listeners = changes.map(|change| listener(vec![rewright(&patched(config(), &change))], &json!({})));
    let changed = SharedEnvoy::start(bootstrap(listeners.into(), vec![cluster("backend", backend.port)]));
    let statuses = changed.ports.iter().map(|port| get(*port, "/app/", &[("if-none-match", &tag)]).status());
    assert_eq!(statuses.collect::<Vec<_>>(), [200, 200, 200, 304]);
    let tags = ["document", "empty"].map(|it| get(changed.port(), "/app/", &[("sec-fetch-dest", it)]).header("etag"));
    assert_ne!(tags[0], tags[1]);
}

#[test]
fn what_cannot_be_rewritten_passes_whole_and_is_counted() {
    let backend = Backend::new(|request| match request.path().as_str() {
        "/packed" => response(200, &[HTML, ("content-encoding", "br")], "<a href=/a>"),
        "/part" => response(206, &[HTML], "<a href=/a>"),
        "/fixed" => response(200, &[HTML, ("cache-control", "no-transform")], "<a href=/a>"),
        _ => response(200, &[("content-type", "image/png")], "<a href=/a>"),
    });
    let envoy = Envoy::serving(&config(), &backend);
    for path in ["/app/image", "/app/packed", "/app/part", "/app/fixed"] {
        let answer = get(envoy.port(), path, &[]);
        assert_eq!((answer.text(), answer.header("content-length")), ("<a href=/a>".into(), Some("11".into())));
    }
    wait_for_count(&envoy, "skipped_bodies", 3);
}

#[test]
fn a_page_with_a_tag_past_the_limit_arrives_whole() {
    let page = |link: &str| format!("<a href={link}><img src='data:{}'><a href={link}>", "x".repeat(5 << 20));
    let envoy = Envoy::serving(&config(), &Backend::new(move |_| response(200, &[HTML], page("/a"))));
    assert!(get(envoy.port(), "/app/", &[]).text() == page("/app/a"));
    wait_for_count(&envoy, "skipped_bodies", 1);
}

#[test]
fn compress_packs_the_rewritten_page() {
    let backend = Backend::new(|_| response(200, &[HTML], "<a href=/a>"));
    let config = json!({"rules": [{"mount": "/app", "compress": true}, {"mount": "/plain"}]});
    let envoy = SharedEnvoy::start(generated_bootstrap(&config, &["--backend", &backend.url()]));
    let packed = get(envoy.port(), "/app/", &[("accept-encoding", "gzip")]);
    assert_eq!(backend.take_seen()[0].header("accept-encoding").unwrap(), "identity");
    assert_eq!(Folder::with("page.gz", packed.body).shell("gzip -dc page.gz").ok(), "<a href=/app/a>");
    let forged = [("accept-encoding", "gzip"), ("x-rewright-compress", "gzip")];
    assert_eq!(get(envoy.port(), "/plain/", &forged).text(), "<a href=/plain/a>");
}

#[test]
fn an_address_from_the_command_line_counts_as_the_backend_s_own() {
    let backend = Backend::new(|request| {
        response(200, &[HTML], format!("<a href=http://{}/a>", request.header("x-own").unwrap()))
    });
    let mount = |at: &str| json!({"at": at, "script": false});
    let config = json!({
        "rules": [
            {"mount": mount("/default")},
            {"mount": mount("/named"), "backend": "named"},
            {"mount": mount("/declared"), "backend": "declared"},
        ],
        "backends": {"declared": {"url": "http://wiki.internal"}},
    });
    let envoy = SharedEnvoy::start(generated_bootstrap(&config, &["--backend", &format!("*={}", backend.url())]));
    let address = format!("127.0.0.1:{}", backend.port);
    for (at, own) in
        [("/default", &*address), ("/named", &address), ("/declared", &address), ("/declared", "wiki.internal")]
    {
        let answer = get(envoy.port(), &format!("{at}/"), &[("host", "public.test"), ("x-own", own)]);
        assert_eq!(answer.text(), format!("<a href={at}/a>"), "{own}");
    }
}

#[test]
fn an_address_from_the_command_line_gives_a_template_no_further_backend() {
    let config = json!({
        "rules": [{"mount": "/admin", "backend": "admin"}, {"mount": "/pick", "backend": "${query.to}"}],
        "backends": {"open": {}},
    });
    let flags = ["--backend", &format!("*={}", Backend::echo("echo").url())];
    let envoy = SharedEnvoy::start(generated_bootstrap(&config, &flags));
    assert_eq!(["open", "admin"].map(|to| get(envoy.port(), &format!("/pick/?to={to}"), &[]).status()), [200, 404]);
}
