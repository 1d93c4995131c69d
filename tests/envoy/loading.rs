//! Configurations that load, that do not, and that stand side by side.

use serde_json::{Value, json};

use crate::support::backend::Backend;
use crate::support::envoy::Envoy;
use crate::support::http::get;
use crate::support::is_native;
use crate::support::listener::{bootstrap, cluster, listener, rewright, routes};
use crate::support::shared_envoy::SharedEnvoy;

fn refusal_of(config: &Value) -> String {
    let bootstrap = bootstrap(vec![listener(vec![rewright(config)], &json!({}))], vec![cluster("backend", 1)]);
    Envoy::launch(Envoy::command(), bootstrap).err().expect("the configuration was accepted")
}

#[test]
fn every_mistake_is_logged_with_its_place_and_no_secret() {
    let rules = json!([{"rewite": {}}, {"rewrite": {"path": "/${nope}"}}]);
    let log = refusal_of(&json!({"rules": rules, "secrets": {"a": "hunter2", "b": {"value": ["hunter2"]}}}));
    assert!(log.contains(r#"rules[0].rewite: unknown key "rewite"; did you mean "rewrite"?"#), "{log}");
    assert!(log.contains(r#"rules[1].rewrite.path: unknown capture "nope""#), "{log}");
    assert!(log.contains("secrets.a: expected an object") && !log.contains("hunter2"), "{log}");
}

#[test]
fn an_absent_or_marked_configuration_loads_and_a_warning_is_logged() {
    let mut absent = rewright(&json!({}));
    let (place, key) =
        if is_native() { ("/typed_config", "filter_config") } else { ("/typed_config/config", "configuration") };
    absent.pointer_mut(place).unwrap().as_object_mut().unwrap().remove(key).unwrap();
    let marked = rewright(&json!(
        "\u{feff}{\"redirects\": [{\"from\": \"/a\", \"to\": \"/b\"},\r\n {\"from\": \"/a\", \"to\": \"/c\"}]}"
    ));
    let envoy = Envoy::with_filters(vec![absent, marked], &json!({}), &Backend::echo("echo"));
    assert_eq!(get(envoy.port(), "/x?y", &[]).echoed().path(), "/x?y");
    assert_eq!(get(envoy.port(), "/a", &[]).header("location").unwrap(), "/b");
    envoy.wait_for_log("redirects[1].from: duplicate source");
}

#[test]
fn instances_in_one_vm_do_not_mix() {
    let tagging = |tag: &str| {
        let edits = json!({"headers": [{"append": "x-tags", "value": format!("{tag}${{request.path}}")}]});
        rewright(&json!({"rules": [{"rewrite": {"prefix": format!("/{tag}")}, "request": edits, "response": edits}]}))
    };
    let listeners =
        vec![listener(vec![tagging("a"), tagging("b")], &json!({})), listener(vec![tagging("c")], &json!({}))];
    let envoy = Envoy::start(bootstrap(listeners, vec![cluster("backend", Backend::echo("echo").port)]));
    for _ in 0..3 {
        let (both, third) = (get(envoy.ports[0], "/x", &[]), get(envoy.ports[1], "/x", &[]));
        assert_eq!((both.echoed().path(), both.lines("x-tags")), ("/b/a/x".into(), vec!["b/a/x".into(), "a/x".into()]));
        assert_eq!((third.echoed().path(), third.lines("x-tags")), ("/c/x".into(), vec!["c/x".into()]));
    }
    // The VM that others are cloned from, the main thread's, and the one worker's.
    assert_eq!(envoy.stat("wasm.envoy.wasm.runtime.v8.active"), if is_native() { 0 } else { 3 });
}

#[test]
fn two_applications_stripped_to_the_root_each_reach_their_own() {
    let mount = |name: &str| json!({"match": {"path": {"prefix": format!("/{name}")}}, "rewrite": {"prefix": "/"}, "backend": name});
    let route = |name: &str| json!({"match": {"prefix": "/", "headers": [{"name": "x-rewright-backend", "string_match": {"exact": name}}]}, "route": {"cluster": name}});
    let table = routes(&json!([
        route("wiki"),
        route("shop"),
        {"match": {"prefix": "/health"}, "direct_response": {"status": 204}},
    ]));
    let filter = rewright(&json!({"rules": [mount("wiki"), mount("shop")]}));
    let clusters = ["wiki", "shop"].map(|name| cluster(name, Backend::echo(name).port));
    let envoy = SharedEnvoy::start(bootstrap(vec![listener(vec![filter], &table)], clusters.into()));
    for name in ["wiki", "shop"] {
        let response = get(envoy.port(), &format!("/{name}/health"), &[("x-rewright-backend", "wiki")]);
        assert_eq!(
            (response.header("x-served-by").unwrap(), response.echoed().path()),
            (name.into(), "/health".into())
        );
    }
    assert_eq!(get(envoy.port(), "/health", &[]).status(), 204);
    assert_eq!(get(envoy.port(), "/", &[("x-rewright-backend", "shop")]).status(), 404);
}
