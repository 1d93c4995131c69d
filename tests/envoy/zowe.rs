//! Zowe's `customMetadata`, in the Envoy that `rewright envoy` writes for it.

use std::collections::HashSet;
use std::io::Write;
use std::net::TcpListener;
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::backend::Backend;
use crate::support::command::{Folder, generated_bootstrap};
use crate::support::envoy::Envoy;
use crate::support::http::{Connection, get, request, response, send};
use crate::support::shared_envoy::SharedEnvoy;
use crate::support::token::bearer;

fn service(id: &str, urls: &[String], metadata: &Value) -> Value {
    json!({"serviceId": id, "instanceBaseUrls": urls, "routes": [{"gatewayUrl": "api"}], "customMetadata": {"apiml": metadata}})
}

fn start(services: &[Value]) -> SharedEnvoy {
    SharedEnvoy::start(bootstrap(services))
}

fn bootstrap(services: &[Value]) -> Value {
    let mut bootstrap = generated_bootstrap(&json!({"services": services}), &[]);
    // Envoy then trusts the client with its own headers, as in a mesh, so that only the module stands in the way.
    let manager = &mut bootstrap["static_resources"]["listeners"][0]["filter_chains"][0]["filters"][0]["typed_config"];
    manager["internal_address_config"] = json!({"cidr_ranges": [{"address_prefix": "127.0.0.0", "prefix_len": 8}]});
    bootstrap
}

fn two_instances() -> [String; 2] {
    ["one", "two"].map(|name| Backend::echo(name).url())
}

#[test]
fn headers_encoded_characters_and_the_keys_of_the_client_library() {
    let urls = [Backend::echo("echo").url()];
    let metadata = json!({"response": {"headers": "X-Served-By:gateway"}, "headersToIgnore": "X-A", "gatewayPort": 10010, "gatewayAuthEndpoint": "/auth"});
    let envoy = start(&[
        service("strict", &urls, &metadata),
        service("open", &urls, &json!({"enableUrlEncodedCharacters": true})),
    ]);
    let answer = get(envoy.port(), "/strict/api/a", &[("x-a", "1")]);
    assert_eq!((answer.header("x-served-by").unwrap(), answer.echoed().header("x-a")), ("gateway".into(), None));
    assert_eq!(get(envoy.port(), "/strict/api/a%20b", &[]).status(), 400);
    assert_eq!(get(envoy.port(), "/open/api/a%20b", &[]).echoed().path(), "/a%20b");
}

#[test]
fn cors_allows_the_listed_origins_only() {
    let backend = Backend::echo("echo");
    let envoy =
        start(&[service("s", &[backend.url()], &json!({"corsEnabled": true, "corsAllowedOrigins": "https://a.test"}))]);
    for (origin, status, allowed) in
        [("https://a.test", 200, Some("https://a.test".to_owned())), ("https://b.test", 403, None)]
    {
        let preflight = send(
            envoy.port(),
            request("OPTIONS", "/s/api", &[("origin", origin), ("access-control-request-method", "PUT")], ""),
        );
        assert_eq!((preflight.status(), preflight.header("access-control-allow-origin")), (status, allowed.clone()));
        assert!(backend.take_seen().is_empty());
        assert_eq!(get(envoy.port(), "/s/api", &[("origin", origin)]).header("access-control-allow-origin"), allowed);
        backend.take_seen();
    }
}

#[test]
fn a_backend_that_is_slow_to_connect_is_cut_off() {
    // The kernel accepts the connection, and nobody ever answers the TLS handshake.
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let urls = [format!("https://{}", silent.local_addr().unwrap())];
    // The read timeout is shorter than the default for connecting, and would give 504.
    let keys = [("a", "connectTimeout"), ("b", "connectionManagerTimeout")];
    let envoy =
        Envoy::start(bootstrap(&keys.map(|(id, key)| service(id, &urls, &json!({key: 200, "readTimeout": 4000})))));
    for (id, _) in keys {
        assert_eq!(send(envoy.port(), request("DELETE", &format!("/{id}/api"), &[], "")).status(), 503);
        assert_eq!(envoy.stat(&format!("cluster.{id}.upstream_cx_connect_timeout")), 1);
    }
}

#[test]
fn the_read_timeout_is_the_time_between_packets() {
    // It pauses for each of these milliseconds: before the head, and then before each byte.
    let backend = Backend::raw(|request, connection| {
        let pauses: Vec<u64> = request.header("x-pauses").unwrap().split(' ').map(|it| it.parse().unwrap()).collect();
        let head = format!("HTTP/1.1 200 X\r\ncontent-length: {}\r\n\r\n", pauses.len() - 1);
        pauses.iter().enumerate().try_for_each(|(position, pause)| {
            std::thread::sleep(Duration::from_millis(*pause));
            connection.get_mut().write_all(if position == 0 { head.as_bytes() } else { b"x" })
        })
    });
    let envoy = start(&[service("s", &[backend.url()], &json!({"readTimeout": "1000"}))]);
    let fetch = |pauses: &str| {
        let steering = [("x-envoy-upstream-rq-per-try-timeout-ms", "60000"), ("x-envoy-upstream-rq-timeout-ms", "1")];
        let request = request("GET", "/s/api", &[&steering[..], &[("x-pauses", pauses)]].concat(), "");
        Connection::open(envoy.port()).write(request).try_response().map(|response| response.status()).ok()
    };
    assert_eq!(fetch("0 300 300 300 300 300"), Some(200));
    assert_eq!(fetch("5000"), Some(504));
    assert_eq!(fetch("0 0 5000"), None);
    assert_eq!(fetch("0 300 300 300 300 300 5000"), None);
}

