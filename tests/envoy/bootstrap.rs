//! What `rewright envoy` writes, served by a real Envoy.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::identity::{certificates, with_tls};
use crate::support::backend::Backend;
use crate::support::command::{Folder, generated_bootstrap};
use crate::support::envoy::Envoy;
use crate::support::examples::{self, Stage, lines};
use crate::support::http::{Message, get, text};
use crate::support::listener::{TYPE, bootstrap, cluster, listener, patched};
use crate::support::shared_envoy::SharedEnvoy;

fn explain(folder: &Folder, example: &Value) -> Value {
    let mut arguments =
        vec!["explain".to_owned(), "--json".into(), "rules.json".into(), example["url"].as_str().unwrap().into()];
    let mut add = |flag: &str, value: String| arguments.extend([flag.to_owned(), value]);
    lines(&example["headers"]).iter().for_each(|(name, value)| add("-H", format!("{name}: {value}")));
    lines(&example["reply"]["headers"]).iter().for_each(|(name, value)| add("-R", format!("{name}: {value}")));
    let authorizer = &example["authorizer"];
    lines(&authorizer["headers"])
        .iter()
        .for_each(|(name, value)| add("--authorizer-header", format!("{name}: {value}")));
    add("--authorizer-status", authorizer["status"].as_u64().unwrap_or(200).to_string());
    [("-X", "method"), ("-d", "body")]
        .iter()
        .for_each(|(flag, key)| example[key].as_str().into_iter().for_each(|it| add(flag, it.into())));
    example["reply"]["body"].as_str().into_iter().for_each(|body| add("--response-body", body.into()));
    add("--status", example["reply"]["status"].as_u64().unwrap_or(200).to_string());
    folder.run(&arguments.iter().map(String::as_str).collect::<Vec<_>>()).json()
}

fn assert_has_headers(message: &Message, explained: &Value, url: &Value) {
    let explained: Vec<(String, String)> = serde_json::from_value(explained.clone()).unwrap();
    // Envoy's router consumes its own, and curl's `-d` implies the last.
    let is_comparable =
        |name: &String| !name.starts_with("x-envoy-") && !name.ends_with("-forwarded-for") && name != "content-type";
    for (name, _) in explained.iter().filter(|(name, _)| is_comparable(name)) {
        let values: Vec<&str> =
            explained.iter().filter(|(other, _)| other == name).map(|(_, value)| value.as_str()).collect();
        assert_eq!(message.header(name), Some(values.join(",")), "{url} {name}");
    }
}

#[test]
fn requests_through_a_generated_bootstrap_agree_with_explain() {
    let odd_paths = ["/strip/a/../b", "/strip//a/%2e%2E/%41%7e%2f", "/x/../strip/{a}|\\b/.", "/strip/a/?b=//../"]
        .map(|url| json!({"url": url}));
    let normalised =
        json!({"rules": [{"match": {"path": {"prefix": "/strip"}}, "rewrite": {"prefix": "/"}}], "tests": odd_paths});
    for config in [examples::fixtures(), vec![normalised]].concat() {
        let (stage, folder) = (Stage::new(), Folder::with("rules.json", config.to_string()));
        // An example's scheme comes in `x-forwarded-proto`, as from a balancer.
        let flags = ["--trusted-hops", "1", "--backend", &format!("*={}", stage.backend.url())];
        let envoy = SharedEnvoy::start(generated_bootstrap(&config, &flags));
        // The bootstrap has no filter that verifies tokens.
        for example in config["tests"].as_array().unwrap().iter().filter(|example| example.get("auth").is_none()) {
            // `explain` takes every fetch to get an empty 200.
            let example = &patched(example.clone(), &json!({"fetched": null}));
            let (explained, (seen, answer), url) =
                (explain(&folder, example), stage.play(envoy.port(), example), &example["url"]);
            let line = seen.as_ref().map(|seen| json!([seen.method(), seen.header("host"), seen.path()]));
            let forwarded = explained["forwarded"].as_object();
            assert_eq!(line, forwarded.map(|it| json!([it["method"], it["host"], it["path"]])), "{url}");
            assert_eq!(answer.status(), explained["response"]["status"], "{url}");
            seen.iter().for_each(|seen| assert_has_headers(seen, &explained["forwarded"]["headers"], url));
            assert_has_headers(&answer, &explained["response"]["headers"], url);
        }
    }
}

