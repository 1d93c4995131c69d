//! References to key-value stores, which become native secrets.

use crate::config::{Config, Secret};
use crate::import::node::Node;
use crate::problem::Quoted;

/// Those without a `$` Tyk resolves as it loads a definition.
const PREFIXES: [&str; 12] = [
    "$secret_conf.",
    "$secret_env.",
    "$secret_consul.",
    "$secret_vault.",
    "$secret_file.",
    "$kv{",
    "secrets://",
    "env://",
    "consul://",
    "vault://",
    "file://",
    "kv://",
];

/// For a field that must be known when the rules are compiled.
pub fn refuse_reference(node: &Node<'_>) -> Option<()> {
    let prefix = PREFIXES.into_iter().find(|prefix| node.str().contains(prefix) && *prefix != "file://");
    let cause = "reference cannot stand here, because the rules are compiled before any secret is known";
    node.require(prefix.is_none(), format_args!("a {} {cause}", prefix.unwrap_or_default()))
}

/// The longest start of `text` that can be a name, and the rest.
pub fn split_name(text: &str, takes_slash: bool) -> (&str, &str) {
    let in_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-.".contains(byte) || (takes_slash && *byte == b'/');
    text.split_at_checked(text.bytes().take_while(in_name).count()).unwrap_or((text, ""))
}

/// If `text` starts with a reference: its native template, and what follows it.
pub fn translate<'t>(text: &'t str, node: &Node<'_>, config: &mut Config) -> Option<(String, &'t str)> {
    let (prefix, after) = PREFIXES.into_iter().find_map(|prefix| Some((prefix, text.strip_prefix(prefix)?)))?;
    let (key, rest) = match prefix {
        "$kv{" => after.split_once('}')?,
        "env://" | "file://" | "kv://" => (after, ""),
        _ => split_name(after, !matches!(prefix, "$secret_conf." | "$secret_env." | "secrets://")),
    };
    let written = text.strip_suffix(rest).filter(|_| !key.is_empty())?;
    // A reference that fails at load stays as it is written, and one that fails for a request is empty.
    let fallback = if prefix.starts_with("$secret") { "" } else { written };
    let (store, key) = match prefix {
        "$kv{" => key.split_once(':').map(|(store, key)| (store, key.to_owned()))?,
        "kv://" => key.split_once('/').map(|(store, key)| (store, key.to_owned()))?,
        "$secret_env." => ("env", format!("TYK_SECRET_{}", key.to_ascii_uppercase())),
        "consul://" => ("consul", format!("tyk-apis/{key}")),
        "vault://" => ("vault", format!("secret/tyk-apis#{key}")),
        "$secret_conf." => ("secrets", key.into()),
        _ => (prefix.trim_start_matches("$secret_").trim_end_matches(['.', ':', '/']), key.into()),
    };
    let template = match declare(store, &key, fallback, config) {
        Ok(name) => format!("${{secret.{name}|raw}}"),
        Err(obstacle) => {
            let result = if fallback.is_empty() { "is empty" } else { "stays as it is written" };
            node.warn(format_args!("{} {result}: {obstacle}", Quoted(written)));
            crate::engine::expression::template::literal(fallback)
        }
    };
    Some((template, rest))
}

/// Adds the secret to the configuration, and gives its name.
fn declare(store: &str, key: &str, fallback: &str, config: &mut Config) -> Result<String, &'static str> {
    let is_plain =
        |text: &str, also: &[u8]| text.bytes().all(|byte| byte.is_ascii_alphanumeric() || also.contains(&byte));
    let kind = config.stores.get(store).and_then(|store| store.kind);
    let secret = match store {
        _ if !is_plain(store, b"_-.") || !is_plain(key, b"_-./#") => return Err("its key has unusual characters"),
        "secrets" | "conf" if kind.is_none() => {
            return config.secrets.contains_key(key).then(|| key.to_owned()).ok_or("`secrets` has no such key");
        }
        "file" if kind.is_none() => return Err("a wasm module cannot read files; use an environment variable"),
        "env" if kind.is_none() => {
            Secret { env: Some(key.into()), fallback: Some(fallback.into()), ..Secret::default() }
        }
        _ if kind.is_none() && !matches!(store, "consul" | "vault") => return Err("`stores` has no such store"),
        _ => {
            let is_vault = kind.map_or(store == "vault", |kind| kind == crate::config::StoreKind::Vault);
            let split = key.split_once('#').or_else(|| key.split_once('.').filter(|_| is_vault));
            let (path, field) = split.map_or((key, None), |(path, field)| (path, Some(field.to_owned())));
            if is_vault && (field.is_none() || !path.trim_matches('/').contains('/')) {
                return Err("a Vault reference is mount/path.field");
            }
            if path.trim_matches('/').split('/').any(|segment| matches!(segment, "" | "." | "..")) {
                return Err("its key has an empty or dot segment");
            }
            Secret { store: Some(store.into()), key: Some(path.into()), field, ..Secret::default() }
        }
    };
    let name = format!("{store}:{key}{}", if store == "env" && !fallback.is_empty() { ":or-as-written" } else { "" });
    config.secrets.entry(name.clone()).or_insert(secret);
    Ok(name)
}
