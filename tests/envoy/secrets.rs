//! Secrets from the configuration, the environment, and stand-ins for Consul and Vault.

use serde_json::{Value, json};

use crate::support::backend::Backend;
use crate::support::command::{Folder, generated_bootstrap};
use crate::support::envoy::Envoy;
use crate::support::http::get;
use crate::support::listener::{bootstrap, cluster, listener, publish, reloadable, rewright};
use crate::support::store::{Mood, Store, TOKEN};
use crate::support::{SLOW_SECONDS, eventually, within};

/// A rule for each secret, at its name, which sends it in `x-secret`.
fn config(store: &Store, secrets: &Value) -> Value {
    let rule = |name: &String| json!({"match": {"path": {"exact": format!("/{name}")}}, "request": {"headers": [{"set": "x-secret", "value": format!("${{secret.{name}}}")}]}});
    let url = store.server.url();
    let stores = json!({
        "consul": {"url": url, "token": TOKEN, "refreshSeconds": 1},
        "vault": {"url": url, "refreshSeconds": 1},
        "old": {"kind": "vault", "cluster": "vault", "kvVersion": 1, "token": TOKEN, "namespace": "team"},
        "denied": {"kind": "consul", "cluster": "consul", "token": "wrong-token"},
    });
    json!({"secrets": secrets, "stores": stores, "rules": secrets.as_object().unwrap().keys().map(rule).collect::<Value>()})
}

fn start(config: &Value) -> Envoy {
    let mut command = Envoy::command();
    command
        .envs([("VAULT_TOKEN", TOKEN), ("PASSED", "hush-env"), ("TYK_SECRET_X", "hush-tyk")])
        .args(["--component-log-level", &format!("{}:debug", crate::support::logger())]);
    Envoy::launch(command, generated_bootstrap(config, &["--backend", &format!("*={}", Backend::echo("echo").url())]))
        .unwrap()
}

fn secret(envoy: &Envoy, name: &str) -> Result<String, u16> {
    let response = get(envoy.port(), &format!("/{name}"), &[]);
    if response.status() == 200 { Ok(response.echoed().header("x-secret").unwrap()) } else { Err(response.status()) }
}

fn wait_for(envoy: &Envoy, name: &str, value: &str) {
    eventually(value, || secret(envoy, name), |seen| seen.as_deref() == Ok(value)).unwrap();
}