/// The rule copies the first line of each header, which is all of them if Envoy has joined them.
#[test]
fn explain_knows_which_headers_envoy_joins_adds_and_removes() {
    let repeated = "user-agent accept accept-encoding accept-language authorization cache-control content-type cookie \
        if-none-match origin range referer via forwarded x-forwarded-host x-forwarded-port x-forwarded-proto \
        x-forwarded-prefix x-real-ip keep-alive te x-nominated x-other vary etag location link server expires";
    let copies = |variable: &str, more: &str| -> Value {
        let copy = |name: &str| json!({"set": format!("copy-{name}"), "value": format!("${{{variable}.{name}}}")});
        repeated.split(' ').chain(more.split_terminator(' ')).map(copy).collect()
    };
    let request = copies("header", "content-length connection x-envoy-external-address x-forwarded-for");
    let config = json!({"request": {"headers": request}, "response": {"headers": copies("response.header", "")}});
    let twice: Value = repeated.split(' ').map(|name| (name.to_owned(), json!(["a", "b"]))).collect();
    let sent = patched(twice.clone(), &json!({"connection": "x-nominated", "x-forwarded-for": "10.0.0.1"}));
    let mut reply = twice;
    reply.as_object_mut().unwrap().retain(|name, _| name != "keep-alive");
    let example = json!({"url": "/", "body": "four", "headers": sent, "reply": {"headers": reply}});
    let stage = Stage::new();
    let envoy = SharedEnvoy::start(generated_bootstrap(&config, &["--backend", &stage.backend.url()]));
    let (seen, answer) = stage.play(envoy.port(), &example);
    let explained = explain(&Folder::with("rules.json", config.to_string()), &example);
    for (message, explained) in [(seen.unwrap(), &explained["forwarded"]), (answer, &explained["response"])] {
        let explained: Vec<(String, String)> = serde_json::from_value(explained["headers"].clone()).unwrap();
        let copied = |lines: Vec<(String, String)>| -> BTreeSet<String> {
            let copies = lines.into_iter().filter(|(name, _)| name.starts_with("copy-"));
            // For a client on loopback, Envoy appends an address of the machine instead.
            let without_own = |line: String| line.split_inclusive("10.0.0.1,").next().unwrap().to_owned();
            copies.map(|(name, value)| without_own(format!("{name}: {value}"))).collect()
        };
        let got = copied(message.headers.iter().map(|(name, value)| (name.clone(), text(value))).collect());
        assert!(got.len() > 20);
        assert_eq!(copied(explained), got);
    }
}

#[test]
fn the_default_backend_keeps_users_on_an_instance_and_takes_requests_for_one() {
    let (a, b) = (Backend::echo("a"), Backend::echo("b"));
    let instances = json!([{"url": a.url(), "id": "a"}, {"url": b.url(), "id": "b"}]);
    let default = json!({"instances": instances, "instanceHeader": "x-instance", "sticky": {"by": ["${cookie.s}"]}});
    let envoy = SharedEnvoy::start(generated_bootstrap(&json!({"backends": {"default": default}}), &[]));
    let servers = |header: (&str, &str)| -> BTreeSet<String> {
        (0..20).filter_map(|_| get(envoy.port(), "/", &[header]).header("x-served-by")).collect()
    };
    assert_eq!(servers(("x-instance", "b")), BTreeSet::from(["b".into()]));
    assert_eq!([servers(("cookie", "s=ann")).len(), servers(("cookie", "other=1")).len()], [1, 2]);
}

#[test]
fn a_lone_instance_gets_its_own_host_wherever_its_address_comes_from() {
    let backend = Backend::echo("echo");
    let flags = ["--backend", &backend.url()];
    for (url, flags) in [(Some(backend.url()), &[][..]), (None, &flags[..])] {
        let config = json!({"backends": {"default": {"url": url, "instanceHost": true}}});
        let envoy = SharedEnvoy::start(generated_bootstrap(&config, flags));
        assert_eq!(get(envoy.port(), "/", &[]).echoed().header("host"), Some(format!("127.0.0.1:{}", backend.port)));
    }
}

#[test]
fn the_yaml_form_is_the_same_bootstrap() {
    let backend = Backend::echo("echo");
    let config = json!({"rules": [{"name": "no", "backend": "1e3", "request": {"headers": [{"set": "x-a", "value": "é: #\\\"' yes"}]}}]});
    let folder = Folder::with("rules.json", config.to_string());
    let (module, address) = (crate::support::module(), format!("1e3={}", backend.url()));
    let flags = ["envoy", "rules.json", "--listen", "0", "--module", module.to_str().unwrap(), "--backend", &address];
    folder.write("envoy.yaml", folder.run(&[&flags[..], &["--yaml"]].concat()).ok());
    let json = folder.run(&flags).json();
    assert_eq!(
        examples::yaml(&std::fs::read_to_string(folder.file("envoy.yaml")).unwrap()),
        std::slice::from_ref(&json)
    );
    assert!(
        Envoy::command()
            .args(["--mode", "validate", "-c"])
            .arg(folder.file("envoy.yaml"))
            .output()
            .unwrap()
            .status
            .success()
    );
    assert!(json.get("admin").is_none());
    assert_eq!(json.to_string().contains("FAIL_RELOAD"), !crate::support::is_native());
    assert_eq!(get(Envoy::start(json).port(), "/", &[]).echoed().header("x-a").unwrap(), "é: #\\\"' yes");
}

