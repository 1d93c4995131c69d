//! Whether Kubernetes can hold a resource.

use serde_json::Value;

use crate::cli::{Failure, output};

/// etcd takes 1.5 MiB, of which a status and other managers' fields need some.
const LARGEST_STORED: usize = 1_500_000;
/// A plain `kubectl apply` copies the resource into an annotation, which holds 256 KiB with its name.
const LARGEST_ANNOTATION: usize = (256 << 10) - 256;

pub fn check(resource: &Value) -> Result<(), Failure> {
    let written = json_bytes(resource);
    let stored = written + managed_fields_bytes(resource);
    if stored > LARGEST_STORED {
        let kind = resource.get("kind").and_then(Value::as_str).unwrap_or_default();
        return Err(Failure::Impossible(format!(
            "Kubernetes would store the {kind} in {stored} bytes, and holds about {LARGEST_STORED}. Move the redirects into \
             several resources with their own --name, replace families of them by rules, share the Ingresses among \
             gateways, or serve them from a plain Envoy (`rewright envoy`)"
        )));
    }
    if written > LARGEST_ANNOTATION {
        output::notice("a resource of this size needs `kubectl apply --server-side`");
    }
    Ok(())
}

/// Go writes five characters as `\uXXXX` that other writers of JSON leave alone.
fn json_bytes(value: &Value) -> usize {
    let bytes = |c: char| if matches!(c, '&' | '<' | '>' | '\u{2028}' | '\u{2029}') { 6 } else { c.len_utf8() };
    value.to_string().chars().map(bytes).sum()
}

/// `managedFields` repeats each key as `"f:KEY":{},` and adds `".":{},` for an object. It does not look into lists.
fn managed_fields_bytes(value: &Value) -> usize {
    let Value::Object(members) = value else { return 0 };
    let member = |(key, value): (&String, &Value)| {
        json_bytes(&key.as_str().into()) + "f::{},".len() + managed_fields_bytes(value)
    };
    r#"".":{},"#.len() + members.iter().map(member).sum::<usize>()
}
