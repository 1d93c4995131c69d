//! Plays every example of the case tables, the fixtures and the docs. All configurations share one VM.

use serde_json::{Value, json};

use crate::support::backend::Backend;
use crate::support::command::Folder;
use crate::support::envoy::Envoy;
use crate::support::examples::{self, Stage};
use crate::support::http::{get, response};
use crate::support::is_native;
use crate::support::listener::{
    bootstrap, cluster, filter, listener, patched, rewright, route_to, routes, with_filters,
};
use crate::support::shared_envoy::SharedEnvoy;
use crate::support::token::jwt_authn;

/// Envoy takes the scheme from `x-forwarded-proto`, which spares the tests TLS.
fn manager() -> Value {
    json!({"server_header_transformation": "PASS_THROUGH", "xff_num_trusted_hops": 1})
}

fn clusters(stage: &Stage) -> impl Iterator<Item = Value> {
    examples::CALLED.into_iter().map(|name| cluster(name, stage.backend.port))
}

fn assert_all_pass(ports: &[u16], stage: &Stage, configs: &[Value]) {
    let examples = configs
        .iter()
        .zip(ports)
        .flat_map(|(config, port)| config["tests"].as_array().unwrap().iter().map(move |it| (*port, it)));
    // The native build refuses a JWT's claims, as `native.rs` shows.
    let examples = examples.filter(|(_, example)| !is_native() || example.get("auth").is_none());
    let faults: Vec<String> = examples.flat_map(|(port, example)| stage.faults(port, example)).collect();
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

fn assert_all_pass_downstream(configs: &[Value], filter: impl Fn(&Value) -> Value) {
    let stage = Stage::new();
    let listeners =
        configs.iter().map(|config| listener(vec![jwt_authn(&json!({})), filter(config)], &manager())).collect();
    assert_all_pass(
        &SharedEnvoy::start(bootstrap(
            listeners,
            clusters(&stage).chain([cluster("backend", stage.backend.port)]).collect(),
        ))
        .ports,
        &stage,
        configs,
    );
}

#[test]
fn as_a_downstream_filter() {
    assert_all_pass_downstream(&examples::all(), rewright);
}

#[test]
fn converted_to_the_native_format() {
    assert_all_pass_downstream(&examples::all(), |config| {
        let native = Folder::with("rules.json", config.to_string()).run(&["convert", "rules.json"]).json();
        assert!(native.get("imports").is_none());
        rewright(&native)
    });
}

/// Istio holds a configuration in a protobuf Struct, so that its keys arrive sorted and its numbers as doubles.
fn as_istio_delivers(value: &Value) -> Value {
    match value {
        Value::Number(number) => json!(number.as_f64()),
        Value::Array(items) => items.iter().map(as_istio_delivers).collect(),
        Value::Object(members) => {
            let sorted: std::collections::BTreeMap<_, _> = members.iter().collect();
            sorted.into_iter().map(|(key, member)| (key.clone(), as_istio_delivers(member))).collect()
        }
        other => other.clone(),
    }
}

#[test]
fn as_istio_delivers_them() {
    assert_all_pass_downstream(&examples::all(), |config| {
        let written = Folder::with("rules.json", config.to_string())
            .run(&["istio", "rules.json", "--image", "example.com/rewright"])
            .ok();
        let spec = examples::yaml(&written).remove(0)["spec"].take();
        if let Some(config) = spec.get("pluginConfig") {
            return rewright(&as_istio_delivers(config));
        }
        // In an EnvoyFilter, Istio's agent only puts the file that it has fetched in place of the image.
        let mut filter = spec["configPatches"][0]["patch"]["value"].clone();
        filter["typed_config"]["config"]["vm_config"]["code"] =
            json!({"local": {"filename": crate::support::module()}});
        filter
    });
}

#[test]
fn as_an_upstream_filter() {
    let (stage, mut configs) = (Stage::new(), examples::all());
    // There no backend's answer is replaced by a fetch, as `intercept.rs` shows.
    for examples in configs.iter_mut().filter_map(|config| config["tests"].as_array_mut()) {
        examples.retain(|example| example.get("fetched").is_none() || example.get("reply").is_none());
    }
    let names = || (0..configs.len()).map(|position| format!("backend-{position}"));
    let listeners =
        names().map(|name| listener(vec![jwt_authn(&json!({}))], &patched(manager(), &route_to(&name)))).collect();
    let own = names()
        .zip(&configs)
        .map(|(name, config)| with_filters(cluster(&name, stage.backend.port), vec![rewright(config)]));
    assert_all_pass(&Envoy::start(bootstrap(listeners, own.chain(clusters(&stage)).collect())).ports, &stage, &configs);
}

/// A mirror's copy is such a request too. To ask Envoy for its address would crash Envoy.
#[test]
fn another_filter_s_call_passes_an_upstream_filter_unless_a_rule_reads_its_client() {
    let of_client = "address forwardedFor port sni subject uriSan dnsSan fingerprint certificate".split(' ');
    let of_client: Vec<String> = of_client.map(|name| format!("connection.{name}")).collect();
    let others = ["auth.sub", "request.time", "request.id", "request.scheme", "request.random"].map(String::from);
    let rule = |name: &String| {
        let edit = json!({"set": "x-value", "value": format!("${{{name}}}.")});
        json!({"match": {"path": {"exact": format!("/{name}")}}, "request": {"headers": [edit]}})
    };
    let mut rules: Vec<Value> = of_client.iter().chain(&others).map(rule).collect();
    rules.push(json!({"match": {"path": {"exact": "/asked"}}, "authorize": {"backend": "backend"}}));
    rules.push(json!({"mount": "/app", "intercept": [{"statuses": [404], "from": ["envoy"], "fetch": {"path": "/"}}]}));
    let script = r#"function envoy_on_request(stream)
        local call = {[":method"] = "GET", [":path"] = stream:headers():get(":path"), [":authority"] = "a"}
        stream:respond({[":status"] = stream:httpCall("backend", call, "", 5000)[":status"]}, "")
    end"#;
    let caller = filter("lua.v3.Lua", &json!({"default_source_code": {"inline_string": script}}));
    let called = with_filters(cluster("backend", Backend::echo("echo").port), vec![rewright(&json!({"rules": rules}))]);
    let envoy = Envoy::start(bootstrap(vec![listener(vec![caller], &json!({}))], vec![called]));
    let refused = of_client.iter().map(String::as_str).chain(["asked"]).map(|name| (name, 503));
    for (name, status) in refused.chain(others.iter().map(String::as_str).chain(["app/"]).map(|name| (name, 200))) {
        assert_eq!(get(envoy.port(), &format!("/{name}"), &[]).status(), status, "{name}");
    }
}

#[test]
fn a_retry_passes_an_upstream_filter_again() {
    let backend = Backend::new(|_| response(503, &[], ""));
    let route = json!({"match": {"prefix": ""}, "route": {"cluster": "backend", "retry_policy": {"retry_on": "5xx"}}});
    let filter = rewright(&json!({"rules": [{"rewrite": {"prefix": "/in"}}]}));
    let clusters = vec![with_filters(cluster("backend", backend.port), vec![filter])];
    let envoy = SharedEnvoy::start(bootstrap(vec![listener(Vec::new(), &routes(&json!([route])))], clusters));
    assert_eq!(get(envoy.port(), "/a", &[]).status(), 503);
    let paths: Vec<String> = backend.take_seen().iter().map(|seen| seen.path()).collect();
    assert_eq!(paths, ["/in/a", "/in/in/a"]);
}
