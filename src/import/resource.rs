//! How Kubernetes resources name each other.

use serde_json::Value;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ResourceName {
    pub kind: String,
    pub namespace: String,
    pub name: String,
}

impl ResourceName {
    pub fn of(resource: &Value) -> Self {
        let text = |pointer: &str| resource.pointer(pointer).and_then(Value::as_str).unwrap_or_default();
        let namespace = Some(text("/metadata/namespace")).filter(|namespace| !namespace.is_empty());
        Self {
            kind: text("/kind").into(),
            namespace: namespace.unwrap_or("default").into(),
            name: text("/metadata/name").into(),
        }
    }
}

/// For a vendor whose documents stand alone.
pub fn names_nothing(_: &Value) -> Vec<ResourceName> {
    Vec::new()
}

pub fn text_at<'v>(value: &'v Value, pointer: &str) -> &'v str {
    value.pointer(pointer).and_then(Value::as_str).unwrap_or_default()
}

pub fn list_at<'v>(value: &'v Value, pointer: &str) -> &'v [Value] {
    value.pointer(pointer).and_then(Value::as_array).map_or(&[], Vec::as_slice)
}
