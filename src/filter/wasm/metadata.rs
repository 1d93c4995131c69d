//! Decodes Envoy's dynamic metadata. It is read whole because only then does the host keep the types of its values:
//! asked for one claim, it gives eight bytes that could be a number or a string.

use std::collections::BTreeMap;

use prost::Message;
use prost_types::Struct;
use prost_types::value::Kind;
use serde_json::{Map, Value};

use crate::config::json;

/// `envoy.config.core.v3.Metadata`.
#[derive(Message)]
struct Metadata {
    #[prost(btree_map = "string, message", tag = "1")]
    filter_metadata: BTreeMap<String, Struct>,
}

/// Empty if it cannot be decoded, as when it nests deeper than prost allows.
pub fn decode(bytes: &[u8]) -> Map<String, Value> {
    let namespaces = Metadata::decode(bytes).unwrap_or_default().filter_metadata;
    namespaces.into_iter().map(|(name, members)| (name, object(members))).collect()
}

fn object(members: Struct) -> Value {
    members.fields.into_iter().map(|(key, member)| (key, value(member))).collect()
}

fn value(member: prost_types::Value) -> Value {
    match member.kind {
        None | Some(Kind::NullValue(_)) => Value::Null,
        Some(Kind::NumberValue(number)) => json::number(number),
        Some(Kind::StringValue(text)) => text.into(),
        Some(Kind::BoolValue(flag)) => flag.into(),
        Some(Kind::StructValue(members)) => object(members),
        Some(Kind::ListValue(list)) => list.values.into_iter().map(value).collect(),
    }
}
