//! Which ConfigMap is taken for the controller's, and what becomes of it.

use serde_json::{Value, json};

use super::{WITHOUT_CONFIG_MAP, assert_finds, config_map, findings, run, with};
use crate::support::command::Folder;
use crate::support::ingress::list;

fn own(data: &Value) -> Value {
    config_map("ingress-nginx/ingress-nginx-controller", data)
}

#[test]
fn trust_in_a_proxy_is_reported_once() {
    let data = json!({"use-forwarded-headers": "true", "forwarded-for-header": "X-Client"});
    assert_finds(&[with("/", &[]), own(&data)], &["notice: the scheme and the address are those that Envoy gives"]);
    let guarded = [with("/", &[("denylist-source-range", "10.0.0.1")]), own(&data)];
    let found = findings(&guarded, "--setting 'guardedElsewhere=*:use-forwarded-headers'");
    assert!(found.len() == 1 && found[0].ends_with("leaves it to another filter"), "{found:?}");
}

#[test]
fn a_guess_is_named_and_does_not_stand_in_for_the_config_map() {
    let guess = config_map("shop/nginx-configuration", &json!({"no-auth-locations": "/"}));
    let ran = run(&[with("/", &[("auth-url", "http://sso")]), guess], "check");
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
    let is_limited = |id: &str| {
        let items = [with("/", &[]), config_map(id, &json!({"proxy-body-size": "0"}))];
        let line = "rewright explain all.json http://a.test/ -X POST -H 'content-length: 2000000'";
        Folder::with("all.json", list(&items).to_string()).shell(line).ok().contains("413")
    };
    assert!(is_limited("shop/nginx-configuration") && !is_limited("edge/ingress-nginx-controller"));
}
