//! Finds the definitions inside what the dashboard, Tyk Sync and `kubectl` print.

use serde_json::Value;

use crate::import::node::Node;

pub const OAS_EXTENSION: &str = "x-tyk-api-gateway";
pub const STREAMS_EXTENSION: &str = "x-tyk-streaming";

pub const CLASSIC_KIND: &str = "ApiDefinition";
pub const OAS_KIND: &str = "TykOasApiDefinition";
pub const STREAMS_KIND: &str = "TykStreamsApiDefinition";

/// The dashboard's list of APIs, its answer to a gateway, and a Kubernetes list.
const LISTS: [&str; 3] = ["apis", "Message", "items"];
/// For an OAS API the dashboard gives the first two, and the second is only made from the first.
const WRAPPERS: [&str; 3] = ["oas", "api_definition", "spec"];

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Classic,
    Oas,
}

/// The format of a bare definition.
pub fn format_of(definition: &Value) -> Option<Format> {
    if definition.get(OAS_EXTENSION).or(definition.get(STREAMS_EXTENSION)).is_some() {
        return Some(Format::Oas);
    }
    let proxy = definition.get("proxy")?;
    ["listen_path", "target_url", "target_list"].iter().any(|key| proxy.get(key).is_some()).then_some(Format::Classic)
}

/// The format of a document in any envelope. The command opens Kubernetes lists itself, as they mix vendors.
pub fn recognise(document: &Value) -> Option<Format> {
    let is_operators = document.get("apiVersion").and_then(Value::as_str).is_none_or(|it| it.starts_with("tyk."));
    match document.get("kind").and_then(Value::as_str) {
        Some(CLASSIC_KIND) if is_operators => return Some(Format::Classic),
        Some(OAS_KIND | STREAMS_KIND) => return Some(Format::Oas),
        Some(kind) if kind.ends_with("List") => return None,
        _ => {}
    }
    match list_key(document).and_then(|key| document.get(key)?.as_array()) {
        Some(apis) if apis.is_empty() && document.get("pages").is_some() => Some(Format::Classic),
        Some(apis) => apis.iter().find_map(recognise),
        None => format_of(wrapper_key(document).and_then(|key| document.get(key)).unwrap_or(document)),
    }
}

fn list_key(document: &Value) -> Option<&'static str> {
    LISTS.into_iter().find(|key| format_of(document).is_none() && document.get(key).is_some_and(Value::is_array))
}

fn wrapper_key(entry: &Value) -> Option<&'static str> {
    let holds = |key: &&str| entry.get(key).and_then(format_of).is_some();
    let is_there = |key: &&str| format_of(entry).is_none() && entry.get(key).is_some_and(Value::is_object);
    WRAPPERS.into_iter().find(holds).or_else(|| WRAPPERS.into_iter().find(is_there))
}

/// The member with the content. The others are the envelope's own bookkeeping.
fn open<'d>(envelope: &Node<'d>, key: &str) -> Node<'d> {
    envelope.entries().iter().filter(|(other, _)| *other != key).for_each(|(_, other)| other.accept());
    envelope.get(key)
}

/// The items of a list, or else the document itself.
pub fn entries<'d>(document: &Node<'d>) -> Vec<Node<'d>> {
    match list_key(document.value) {
        Some(key) => open(document, key).items().iter().flat_map(entries).collect(),
        None => vec![document.clone()],
    }
}

/// What an entry wraps, or else the entry itself.
pub fn content<'d>(entry: &Node<'d>) -> Node<'d> {
    wrapper_key(entry.value).map_or_else(|| entry.clone(), |key| open(entry, key))
}
