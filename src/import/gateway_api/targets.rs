//! What a policy is attached to, read from its JSON before its kind is known.

use serde_json::Value;

use crate::import::resource::{list_at, text_at};

const TARGET_KINDS: [&str; 7] =
    ["HTTPRoute", "Gateway", "GatewayClass", "ListenerSet", "XListenerSet", "Service", "Namespace"];
/// Istio's policies can select a Gateway's pods by these labels.
const GATEWAY_LABELS: [&str; 2] = [
    "/spec/selector/matchLabels/gateway.networking.k8s.io~1gateway-name",
    "/spec/selector/matchLabels/istio.io~1gateway-name",
];

pub fn targets(policy: &Value) -> impl Iterator<Item = &Value> {
    list_at(policy, "/spec/targetRefs").iter().chain(policy.pointer("/spec/targetRef"))
}

pub fn selectors(policy: &Value) -> &[Value] {
    list_at(policy, "/spec/targetSelectors")
}

pub fn gateway_by_label(policy: &Value) -> Option<&str> {
    let is_policy = text_at(policy, "/apiVersion").starts_with("security.istio.io/");
    GATEWAY_LABELS.iter().filter(|_| is_policy).find_map(|pointer| policy.pointer(pointer)?.as_str())
}

pub fn is_policy(document: &Value) -> bool {
    targets(document).chain(selectors(document)).any(|target| TARGET_KINDS.contains(&text_at(target, "/kind")))
        || gateway_by_label(document).is_some()
}
