//! The settings that say which Gateway, and which of its listeners, a configuration is for.

use serde_json::Value;

use crate::import::node::Node;
use crate::import::{Document, ResourceName};
use crate::problem::Quoted;

pub const SETTINGS: [&str; 2] = ["gateway", "listener"];
/// How many names a message lists.
const LISTED: usize = 6;

pub struct Setting<'d> {
    pub text: String,
    pub node: Node<'d>,
}

impl<'d> Setting<'d> {
    /// The routes of all imports are ranked together, so a setting on one holds for all.
    pub fn read(documents: &[Document<'d>], key: &str) -> Option<Self> {
        let mut first: Option<Self> = None;
        for node in documents.iter().filter_map(|document| document.settings.get(key).present()) {
            let text = match node.value {
                Value::Number(number) => number.to_string(),
                _ => node.str().into(),
            };
            if let Some(first) = &first {
                let cause = format_args!("another import chooses {}, and all must agree", Quoted(&first.text));
                node.require(first.text == text, cause);
            } else {
                first = Some(Self { text, node });
            }
        }
        first
    }

    /// The one of `parents` that this names. If there is no such one, that is reported.
    pub fn parent<'p>(&self, parents: &[&'p ResourceName]) -> Option<&'p ResourceName> {
        let named: Vec<&ResourceName> = parents.iter().copied().filter(|parent| self.names(parent)).collect();
        let text = Quoted(&self.text);
        match named.as_slice() {
            [only] => return Some(only),
            [] if parents.is_empty() => {
                self.node.error(format_args!("{text} cannot be chosen: no route has parentRefs"))
            }
            [] => self.node.error(format_args!("there is no Gateway {text}; choose one of {}", list_parents(parents))),
            several => self.node.error(format_args!("{text} is ambiguous; choose one of {}", list_parents(several))),
        }
        None
    }

    fn names(&self, parent: &ResourceName) -> bool {
        let is_named = |text: &str| match text.split_once('/') {
            Some((namespace, name)) => namespace == parent.namespace && name == parent.name,
            None => text == parent.name,
        };
        let with_kind = self.text.split_once('/').filter(|(kind, _)| *kind == parent.kind);
        with_kind.is_some_and(|(_, rest)| is_named(rest)) || (parent.kind == "Gateway" && is_named(&self.text))
    }

    /// Whether this names a listener, by its name or its port.
    pub fn is_listener(&self, name: Option<&str>, port: Option<u16>) -> bool {
        name == Some(&self.text) || (port.is_some() && port == self.port())
    }

    pub fn port(&self) -> Option<u16> {
        self.text.parse().ok()
    }
}

/// As the setting `gateway` spells them.
pub fn list_parents(parents: &[&ResourceName]) -> String {
    let spelling = |ResourceName { kind, namespace, name }: &&ResourceName| match kind.as_str() {
        "Gateway" => format!("{namespace}/{name}"),
        _ => format!("{kind}/{namespace}/{name}"),
    };
    list(&mut parents.iter().map(spelling))
}

/// The first few that differ.
pub fn list(names: &mut dyn Iterator<Item = String>) -> String {
    let mut listed: Vec<String> = Vec::new();
    for name in names.map(|name| Quoted(&name).to_string()) {
        if listed.contains(&name) {
            continue;
        }
        if listed.len() == LISTED {
            return listed.join(", ") + " and more";
        }
        listed.push(name);
    }
    listed.join(", ")
}
