//! A stand-in for Consul and Vault that follows their documented HTTP APIs. Neither is run by the tests.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::json;

use super::backend::Backend;
use super::http::{Message, response};

pub const TOKEN: &str = "store-token-1234";

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Mood {
    #[default]
    Healthy,
    /// A sealed Vault answers 503, and a Consul without a leader 500.
    Unavailable,
    /// As when something else has taken the port.
    Garbled,
    Slow,
    /// A Vault node that does not forward requests to the active one.
    Standby,
}

#[derive(Default)]
struct State {
    /// By the path after `/v1/`, without KV 2's `data`.
    values: HashMap<String, String>,
    mood: Mood,
}

pub struct Store {
    pub server: Backend,
    state: Arc<Mutex<State>>,
}

impl Store {
    /// Consul is under `kv/`. Vault has KV 2 at `secret/` and `teams/payments/`, and KV 1 at `old/`. Each secret has
    /// the one field `key`. It stands behind a Vault Proxy with `require_request_header`.
    pub fn with(values: &[(&str, &str)]) -> Self {
        let state = Arc::new(Mutex::new(State::default()));
        let shared = Arc::clone(&state);
        let store = Self { server: Backend::new(move |request| answer(request, &shared)), state };
        values.iter().for_each(|(path, value)| store.put(path, value));
        store
    }

    pub fn put(&self, path: &str, value: &str) {
        self.state.lock().unwrap().values.insert(path.into(), value.into());
    }

    pub fn set_mood(&self, mood: Mood) {
        self.state.lock().unwrap().mood = mood;
    }
}

fn answer(request: &Message, state: &Mutex<State>) -> Vec<u8> {
    let path = request.path().trim_start_matches("/v1/").to_owned();
    let mounted = ["secret/", "teams/payments/"].into_iter().find_map(|mount| Some((mount, path.strip_prefix(mount)?)));
    let stored =
        mounted.map_or(Some(path.clone()), |(mount, rest)| Some(format!("{mount}{}", rest.strip_prefix("data/")?)));
    let (value, mood) =
        state.lock().map(|state| (stored.and_then(|it| state.values.get(&it).cloned()), state.mood)).unwrap();
    let is_consul = path.starts_with("kv/");
    let token = request.header(if is_consul { "x-consul-token" } else { "x-vault-token" });
    std::thread::sleep(Duration::from_millis(if mood == Mood::Slow { 1_500 } else { 0 }));
    let (status, body) = match (value, is_consul) {
        _ if mood == Mood::Garbled => (200, "<html>".into()),
        _ if mood == Mood::Standby => (307, String::new()),
        (_, false) if request.header("x-vault-request").as_deref() != Some("true") => (412, String::new()),
        (_, true) if mood == Mood::Unavailable => (500, "No cluster leader".into()),
        (_, false) if mood == Mood::Unavailable => (503, json!({"errors": ["Vault is sealed"]}).to_string()),
        (_, true) if token.as_deref() != Some(TOKEN) => (403, "Permission denied".into()),
        (_, false) if token.as_deref() != Some(TOKEN) => (403, json!({"errors": ["permission denied"]}).to_string()),
        (None, true) => (404, String::new()),
        (None, false) => (404, json!({"errors": []}).to_string()),
        (Some(value), true) => {
            (200, json!([{"Key": &path[3..], "Flags": 0, "Value": STANDARD.encode(value)}]).to_string())
        }
        (Some(value), false) if path.starts_with("old/") => {
            (200, json!({"lease_duration": 3600, "data": {"key": value}}).to_string())
        }
        (Some(value), false) => {
            (200, json!({"data": {"data": {"key": value}, "metadata": {"version": 1}}}).to_string())
        }
    };
    response(status, &[("content-type", "application/json")], body)
}
