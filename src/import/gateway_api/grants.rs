//! `ReferenceGrant`s, which let routes use backends in other namespaces.

use hashbrown::HashSet;

use super::names::group_of;
use super::resources::{GROUP, Kind, Resources};
use crate::import::ResourceName;
use crate::import::node::Node;

pub struct Grants {
    is_any_given: bool,
    allowed: HashSet<String>,
}

/// An empty name stands for all of a kind.
fn key(from_namespace: &str, group: &str, kind: &str, namespace: &str, name: &str) -> String {
    [from_namespace, group, kind, namespace, name].join("\n")
}

impl Grants {
    pub fn read(resources: &Resources<'_>) -> Self {
        let mut grants = Self { is_any_given: false, allowed: HashSet::new() };
        for grant in resources.of_kind(Kind::Grant) {
            grants.is_any_given = true;
            let [sources, targets] = ["from", "to"].map(|key| {
                let list = grant.spec().get(key);
                let entries = list.at_most(16);
                list.require(!entries.is_empty(), "needs at least one entry");
                entries
            });
            let is_route = |from: &&Node<'_>| group_of(from) == GROUP && from.get("kind").str() == "HTTPRoute";
            for from in sources.iter().filter(is_route).filter_map(|from| from.get("namespace").required_text()) {
                for to in &targets {
                    let kind = to.get("kind").required_text().unwrap_or_default();
                    grants.allowed.insert(key(from, group_of(to), kind, &grant.id.namespace, to.get("name").str()));
                }
            }
        }
        grants
    }

    /// Whether a route in `from` may use the backend that `reference` names. A doubt or a refusal is reported.
    pub fn allow(&self, from: &str, to: &ResourceName, reference: &Node<'_>) -> bool {
        if from == to.namespace {
            return true;
        }
        let place = reference.get("namespace");
        if !self.is_any_given {
            place.warn(
                "a backend in another namespace needs a ReferenceGrant; none is given, so it is assumed to have one",
            );
            return true;
        }
        let has = |name: &str| self.allowed.contains(&key(from, group_of(reference), &to.kind, &to.namespace, name));
        let is_allowed = has("") || has(&to.name);
        if !is_allowed {
            place.warn("no ReferenceGrant in this namespace lets the route use the backend, so its requests get 500");
        }
        is_allowed
    }
}
