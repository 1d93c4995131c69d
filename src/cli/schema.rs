//! `rewright schema`.

use schemars::generate::SchemaSettings;
use serde_json::json;

use super::{Failure, output};
use crate::config::{Config, Example, VERSION};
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
    output::document(&schema, false)
}
