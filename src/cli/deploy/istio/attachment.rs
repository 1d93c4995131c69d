//! Which proxies a resource is for.

use serde_json::{Map, Value, json};

use crate::cli::{Failure, arguments};
use crate::problem::Quoted;

const TARGET_GROUPS: [(&str, &str); 4] = [
    ("Gateway", "gateway.networking.k8s.io"),
    ("GatewayClass", "gateway.networking.k8s.io"),
    ("Service", ""),
    ("ServiceEntry", "networking.istio.io"),
];

/// The key and the value that attach a resource. `selector` is the key for labels, and that under it.
pub fn attachment(arguments: &arguments::Istio, selector: (&str, &str)) -> Result<Value, Failure> {
    let reference = |text: &String| {
        let (kind, name) = text.split_once('/').unwrap_or(("Gateway", text));
        let known =
            TARGET_GROUPS.iter().find(|(known, _)| known.eq_ignore_ascii_case(kind)).filter(|_| !name.is_empty());
        let (kind, group) = known
            .ok_or_else(|| Failure::Usage(format!("--target-ref {} is not such as Gateway/public", Quoted(text))))?;
        Ok(json!({"group": group, "kind": kind, "name": name}))
    };
    if !arguments.target_refs.is_empty() {
        return Ok(
            json!({"targetRefs": arguments.target_refs.iter().map(reference).collect::<Result<Value, Failure>>()?}),
        );
    }
    let labels: Map<String, Value> =
        arguments.selectors.iter().map(|(key, value)| (key.clone(), value.as_str().into())).collect();
    Ok(
        json!({selector.0: {selector.1: if labels.is_empty() { json!({"istio": "ingressgateway"}) } else { labels.into() }}}),
    )
}
