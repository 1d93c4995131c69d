//! A JSON value in which each part knows where it was written.

use serde_json::Value;

use crate::cli::findings::Location;
use crate::limits;
use crate::problem::{Place, Step};

#[derive(Clone, Debug)]
pub struct Tree {
    /// For an object's member, that of its key.
    pub location: Location,
    pub content: Content,
    /// Its place in its own file, where merging has given it another.
    pub local: Option<Place>,
    /// Whether it is a list's row that its product skips where the site has a file.
    pub yields_to_files: bool,
}

#[derive(Clone, Debug)]
pub enum Content {
    Scalar(Value),
    List(Vec<Tree>),
    Object(Vec<(String, Tree)>),
}

/// The part at a place, or the nearest one above it that was written.
pub struct Found<'t> {
    pub tree: &'t Tree,
    pub key: Option<&'t str>,
    /// The parts that it stands in.
    pub ancestors: Vec<&'t Tree>,
    /// The whole place, as the part's own file has it.
    pub local: Place,
}

/// No configuration has room for a longer list, so the readers refuse such a list before it is built.
pub fn too_many_items() -> String {
    format!("a list has more than the limit of {} items", limits::CONFIG_VALUES)
}

/// The module never reads `tests`, so its limit on values is applied by the readers.
pub fn too_many_test_values() -> String {
    format!("`tests` has more than the limit of {} values", limits::CONFIG_VALUES)
}

impl Tree {
    pub fn new(location: Location, content: Content) -> Self {
        Self { location, content, local: None, yields_to_files: false }
    }

    pub fn scalar(location: &Location, value: impl Into<Value>) -> Self {
        Self::new(location.clone(), Content::Scalar(value.into()))
    }

    pub fn object<'k>(location: &Location, members: impl IntoIterator<Item = (&'k str, Self)>) -> Self {
        Self::new(
            location.clone(),
            Content::Object(members.into_iter().map(|(key, member)| (key.into(), member)).collect()),
        )
    }

    /// All its parts have one location.
    pub fn of_value(location: &Location, value: Value) -> Self {
        let part = |value: Value| Self::of_value(location, value);
        let content = match value {
            Value::Array(items) => Content::List(items.into_iter().map(part).collect()),
            Value::Object(members) => Content::Object(members.into_iter().map(|(key, it)| (key, part(it))).collect()),
            scalar => Content::Scalar(scalar),
        };
        Self::new(location.clone(), content)
    }

    pub fn to_value(&self) -> Value {
        match &self.content {
            Content::Scalar(value) => value.clone(),
            Content::List(items) => items.iter().map(Self::to_value).collect(),
            Content::Object(members) => members.iter().map(|(key, member)| (key.clone(), member.to_value())).collect(),
        }
    }

    /// An object without some of its members, which are then never copied.
    pub fn to_value_without(&self, keys: &[&str]) -> Value {
        let Content::Object(members) = &self.content else { return self.to_value() };
        let kept = members.iter().filter(|(key, _)| !keys.contains(&key.as_str()));
        kept.map(|(key, member)| (key.clone(), member.to_value())).collect()
    }

    /// This value and all below it.
    pub fn value_count(&self) -> usize {
        1 + match &self.content {
            Content::Scalar(_) => 0,
            Content::List(items) => items.iter().map(Self::value_count).sum(),
            Content::Object(members) => members.iter().map(|(_, member)| member.value_count()).sum(),
        }
    }

    /// None if this is no list.
    pub fn items(&self) -> &[Self] {
        if let Content::List(items) = &self.content { items } else { &[] }
    }

    fn entry(&self, key: &str) -> Option<&(String, Self)> {
        let Content::Object(members) = &self.content else { return None };
        members.iter().find(|(candidate, _)| candidate == key)
    }

    pub fn member(&self, key: &str) -> Option<&Self> {
        self.entry(key).map(|(_, member)| member)
    }

    /// The items and values below this, which after merging may each come from another file.
    pub fn entries(&self) -> Vec<&Self> {
        match &self.content {
            Content::Scalar(Value::Null) => Vec::new(),
            Content::List(items) => items.iter().collect(),
            Content::Object(members) if !members.is_empty() => {
                members.iter().flat_map(|(_, it)| it.entries()).collect()
            }
            Content::Scalar(_) | Content::Object(_) => vec![self],
        }
    }

    pub fn find(&self, place: &Place) -> Found<'_> {
        let (mut found, mut is_written) =
            (Found { tree: self, key: None, ancestors: Vec::new(), local: Place::default() }, true);
        for step in place.steps() {
            let next = match (step, &found.tree.content) {
                (Step::Index(index), Content::List(items)) => items.get(*index).map(|item| (None, item)),
                (Step::Key(key) | Step::Withheld(key), _) => {
                    found.tree.entry(key).map(|(key, member)| (Some(key.as_str()), member))
                }
                _ => None,
            };
            found.local = found.local.step(step.clone());
            is_written &= next.is_some();
            if let Some((key, tree)) = next.filter(|_| is_written) {
                found.ancestors.push(found.tree);
                found = Found {
                    tree,
                    ancestors: found.ancestors,
                    key: key.filter(|_| tree.local.is_none()),
                    local: tree.local.clone().unwrap_or(found.local),
                };
            }
        }
        found
    }
}