#[test]
fn a_503_is_retried_for_get_or_for_every_method() {
    let backend = Backend::new(|_| response(503, &[], ""));
    let urls = [backend.url()];
    let envoy =
        start(&[service("get", &urls, &json!({})), service("all", &urls, &json!({"okToRetryOnAllOperations": true}))]);
    let steering = [("x-envoy-retry-on", "5xx"), ("x-envoy-max-retries", "9")];
    for (method, path, tries) in [("GET", "/get/api", 6), ("POST", "/get/api", 1), ("POST", "/all/api", 6)] {
        assert_eq!(send(envoy.port(), request(method, path, &steering, "")).status(), 503);
        assert_eq!(backend.take_seen().len(), tries, "{method} {path}");
    }
}

#[test]
fn responses_are_compressed_on_the_listed_routes_only() {
    let urls = [Backend::echo("echo").url()];
    let some = json!({"response": {"compress": true, "compressRoutes": "/**/zip/**"}});
    let envoy = start(&[
        service("some", &urls, &some),
        service("all", &urls, &json!({"response.compress": true})),
        service("none", &urls, &json!({})),
    ]);
    let fetch = |path: &str| get(envoy.port(), path, &[("accept-encoding", "gzip"), ("x-rewright-compress", "gzip")]);
    for (path, is_compressed) in
        [("/some/api/zip/a", true), ("/some/api/zipper", false), ("/all/api/a", true), ("/none/api/zip", false)]
    {
        assert_eq!(fetch(path).header("content-encoding").is_some(), is_compressed, "{path}");
    }
    assert!(Folder::with("body.gz", fetch("/all/api/a").body).shell("gzip -dc body.gz").ok().starts_with("GET /a "));
}

#[test]
fn the_instance_header_names_and_picks_an_instance() {
    let urls = two_instances();
    let envoy = start(&[service("s", &urls, &json!({"lb": {"type": "headerRequest"}}))]);
    let visit = |headers: &[(&str, &str)]| {
        let answer = get(envoy.port(), "/s/api", headers);
        [answer.header("x-instanceid"), answer.header("x-served-by"), answer.echoed().header("host")]
            .map(Option::unwrap)
    };
    let port = |url: &String| url.rsplit(':').next().unwrap().to_owned();
    let instances = urls
        .iter()
        .zip(["one", "two"])
        .map(|(url, name)| [format!("STATIC-127.0.0.1:s:{}", port(url)), name.into(), url[7..].into()]);
    let instances: HashSet<[String; 3]> = instances.collect();
    let forged = &instances.iter().next().unwrap()[0];
    assert_eq!((0..6).map(|_| visit(&[("x-rewright-instance", forged)])).collect::<HashSet<_>>(), instances);
    for instance in &instances {
        (0..4).for_each(|_| assert_eq!(&visit(&[("x-instanceid", &instance[0])]), instance));
    }
    assert_eq!(get(envoy.port(), "/s/api", &[("x-instanceid", "STATIC-nobody:s:1")]).status(), 404);
}

#[test]
fn a_user_stays_on_one_instance_across_a_fleet() {
    // So long a period that none ends during the test.
    let services = [service(
        "s",
        &two_instances(),
        &json!({"lb": {"type": "authentication", "cacheRecordExpirationTimeInHours": 1_000_000}}),
    )];
    let fleet = [start(&services), start(&services)];
    let served_by = |envoy: &SharedEnvoy, headers: &[(&str, &str)]| {
        get(envoy.port(), "/s/api", headers).header("x-served-by").unwrap()
    };
    let mut homes = HashSet::new();
    for user in 0..30 {
        let token = |issued: u32| bearer(&json!({"sub": format!("user-{user}"), "iat": issued}));
        let home = served_by(&fleet[0], &[("authorization", &token(1))]);
        assert_eq!(served_by(&fleet[1], &[("authorization", &token(2)), ("x-rewright-hash", "forged")]), home);
        assert_eq!(
            served_by(&fleet[1], &[("cookie", &token(3).replace("Bearer ", "apimlAuthenticationToken="))]),
            home
        );
        homes.insert(home);
    }
    let anonymous: HashSet<String> = (0..40).map(|_| served_by(&fleet[0], &[("x-rewright-hash", "forged")])).collect();
    assert_eq!((homes.len(), anonymous.len()), (2, 2));
}
