//! Where the native build differs from the wasm. `scripts/test-native` runs the other tests on it too.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::{Value, json};

use crate::identity::{certificates, with_tls};
use crate::support::backend::Backend;
use crate::support::command::{Folder, Ran};
use crate::support::envoy::Envoy;
use crate::support::http::{Connection, chunk, get, post, request, response, send};
use crate::support::listener::{self, TYPE, bootstrap, cluster, filter, in_front_of, listener, patched, reloadable};
use crate::support::token::{bearer, jwt_authn};
use crate::support::{eventually, examples, root};

fn library() -> PathBuf {
    root().join("target/librewright.so")
}

fn native(config: &Value) -> Value {
    listener::native(&library(), config)
}

fn with_workers(count: &str, bootstrap: Value) -> Envoy {
    let mut command = Envoy::command();
    command.args(["--concurrency", count, "--drain-time-s", "0"]);
    Envoy::launch(command, bootstrap).unwrap()
}

#[test]
fn the_command_s_bootstrap_loads_it() {
    let (folder, url) = (Folder::with("rules.yaml", "rules: [{mount: /app}]"), Backend::echo("echo").url());
    let flags =
        ["--native", "--module", library().to_str().unwrap(), "--listen", "0", "--backend", &url].map(str::to_owned);
    let written = folder.run(&[&["envoy", "rules.yaml"][..], &flags.each_ref().map(String::as_str)].concat()).json();
    assert_eq!(get(Envoy::start(written).port(), "/app/a", &[]).echoed().path(), "/a");
}

#[test]
fn the_manual_s_filter_finds_it_by_its_name() {
    let blocks = examples::blocks(&root().join("docs/native.md"));
    let filters = examples::yaml(&blocks.iter().find(|(language, _)| language == "yml").unwrap().1);
    let mut command = Envoy::command();
    command.env("ENVOY_DYNAMIC_MODULES_SEARCH_PATH", root().join("target"));
    let envoy = Envoy::launch(command, in_front_of(Backend::echo("echo").port, filters, &json!({}))).unwrap();
    assert_eq!(get(envoy.port(), "/wiki/a", &[]).echoed().path(), "/a");
}

#[test]
fn an_envoy_with_another_abi_is_told_so() {
    let mut filter = native(&json!({}));
    filter["typed_config"]["dynamic_module_config"] = json!({"name": "rewright"});
    let mut command = Envoy::command();
    command.env_remove("ENVOY").env("ENVOY_VERSION", "1.37.0");
    assert!(Envoy::command().env_remove("ENVOY").env("ENVOY_VERSION", "1.37.0").arg("--version").output().is_ok());
    command.env("ENVOY_DYNAMIC_MODULES_SEARCH_PATH", root().join("target"));
    let log = Envoy::launch(command, in_front_of(1, vec![filter], &json!({}))).err().unwrap();
    assert!(log.contains("rewright: this Envoy has another ABI") && log.contains("Envoy 1.38 to 1.40"), "{log}");
}

#[test]
fn serve_names_the_envoy_that_it_needs() {
    let (envoy, folder) = (root().join("scripts/envoy"), Folder::with("rules.yaml", "{}"));
    let mut command = folder.command(&["serve", "rules.yaml", "--native", "--envoy", envoy.to_str().unwrap()]);
    let ran = Ran::of(command.env_remove("ENVOY").env_remove("REWRIGHT_MODULE").env("ENVOY_VERSION", "1.37.0"), b"");
    assert!(ran.code == 2 && ran.err.contains("this Envoy is 1.37, and the native build needs 1.38"), "{ran:?}");
}

#[test]
fn a_library_in_the_folder_above_the_command_is_not_loaded() {
    let folder = Folder::with("rules.yaml", "{}").and("librewright.so", "");
    let ran = folder.shell(
        "mkdir bin && cp $(which rewright) bin && env -u REWRIGHT_MODULE bin/rewright serve rules.yaml --native",
    );
    assert!(ran.code == 2 && ran.err.contains("there is no module beside this command"), "{ran:?}");
}

