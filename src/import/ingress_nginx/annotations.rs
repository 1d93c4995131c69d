//! An Ingress's annotations, read as the controller reads them.

use serde_json::Value;

use super::catalog::{Key, boolean};
use super::config_keys;
use crate::import::node::Node;
use crate::problem::Quoted;

pub const PREFIX: &str = "nginx.ingress.kubernetes.io/";

pub struct Annotations<'d> {
    /// Without their prefix, and sorted.
    own: Vec<(&'d str, Node<'d>)>,
    defaults: Node<'d>,
    /// The controller's, which gives the defaults that the setting does not.
    pub config_map: Option<Node<'d>>,
}

pub struct Annotation<'d> {
    pub node: Node<'d>,
    /// Trimmed, and never empty.
    pub text: String,
}

impl<'d> Annotations<'d> {
    pub fn read(node: &Node<'d>, defaults: &Node<'d>) -> Self {
        let own = node.entries().into_iter().filter_map(|(key, node)| Some((key.strip_prefix(PREFIX)?, node)));
        Self { own: own.collect(), defaults: defaults.clone(), config_map: None }
    }

    fn names(&self) -> impl Iterator<Item = &'d str> {
        let inherited = self.defaults.value.as_object().into_iter().flatten().map(|(name, _)| name.as_str());
        self.own.iter().map(|(name, _)| *name).chain(inherited.filter(|name| self.own_by_name(name).is_none()))
    }

    /// Each that has a value, with its name, whether or not the catalog has it.
    pub fn all(&self) -> impl Iterator<Item = (&'d str, Annotation<'d>)> {
        self.names().filter_map(|name| Some((name, self.by_name(name)?)))
    }

    /// What translating them once counts for.
    pub fn size(&self) -> usize {
        let texts = self
            .names()
            .filter_map(|name| self.own_by_name(name).map(|node| node.value).or(self.defaults.value.get(name)));
        texts.map(|text| 16 + text.as_str().map_or(0, str::len)).sum::<usize>() / 256
    }

    /// As the Ingress has it, even if it is empty.
    pub fn own_by_name(&self, name: &str) -> Option<Node<'d>> {
        let position = self.own.binary_search_by_key(&name, |(key, _)| key).ok()?;
        self.own.get(position).map(|(_, node)| node.clone())
    }

    /// As the setting `defaults` has it, even if it is empty.
    pub fn default_by_name(&self, name: &str) -> Option<Node<'d>> {
        self.defaults.value.get(name).map(|_| self.defaults.get(name))
    }

    /// An empty annotation does not hide the default, which may be a guard.
    fn by_name(&self, name: &str) -> Option<Annotation<'d>> {
        self.own_by_name(name).and_then(Annotation::read).or_else(|| Annotation::read(self.default_by_name(name)?))
    }

    fn of_controller(&self, key: Key) -> Option<Annotation<'d>> {
        let config_map = self.config_map.as_ref().filter(|_| config_keys::is_default(key.name()))?;
        Annotation::read(config_map.get("data").get(key.name()))
    }

    pub fn get(&self, key: Key) -> Option<Annotation<'d>> {
        self.by_name(key.name()).or_else(|| self.of_controller(key))
    }

    pub fn text(&self, key: Key) -> Option<String> {
        self.get(key).map(|annotation| annotation.text)
    }

    /// To the controller, one that is malformed is absent.
    pub fn parsed<T>(&self, key: Key, expected: &str, parse: impl Fn(&str) -> Option<T>) -> Option<T> {
        let own = self.by_name(key.name()).and_then(|it| it.parsed(expected, &parse));
        own.or_else(|| self.of_controller(key)?.parsed(expected, parse))
    }

    pub fn switch(&self, key: Key) -> Option<bool> {
        self.parsed(key, "true or false", boolean)
    }

    pub fn is_on(&self, key: Key) -> bool {
        self.switch(key) == Some(true)
    }

    pub fn number(&self, key: Key) -> Option<u32> {
        self.parsed(key, "a whole number", |text| text.parse().ok())
    }

    pub fn milliseconds(&self, key: Key, default_seconds: u32) -> u32 {
        self.number(key).filter(|seconds| *seconds > 0).unwrap_or(default_seconds).saturating_mul(1_000)
    }
}

/// Blanks count as text, since they make a list malformed.
pub fn has_text(node: &Node<'_>) -> bool {
    node.exists() && node.value != ""
}

impl<'d> Annotation<'d> {
    /// `None` if it is absent or blank.
    pub fn read(node: Node<'d>) -> Option<Self> {
        // Kubernetes wants quotes around these, but their meaning is plain.
        let text = match node.value {
            Value::Bool(flag) => flag.to_string(),
            Value::Number(number) => number.to_string(),
            _ => node.str().trim().into(),
        };
        (!text.is_empty()).then_some(Self { node, text })
    }

    pub fn parsed<T>(&self, expected: &str, parse: impl Fn(&str) -> Option<T>) -> Option<T> {
        let parsed = parse(&self.text);
        if parsed.is_none() {
            let text = Quoted(&self.text);
            self.node.warn(format_args!("{text} is not {expected}, so it is ignored, as in the controller"));
        }
        parsed
    }

    pub fn items(&self) -> impl Iterator<Item = &str> {
        self.text.split(',').map(str::trim).filter(|item| !item.is_empty())
    }
}

/// An Ingress's own annotation, for those who read the resource outside a translation.
pub fn written(ingress: &Value, key: Key) -> Option<&Value> {
    ingress.pointer("/metadata/annotations")?.get(format!("{PREFIX}{}", key.name()))
}

/// The text of such an annotation, which may be a number or a boolean without its quotes.
pub fn text_of(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), |text| text.trim().into())
}

/// The controller writes the annotation into nginx's configuration as it is.
pub fn unquoted(word: &str) -> &str {
    word.trim().trim_matches(['"', '\''])
}
