//! The Ingress that each rule was translated from.

use std::collections::{HashMap, HashSet};

use serde_json::Value;

use super::output::shown;
use super::project::Project;
use crate::engine::rules::rule::Rule;
use crate::import::ResourceName;
use crate::problem::{Place, Step};

const VENDOR: &str = "ingress-nginx";

pub struct Ingress<'p> {
    /// Such as `shop/api`.
    pub id: String,
    pub namespace: String,
    pub document: &'p Value,
    /// The annotations that the import's settings give to every Ingress.
    pub defaults: Option<&'p Value>,
    pub place: Place,
}

impl Ingress<'_> {
    /// Such as `Ingress shop/api (cluster.yaml:12)`, with the line of a place in the Ingress.
    pub fn describe(&self, place: &Place, project: &Project) -> String {
        format!("Ingress {} ({})", shown(&self.id), project.locate(place).0)
    }
}

/// Where in an Ingress a rule comes from.
#[derive(Clone, Copy)]
pub struct Origin<'p> {
    /// A position in `Ingresses::all`.
    pub ingress: usize,
    /// The path, annotation or other part of the document.
    pub part: &'p Value,
    /// Whether the rule selects one of the Ingress's paths. The other rules come before or after that choice.
    pub selects_path: bool,
}

pub struct Ingresses<'p> {
    /// The Ingresses that are served.
    pub all: Vec<Ingress<'p>>,
    /// By a rule's id.
    origins: Vec<Option<Origin<'p>>>,
}

impl<'p> Ingresses<'p> {
    pub fn of(project: &'p Project) -> Self {
        let mut all = Vec::new();
        let imports = project.config.get("imports").and_then(Value::as_array).into_iter().flatten();
        for (index, import) in imports.enumerate().filter(|(_, it)| it.get("from").is_some_and(|from| from == VENDOR)) {
            if let Some(document) = import.get("document") {
                let place = Place::top("imports").index(index).key("document");
                collect(document, import.pointer("/settings/defaults"), place, &mut all);
            }
        }
        // The summary lists every Ingress whose class is served, even an Ingress on a closed host, which has no rule.
        let served: HashSet<&str> = project.migration.resources.iter().map(|it| it.name.as_str()).collect();
        all.retain(|ingress| served.contains(ingress.id.as_str()));
        let positions: HashMap<&Place, usize> = all.iter().map(|ingress| &ingress.place).zip(0..).collect();
        let origin = |rule: &Rule| {
            let ingress = *rule.place.ancestors().find_map(|place| positions.get(place))?;
            // The importer names such a rule after its Ingress, and no other rule.
            let selects_path = rule.name.as_ref().is_some_and(|name| name.contains('/'));
            Some(Origin { ingress, part: part_at(&project.config, &rule.place), selects_path })
        };
        Self { origins: project.compiled.rules.iter().map(origin).collect(), all }
    }

    pub fn origin(&self, rule: usize) -> Option<Origin<'p>> {
        *self.origins.get(rule)?
    }

    pub fn of_rule(&self, rule: &Rule) -> Option<&Ingress<'p>> {
        self.all.get(self.origin(rule.id)?.ingress)
    }

    /// The origin that answers for a request which matched these rules. The last rule will not do, since all Ingresses
    /// share the rule that forwards.
    pub fn in_charge(&self, rules: &[usize]) -> Option<Origin<'p>> {
        let mut origins = rules.iter().rev().filter_map(|rule| self.origin(*rule));
        origins.clone().find(|origin| origin.selects_path).or_else(|| origins.next())
    }
}

/// Adds the Ingresses in a resource or a list. The items of an IngressList have no kind.
fn collect<'p>(document: &'p Value, defaults: Option<&'p Value>, place: Place, all: &mut Vec<Ingress<'p>>) {
    if let Some(items) = document.get("items") {
        collect(items, defaults, place.key("items"), all);
    } else if let Some(items) = document.as_array() {
        for (index, item) in items.iter().enumerate() {
            collect(item, defaults, place.index(index), all);
        }
    } else if document.get("kind").is_none_or(|kind| kind == "Ingress") {
        let ResourceName { namespace, name, .. } = ResourceName::of(document);
        all.push(Ingress { id: format!("{namespace}/{name}"), namespace, document, defaults, place });
    }
}

/// The value at a place, or the nearest value above it.
fn part_at<'p>(mut part: &'p Value, place: &Place) -> &'p Value {
    for step in place.steps() {
        let inner = match step {
            Step::Key(key) | Step::Withheld(key) => part.get(&**key),
            Step::Index(index) => part.get(index),
        };
        let Some(inner) = inner else { break };
        part = inner;
    }
    part
}