#[test]
fn another_filter_name_is_refused() {
    let filter = patched(native(&json!({})), &json!({"typed_config": {"filter_name": "rewrite"}}));
    let log = Envoy::launch(Envoy::command(), in_front_of(1, vec![filter], &json!({}))).err().unwrap();
    assert!(log.contains(r#"filter_name is "rewrite", and must be rewright"#), "{log}");
}

#[test]
fn a_panic_ends_its_request_and_no_other() {
    let backend = Backend::new(|_| response(200, &[("content-type", "text/html")], "<a href=/a>"));
    let config = json!({
        "rules": [
            {"match": {"path": {"prefix": "/body"}, "when": {"body": true}}},
            {"match": {"path": {"prefix": "/asked"}}, "authorize": {"backend": "backend"}},
            {"mount": {"at": "/app", "script": false}},
        ],
        "body": {"timeoutMs": 100},
    });
    let filter = listener::native(&root().join("target/panicking/librewright.so"), &config);
    let mut envoy = Envoy::with_filters(vec![filter], &json!({}), &backend);
    envoy.may_panic = true;
    let chunked = "POST /body HTTP/1.1\r\nhost: a\r\ntransfer-encoding: chunked\r\nx-panic: deadline\r\n\r\n";
    let at = |stage: &str, method: &str, path: &str, body: &str| request(method, path, &[("x-panic", stage)], body);
    for (message, is_forwarded) in [
        (at("request headers", "GET", "/app/", ""), false),
        (at("request body", "POST", "/body", "a"), false),
        (at("answer", "GET", "/asked", ""), false),
        ([chunked, &chunk("a")].concat(), false),
        (at("response headers", "GET", "/app/", ""), true),
    ] {
        let answer = send(envoy.port(), &message);
        assert_eq!(
            (answer.status(), answer.text().as_str()),
            (500, "the proxy has failed on this request\n"),
            "{message}"
        );
        let seen = backend.take_seen();
        assert_eq!(seen.iter().any(|it| it.header("x-rewright-call").is_none()), is_forwarded, "{message}");
        assert_eq!(get(envoy.port(), "/app/", &[]).text(), "<a href=/app/a>");
        backend.take_seen();
    }
    assert!(Connection::open(envoy.port()).write(at("response body", "GET", "/app/", "")).try_response().is_err());
    assert_eq!((get(envoy.port(), "/app/", &[]).status(), envoy.counter("refused")), (200, 6));
    envoy.wait_for_log("a panic at the response body was asked for");
}

#[test]
fn a_rule_that_reads_a_jwt_s_claim_refuses_a_request_that_has_one() {
    let rules = json!([{"match": {"path": {"prefix": "/in"}, "when": {"auth": "role", "equals": "guest"}}, "respond": {"status": 403}}]);
    let filters = vec![jwt_authn(&json!({})), native(&json!({"rules": rules}))];
    let envoy = Envoy::with_filters(filters, &json!({}), &Backend::echo("echo"));
    let token = bearer(&json!({"role": "guest"}));
    let status = |path: &str, token: &str| get(envoy.port(), path, &[("authorization", token)]).status();
    assert_eq!([status("/in", &token), status("/in", ""), status("/other", &token)], [503, 200, 200]);
    envoy.wait_for_log("requests get 503 where a rule reads a claim among nested metadata");
}

#[test]
fn flat_claims_keep_their_types_and_envoy_complains_of_each_once() {
    let claims = json!({"text": "a", "n": 17, "yes": true, "list": ["b", 2, false]});
    let metadata = json!({"metadata": [{"metadata_namespace": "mine", "value": claims}]});
    let edit = json!({"set": "x-claims", "value": "${auth.text} ${auth.n} ${auth.yes} ${auth.list} ${auth.none}."});
    let config = json!({"identity": [{"filter": "mine"}], "request": {"headers": [edit]}});
    let filters = vec![filter("set_metadata.v3.Config", &metadata), native(&config)];
    let envoy = Envoy::with_filters(filters, &json!({}), &Backend::echo("echo"));
    for _ in 0..5 {
        assert_eq!(get(envoy.port(), "/", &[]).echoed().header("x-claims").unwrap(), "a 17 true b,2,false .");
    }
    assert!(envoy.log().matches("key n is not a string").count() <= 1, "{}", envoy.log());
}

#[test]
fn a_rule_that_reads_what_envoy_withholds_of_a_connection_refuses_the_request() {
    let folder = certificates(&["localhost", "client"]);
    let rule = |name: &str| {
        let respond =
            json!({"status": 204, "headers": [{"name": "x-value", "value": format!("<${{connection.{name}}}>")}]});
        json!({"match": {"path": {"prefix": format!("/{name}")}}, "respond": respond})
    };
    let plain = listener(vec![native(&json!({"rules": [rule("sni"), rule("certificate")]}))], &json!({}));
    let trust = json!({"validation_context": {"trusted_ca": {"filename": folder.file("ca.pem")}}});
    let inspector = json!({"name": "tls", "typed_config": {"@type": format!("{TYPE}filters.listener.tls_inspector.v3.TlsInspector")}});
    let secure =
        patched(with_tls(plain.clone(), &folder, "localhost", &trust), &json!({"listener_filters": [inspector]}));
    let envoy = Envoy::start(bootstrap(vec![secure, plain], vec![cluster("backend", 1)]));
    let visit = |path: &str, flags: &str| {
        let url = format!("--resolve localhost:{0}:127.0.0.1 https://localhost:{0}{path}", envoy.port());
        folder.shell(&format!("curl -sS --noproxy '*' --cacert ca.pem -w '%header{{x-value}}' {flags} {url}")).ok()
    };
    let refusal = "the proxy cannot read a value that it needs\n";
    assert_eq!(visit("/certificate", "--cert client.pem --key client.key"), refusal);
    assert_eq!(visit("/certificate", ""), "<>");
    assert_eq!(visit("/sni", ""), if envoy.minor_version() == 38 { refusal } else { "<localhost>" });
    assert_eq!(get(envoy.ports[1], "/sni", &[]).header("x-value").unwrap(), "<>");
}

#[test]
fn a_grpc_client_never_takes_a_refusal_for_a_success() {
    let config = json!({"rules": [{"respond": {"status": 403}}]});
    let envoy = Envoy::with_filters(vec![native(&config)], &json!({}), &Backend::echo("echo"));
    let status =
        |kind: &str| send(envoy.port(), request("POST", "/a.B/C", &[("content-type", kind)], "")).header("grpc-status");
    assert_eq!(
        ["application/grpc", "application/grpc+proto", "text/plain"].map(status),
        [Some("7".into()), Some("7".into()), None]
    );
}

#[test]
fn an_empty_header_that_is_renamed_is_dropped() {
    let config = json!({"request": {"headers": [{"rename": "x-empty", "to": "x-a"}]}});
    let envoy = Envoy::with_filters(vec![native(&config)], &json!({}), &Backend::echo("echo"));
    assert_eq!(get(envoy.port(), "/", &[("x-empty", ""), ("x-a", "the client's")]).echoed().header("x-a"), None);
}

#[test]
fn workers_give_up_the_rules_of_replaced_configurations() {
    let (folder, backend) = (Folder::empty(), Backend::echo("echo"));
    let config = |version: usize| {
        let first = json!({"match": {"when": {"body": true}}, "respond": {"status": 200, "body": version.to_string()}});
        let mounts = (0..20_000).map(|n| json!({"name": format!("m{n}"), "mount": format!("/m{n}")}));
        native(&json!({"rules": std::iter::once(first).chain(mounts).collect::<Value>()}))
    };
    let file = folder.file("filter.json");
    let envoy = with_workers("3", in_front_of(backend.port, vec![reloadable(&file, &config(0))], &json!({})));
    let level = |version: usize| {
        assert!(envoy.reload(&file, &config(version)), "{}", envoy.log());
        let versions = || (0..12).map(|_| post(envoy.port(), "/", "a").text()).collect::<Vec<_>>();
        eventually("the new rules", versions, |seen| seen.iter().all(|it| *it == version.to_string()));
        envoy.resident_kilobytes() >> 10
    };
    let levels: Vec<u64> = (1..=12).map(level).collect();
    // Six more rule sets in each worker would take over 400 MiB.
    assert!(levels[11] < levels[5] + 150, "{levels:?}");
}

/// Each replaced configuration ends on a worker, with calls that belong to the main thread.
#[test]
fn reloads_during_fetches_neither_crash_envoy_nor_hold_a_worker() {
    let after = |milliseconds: u64| {
        Backend::new(move |_| {
            std::thread::sleep(Duration::from_millis(milliseconds));
            response(200, &[], "")
        })
    };
    let config = |version: usize| {
        let secret = |n: usize| (format!("s{n}"), json!({"store": "consul", "key": format!("{version}/{n}")}));
        native(&json!({"secrets": (0..20).map(secret).collect::<Value>()}))
    };
    let folder = Folder::empty();
    let (file, clusters) = (folder.file("filter.json"), [("backend", 150), ("consul", 20_000)]);
    let clusters = clusters.map(|(name, delay)| cluster(name, after(delay).port)).into();
    let envoy = with_workers("1", bootstrap(vec![listener(vec![reloadable(&file, &config(0))], &json!({}))], clusters));
    for version in 1..=10 {
        let mut client = Connection::open(envoy.port());
        client.write(request("GET", "/", &[], ""));
        eventually("the request", || envoy.stat("cluster.backend.upstream_rq_total"), |count| *count == version as u64);
        assert!(envoy.reload(&file, &config(version)), "{}", envoy.log());
        assert_eq!(client.response().status(), 200);
    }
    eventually("the last calls alone", || envoy.stat("cluster.consul.upstream_rq_active"), |count| *count <= 20);
    // A worker that had waited for the store would have let every call run to its timeout.
    assert!(envoy.stat("cluster.consul.upstream_rq_timeout") < 100);
    assert!(envoy.quit().success());
}

#[test]
fn envoy_exits_cleanly_while_timers_run() {
    let stores = json!({"consul": {"cluster": "backend"}});
    let secrets = json!({"a": {"store": "consul", "key": "a"}});
    let config = json!({"stores": stores, "secrets": secrets, "rules": [{"match": {"when": {"body": true}}}]});
    let envoy = with_workers("3", in_front_of(Backend::echo("echo").port, vec![native(&config)], &json!({})));
    let mut waiting: Vec<Connection> = (0..20).map(|_| Connection::open(envoy.port())).collect();
    for connection in &mut waiting {
        connection.write("POST / HTTP/1.1\r\nhost: a\r\ntransfer-encoding: chunked\r\n\r\n");
    }
    eventually("the requests", || envoy.stat("http.test.downstream_rq_active"), |count| *count == 20);
    assert!(envoy.quit().success());
}
