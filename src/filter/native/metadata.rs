//! Reads claims from Envoy's dynamic metadata. A dynamic module is given text, numbers, flags and lists of them, and no
//! nested object.

use std::cell::RefCell;

use hashbrown::HashMap;
use serde_json::{Map, Value};

use super::abi::{EnvoyStream, Field};
use crate::config::{IdentitySource, json};
use crate::engine::message::identity;

const REMEMBERED_KEYS: usize = 256;

type Getter = fn(&EnvoyStream, &Field<'_>) -> Option<Value>;

const GETTERS: [Getter; 3] = [
    |envoy, field| Some(String::from_utf8_lossy(&envoy.metadata_text(field)?).into()),
    |envoy, field| envoy.metadata_number(field).map(json::number),
    |envoy, field| envoy.metadata_flag(field).map(Value::from),
];

thread_local! {
    /// Envoy logs an error for each getter that does not fit, so a key is first tried with the one that fitted last.
    static LAST_GETTER: RefCell<HashMap<Vec<u8>, usize>> = RefCell::default();
}

/// `None` if a namespace with claims has a value that cannot be read.
pub fn read(envoy: &EnvoyStream, sources: &[IdentitySource]) -> Option<Map<String, Value>> {
    let members = |namespace: &str| -> Option<Value> {
        let member = |key: Vec<u8>| Some((String::from_utf8_lossy(&key).into_owned(), value(envoy, namespace, &key)?));
        envoy.metadata_keys(namespace).into_iter().map(member).collect()
    };
    identity::namespaces(sources).into_iter().map(|namespace| Some((namespace.into(), members(namespace)?))).collect()
}

fn value(envoy: &EnvoyStream, namespace: &str, key: &[u8]) -> Option<Value> {
    match envoy.metadata_list_length(namespace, key) {
        Some(length) => (0..length).map(|position| scalar(envoy, &Field(namespace, key, Some(position)))).collect(),
        None => scalar(envoy, &Field(namespace, key, None)),
    }
}

fn scalar(envoy: &EnvoyStream, field: &Field<'_>) -> Option<Value> {
    LAST_GETTER.with_borrow_mut(|last| {
        let first = last.get(field.1).copied().unwrap_or(0);
        let mut getters = GETTERS.iter().enumerate().cycle().skip(first).take(GETTERS.len());
        let (position, value) = getters.find_map(|(position, get)| Some((position, get(envoy, field)?)))?;
        if position != first && last.len() < REMEMBERED_KEYS {
            last.insert(field.1.to_vec(), position);
        }
        Some(value)
    })
}
