//! Which ConfigMap is taken for the controller's, and what becomes of it.

use serde_json::{Value, json};

use super::{assert_finds, config_map, findings, with};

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
