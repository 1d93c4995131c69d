//! Claims that an authentication filter has verified, read from Envoy's dynamic metadata.

use serde_json::{Map, Value};

use crate::config::IdentitySource;

pub const JWT_AUTHN: &str = "envoy.filters.http.jwt_authn";
pub const EXT_AUTHZ: &str = "envoy.filters.http.ext_authz";
/// Istio's `payload_in_metadata`.
const PAYLOAD: &str = "payload";

/// The values of a claim: one, or one for each item of a list.
pub fn claim(metadata: &Map<String, Value>, sources: &[IdentitySource], name: &str) -> Vec<Vec<u8>> {
    let text = |value: &Value| match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone().into_bytes()),
        other => Some(other.to_string().into_bytes()),
    };
    match claim_sets(metadata, sources).into_iter().find_map(|claims| nested(claims, name)) {
        Some(Value::Array(items)) => items.iter().filter_map(text).collect(),
        other => other.and_then(text).into_iter().collect(),
    }
}

/// The namespaces of the metadata in which `claim` looks.
#[cfg(native_module)]
pub fn namespaces(sources: &[IdentitySource]) -> Vec<&str> {
    if sources.is_empty() { vec![JWT_AUTHN, EXT_AUTHZ] } else { sources.iter().map(|it| it.filter.as_str()).collect() }
}

fn claim_sets<'m>(metadata: &'m Map<String, Value>, sources: &[IdentitySource]) -> Vec<&'m Value> {
    if !sources.is_empty() {
        let find = |source: &IdentitySource| {
            let namespace = metadata.get(&source.filter)?;
            source.key.as_ref().map_or(Some(namespace), |key| namespace.get(key))
        };
        return sources.iter().filter_map(find).collect();
    }
    let mut payloads: Vec<_> = metadata.get(JWT_AUTHN).and_then(Value::as_object).into_iter().flatten().collect();
    payloads.retain(|(key, value)| *key == PAYLOAD || is_payload(value));
    payloads.sort_by_key(|(key, _)| (*key != PAYLOAD, *key));
    payloads.into_iter().map(|(_, value)| value).chain(metadata.get(EXT_AUTHZ)).collect()
}

/// A provider may also write a token's header, or the reason why the token failed, under keys of its choice.
fn is_payload(value: &Value) -> bool {
    value.as_object().is_some_and(|members| {
        !members.contains_key("alg") && !members.keys().all(|key| key == "code" || key == "message")
    })
}

/// A claim's own name may have dots, as `https://example.com/roles` has, so each dot is tried as the separator.
fn nested<'m>(value: &'m Value, name: &str) -> Option<&'m Value> {
    let members = value.as_object()?;
    members.get(name).or_else(|| {
        name.match_indices('.').find_map(|(dot, _)| nested(members.get(name.get(..dot)?)?, name.get(dot + 1..)?))
    })
}
