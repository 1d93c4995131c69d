//! Writes what runs a configuration: a bootstrap for Envoy, or Istio's resources. The other files here serve both.

pub mod addresses;
pub mod envoy;
pub mod istio;
pub mod plugin;
mod tls;

use serde_json::{Value, json};

/// Names the filter, its plugin, the route configuration and the statistics.
pub const NAME: &str = "rewright";
pub const TYPE: &str = "type.googleapis.com/envoy.";

pub fn insert(object: &mut Value, key: &str, value: impl Into<Value>) {
    object.as_object_mut().map(|members| members.insert(key.into(), value.into()));
}

/// A backend's entry in a configuration, which is made if it is missing.
pub fn backend_entry<'c>(config: &'c mut Value, name: &str) -> Option<&'c mut Value> {
    let member =
        |object: &'c mut Value, key: &str| Some(object.as_object_mut()?.entry(key).or_insert_with(|| json!({})));
    member(member(config, "backends")?, name)
}

pub fn duration(milliseconds: u32) -> String {
    format!("{}s", f64::from(milliseconds) / 1000.0)
}
