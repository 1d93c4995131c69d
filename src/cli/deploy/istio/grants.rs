//! `ReferenceGrant`s, by which a route or a Gateway may use one resource of another namespace.

use serde_json::{Value, json};

use super::GATEWAY_API;
use super::names::Names;
use crate::import::ResourceName;

pub fn of_service(name: &str, namespace: &str, names: &Names<'_>) -> Option<Value> {
    let own = names.of(&format!("{}-{name}", names.namespace));
    grant(&own, "HTTPRoute", &ResourceName::new("Service", namespace, name), names)
}

/// Istio looks for a grant to Gateway API's kind, even for a Gateway of its own.
pub fn of_secret(secret: &ResourceName, names: &Names<'_>) -> Option<Value> {
    grant(&names.of(&format!("{}.tls.{}", names.namespace, secret.name)), "Gateway", secret, names)
}

fn grant(name: &str, from: &str, to: &ResourceName, names: &Names<'_>) -> Option<Value> {
    let spec = json!({
        "from": [{"group": GATEWAY_API, "kind": from, "namespace": names.namespace}],
        "to": [{"group": "", "kind": to.kind, "name": to.name}],
    });
    let there = Names { namespace: &to.namespace, ..*names };
    (to.namespace != names.namespace)
        .then(|| there.resource(&format!("{GATEWAY_API}/v1beta1"), "ReferenceGrant", name, spec))
}
