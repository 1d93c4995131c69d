//! What the translation needs of a ConfigMap that no Ingress names. It may be an application's, with passwords in it.

use serde_json::{Map, Value, json};

use super::identity::{self, Likeness, likeness};
use crate::import::ingress_nginx::config_keys as keys;

/// The ConfigMap without all that is not read. A key that only a warning names has an empty value.
pub fn excerpt(config_map: &Value) -> Value {
    let is_doubtful = likeness(config_map) == Likeness::Doubtful;
    let mut excerpt = members(config_map, |key| matches!(key, "apiVersion" | "kind" | "data"));
    if let Some(data) = excerpt.get_mut("data").and_then(Value::as_object_mut) {
        data.retain(|key, _| !is_doubtful || keys::is_guard(key));
        for (_, value) in data.iter_mut().filter(|(key, _)| is_doubtful || !keys::is_read(key)) {
            *value = json!("");
        }
    }
    let written = config_map.get("metadata").unwrap_or(&Value::Null);
    let mut metadata = members(written, |key| matches!(key, "name" | "namespace"));
    // kubectl keeps a copy of all the data in an annotation.
    for part in ["labels", "annotations"] {
        let kept = members(written.get(part).unwrap_or(&Value::Null), identity::is_telling);
        metadata.extend((!kept.is_empty()).then(|| (part.into(), kept.into())));
    }
    excerpt.insert("metadata".into(), metadata.into());
    excerpt.into()
}

fn members(object: &Value, is_kept: impl Fn(&str) -> bool) -> Map<String, Value> {
    let kept = object.as_object().into_iter().flatten().filter(|(key, _)| is_kept(key));
    kept.map(|(key, value)| (key.clone(), value.clone())).collect()
}
