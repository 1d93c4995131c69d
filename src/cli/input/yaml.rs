//! Reads YAML with its lines.

use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::Value;
use serde_saphyr::Spanned;

use super::File;
use super::tree::{Content, Tree};
use crate::config::json::number;
use crate::limits;

pub fn read(file: &mut File<'_>) -> Vec<Tree> {
    let options = serde_saphyr::options! {
        // Tyk has a key called `on`, and Norway's code is `no`.
        strict_booleans: true,
        with_snippet: false,
        emit_comments: false,
        budget: serde_saphyr::budget! {
            max_depth: limits::CONFIG_DEPTH,
            max_documents: limits::RULES,
            max_nodes: limits::FILE_VALUES,
            max_events: 2 * limits::FILE_VALUES,
            max_aliases: limits::YAML_ALIASES,
            max_merge_keys: limits::YAML_ALIASES,
            enforce_alias_anchor_ratio: false,
        },
        alias_limits: serde_saphyr::alias_limits! { max_total_replayed_events: limits::YAML_ALIAS_VALUES },
    };
    match serde_saphyr::from_multiple_with_options::<Spanned<Node>>(file.text, options) {
        Ok(documents) => documents.into_iter().map(|document| tree(document, file)).collect(),
        Err(error) => {
            let message = error.render_with_formatter(&serde_saphyr::UserMessageFormatter);
            let (line, column) =
                error.location().map_or((0, 0), |location| (location.line() as usize, location.column() as usize));
            let message: String = message.chars().take(300).collect();
            file.report_syntax(line, column, format_args!("not valid YAML: {message}"));
            Vec::new()
        }
    }
}

enum Node {
    Scalar(Value),
    List(Vec<Spanned<Node>>),
    Object(Vec<(Spanned<String>, Spanned<Node>)>),
}

fn tree(node: Spanned<Node>, file: &File<'_>) -> Tree {
    let member = |(key, value): (Spanned<String>, Spanned<Node>)| {
        (key.value, Tree { location: file.at(key.defined.line() as usize), ..tree(value, file) })
    };
    let content = match node.value {
        Node::Scalar(value) => Content::Scalar(value),
        Node::List(items) => Content::List(items.into_iter().map(|item| tree(item, file)).collect()),
        Node::Object(members) => Content::Object(members.into_iter().map(member).collect()),
    };
    Tree::new(file.at(node.referenced.line() as usize), content)
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyNode)
    }
}

struct AnyNode;

impl<'de> Visitor<'de> for AnyNode {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value that JSON can hold")
    }

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node::Scalar(Value::Null))
    }

    fn visit_none<E>(self) -> Result<Node, E> {
        Ok(Node::Scalar(Value::Null))
    }

    fn visit_bool<E>(self, value: bool) -> Result<Node, E> {
        Ok(Node::Scalar(value.into()))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Node, E> {
        Ok(Node::Scalar(value.into()))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Node, E> {
        Ok(Node::Scalar(value.into()))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Node, E> {
        Ok(Node::Scalar(number(value)))
    }

    fn visit_str<E>(self, value: &str) -> Result<Node, E> {
        Ok(Node::Scalar(value.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Node, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>().map(Node::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<Node, A::Error> {
        std::iter::from_fn(|| members.next_entry().transpose()).collect::<Result<_, _>>().map(Node::Object)
    }
}
