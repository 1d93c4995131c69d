//! Reads YAML with its lines.

use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::Value;
use serde_saphyr::granit_parser::ErrorKind;
use serde_saphyr::{Error, ExternalMessageSource, Spanned};

use super::File;
use super::tree::{Content, Tree};
use crate::config::json::number;
use crate::limits;

pub fn read(file: &mut File<'_>) -> Vec<Tree> {
    let options = serde_saphyr::options! {
        // Tyk has a key called `on`, and Norway's code is `no`.
        strict_booleans: true,
        // Merging settles them, once it knows whose document this is.
        duplicate_keys: serde_saphyr::DuplicateKeyPolicy::PassThrough,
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
            let (line, column) =
                error.location().map_or((0, 0), |location| (location.line() as usize, location.column() as usize));
            let message = match file.may_be_quoted() || quotes_nothing(&error) {
                true => error.render_with_formatter(&serde_saphyr::UserMessageFormatter),
                false => {
                    format!("the text at line {line}, column {column} cannot be read as it stands; put it in quotes")
                }
            };
            file.report_syntax(line, column, cause(&message, file.text, line));
            Vec::new()
        }
    }
}

/// Whether the parser's message is known to hold none of the file's text.
fn quotes_nothing(error: &Error) -> bool {
    match error {
        Error::ExternalMessage { source, .. } => matches!(&**source, ExternalMessageSource::Parser(error)
            if !matches!(error.kind(), ErrorKind::UnexpectedCharacter { .. })),
        Error::AliasError { error, .. } => quotes_nothing(error),
        Error::Eof { .. } | Error::Budget { .. } | Error::AliasReplayLimitExceeded { .. } => true,
        _ => false,
    }
}

/// The parser names its limits by their internal names, and often fails a line after a pasted-in character.
fn cause(message: &str, text: &str, line: usize) -> String {
    let breach = message.split_once("limits breached: ").map_or("", |(_, breach)| breach);
    if breach.starts_with("Depth") || message.starts_with("recursion limit") {
        return format!("nested deeper than the limit of {}", limits::CONFIG_DEPTH);
    }
    if ["Alias", "Anchor", "RecordedAnchor", "MergeKeys"].iter().any(|name| breach.starts_with(name)) {
        let (aliases, values) = (limits::YAML_ALIASES, limits::YAML_ALIAS_VALUES);
        return format!("past the limit of {aliases} YAML aliases, which may expand to {values} values");
    }
    if message.contains("unknown escape") {
        return "not valid YAML: a \\ in double quotes starts an escape; put patterns in single quotes".into();
    }
    let stray = text.lines().zip(1..=line).filter_map(|(text, number)| {
        let what = match text.trim_start_matches(' ') {
            fence if fence.starts_with("```") => "a Markdown fence",
            comment if comment.starts_with("//") => "a // comment, which neither JSON nor YAML allows",
            spaced if spaced.starts_with('\u{a0}') || spaced.contains(":\u{a0}") => "a no-break space",
            bare if number == line
                && (bare.contains(": ${") || (bare.contains("${") && !bare.contains(['"', '\'']))) =>
            {
                "a ${...}, which needs quotes inside braces"
            }
            _ => return None,
        };
        Some(format!("; line {number} has {what}"))
    });
    format!("not valid YAML: {}{}", message.chars().take(300).collect::<String>(), stray.last().unwrap_or_default())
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
