//! The filter that loads the module, in either build.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Value, json};

use super::{NAME, TYPE, insert};
use crate::cli::output;
use crate::engine::rules::rule_set::RuleSet;
use crate::secrets::SecretSource;

/// Envoy keeps several copies of the text, so only a small configuration is indented.
const INDENTED_UP_TO: usize = 64 << 10;

pub fn filter_type() -> String {
    format!("{TYPE}extensions.filters.http.wasm.v3.Wasm")
}

fn native_filter_type() -> String {
    format!("{TYPE}extensions.filters.http.dynamic_modules.v3.DynamicModuleFilter")
}

/// The variables that Envoy must pass to the VM.
pub fn environment(rule_set: &RuleSet) -> BTreeSet<&str> {
    let variables = rule_set.secrets.iter().filter_map(|secret| match &secret.source {
        SecretSource::Value(_) => None,
        SecretSource::Env { variable, .. } => Some(variable.as_str()),
        SecretSource::Remote(remote) => remote.store.token.is_none().then_some(remote.store.token_env.as_str()),
    });
    variables.collect()
}

pub fn filter(config: &Value, rule_set: &RuleSet, code: &Value, failure_policy: &str) -> Value {
    // The id keeps the values of secrets apart from the shared data of other modules.
    let mut vm = json!({"vm_id": NAME, "runtime": "envoy.wasm.runtime.v8", "code": code});
    let variables = environment(rule_set);
    if !variables.is_empty() {
        insert(&mut vm, "environment_variables", json!({"host_env_keys": variables}));
        // Envoy 1.36 makes a new VM when this changes, but not when the list above does.
        insert(&mut vm, "configuration", string_value(Vec::from_iter(variables).join(" ")));
    }
    let mut plugin = json!({"name": NAME, "failure_policy": failure_policy, "vm_config": vm});
    if rule_set.needs.body {
        insert(&mut plugin, "allow_on_headers_stop_iteration", true);
    }
    insert(&mut plugin, "configuration", text_of(config));
    json!({"@type": filter_type(), "config": plugin})
}

/// Without a file, Envoy looks for the library by its name.
pub fn native_filter(config: &Value, file: Option<&Path>) -> Value {
    let mut module = json!({"name": NAME});
    if let Some(file) = file {
        insert(&mut module, "module", json!({"local": {"filename": file.to_string_lossy()}}));
    }
    json!({"@type": native_filter_type(), "dynamic_module_config": module, "filter_name": NAME, "filter_config": text_of(config)})
}

fn text_of(config: &Value) -> Value {
    let compact = Some(config.to_string()).filter(|text| text.len() > INDENTED_UP_TO);
    string_value(compact.unwrap_or_else(|| output::json(config) + "\n"))
}

fn string_value(text: String) -> Value {
    json!({"@type": "type.googleapis.com/google.protobuf.StringValue", "value": text})
}
