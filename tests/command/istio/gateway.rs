//! `--write-gateway`.

use serde_json::{Value, json};

use super::{istio, resources, specs};
use crate::support::ingress::{ingress, list};
use crate::support::listener::patched;

const ISTIO: &str = "--routes virtual-service --gateway public --write-gateway";
const GATEWAY_API: &str = "--routes http-route --gateway public --write-gateway";

/// `secret` is `NAMESPACE/NAME`.
fn secure(host: &str, secret: &str, annotations: &[(&str, &str)]) -> Value {
    let (namespace, name) = secret.split_once('/').unwrap();
    let tls = json!([{"hosts": [host], "secretName": name}]);
    let plain = ingress(&host.replace('.', "-").replace('*', "any"), host, &["/"], annotations);
    patched(plain, &json!({"metadata": {"namespace": namespace}, "spec": {"tls": tls}}))
}

fn gateway(ingresses: &[Value], flags: &str) -> Value {
    specs(&resources(&list(ingresses).to_string(), flags), "Gateway").remove(0)
}

/// The hosts and the certificate of each HTTPS server.
fn served(ingresses: &[Value]) -> Value {
    let servers = gateway(ingresses, ISTIO)["servers"].take();
    servers.as_array().unwrap()[1..].iter().map(|it| json!([it["hosts"], it["tls"]["credentialName"]])).collect()
}

fn refusal(ingresses: &[Value], flags: &str) -> String {
    let ran = istio(&list(ingresses).to_string(), &format!("--image a -n edge {flags}"));
    assert!(ran.code == 1 && ran.out.is_empty(), "{ran:?}");
    ran.err
}

#[test]
fn certificates_stay_where_they_are_and_their_grants_come_first() {
    let secret =
        json!({"kind": "Secret", "metadata": {"name": "tls", "namespace": "shop"}, "data": {"tls.key": "hunter2"}});
    let items = [
        secure("a.test", "shop/tls", &[]),
        secure("b.test", "shop/tls", &[]),
        secure("c.test", "edge/own", &[]),
        secret,
    ];
    assert_eq!(served(&items), json!([[["c.test"], "own"], [["a.test", "b.test"], "kubernetes-gateway://shop/tls"]]));
    let own = gateway(&items, &format!("{ISTIO} --selector app=edge"));
    assert_eq!(own["selector"], json!({"app": "edge"}));
    assert_eq!(own["servers"][0], json!({"port": {"number": 80, "name": "http", "protocol": "HTTP"}, "hosts": ["*"]}));
    let listeners = gateway(&items, GATEWAY_API)["listeners"].take();
    let hosts: Vec<_> = listeners.as_array().unwrap().iter().map(|it| it["hostname"].as_str()).collect();
    assert_eq!(hosts, [None, Some("c.test"), Some("a.test"), Some("b.test")]);
    assert_eq!(listeners[2]["tls"]["certificateRefs"], json!([{"name": "tls", "namespace": "shop"}]));
    for flags in [ISTIO, GATEWAY_API] {
        let all = resources(&list(&items).to_string(), flags);
        let grant = &all[all.iter().position(|it| it["kind"] == "Gateway").unwrap() - 1];
        let from = json!([{"group": "gateway.networking.k8s.io", "kind": "Gateway", "namespace": "edge"}]);
        assert_eq!(grant["spec"], json!({"from": from, "to": [{"group": "", "kind": "Secret", "name": "tls"}]}));
        assert_eq!(grant["metadata"]["namespace"], "shop");
        assert!(!json!(all).to_string().contains("hunter2"));
    }
}

