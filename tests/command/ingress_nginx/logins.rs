//! What the command says of logins, and what it writes for them.

use serde_json::{Value, json};

use super::{assert_finds, findings, run, with};
use crate::support::command::Ran;
use crate::support::ingress::ingress;
use crate::support::listener::patched;

const HASH: &str = "{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g=";
const BASIC: [(&str, &str); 2] = [("auth-type", "basic"), ("auth-secret", "users")];

fn secret(name: &str, data: &Value) -> Value {
    json!({"kind": "Secret", "metadata": {"name": name}, "stringData": data})
}

#[test]
fn only_the_hashes_of_a_named_secret_are_embedded() {
    let applied = json!({"metadata": {"annotations": {"kubectl.kubernetes.io/last-applied-configuration": "hunter1"}}});
    let users = patched(
        secret(
            "users",
            &json!({"auth": format!("ann:{HASH}:hunter4\nbob:{{PLAIN}}hunter5\n# hunter6\nhunter7"), "tls.key": "hunter2"}),
        ),
        &applied,
    );
    let items = [with("/", &BASIC), users, secret("other", &json!({"auth": format!("hunter3:{HASH}")}))];
    for line in ["convert", "envoy", "istio --image r.test/m"] {
        let Ran { code, out, err } = run(&items, line);
        assert!(code == 0 && out.contains(HASH) && !out.contains("hunter"), "{line}: {out}");
        assert!(!err.contains("hunter") && !err.contains(HASH), "{line}: {err}");
    }
    let said = run(&items, "check").ok();
    assert!(said.contains("hashes stand in the plugin") && !said.contains(HASH), "{said}");
}

#[test]
fn a_secret_is_embedded_only_for_a_login_that_uses_it() {
    let users = secret("users", &json!({"auth": format!("ann:{HASH}")}));
    let is_deployed = |items: &[Value], flags: &str| {
        let out = run(items, &format!("istio --image r.test/m {flags}")).out;
        assert!(out.contains("auth-secret"), "{out}");
        out.contains(HASH)
    };
    let own = [with("/", &BASIC), users.clone()];
    assert!(is_deployed(&own, "--setting guardedElsewhere=default/web:auth-url"));
    assert!(!is_deployed(&own, "--setting guardedElsewhere=default/web:auth-type"));
    assert!(!is_deployed(&[with("/", &BASIC[1..]), users.clone()], ""));
    for idle in [("auth-type", "digest"), ("auth-type", ""), ("auth-secret-type", "other")] {
        assert!(!is_deployed(&[with("/", &[BASIC[0], BASIC[1], idle]), users.clone()], ""), "{idle:?}");
    }
    let foreign = patched(users, &json!({"metadata": {"namespace": "other"}}));
    let mut items = vec![with("/", &[BASIC[0], ("auth-secret", "other/users")]), foreign];
    assert!(!is_deployed(&items, ""));
    let data = json!({"allow-cross-namespace-resources": "true"});
    items.push(json!({"kind": "ConfigMap", "metadata": {"name": "ingress-nginx-controller"}, "data": data}));
    assert!(is_deployed(&items, ""));
    // A tenant's look-alike cannot allow what the controller's own ConfigMap forbids.
    items[2]["data"] = json!({});
    items.push(json!({"kind": "ConfigMap", "metadata": {"name": "nginx-configuration"}, "data": data}));
    assert!(!is_deployed(&items, ""));
}

#[test]
fn a_user_who_cannot_sign_in_is_counted_and_not_quoted() {
    let users = secret("users", &json!({"auth": format!("ann:{HASH}\nhunter2\n")}));
    let said = run(&[with("/", &BASIC), users], "check").ok();
    assert!(
        said.contains("1 of the users in the Secret \"users\" cannot sign in") && !said.contains("hunter2"),
        "{said}"
    );
    assert!(said.ends_with("carried over without: some users of auth-secret\n"), "{said}");
}

#[test]
fn paths_share_a_long_file_of_users() {
    let file: String = (0..300).map(|number| format!("user{number}:{HASH}\n")).collect();
    let web = |number| ingress(&format!("web{number}"), &format!("h{number}.test"), &["/a", "/b"], &BASIC);
    let items: Vec<_> = (0..20).map(web).chain([secret("users", &json!({"auth": file}))]).collect();
    assert_eq!(run(&items, "convert").ok().matches("user299").count(), 1);
}

#[test]
fn what_a_login_lacks_is_named() {
    assert_finds(&[with("/", &BASIC)], &["error: the Secret \"users\" is not among the files"]);
    assert_finds(&[with("/", &BASIC[1..])], &["warning: this has no effect without auth-type"]);
    assert_finds(&[with("/", &[("auth-signin", "/in")])], &["warning: this has no effect without auth-url"]);
    assert_finds(
        &[with("/", &[("auth-url", "http://sso"), ("auth-cache-key", "a")])],
        &["notice: ignored, since they tune"],
    );
    assert_finds(&[with("/", &[("auth-url", "")])], &["warning: this is empty, so requests are let through"]);
    let pages = [with("/", &[("custom-http-errors", "404")])];
    assert!(findings(&pages, "")[0].contains("--setting defaultBackendService="));
}

#[test]
fn istio_gets_the_cluster_of_each_authorizer() {
    let line = "istio --json --image r.test/m -n edge --routes virtual-service --gateway public";
    for (url, cluster) in [
        ("http://sso.auth.svc.cluster.local:4180/check", "outbound|4180||sso.auth.svc.cluster.local"),
        (
            "https://sso.example.com/check",
            "outbound|443||rewright-https---sso-example-com-443-11bc0442.edge.rewright.internal",
        ),
    ] {
        let items = run(&[with("/", &[("auth-url", url)])], line).json()["items"].take();
        let backends = items[0]["spec"]["pluginConfig"]["backends"].as_object().unwrap();
        assert_eq!(Vec::from_iter(backends.values()), [&json!({"cluster": cluster})]);
        assert!(items.to_string().contains("\"preserve_external_request_id\":true"));
    }
    let mut sso = with("/oauth2", &[]);
    sso["metadata"]["name"] = json!("sso");
    sso["spec"]["rules"][0]["http"]["paths"][0]["backend"]["service"]["port"] = json!({"name": "http"});
    let ran = run(&[with("/", &[("auth-url", "https://$host/oauth2/auth")]), sso], line);
    assert!(ran.code == 1 && ran.out.is_empty() && ran.err.contains("needs the number of that port"), "{ran:?}");
}
