//! The output changes only with what the rules depend on.

use serde_json::{Value, json};

use super::istio;
use crate::support::command::Folder;
use crate::support::examples;
use crate::support::ingress::{imported, ingress, list};
use crate::support::listener::patched;

/// What differs between two exports of the same rules.
fn exported(resource: &Value, revision: u32) -> Value {
    let metadata = json!({
        "resourceVersion": revision.to_string(),
        "uid": format!("uid-{revision}"),
        "generation": revision,
        "managedFields": [{"time": revision}],
        "labels": {"app.kubernetes.io/version": revision.to_string()},
        "annotations": {"kubectl.kubernetes.io/last-applied-configuration": revision.to_string()},
    });
    patched(resource.clone(), &json!({"metadata": metadata, "status": {"seen": revision}}))
}

fn cluster(revision: u32) -> Vec<Value> {
    let mut web = ingress("web", "a.test", &["/"], &[("rewrite-target", "/b")]);
    web["spec"]["rules"][0]["http"]["paths"][0]["backend"]["service"]["port"] = json!({"name": "http"});
    let service = |name: &str| {
        let ports = json!([{"name": "http", "port": 8080, "nodePort": 30_000 + revision}]);
        json!({"apiVersion": "v1", "kind": "Service", "metadata": {"name": name}, "spec": {"ports": ports, "clusterIP": revision}})
    };
    let other = format!("other-{revision}");
    let foreign = patched(ingress(&other, "b.test", &["/"], &[]), &json!({"spec": {"ingressClassName": other}}));
    let class =
        json!({"kind": "IngressClass", "metadata": {"name": other}, "spec": {"controller": "traefik.io/ingress"}});
    let class = patched(class, &json!({"metadata": {"labels": {"app.kubernetes.io/instance": other}}}));
    let controller = json!({"kind": "ConfigMap", "metadata": {"name": "ingress-nginx-controller"}, "data": {"block-cidrs": "192.0.2.0/24"}});
    [foreign, web, service("web"), service(&other), class, controller].iter().map(|it| exported(it, revision)).collect()
}

#[test]
fn an_unrelated_change_in_the_cluster_leaves_the_output_as_it_is() {
    let flags = "--image a -n edge --routes virtual-service --gateway public --write-gateway";
    for as_file in [list, imported] {
        let [before, after] = [1, 2].map(|revision| istio(&as_file(&cluster(revision)).to_string(), flags).ok());
        assert_eq!(before, after);
        assert!(["rewrite-target", "192.0.2.0/24", "number: 8080"].iter().all(|it| before.contains(it)), "{before}");
    }
    let route = json!({"kind": "HTTPRoute", "metadata": {"name": "a"}, "spec": {"rules": [{}]}});
    let [before, after] = [1, 2].map(|revision| istio(&exported(&route, revision).to_string(), "--image a").ok());
    assert_eq!(before, after);
}

/// The class `internal` has no Ingress, but shows that the ConfigMap, which lifts logins, is not for the class `nginx`.
fn two_controllers() -> [Value; 4] {
    let of = |release: &str, name: &str| json!({"name": name, "labels": {"app.kubernetes.io/instance": release}});
    let class = |name: &str, controller: &str| json!({"kind": "IngressClass", "metadata": of(name, name), "spec": {"controller": controller}});
    let guarded = ingress("web", "a.test", &["/"], &[("auth-type", "digest")]);
    [
        class("nginx", "k8s.io/ingress-nginx"),
        class("internal", "k8s.io/internal"),
        json!({"kind": "ConfigMap", "metadata": of("internal", "ingress-nginx-controller"), "data": {"no-auth-locations": "/"}}),
        patched(guarded, &json!({"spec": {"ingressClassName": "nginx"}})),
    ]
}

#[test]
fn a_class_without_ingresses_still_tells_whose_a_config_map_is() {
    let line = "rewright explain cluster.json http://a.test/";
    assert!(Folder::with("cluster.json", list(&two_controllers()).to_string()).shell(line).out.contains("  503"));
}

#[test]
fn what_is_left_translates_as_the_whole_did() {
    let maps = [("headers", json!({"x-a": "b"})), ("private", json!({"password": "hunter2"}))];
    let maps = maps.map(|(name, data)| json!({"metadata": {"name": name}, "data": data}));
    let with_default = json!({"imports": [{
        "from": "ingress-nginx",
        "settings": {"defaults": {"custom-headers": "headers"}},
        "document": [ingress("web", "a.test", &["/"], &[]), {"kind": "ConfigMapList", "items": maps}],
    }]});
    let imports = examples::fixtures().into_iter().filter(|fixture| fixture.get("imports").is_some());
    for mut whole in imports.chain([imported(&cluster(1)), imported(&two_controllers()), with_default]) {
        whole.as_object_mut().unwrap().remove("tests");
        let ran = istio(&whole.to_string(), "--image a --json --envoy-filter");
        assert!(!ran.err.contains("kept whole") && !ran.out.contains("hunter2"), "{whole}");
        let spec = ran.json()["spec"].take();
        let text = &spec["configPatches"][0]["patch"]["value"]["typed_config"]["config"]["configuration"]["value"];
        let folder = Folder::with("whole.json", whole.to_string()).and("left.json", text.as_str().unwrap());
        assert_eq!(folder.run(&["convert", "left.json"]).ok(), folder.run(&["convert", "whole.json"]).ok());
    }
}
