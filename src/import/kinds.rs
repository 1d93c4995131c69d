//! The kinds of Kubernetes resource that bear on the rules.

use serde_json::Value;

use crate::problem::Quoted;

const KNOWN: [&str; 17] = [
    "ApiDefinition",
    "BackendTLSPolicy",
    "ConfigMap",
    "Gateway",
    "GatewayClass",
    "HTTPRoute",
    "Ingress",
    "IngressClass",
    "List",
    "ListenerSet",
    "Namespace",
    "OperatorContext",
    "ReferenceGrant",
    "SecurityPolicy",
    "Service",
    "TykOasApiDefinition",
    "TykStreamsApiDefinition",
];

/// The error for a kind that differs from a known one, or from a list of such, only in letter case. A cluster would
/// refuse the resource, and skipping it as a stranger would lose its rules.
pub fn miscased_kind(resource: &Value) -> Option<String> {
    let kind = resource.get("kind")?.as_str()?;
    let right = KNOWN.into_iter().find_map(|known| {
        let (start, rest) =
            kind.split_at_checked(known.len()).filter(|(start, _)| start.eq_ignore_ascii_case(known))?;
        let suffix = ["", "List"].into_iter().find(|suffix| suffix.eq_ignore_ascii_case(rest))?;
        (start != known || rest != suffix).then(|| format!("{known}{suffix}"))
    })?;
    Some(format!("unknown kind {}; did you mean {}?", Quoted(kind), Quoted(&right)))
}
