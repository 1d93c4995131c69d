//! What Ingresses ask for that only a running proxy shows. One Envoy, with the generated bootstrap, serves them all.

use std::collections::BTreeSet;
use std::io::Write;
use std::time::Duration;

use crate::support::backend::Backend;
use crate::support::command::generated_bootstrap;
use crate::support::envoy::Envoy;
use crate::support::http::{Connection, Message, chunk, get, request, response};
use crate::support::ingress::{ingress, list};

fn served_by(answer: &Message) -> String {
    answer.header("x-served-by").unwrap()
}

fn a_cookie_pins_the_canary_and_the_endpoint(port: u16) {
    let mut servers = BTreeSet::new();
    for _ in 0..100 {
        let first = get(port, "/", &[("host", "pinned.test")]);
        let line = first.header("set-cookie").unwrap();
        let (cookie, attributes) = line.split_once("; ").unwrap();
        assert_eq!(attributes, "Max-Age=60; Path=/; HttpOnly");
        let again = get(port, "/", &[("host", "pinned.test"), ("cookie", cookie)]);
        assert_eq!((served_by(&again), again.header("set-cookie")), (served_by(&first), None));
        servers.insert(served_by(&first));
    }
    assert_eq!(Vec::from_iter(servers), ["canary", "one", "two"]);
}

fn a_body_of_undeclared_length_is_counted(port: u16) {
    let send = |chunks: &[&str]| {
        let mut connection = Connection::open(port);
        connection.write("POST / HTTP/1.1\r\nhost: small.test\r\ntransfer-encoding: chunked\r\n\r\n");
        connection.write(chunks.iter().map(|text| chunk(text)).collect::<String>() + "0\r\n\r\n").response().status()
    };
    let half = "a".repeat(512);
    assert_eq!([send(&[&half, &half]), send(&[&half, &half, "a"]), send(&[&half])], [200, 413, 200]);
}

fn status_444_closes_the_connection(port: u16) {
    assert!(
        Connection::open(port).write(request("GET", "/drop", &[("host", "small.test")], "")).try_response().is_err()
    );
    assert_eq!(get(port, "/", &[("host", "small.test")]).status(), 200);
}

fn many_backends_share_routes_that_a_client_cannot_steer(port: u16) {
    assert_eq!(
        served_by(&get(port, "/", &[("host", "h7.test"), ("x-rewright-backend", "canary.default:80")])),
        "other"
    );
    assert_eq!(
        served_by(&get(port, "/", &[("host", "unknown.test"), ("x-rewright-backend", "canary.default:80")])),
        "other"
    );
    assert_eq!(get(port, "/", &[("host", "slow.test")]).status(), 504);
}

#[test]
fn ingresses_run_behind_the_generated_bootstrap() {
    let mut items = vec![
        ingress("pinned", "pinned.test", &["/"], &[("affinity", "cookie"), ("session-cookie-max-age", "60")]),
        ingress("canary", "pinned.test", &["/"], &[("canary", "true"), ("canary-weight", "40")]),
        ingress(
            "small",
            "small.test",
            &["/"],
            &[("proxy-body-size", "1k"), ("server-snippet", "location = /drop { return 444; }")],
        ),
        ingress("slow", "slow.test", &["/"], &[("proxy-read-timeout", "1")]),
    ];
    items.extend((0..20).map(|number| ingress(&format!("h{number}"), &format!("h{number}.test"), &["/"], &[])));
    let slow = Backend::raw(|_, stream| {
        std::thread::sleep(Duration::from_secs(30));
        stream.get_mut().write_all(&response(200, &[], ""))
    });
    let echoes = [("pinned", "one"), ("pinned", "two"), ("canary", "canary"), ("*", "other")];
    let mut addresses = echoes.map(|(name, server)| format!("{name}={}", Backend::echo(server).url())).to_vec();
    addresses.push(format!("slow={}", slow.url()));
    let flags: Vec<&str> = addresses.iter().flat_map(|address| ["--backend", address]).collect();
    let bootstrap = generated_bootstrap(&list(&items), &flags);
    assert!(bootstrap.to_string().contains("cluster_header"));
    let envoy = Envoy::start(bootstrap);
    a_cookie_pins_the_canary_and_the_endpoint(envoy.port());
    a_body_of_undeclared_length_is_counted(envoy.port());
    status_444_closes_the_connection(envoy.port());
    many_backends_share_routes_that_a_client_cannot_steer(envoy.port());
}
