//! `rewright schema`.

use schemars::generate::SchemaSettings;
use serde_json::{Value, json};

use super::{Failure, output};
use crate::config::{Config, Example, FOR_IMPORTERS, VERSION};
use crate::import;

pub fn run() -> Result<(), Failure> {
    // Draft 7 is the newest that all editors read.
    let mut generator = SchemaSettings::draft07().into_generator();
    let mut tests = generator.subschema_for::<Vec<Example>>();
    tests.insert("description".into(), "Examples for `rewright test`. The module ignores them.".into());
    let mut schema = generator.into_root_schema_for::<Config>().to_value();
    let additions = [
        ("", "title", json!("Rewright configuration")),
        ("/properties", "tests", tests.to_value()),
        ("/properties/version", "enum", json!([VERSION, null])),
        ("/definitions/Import/properties/from", "enum", json!(import::dialects().collect::<Vec<_>>())),
    ];
    for (pointer, key, value) in additions {
        schema.pointer_mut(pointer).and_then(|it| it.as_object_mut()).map(|members| members.insert(key.into(), value));
    }
    let definitions = schema.get_mut("definitions").and_then(Value::as_object_mut).into_iter().flatten();
    for (owner, definition) in definitions {
        let keys = definition.get_mut("properties").and_then(Value::as_object_mut).into_iter().flatten();
        for (key, property) in keys {
            if matches!(owner.as_str(), "Compat" | "Proxies") || FOR_IMPORTERS.contains(&key.as_str()) {
                mark_for_importers(property);
            }
        }
    }
    output::document(&schema, false)
}

/// Editors show the description, and Visual Studio Code leaves a key with `doNotSuggest` out of its completions.
fn mark_for_importers(property: &mut Value) {
    let Some(members) = property.as_object_mut() else { return };
    let description = members.get("description").and_then(Value::as_str).unwrap_or_default();
    members.insert("description".into(), format!("For importers. {description}").into());
    members.insert("doNotSuggest".into(), true.into());
}