/// An HTTPS server for each named certificate. They answer only a client that asks for `asked_for`.
pub fn https_servers(folder: &Folder, certificates: &[&str], asked_for: &str) -> SharedEnvoy {
    let inspector = json!({"name": "tls", "typed_config": {"@type": format!("{TYPE}filters.listener.tls_inspector.v3.TlsInspector")}});
    let secure = |name: &&str| {
        let mut listener = with_tls(listener(Vec::new(), &json!({})), folder, name, &json!({}));
        listener["filter_chains"][0]["filter_chain_match"] = json!({"server_names": [asked_for]});
        patched(listener, &json!({"listener_filters": [inspector]}))
    };
    SharedEnvoy::start(bootstrap(
        certificates.iter().map(secure).collect(),
        vec![cluster("backend", Backend::echo("echo").port)],
    ))
}

/// Each backend is served at its name.
fn with_a_rule_for_each(backends: &Value) -> Value {
    let rule = |name: &String| json!({"match": {"path": {"exact": format!("/{name}")}}, "backend": name});
    json!({"rules": backends.as_object().unwrap().keys().map(rule).collect::<Value>(), "backends": backends})
}

#[test]
fn an_https_backend_gets_its_name_and_is_verified() {
    let folder = certificates(&["localhost", "other"]);
    let servers = https_servers(&folder, &["localhost", "localhost", "other", "stranger"], "localhost");
    let url = |position: usize| format!("https://localhost:{}", servers.ports[position]);
    let backends = json!({
        "good": {"url": url(0)},
        "pair": {"instances": [{"url": url(0)}, {"url": url(1)}]},
        "misnamed": {"url": url(2)},
        "unsigned": {"url": url(3)},
        "insecure": {"url": url(3), "insecure": true},
    });
    let config = with_a_rule_for_each(&backends);
    let envoy =
        SharedEnvoy::start(generated_bootstrap(&config, &["--ca-file", folder.file("ca.pem").to_str().unwrap()]));
    let statuses = ["/good", "/pair", "/pair", "/misnamed", "/unsigned", "/insecure", "/none"]
        .map(|path| get(envoy.port(), path, &[]).status());
    assert_eq!(statuses, [200, 200, 200, 503, 503, 200, 404]);
}

#[test]
fn an_https_backend_is_verified_by_the_names_and_authorities_that_it_is_given() {
    let folder = certificates(&["pay.test", "other"]);
    let servers = https_servers(&folder, &["pay.test", "other"], "pay.test");
    let pem = |name: &str| std::fs::read_to_string(folder.file(name)).unwrap();
    let backend = |position: usize, keys: Value| {
        let url = format!("https://127.0.0.1:{}", servers.ports[position]);
        patched(json!({"url": url, "serverName": "pay.test", "caPem": pem("ca.pem")}), &keys)
    };
    let cases = [
        ("named", backend(0, json!({})), 200),
        ("capitals", backend(0, json!({"subjectAltNames": ["PAY.test"]})), 200),
        ("bundle", backend(0, json!({"caPem": (pem("stranger.pem") + &pem("ca.pem")).replace('\n', "\r\n")})), 200),
        ("misnamed", backend(1, json!({})), 503),
        ("unsigned", backend(0, json!({"caPem": pem("stranger.pem")})), 503),
        ("by-dns", backend(1, json!({"subjectAltNames": ["none.test", "::1", "other"]})), 200),
        ("by-uri", backend(1, json!({"subjectAltNames": ["spiffe://test/other"]})), 200),
        ("only-listed", backend(0, json!({"subjectAltNames": ["spiffe://test/other"]})), 503),
        ("insecure", backend(1, json!({"insecure": true})), 200),
    ];
    let backends: Value = cases.iter().map(|(name, backend, _)| (*name, backend.clone())).collect();
    let envoy = SharedEnvoy::start(generated_bootstrap(&with_a_rule_for_each(&backends), &[]));
    for (name, _, status) in cases {
        assert_eq!(get(envoy.port(), &format!("/{name}"), &[]).status(), status, "{name}");
    }
}