#[test]
fn a_host_has_the_certificate_of_the_oldest_ingress_that_serves_it() {
    let at = |year: u32, ingress: Value| {
        patched(ingress, &json!({"metadata": {"creationTimestamp": format!("{year}-01-01T00:00:00Z")}}))
    };
    let mut stranger = secure("b.test", "edge/stranger", &[]);
    stranger["spec"]["tls"][0]["hosts"] = json!(["a.test", "B.test", "www.b.test"]);
    let mut without_hosts = secure("c.test", "edge/unlisted", &[]);
    without_hosts["spec"]["tls"][0]["hosts"].take();
    let foreign = patched(secure("d.test", "edge/foreign", &[]), &json!({"spec": {"ingressClassName": "traefik"}}));
    let items = [
        at(2022, secure("a.test", "new/new", &[])),
        at(2021, secure("a.test", "edge/old", &[])),
        at(2020, stranger),
        secure("c.test", "edge/replaced", &[]),
        without_hosts,
        foreign,
        at(2019, secure("a.test", "young/canary", &[("canary", "true")])),
    ];
    assert_eq!(
        served(&items),
        json!([[["a.test"], "old"], [["b.test", "www.b.test"], "stranger"], [["c.test"], "unlisted"]])
    );
}

#[test]
fn a_host_that_gets_no_certificate_is_named() {
    let items =
        [secure("a.test", "edge/", &[]), secure("x.b.test", "edge/", &[]), secure("*.b.test", "edge/wild", &[])];
    let annotations = [("server-alias", "alias.test"), ("from-to-www-redirect", "true")];
    let others =
        [secure("c.test", "edge/c", &annotations), ingress("d", "d.test", &["/"], &[("force-ssl-redirect", "true")])];
    let told = istio(&list(&[&items[..], &others].concat()).to_string(), &format!("--image a -n edge {ISTIO}")).err;
    let named: Vec<&str> =
        told.split("not written: HTTPS for \"").skip(1).filter_map(|it| it.split('"').next()).collect();
    assert_eq!(named, ["a.test", "alias.test", "d.test", "www.c.test"]);
}

#[test]
fn a_server_takes_the_hosts_that_its_requests_are_rewritten_to() {
    let to =
        |name: &str, host: &str| secure(&format!("{name}.test"), &format!("edge/{name}"), &[("upstream-vhost", host)]);
    let plain = secure("plain.test", "edge/plain", &[]);
    assert_eq!(
        served(&[to("a", "in.test:8080"), to("b", "in.test"), to("c", "c.test"), plain.clone()]),
        json!([[["a.test", "in.test"], "a"], [["*"], "b"], [["c.test"], "c"], [["plain.test"], "plain"]])
    );
    assert_eq!(served(&[to("a", "$host"), to("b", "$http_host")]), json!([[["a.test"], "a"], [["b.test"], "b"]]));
    for host in ["plain.test", "localhost", "$http_x_host"] {
        assert_eq!(served(&[to("a", host), plain.clone()]), json!([[["*"], "a"], [["plain.test"], "plain"]]));
    }
    let listeners = gateway(&[to("a", "in.test"), plain], GATEWAY_API)["listeners"].take();
    assert_eq!([&listeners[1]["hostname"], &listeners[2]["hostname"]], [&Value::Null, &json!("plain.test")]);
    assert!(refusal(&[to("a", "one.test"), to("b", "two.test")], GATEWAY_API).contains("edge/a does so already"));
    assert!(refusal(&[to("a", "localhost"), to("b", "localhost")], ISTIO).contains("edge/a does so already"));
    assert!(refusal(&[to("a", "localhost"), secure("*.test", "edge/wild", &[])], ISTIO).contains("get its clients"));
}

#[test]
fn gateway_api_has_room_for_63_hosts() {
    let items: Vec<Value> = (0..64).map(|n| secure(&format!("h{n}.test"), "edge/tls", &[])).collect();
    assert_eq!(gateway(&items[1..], GATEWAY_API)["listeners"].as_array().unwrap().len(), 64);
    assert!(refusal(&items, GATEWAY_API).contains("65 listeners"));
    assert_eq!(served(&items)[0][0].as_array().unwrap().len(), 64);
}
