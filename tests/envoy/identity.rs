//! Claims and certificates, behind Envoy's own filters.

use serde_json::{Value, json};

use crate::support::backend::Backend;
use crate::support::command::Folder;
use crate::support::http::{get, response};
use crate::support::is_native;
use crate::support::listener::{TYPE, bootstrap, cluster, filter, listener, patched, rewright};
use crate::support::shared_envoy::SharedEnvoy;
use crate::support::token::{bearer, jwt_authn, signed_with};

fn oci(policies: &Value) -> Value {
    let route = json!({"path": "/weather", "backend": {"type": "HTTP_BACKEND", "url": "https://api.weather.test"}, "requestPolicies": policies});
    json!({"imports": [{"from": "oci", "document": {"pathPrefix": "/marketing", "specification": {"routes": [route]}}}]})
}

#[test]
fn oci_example_3_passes_a_verified_claim_and_never_a_forged_one() {
    let config = oci(
        &json!({"headerTransformations": {"setHeaders": {"items": [{"name": "JWT_SUBJECT", "values": ["${request.auth[sub]}"]}]}}}),
    );
    let envoy =
        SharedEnvoy::with_filters(vec![jwt_authn(&json!({})), rewright(&config)], &json!({}), &Backend::echo("echo"));
    let subject = |token: &str| {
        get(envoy.port(), "/marketing/weather", &[("authorization", token), ("jwt_subject", "root")])
            .echoed()
            .header("jwt_subject")
    };
    let claims = json!({"sub": "user-1"});
    assert_eq!(subject(&bearer(&claims)), Some("user-1".into()));
    assert_eq!(subject(&format!("Bearer {}", signed_with(b"another key", &claims))), None);
    assert_eq!(subject(&bearer(&json!({"sub": "user-1", "exp": 1}))), None);
    assert_eq!(subject(""), None);
}

#[test]
fn oci_example_4_passes_what_an_authorizer_returned() {
    let authorizer = Backend::new(|request| match request.header("authorization").as_deref() {
        Some("good") => response(200, &[("apikey", "fw5n9 abi0ep")], ""),
        Some("anonymous") => response(200, &[], ""),
        _ => response(403, &[], ""),
    });
    let service = json!({
        "server_uri": {"uri": authorizer.url(), "cluster": "authorizer", "timeout": "30s"},
        "authorization_response": {"dynamic_metadata_from_headers": {"patterns": [{"exact": "apikey"}]}},
    });
    // Envoy lowers the case of a header that it turns into metadata.
    let item = json!({"name": "access_key", "values": ["${request.auth[apikey]}"]});
    let config = oci(&json!({"queryParameterTransformations": {"setQueryParameters": {"items": [item]}}}));
    let filters = vec![filter("ext_authz.v3.ExtAuthz", &json!({"http_service": service})), rewright(&config)];
    let clusters = vec![cluster("backend", Backend::echo("echo").port), cluster("authorizer", authorizer.port)];
    let envoy = SharedEnvoy::start(bootstrap(vec![listener(filters, &json!({}))], clusters));
    let ask = |key: &str| {
        get(envoy.port(), "/marketing/weather?access_key=mine", &[("authorization", key), ("apikey", "mine")])
    };
    assert_eq!(ask("good").echoed().path(), "/?access_key=fw5n9%20abi0ep");
    assert_eq!(ask("anonymous").echoed().path(), "/");
    assert_eq!(ask("bad").status(), 403);
}

#[test]
fn one_of_many_rules_is_chosen_by_a_verified_claim() {
    let rule = |n: usize| json!({"match": {"when": {"auth": "org.id", "equals": n.to_string()}}, "rewrite": {"path": format!("/{n}")}});
    let config = json!({"rules": (0..100).map(rule).collect::<Value>()});
    let provider = json!({"failed_status_in_metadata": "failure"});
    let envoy =
        SharedEnvoy::with_filters(vec![jwt_authn(&provider), rewright(&config)], &json!({}), &Backend::echo("echo"));
    let path = |token: &str| get(envoy.port(), "/", &[("authorization", token)]).echoed().path();
    let claims = |id: Value| json!({"org": {"id": id}});
    assert_eq!(
        [json!("7"), json!(8), json!([50, 9]), json!("x")].map(|id| path(&bearer(&claims(id)))),
        ["/7", "/8", "/9", "/"]
    );
    assert_eq!(path(&format!("Bearer {}", signed_with(b"another key", &claims(json!("7"))))), "/");
}

