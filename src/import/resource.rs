//! How Kubernetes resources name each other.

use serde_json::{Map, Value};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ResourceName {
    pub kind: String,
    pub namespace: String,
    pub name: String,
}

impl ResourceName {
    pub fn new(kind: &str, namespace: &str, name: &str) -> Self {
        Self { kind: kind.into(), namespace: namespace.into(), name: name.into() }
    }

    /// `reference` is `NAME` or `NAMESPACE/NAME`.
    pub fn referred_to(kind: &str, reference: &str, own_namespace: &str) -> Self {
        let (namespace, name) = reference.split_once('/').unwrap_or((own_namespace, reference));
        Self::new(kind, namespace, name)
    }

    pub fn of(resource: &Value) -> Self {
        let namespace = Some(text_at(resource, "/metadata/namespace")).filter(|namespace| !namespace.is_empty());
        Self::new(text_at(resource, "/kind"), namespace.unwrap_or("default"), text_at(resource, "/metadata/name"))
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

/// A copy of some of an object's members.
pub fn members(object: Option<&Value>, is_kept: impl Fn(&str) -> bool) -> Map<String, Value> {
    let kept = object.and_then(Value::as_object).into_iter().flatten().filter(|(key, _)| is_kept(key));
    kept.map(|(key, value)| (key.clone(), value.clone())).collect()
}

/// Leaves the object at `pointer`, if there is one, with only some of its members.
pub fn keep_members(value: &mut Value, pointer: &str, is_kept: impl Fn(&str) -> bool) {
    value
        .pointer_mut(pointer)
        .and_then(Value::as_object_mut)
        .into_iter()
        .for_each(|it| it.retain(|key, _| is_kept(key)));
}
