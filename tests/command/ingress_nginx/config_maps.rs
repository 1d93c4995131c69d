//! Which ConfigMap is taken for the controller's, and what becomes of it.

use serde_json::{Value, json};

use super::{WITHOUT_CONFIG_MAP, assert_finds, config_map, findings, run, with};
use crate::support::command::{Folder, Ran};
use crate::support::ingress::{imported, ingress};
use crate::support::listener::patched;

fn own(data: &Value) -> Value {
    config_map("ingress-nginx/ingress-nginx-controller", data)
}

#[test]
fn what_trust_in_a_proxy_needs_is_said() {
    let data = json!({"use-forwarded-headers": "true", "forwarded-for-header": "X-Client"});
    assert_finds(&[with("/", &[]), own(&data)], &["notice: the scheme is the one that Envoy gives"]);
    let guarded = [with("/", &[("denylist-source-range", "10.0.0.1")]), own(&data)];
    assert!(findings(&guarded, "")[0].starts_with("warning: every address counts as a proxy"));
    assert!(run(&guarded, "envoy").err.contains("without --trusted-hops"));
    assert!(!run(&guarded, "envoy --trusted-hops 1").err.contains("without --trusted-hops"));
    let found = findings(&guarded, "--setting 'guardedElsewhere=*:use-forwarded-headers'");
    assert!(found.len() == 2 && found[0].ends_with("leaves it to another filter"), "{found:?}");
}

#[test]
fn a_guess_is_named_and_does_not_stand_in_for_the_config_map() {
    let guess = config_map("shop/nginx-configuration", &json!({"no-auth-locations": "/"}));
    let ran = run(&[with("/", &[("auth-type", "digest")]), guess], "check");
    let said = [WITHOUT_CONFIG_MAP, "adds guards and lifts none", "default/web: answers 503"];
    assert!(ran.code == 1 && said.iter().all(|it| ran.out.contains(it)), "{}", ran.out);
}

#[test]
fn any_number_of_guesses_yield_to_a_known_config_map() {
    let guess = |number| config_map(&format!("n{number}/my-nginx"), &json!({"server-snippet": "deny all;"}));
    let items: Vec<_> = (0..150).map(guess).chain([with("/", &[]), own(&json!({}))]).collect();
    let out = run(&items, "check").ok();
    assert!(out.contains("so it yields to") && out.ends_with("default/web: carried over whole\n"), "{out}");
}

#[test]
fn a_guess_raises_no_limit_on_bodies() {
    for (id, expect) in [
        ("shop/nginx-configuration", json!({"status": 413})),
        ("edge/ingress-nginx-controller", json!({"forwarded": true})),
    ] {
        let mut config = imported(&[with("/", &[]), config_map(id, &json!({"proxy-body-size": "0"}))]);
        config["tests"] = json!([{"url": "http://a.test/", "body": "a".repeat(2 << 20), "expect": expect}]);
        let ran = Folder::with("a.json", config.to_string()).shell("rewright test a.json");
        assert_eq!(ran.code, 0, "{id}: {:.600}", ran.out);
    }
}

#[test]
fn only_the_values_that_are_read_are_embedded_or_quoted() {
    let applied = json!({"kubectl.kubernetes.io/last-applied-configuration": "hunter1"});
    let more =
        json!({"metadata": {"annotations": applied, "labels": {"pin": "hunter2"}}, "binaryData": {"key": "hunter3"}});
    let items = [
        with("/", &[]),
        patched(own(&json!({"block-cidrs": "192.0.2.0/24", "lua-token": "hunter4"})), &more),
        config_map("shop/web-nginx-configuration", &json!({"password": "hunter5"})),
        config_map("shop/nginx-configuration", &json!({"proxy-body-size": "1m", "password": "hunter6"})),
        config_map("shop/app", &json!({"server-snippet": "hunter7", "password": "hunter8"})),
    ];
    for line in ["convert", "envoy", "istio --image r.test/m"] {
        let Ran { code, out, err } = run(&items, line);
        assert!(code == 0 && out.contains("192.0.2.0/24"), "{line}: {out}{err}");
        assert!(!out.contains("hunter") && !err.contains("hunter"), "{line}: {out}{err}");
    }
    let out = Folder::with("a.json", imported(&items).to_string()).shell("rewright check a.json").ok();
    assert!(out.contains("lua-token") && out.contains("nothing shows") && !out.contains("hunter"), "{out}");
}

#[test]
fn dashboards_in_an_export_change_nothing() {
    let panels = "    {\"title\": \"a, b\", \"url\": \"/d/x\"},\n".repeat(20_000);
    let dashboard =
        |name| format!("---\nkind: ConfigMap\nmetadata: {{name: {name}}}\ndata:\n  nginx.json: |\n{panels}");
    let dashboards = ["nodes", "ingress-nginx", "nginx-ingress-controller"].map(dashboard).concat();
    let web = format!("kind: List\nitems: [{}]\n", with("/", &[]));
    let folder = Folder::with("all.yaml", format!("{web}{dashboards}")).and("web.yaml", web);
    assert_eq!(folder.shell("rewright convert all.yaml").ok(), folder.shell("rewright convert web.yaml").ok());
    assert!(folder.shell("rewright check --strict all.yaml").ok().contains(WITHOUT_CONFIG_MAP));
}

#[test]
fn the_controller_s_headers_never_take_a_cluster_past_the_limit() {
    for (value, said) in
        [("a", "Migration: 300 of 300"), ("$ingress_name$location_path", "pass the limit on rules or edits")]
    {
        let headers: Value = (0..250).map(|number| (format!("x-{number}"), value)).collect();
        let web = |number| ingress(&format!("web{number}"), &format!("h{number}.test"), &["/", "/a", "/b"], &[]);
        let maps = [own(&json!({"proxy-set-headers": "a/headers"})), config_map("a/headers", &headers)];
        let out = run(&(0..300).map(web).chain(maps).collect::<Vec<_>>(), "check").ok();
        assert!(out.contains(said), "{out:.900}");
    }
}

#[test]
fn a_long_list_is_not_copied_for_each_path() {
    let ranges: Vec<_> = (0..1_000).map(|number| format!("10.{}.{}.0/24", number / 250, number % 250)).collect();
    let web = |number| ingress(&format!("web{number}"), &format!("h{number}.test"), &["/a", "/b"], &[]);
    let items: Vec<_> = (0..1_000).map(web).chain([own(&json!({"block-cidrs": ranges.join(",")}))]).collect();
    let mut config = imported(&items);
    let from = |address: &str, expect: Value| json!({"url": "http://h999.test/b", "connection": {"address": address}, "expect": expect});
    config["tests"] =
        json!([from("10.3.249.1", json!({"status": 403})), from("10.4.0.1", json!({"backend": "web999.default:80"}))]);
    let ran = Folder::with("a.json", config.to_string()).shell("rewright test a.json");
    assert_eq!(ran.code, 0, "{ran:?}");
}
