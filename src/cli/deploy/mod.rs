//! Writes what runs a configuration: a bootstrap for Envoy, or Istio's resources. The other files here serve both.

pub mod addresses;
pub mod envoy;
pub mod istio;
pub mod plugin;
mod tls;

use serde_json::Value;

/// Names the filter, its plugin, the route configuration and the statistics.
pub const NAME: &str = "rewright";
pub const TYPE: &str = "type.googleapis.com/envoy.";

pub fn insert(object: &mut Value, key: &str, value: impl Into<Value>) {
    object.as_object_mut().map(|members| members.insert(key.into(), value.into()));
}

pub fn duration(milliseconds: u32) -> String {
    format!("{}s", f64::from(milliseconds) / 1000.0)
}