#[test]
fn each_source_gives_its_value_and_none_is_logged() {
    let store = Store::with(&[
        ("kv/app/plain", "hush-consul"),
        ("kv/json", r#"{"a": "hush-field"}"#),
        ("secret/app", "hush-2"),
        ("old/app", "hush-1"),
        ("teams/payments/db", "hush-mount"),
    ]);
    let envoy = start(&config(
        &store,
        &json!({
            "inline": {"value": "hush-inline"},
            "env": {"env": "PASSED"},
            "consul": {"store": "consul", "key": "app/plain"},
            "field": {"store": "consul", "key": "json", "field": "a"},
            "2": {"store": "vault", "key": "secret/app", "field": "key"},
            "1": {"store": "old", "key": "old/app", "field": "key"},
            "mount": {"store": "vault", "mount": "teams/payments", "key": "db", "field": "key"},
            "fallback": {"env": "UNSET_VARIABLE", "fallback": "hush-fallback"},
            "unset": {"env": "UNSET_VARIABLE"},
            "absent": {"store": "vault", "key": "secret/none", "field": "key"},
            "misnamed": {"store": "vault", "key": "secret/app", "field": "other"},
            "denied": {"store": "denied", "key": "app/plain"},
        }),
    ));
    for name in ["inline", "env", "consul", "field", "2", "1", "mount", "fallback"] {
        wait_for(&envoy, name, &format!("hush-{name}"));
    }
    let causes = [
        ("unset", "lacks its `env` variable, so rules that use it answer 503"),
        ("absent", "answered 404"),
        ("misnamed", "no such field"),
        ("denied", "answered 403"),
    ];
    for (name, cause) in causes {
        envoy.wait_for_log(cause);
        assert_eq!(secret(&envoy, name), Err(503));
    }
    assert_eq!(get(envoy.port(), "/other", &[]).status(), 200);
    assert!(
        store
            .server
            .take_seen()
            .iter()
            .any(|it| it.path() == "/v1/old/app" && it.header("x-vault-namespace").is_some())
    );
    assert!(["hush", TOKEN, "wrong-token"].iter().all(|secret| !envoy.log().contains(secret)));
}

#[test]
fn a_value_is_refreshed_and_outlasts_an_outage() {
    let store = Store::with(&[("secret/app", "first")]);
    store.set_mood(Mood::Unavailable);
    let envoy = start(&config(&store, &json!({"s": {"store": "vault", "key": "secret/app", "field": "key"}})));
    envoy.wait_for_log("rules that use it answer 503: the store answered 503");
    assert_eq!(secret(&envoy, "s"), Err(503));
    store.set_mood(Mood::Healthy);
    wait_for(&envoy, "s", "first");
    for (mood, is_down) in [(Mood::Unavailable, false), (Mood::Garbled, false), (Mood::Healthy, true)] {
        store.server.set_down(is_down);
        store.set_mood(mood);
        store.put("secret/app", "second");
        // The main thread and the worker each ask.
        let asked = envoy.stat("cluster.vault.upstream_rq_total");
        eventually("two more rounds", || envoy.stat("cluster.vault.upstream_rq_total"), |total| *total >= asked + 4);
        assert_eq!(secret(&envoy, "s"), Ok("first".into()));
    }
    store.server.set_down(false);
    wait_for(&envoy, "s", "second");
}

#[test]
fn a_reload_keeps_the_value_and_survives_an_answer_for_the_old_configuration() {
    let (store, folder) = (Store::with(&[("kv/a", "kept")]), Folder::empty());
    let version = |number: u32| {
        let mut config = config(
            &store,
            &json!({"s": {"store": "consul", "key": "a"}, "lost": {"store": "vault", "key": "secret/a", "field": "key"}}),
        );
        config["response"] = json!({"headers": [{"set": "x-version", "value": number.to_string()}]});
        rewright(&config)
    };
    let filters = vec![reloadable(&folder.file("filter.json"), &version(0))];
    let clusters = vec![cluster("backend", Backend::echo("echo").port), cluster("consul", store.server.port)];
    let envoy = Envoy::start(bootstrap(vec![listener(filters, &json!({}))], clusters));
    wait_for(&envoy, "s", "kept");
    envoy.wait_for_log("Envoy has no cluster vault");
    store.set_mood(Mood::Slow);
    for number in 1..=3 {
        store.server.take_seen();
        eventually("a fetch to be under way", || store.server.take_seen().len(), |count| *count > 0);
        publish(&folder.file("filter.json"), &version(number));
        let version = || {
            let response = get(envoy.port(), "/s", &[]);
            assert_eq!(response.echoed().header("x-secret").unwrap(), "kept");
            response.header("x-version")
        };
        eventually("the reload", version, |seen| *seen == Some(number.to_string()));
    }
    store.put("kv/a", "renewed");
    wait_for(&envoy, "s", "renewed");
}

#[test]
fn tyk_references_resolve_in_the_definition_and_not_in_a_request() {
    let store =
        Store::with(&[("kv/a/b", "c1"), ("kv/tyk-apis/k", "c2"), ("secret/app", "v1"), ("secret/tyk-apis", "v2")]);
    let references = "$secret_conf.x $secret_env.x $secret_consul.a/b consul://k $secret_vault.secret/app.key vault://key \
                      secrets://x $kv{consul:a/b} [$secret_env.unset] env://PASSED";
    let rewrite = json!({"path": "/r", "method": "GET", "match_pattern": "/r/(.*)", "rewrite_to": "/to/$1"});
    let version = json!({"use_extended_paths": true, "extended_paths": {"url_rewrites": [rewrite]},
        "global_headers": {"x-secret": references, "x-whole": "kv://vault/secret/app#key", "x-client": "$tyk_context.headers_Accept"}});
    let definition = json!({"use_keyless": true, "enable_context_vars": true, "proxy": {"listen_path": "/t", "target_url": "http://up.test"},
        "version_data": {"not_versioned": true, "versions": {"Default": version}}});
    let mut config = config(&store, &json!({"x": {"value": "conf"}}));
    config["imports"] = json!([{"from": "tyk-classic", "document": definition}]);
    let envoy = start(&config);
    wait_for(&envoy, "t", "conf hush-tyk c1 c2 v1 v2 conf c1 [] hush-env");
    let asking = "$secret_env.x/$%7Bsecret.x%7D?a=$secret_env.x&b=${secret.x}";
    let seen = get(envoy.port(), &format!("/t/r/{asking}"), &[("accept", "$secret_env.x ${secret.x}")]).echoed();
    assert_eq!(
        (seen.path(), seen.header("x-client").unwrap()),
        (format!("/to/{asking}"), "$secret_env.x ${secret.x}".into())
    );
    assert_eq!(seen.header("x-whole").unwrap(), "v1");
}

#[test]
fn a_standby_s_redirect_is_named() {
    let store = Store::with(&[]);
    store.set_mood(Mood::Standby);
    let envoy = start(&config(&store, &json!({"s": {"store": "vault", "key": "secret/app", "field": "key"}})));
    envoy.wait_for_log("Vault answered 307, as a standby node does");
    assert_eq!(secret(&envoy, "s"), Err(503));
}

#[test]
fn a_reload_that_adds_a_variable_gets_it_and_keeps_the_values_of_a_store_that_is_down() {
    let (store, folder) = (Store::with(&[("kv/a", "kept")]), Folder::empty());
    let filter = |secrets: &Value| {
        let filters = "/static_resources/listeners/0/filter_chains/0/filters/0/typed_config/http_filters/0";
        generated_bootstrap(&config(&store, secrets), &[]).pointer(filters).unwrap().clone()
    };
    let mut secrets = json!({"stored": {"store": "consul", "key": "a"}});
    let filters = vec![reloadable(&folder.file("filter.json"), &filter(&secrets))];
    let clusters = vec![cluster("backend", Backend::echo("echo").port), cluster("consul", store.server.port)];
    let mut command = Envoy::command();
    command.env("ADDED", "added");
    let envoy = Envoy::launch(command, bootstrap(vec![listener(filters, &json!({}))], clusters)).unwrap();
    wait_for(&envoy, "stored", "kept");
    store.server.set_down(true);
    secrets["env"] = json!({"env": "ADDED"});
    publish(&folder.file("filter.json"), &filter(&secrets));
    let added = || get(envoy.port(), "/env", &[]).echoed().header("x-secret");
    let added = within(SLOW_SECONDS, "the new VM", added, Option::is_some).unwrap();
    assert_eq!((added, secret(&envoy, "stored")), ("added".into(), Ok("kept".into())));
}
