//! The Secrets that `auth-secret` names.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hashbrown::HashSet;
use serde_json::{Map, Value};

use crate::import::resource::members;
use crate::secrets::htpasswd::{self, Scheme, Unusable};

const FILE_KEY: &str = "auth";
/// Where both have a key, Kubernetes takes the first's value.
const PAYLOADS: [&str; 2] = ["stringData", "data"];

fn decoded(payload: &str, value: &Value) -> Option<Vec<u8>> {
    let text = value.as_str()?;
    if payload == "data" { STANDARD.decode(text.replace(['\r', '\n'], "")).ok() } else { Some(text.into()) }
}

fn value(secret: &Value, key: &str) -> Option<Vec<u8>> {
    PAYLOADS.into_iter().find_map(|payload| Some(decoded(payload, secret.get(payload)?.get(key)?)))?
}

/// The htpasswd file. With `is_map`, each key is a user and its value a hash.
pub fn text(secret: &Value, is_map: bool) -> Option<Vec<u8>> {
    if !is_map {
        return value(secret, FILE_KEY);
    }
    let payloads = PAYLOADS.into_iter().filter_map(|payload| secret.get(payload)?.as_object());
    let mut users: Vec<&String> = payloads.flat_map(Map::keys).collect();
    users.sort();
    users.dedup();
    let line = |user: &String| [user.as_bytes(), b":", &value(secret, user).unwrap_or_default(), b"\n"].concat();
    Some(users.into_iter().flat_map(line).collect())
}

/// A file keeps a line for each user, so that one who cannot sign in is still counted. A line without a hash may be a password.
fn hashes_in(key: &str, text: &[u8]) -> Vec<u8> {
    let is_hash = |text: &[u8]| Scheme::of(text) != Err(Unusable::Scheme);
    let first_word = text.trim_ascii().split(|byte| *byte == b':' || byte.is_ascii_whitespace()).next();
    if let Some(hash) = first_word.filter(|word| is_hash(word)) {
        return hash.into();
    }
    let users: HashSet<&[u8]> =
        htpasswd::entries(text).filter(|(_, hash)| is_hash(hash)).map(|(user, _)| user).collect();
    let line = |(user, hash): (&[u8], &[u8])| match (is_hash(hash), users.contains(user)) {
        (true, _) => [user, b":", hash, b"\n"].concat(),
        (false, true) => [user, b":!\n"].concat(),
        (false, false) => b":!\n".into(),
    };
    htpasswd::entries(text).filter(|_| key == FILE_KEY).flat_map(line).collect()
}

/// The Secret with its hashes alone. An Ingress can name any Secret, such as one with a private key.
pub fn excerpt(secret: &Value) -> Value {
    let mut excerpt = members(Some(secret), |key| matches!(key, "apiVersion" | "kind"));
    let metadata = members(secret.get("metadata"), |key| matches!(key, "name" | "namespace"));
    excerpt.insert("metadata".into(), metadata.into());
    for (payload, entries) in PAYLOADS.into_iter().filter_map(|it| Some((it, secret.get(it)?.as_object()?))) {
        let kept = entries.iter().map(|(key, value)| {
            let hashes = hashes_in(key, &decoded(payload, value).unwrap_or_default());
            let text =
                if payload == "data" { STANDARD.encode(hashes) } else { String::from_utf8_lossy(&hashes).into() };
            (key.clone(), text.into())
        });
        excerpt.insert(payload.into(), Value::Object(kept.collect()));
    }
    excerpt.into()
}
