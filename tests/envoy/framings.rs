//! Mounted pages under every framing and buffer limit. `scripts/faults` crosses these at random.

use std::io::Read;
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::http::{Connection, chunk, get, request, send};
use crate::support::is_native;
use crate::support::listener::{filter, rewright};
use crate::support::pages::{Delivery, Framing, PageServer, get_over_http2};
use crate::support::shared_envoy::SharedEnvoy;

fn mount() -> Value {
    let rules = json!([
        {"match": {"path": {"prefix": "/admin"}}, "respond": {"status": 403}},
        {"match": {"path": {"prefix": "/body"}, "when": {"body": true}}, "respond": {"status": 204}},
        {"mount": {"at": "/app", "script": false, "replace": [{"text": "Acme Ltd", "with": "x".repeat(8_000)}]}},
    ]);
    rewright(&json!({"rules": rules}))
}

#[test]
fn a_page_that_is_cut_inside_a_tag_arrives_whole() {
    let server = PageServer::start();
    let envoy = SharedEnvoy::start(server.bootstrap(&[(vec![mount()], 32 << 10), (vec![mount()], 1 << 20)]));
    let image = |size: usize| ["<a href=@@/a><img src='data:".into(), format!("{}'><a href=@@/b>", "x".repeat(size))];
    let links = ["<p><a hr".into(), format!("ef=@@/a>{}", format!("<a href=@@/b>{:200}</a>", "").repeat(14_000))];
    for page in [image(40_000), image(1_300_000), links] {
        let wanted = page.concat().replace("@@", "/app");
        for (framing, port) in Framing::ALL.into_iter().flat_map(|it| envoy.ports.iter().map(move |port| (it, *port))) {
            let path =
                || format!("/app{}", server.offer(Delivery::new(framing, page.clone().map(|it| it.replace("@@", "")))));
            assert!(get(port, &path(), &[]).text() == wanted, "{framing:?}");
            assert!(get_over_http2(port, &path(), Duration::ZERO).unwrap().1 == wanted.as_bytes(), "{framing:?}");
        }
    }
}

#[test]
fn what_precedes_an_unfinished_tag_is_not_held_back() {
    let server = PageServer::start();
    let envoy = SharedEnvoy::start(server.bootstrap(&[(vec![mount()], 1 << 20)]));
    for framing in Framing::ALL {
        let delivery = Delivery::new(framing, ["<a href=/a><a hr", "ef=/b>"]);
        let (gate, mut connection) = (delivery.gate.clone(), Connection::open(envoy.port()));
        let closed = gate.write().unwrap();
        let head = connection.write(request("GET", &format!("/app{}", server.offer(delivery)), &[], "")).head();
        let mut first = vec![0; chunk("<a href=/app/a>").len()];
        connection.0.read_exact(&mut first).unwrap();
        assert_eq!(first, chunk("<a href=/app/a>").as_bytes());
        drop(closed);
        assert_eq!(head.read_body(&mut connection.0).unwrap().text(), "<a href=/app/b>");
    }
}

#[test]
fn a_page_that_outgrows_a_buffer_of_envoy_s_ends_only_its_own_stream() {
    let server = PageServer::start();
    let code = "function envoy_on_response(handle) handle:body() end";
    let buffering = filter("lua.v3.Lua", &json!({"default_source_code": {"inline_string": code}}));
    let behind_a_buffer = |limit: usize| (vec![mount(), buffering.clone()], limit);
    let envoy = SharedEnvoy::start(server.bootstrap(&[
        (vec![mount()], 32 << 10),
        behind_a_buffer(32 << 10),
        behind_a_buffer(64 << 20),
    ]));
    let ask = |port: u16, framing: Framing, pieces: Vec<String>| {
        let path = format!("/app{}", server.offer(Delivery::new(framing, pieces)));
        Connection::open(port).write(request("GET", &path, &[], "")).try_response()
    };
    let growing = "Acme Ltd".repeat(10);
    // Paused for trailers, the stream has the next chunk in a buffer, where it is too large or grows too large. The
    // native build never pauses.
    for next in [growing.clone(), "x".repeat(100_000)] {
        assert_eq!(ask(envoy.ports[0], Framing::AnnouncedTrailers, vec!["Acme".into(), next]).is_ok(), is_native());
    }
    for framing in Framing::ALL {
        let answer = ask(envoy.ports[1], framing, vec![growing.clone()]);
        assert!(answer.is_err() || answer.is_ok_and(|it| it.status() == 500 || it.body.len() == 80_000), "{framing:?}");
    }
    let page = format!("<a href=@@/a>{:500}</a>", "").repeat(20_000);
    let whole = ask(envoy.ports[2], Framing::Chunks, vec![page.replace("@@", "")]).unwrap();
    assert!(whole.text() == page.replace("@@", "/app"));
    // The same on the way in, for a body that a condition waits for.
    let head = "POST /body HTTP/1.1\r\nhost: a\r\ntransfer-encoding: chunked\r\n\r\n";
    assert_eq!(send(envoy.port(), [head, &chunk("a"), &chunk(&"x".repeat(100_000))].concat()).status(), 413);
    assert!(envoy.ports.iter().all(|port| get(*port, "/admin", &[]).status() == 403));
}

#[test]
fn a_page_that_cannot_be_completed_is_never_taken_for_whole() {
    let server = PageServer::start();
    let envoy = SharedEnvoy::start(server.bootstrap(&[(vec![mount()], 1 << 20)]));
    let broken = Framing::ALL.into_iter().filter(|it| *it != Framing::Close);
    let broken = broken.map(|framing| Delivery { breaks_off: true, ..Delivery::new(framing, ["<p><a hr", "ef=/a>"]) });
    let whole_page = |delivery: Delivery| {
        let path = format!("/app{}", server.offer(delivery));
        let answer = Connection::open(envoy.port()).write(request("GET", &path, &[], "")).try_response();
        answer.ok().filter(|it| it.status() == 200).map(|it| it.text())
    };
    assert_eq!(broken.filter_map(whole_page).next(), None);
    // Only the native build can add a page's end when trailers come unannounced.
    let wanted = is_native().then(|| "<p><a hr".into());
    assert_eq!(whole_page(Delivery::new(Framing::Http2WithTrailers, ["<p><a hr"])), wanted);
}
