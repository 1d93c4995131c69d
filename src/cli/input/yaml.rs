//! Reads YAML with its lines.

use std::cell::Cell;
use std::fmt;
use std::rc::Rc;

use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::Value;
use serde_saphyr::granit_parser::ErrorKind;
use serde_saphyr::{Error, ExternalMessageSource, Spanned};

use super::File;
use super::tree::{Content, Tree, too_many_items, too_many_test_values};
use crate::cli::findings::Location;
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
        Ok(documents) => {
            let mut trees: Vec<Tree> = documents.into_iter().map(|it| tree(it.value, it.referenced.line())).collect();
            trees.iter_mut().for_each(|tree| set_file(tree, file.name));
            trees
        }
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
        Error::Message { msg, .. } => *msg == too_many_items() || *msg == too_many_test_values(),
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
    if let Some(own) = [too_many_items(), too_many_test_values()].into_iter().find(|own| message.contains(own)) {
        return own;
    }
    if message.contains("unknown escape") {
        return "not valid YAML: a \\ in double quotes starts an escape; put patterns in single quotes".into();
    }
    let stray = text.lines().zip(1..=line).filter_map(|(text, number)| {
        let what = match text.trim_start_matches(' ') {
            spaced if spaced.starts_with('\u{a0}') || spaced.contains(":\u{a0}") => "a no-break space",
            bare if number == line
                && (bare.contains(": ${") || (bare.contains("${") && !bare.contains(['"', '\'']))) =>
            {
                "a ${...}, which needs quotes inside braces"
            }
            other => stray_line(other)?,
        };
        Some(format!("; line {number} has {what}"))
    });
    format!("not valid YAML: {}{}", message.chars().take(300).collect::<String>(), stray.last().unwrap_or_default())
}

/// What a line is, if it has come along with a pasted document.
pub fn stray_line(line: &str) -> Option<&'static str> {
    match line {
        fence if fence.starts_with("```") => Some("a Markdown fence"),
        comment if comment.starts_with("//") => Some("a // comment, which neither JSON nor YAML allows"),
        comment if comment.starts_with("/*") && comment.ends_with("*/") => {
            Some("a /* comment, which neither JSON nor YAML allows")
        }
        _ => None,
    }
}

/// Its parts become trees as they are read, since the parser's positions take more memory than the values.
struct Node(Content);

thread_local! {
    /// Stands for the file's name, which the parser cannot pass to a visitor.
    static UNNAMED: Rc<str> = "".into();
    /// How many more values may be built, while the reader is under `tests`.
    static TEST_VALUES_LEFT: Cell<Option<usize>> = const { Cell::new(None) };
}

fn tree(node: Node, line: u64) -> Tree {
    Tree::new(Location { file: UNNAMED.with(Rc::clone), line: line as usize }, node.0)
}

fn set_file(tree: &mut Tree, name: &Rc<str>) {
    tree.location.file = Rc::clone(name);
    match &mut tree.content {
        Content::Scalar(_) => {}
        Content::List(items) => items.iter_mut().for_each(|item| set_file(item, name)),
        Content::Object(members) => members.iter_mut().for_each(|(_, member)| set_file(member, name)),
    }
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if let Some(left) = TEST_VALUES_LEFT.get() {
            TEST_VALUES_LEFT.set(Some(left.checked_sub(1).ok_or_else(|| de::Error::custom(too_many_test_values()))?));
        }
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
        Ok(Node(Content::Scalar(Value::Null)))
    }

    fn visit_none<E>(self) -> Result<Node, E> {
        Ok(Node(Content::Scalar(Value::Null)))
    }

    fn visit_bool<E>(self, value: bool) -> Result<Node, E> {
        Ok(Node(Content::Scalar(value.into())))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Node, E> {
        Ok(Node(Content::Scalar(value.into())))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Node, E> {
        Ok(Node(Content::Scalar(value.into())))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Node, E> {
        Ok(Node(Content::Scalar(number(value))))
    }

    fn visit_str<E>(self, value: &str) -> Result<Node, E> {
        Ok(Node(Content::Scalar(value.into())))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Node, A::Error> {
        let mut trees = Vec::new();
        while let Some(item) = items.next_element::<Spanned<Node>>()? {
            if trees.len() == limits::CONFIG_VALUES {
                return Err(de::Error::custom(too_many_items()));
            }
            trees.push(tree(item.value, item.referenced.line()));
        }
        trees.shrink_to_fit();
        Ok(Node(Content::List(trees)))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<Node, A::Error> {
        let mut trees = Vec::with_capacity(1);
        while let Some(key) = members.next_key::<Spanned<String>>()? {
            let opens_tests = key.value == "tests" && TEST_VALUES_LEFT.get().is_none();
            if opens_tests {
                TEST_VALUES_LEFT.set(Some(limits::CONFIG_VALUES));
            }
            let member = members.next_value::<Node>();
            if opens_tests {
                TEST_VALUES_LEFT.set(None);
            }
            trees.push((key.value, tree(member?, key.defined.line())));
        }
        trees.shrink_to_fit();
        Ok(Node(Content::Object(trees)))
    }
}
