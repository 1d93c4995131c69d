//! What a route's rule does: its filters, and the backends that share its requests.

use super::backends::{Backends, Reference};
use super::filters::Filters;
use super::matches::RouteMatch;
use super::resources::Resource;
use super::timeouts;
use crate::config::{Group, PathMatch, RequestEdits, ResponseEdits, Rule, Share};
use crate::import::node::Node;
use crate::import::output::{Output, answer, map_only_if, on_path, rule_from, rule_name};

pub struct Actions<'a, 'r, 'd, 'c> {
    pub route: &'a Resource<'a>,
    pub is_in_mesh: bool,
    pub backends: &'a mut Backends<'r, 'd>,
    pub output: &'a mut Output<'c>,
}

/// A backendRef that takes requests.
struct Branch<'d> {
    node: Node<'d>,
    weight: u32,
    /// `None` if it is invalid.
    backend: Option<String>,
    /// The rule's, and then its own.
    filters: Filters,
    has_own_filters: bool,
}

impl Actions<'_, '_, '_, '_> {
    /// A rule without its match.
    pub fn read(&mut self, node: &Node<'_>, name: &str, matches: &[RouteMatch]) -> Rule {
        let prefix = match matches {
            [only] => only.native.path.as_ref().filter(|path| path.prefix.is_some()),
            _ => None,
        };
        let references = node.get("backendRefs").at_most(16);
        let mut filters = Filters::default();
        filters.read(&node.get("filters"), prefix.is_some());
        node.require(
            filters.redirect.is_none() || references.is_empty(),
            "a RequestRedirect filter excludes backendRefs",
        );
        let mut branches: Vec<Branch<'_>> =
            references.iter().filter_map(|reference| self.branch(reference, &filters, prefix.is_some())).collect();
        let base = Rule { name: rule_name(name), timeouts: timeouts::read(&node.get("timeouts")), ..rule_from(node) };
        if branches.len() > 1 {
            return self.split(base, filters, branches, prefix);
        }
        if let Some(only) = branches.pop() {
            return self.for_backend(base, only.filters, only.backend);
        }
        // GEP-726's examples rewrite with no backend, and mean the request to go on.
        if filters.redirect.is_some() || filters.is_unresolved || (filters.has_url_rewrite && references.is_empty()) {
            return self.filtered(base, filters, None);
        }
        node.warn("the rule has no backend, so its requests get 500");
        failing(base, filters, "the route has no backend")
    }

    fn branch<'n>(&mut self, node: &Node<'n>, inherited: &Filters, has_one_prefix: bool) -> Option<Branch<'n>> {
        let namespace = self.route.id.namespace.as_str();
        let (list, mut filters) = (node.get("filters"), inherited.clone());
        filters.read(&list, has_one_prefix);
        let reference = Reference::read(node, namespace).filter(|reference| reference.weight > 0)?;
        // In a mesh, a client could call the other namespace itself.
        let needs_grant_for = (!self.is_in_mesh).then_some(namespace);
        let backend = self.backends.resolve(&reference, needs_grant_for, self.output);
        Some(Branch {
            node: reference.node,
            weight: reference.weight,
            backend,
            filters,
            has_own_filters: !list.items().is_empty(),
        })
    }

    fn split(&mut self, base: Rule, filters: Filters, branches: Vec<Branch<'_>>, prefix: Option<&PathMatch>) -> Rule {
        if filters.is_unresolved {
            return self.filtered(base, filters, None);
        }
        if branches.iter().all(|branch| branch.backend.is_some() && !branch.has_own_filters) {
            let split = branches.into_iter().map(|it| Share { weight: it.weight, backend: it.backend, next: None });
            return Rule { split: split.collect(), ..self.filtered(base, filters, None) };
        }
        // A backend's filters can override the rule's, so each share gets all of its own in one rule.
        let mut split = Vec::new();
        for Branch { node, weight, backend, filters, .. } in branches {
            self.output.reserve(1, &node);
            let own = Rule { name: None, origin: Some(node.place), ..base.clone() };
            let rule = Rule { matches: prefix.cloned().map(on_path), ..self.for_backend(own, filters, backend) };
            let name = format!("gateway-api/share-{}", self.output.config.groups.len());
            self.output.config.groups.push(Group::new(name.clone(), vec![rule]));
            split.push(Share { weight, backend: None, next: Some(name) });
        }
        Rule { split, timeouts: None, ..base }
    }

    fn for_backend(&self, base: Rule, filters: Filters, backend: Option<String>) -> Rule {
        match backend {
            Some(_) => self.filtered(base, filters, backend),
            None => failing(base, filters, "a backend of this route is not available"),
        }
    }

    fn filtered(&self, base: Rule, filters: Filters, backend: Option<String>) -> Rule {
        if filters.is_unresolved {
            return failing(base, filters, "a filter of this route is not available");
        }
        let Filters { rewrite, redirect, request, response, cors, .. } = filters;
        let rule = Rule { response: ResponseEdits::of(response), cors, ..base };
        if redirect.is_some() {
            return Rule { redirect, timeouts: None, ..rule };
        }
        let map_responses = rewrite.as_ref().and(map_only_if(self.route.map_responses));
        Rule { rewrite, map_responses, request: RequestEdits::of(request, Vec::new()), backend, ..rule }
    }
}

fn failing(base: Rule, Filters { response, cors, .. }: Filters, reason: &str) -> Rule {
    Rule { respond: answer(500, reason), response: ResponseEdits::of(response), cors, timeouts: None, ..base }
}
