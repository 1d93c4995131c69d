//! What the translation needs of a ConfigMap that no Ingress names. It may be an application's, with passwords in it.

use serde_json::{Value, json};

use super::identity::{self, Likeness, likeness};
use crate::import::ingress_nginx::config_keys as keys;
use crate::import::resource::members;

/// The ConfigMap without all that is not read. A key that only a warning names has an empty value.
pub fn excerpt(config_map: &Value) -> Value {
    let is_doubtful = likeness(config_map) == Likeness::Doubtful;
    let mut excerpt = members(Some(config_map), |key| matches!(key, "apiVersion" | "kind" | "data"));
    if let Some(data) = excerpt.get_mut("data").and_then(Value::as_object_mut) {
        data.retain(|key, _| !is_doubtful || keys::is_guard(key));
        for (_, value) in data.iter_mut().filter(|(key, _)| is_doubtful || !keys::is_read(key)) {
            *value = json!("");
        }
    }
    let written = config_map.get("metadata");
    let mut metadata = members(written, |key| matches!(key, "name" | "namespace"));
    // kubectl keeps a copy of all the data in an annotation.
    for part in ["labels", "annotations"] {
        let kept = members(written.and_then(|it| it.get(part)), identity::is_telling);
        metadata.extend((!kept.is_empty()).then(|| (part.into(), kept.into())));
    }
    excerpt.insert("metadata".into(), metadata.into());
    excerpt.into()
}