#[test]
fn claims_keep_their_types_and_are_found_under_any_payload_key() {
    let names = ["n", "f", "yes", "none", "list", "deep.er.key", "alg", "code"];
    let config = json!({"request": {"headers": [{"set": "x-claims", "value": names.map(|name| format!("<${{auth.{name}}}>")).concat()}]}});
    let provider =
        json!({"payload_in_metadata": "mine", "header_in_metadata": "head", "failed_status_in_metadata": "failure"});
    let envoy =
        SharedEnvoy::with_filters(vec![jwt_authn(&provider), rewright(&config)], &json!({}), &Backend::echo("echo"));
    let claims = |token: &str| get(envoy.port(), "/", &[("authorization", token)]).echoed().header("x-claims").unwrap();
    let payload = json!({"n": 1_700_000_000, "f": 1.5, "yes": true, "none": null, "list": ["a", 2], "deep": {"er": {"key": "8 bytes!"}}});
    assert_eq!(claims(&bearer(&payload)), "<1700000000><1.5><true><><a,2><8 bytes!><><>");
    assert_eq!(claims(&format!("Bearer {}", signed_with(b"another key", &payload))), "<><><><><><><><>");
}

/// `ca.pem`, and for each name a key and a certificate that it has signed. `stranger` has signed its own.
pub fn certificates(names: &[&str]) -> Folder {
    let folder = Folder::empty();
    let create = |name: &str, more: &str| {
        let key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
        folder
            .shell(&format!(
                "openssl req -x509 {key} -days 2 -subj /CN={name} -keyout {name}.key -out {name}.pem {more}"
            ))
            .ok();
    };
    create("ca", "");
    create("stranger", "-addext subjectAltName=DNS:localhost");
    for name in names {
        create(
            name,
            &format!(
                "-CA ca.pem -CAkey ca.key -addext subjectAltName=DNS:{name},URI:spiffe://test/{name} -addext basicConstraints=CA:FALSE"
            ),
        );
    }
    folder
}

pub fn with_tls(mut listener: Value, folder: &Folder, name: &str, common: &Value) -> Value {
    let file = |extension: &str| json!({"filename": folder.file(&format!("{name}.{extension}"))});
    let common =
        patched(json!({"tls_certificates": [{"certificate_chain": file("pem"), "private_key": file("key")}]}), common);
    let context =
        json!({"@type": format!("{TYPE}transport_sockets.tls.v3.DownstreamTlsContext"), "common_tls_context": common});
    listener["filter_chains"][0]["transport_socket"] = json!({"name": "tls", "typed_config": context});
    listener
}

#[test]
fn the_connection_and_its_certificate() {
    let folder = certificates(&["localhost", "client"]);
    let values = ["address", "port", "sni", "subject", "uriSan", "dnsSan", "fingerprint", "certificate"];
    // What the native build cannot read, it refuses, as `native.rs` shows.
    let is_read = |name: &str| !is_native() || !matches!(name, "sni" | "certificate");
    let edit = |name: &str| json!({"set": format!("x-{name}"), "value": format!("${{connection.{name}}}")});
    let edits: Vec<Value> = values.into_iter().filter(|name| is_read(name)).map(edit).collect();
    let config =
        json!({"request": {"headers": ([&edits[..], &[json!({"set": "x-id", "value": "${request.id}"})]].concat())}});
    let trust = json!({"validation_context": {"trusted_ca": {"filename": folder.file("ca.pem")}, "trust_chain_verification": "ACCEPT_UNTRUSTED"}});
    let inspector = json!({"name": "tls", "typed_config": {"@type": format!("{TYPE}filters.listener.tls_inspector.v3.TlsInspector")}});
    let secure = patched(
        with_tls(listener(vec![rewright(&config)], &json!({})), &folder, "localhost", &trust),
        &json!({"listener_filters": [inspector]}),
    );
    let backend = Backend::echo("echo");
    let envoy = SharedEnvoy::start(bootstrap(vec![secure], vec![cluster("backend", backend.port)]));
    let visit = |flags: &str| {
        let url = format!("--resolve localhost:{0}:127.0.0.1 https://localhost:{0}/", envoy.port());
        folder.shell(&format!("curl -sS --noproxy '*' --cacert ca.pem -H 'x-subject: CN=forged' {flags} {url}")).ok();
        backend.take_seen().remove(0)
    };
    let seen = visit("--cert client.pem --key client.key");
    let der = |filter: &str| folder.shell(&format!("openssl x509 -in client.pem -outform der | {filter}")).ok();
    // Older Envoys do not show a filter the certificate itself.
    let knows_certificates = envoy.minor_version() >= 40 && !is_native();
    let certificate = if knows_certificates { der("base64 -w0") } else { String::new() };
    let port = envoy.port().to_string();
    let wanted = [
        "127.0.0.1",
        &port,
        if is_read("sni") { "localhost" } else { "" },
        "CN=client",
        "spiffe://test/client",
        "client",
        &der("sha256sum")[..64],
        &certificate,
    ];
    assert_eq!(values.map(|name| seen.header(&format!("x-{name}")).unwrap_or_default()), wanted);
    assert_eq!(seen.header("x-id").unwrap(), seen.header("x-request-id").unwrap());
    assert_eq!(visit("").header("x-subject"), None);
    // Nor can they say that a certificate was accepted without being verified.
    let unverified = (!knows_certificates).then(|| "CN=stranger".into());
    assert_eq!(visit("--cert stranger.pem --key stranger.key").header("x-subject"), unverified);
}
