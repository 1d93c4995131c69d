//! What Gateway API's resources ask of Envoy: weights, TLS to a backend, and timeouts.

use std::collections::BTreeMap;
use std::io::Write;
use std::time::Duration;

use serde_json::{Value, json};

use crate::bootstrap::https_servers;
use crate::identity::certificates;
use crate::support::backend::Backend;
use crate::support::command::generated_bootstrap;
use crate::support::http::{Connection, get, request, response};
use crate::support::shared_envoy::SharedEnvoy;

fn serve(resources: &[Value], addresses: &[String]) -> SharedEnvoy {
    let flags: Vec<&str> = addresses.iter().flat_map(|address| ["--backend", address]).collect();
    SharedEnvoy::start(generated_bootstrap(&json!({"kind": "List", "items": resources}), &flags))
}

fn route(rules: &[Value]) -> Value {
    json!({"kind": "HTTPRoute", "spec": {"rules": rules}})
}

#[test]
fn each_backend_gets_its_share_with_its_own_filters() {
    let marked = json!([{"type": "RequestHeaderModifier", "requestHeaderModifier": {"set": [{"name": "x-canary", "value": "yes"}]}}]);
    let references = json!([
        {"name": "main", "port": 80, "weight": 6},
        {"name": "canary", "port": 80, "weight": 3, "filters": marked},
        {"name": "drained", "port": 80, "weight": 0},
        {"name": "invalid", "kind": "Bucket"},
    ]);
    let addresses = ["main", "canary"].map(|name| format!("{name}={}", Backend::echo(name).url()));
    let envoy = serve(&[route(&[json!({"backendRefs": references})])], &addresses);
    let mut counts: BTreeMap<String, u32> = BTreeMap::new();
    for answer in (0..1_000).map(|_| get(envoy.port(), "/", &[])) {
        let outcome = match answer.header("x-served-by") {
            Some(name) => format!("{name} {}", answer.echoed().header("x-canary").unwrap_or("no".into())),
            None => answer.status().to_string(),
        };
        *counts.entry(outcome).or_default() += 1;
    }
    assert_eq!(counts.keys().collect::<Vec<_>>(), ["500", "canary yes", "main no"]);
    // Over five standard deviations.
    assert!(counts.values().zip([100, 300, 600]).all(|(count, wanted)| count.abs_diff(wanted) < 85), "{counts:?}");
}

#[test]
fn a_tls_policy_passes_the_right_server_alone() {
    let folder = certificates(&["pay.test", "other"]);
    let servers = https_servers(&folder, &["pay.test", "other"], "pay.test");
    let own = |name: &str| json!({"hostname": "pay.test", "caCertificateRefs": [{"group": "", "kind": "ConfigMap", "name": name}]});
    let cases = [
        ("right", 0, own("ca"), 200),
        ("misnamed", 1, own("ca"), 503),
        ("unsigned", 0, own("stranger"), 503),
        ("system", 0, json!({"hostname": "pay.test", "wellKnownCACertificates": "System"}), 503),
    ];
    let (mut resources, mut addresses) = (Vec::new(), Vec::new());
    for name in ["ca", "stranger"] {
        let pem = std::fs::read_to_string(folder.file(&format!("{name}.pem"))).unwrap();
        resources.push(json!({"kind": "ConfigMap", "metadata": {"name": name}, "data": {"ca.crt": pem}}));
    }
    for (name, server, validation, _) in &cases {
        let spec = json!({"targetRefs": [{"group": "", "kind": "Service", "name": name}], "validation": validation});
        resources.push(json!({"kind": "BackendTLSPolicy", "metadata": {"name": name}, "spec": spec}));
        let matches = json!([{"path": {"value": format!("/{name}")}}]);
        resources.push(route(&[json!({"matches": matches, "backendRefs": [{"name": name, "port": 443}]})]));
        addresses.push(format!("{name}=https://127.0.0.1:{}", servers.ports[*server]));
    }
    let envoy = serve(&resources, &addresses);
    for (name, _, _, status) in cases {
        assert_eq!(get(envoy.port(), &format!("/{name}"), &[]).status(), status, "{name}");
    }
}

#[test]
fn a_try_ends_at_its_timeout_even_if_the_response_has_started() {
    let backend = Backend::raw(|request, connection| {
        let stream = connection.get_mut();
        if !request.path().ends_with("/drip") {
            std::thread::sleep(Duration::from_millis(2_000));
            return stream.write_all(&response(200, &[], ""));
        }
        stream.write_all(b"HTTP/1.1 200 OK\r\ncontent-length: 50\r\n\r\n")?;
        (0..50).try_for_each(|_| {
            std::thread::sleep(Duration::from_millis(100));
            stream.write_all(b"x")
        })
    });
    let rule = |path: &str, timeouts: Value| json!({"matches": [{"path": {"value": path}}], "timeouts": timeouts, "backendRefs": [{"name": "s", "port": 80}]});
    let rules = [
        rule("/short", json!({"request": "8760h", "backendRequest": "700ms"})),
        rule("/long", json!({"request": "8760h", "backendRequest": "1m"})),
        rule("/year", json!({"request": "8760h"})),
    ];
    let envoy = serve(&[route(&rules)], &[format!("s={}", backend.url())]);
    assert_eq!(["/short", "/long", "/year"].map(|path| get(envoy.port(), path, &[]).status()), [504, 200, 200]);
    let mut connection = Connection::open(envoy.port());
    let head = connection.write(request("GET", "/short/drip", &[], "")).head();
    assert_eq!(head.status(), 200);
    assert!(head.read_body(&mut connection.0).is_err());
}
