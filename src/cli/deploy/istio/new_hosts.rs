//! The hosts that requests are rewritten to. Istio chooses a route by those.

use std::collections::{BTreeSet, HashSet};

use super::hosts::{self, ANY};
use crate::config::RequestPart;
use crate::engine::action::backend::Backend;
use crate::engine::action::backend_names::BackendChoice;
use crate::engine::expression::element::Element;
use crate::engine::expression::template::{Part, Slot, Template};
use crate::engine::expression::variable::VariableSource;
use crate::engine::matcher::hosts::{key, of_key};
use crate::engine::rules::onward::NextPass;
use crate::engine::rules::rule::{Action, Rule};
use crate::engine::rules::rule_set::RuleSet;

/// A host from a template counts as `*`.
pub struct NewHosts<'r>(pub &'r RuleSet);

impl NewHosts<'_> {
    pub fn all(&self) -> BTreeSet<String> {
        let of_backends = self.0.backends.iter().flat_map(of_backend);
        self.0.rules.iter().filter_map(of_rewrite).chain(of_backends).collect()
    }

    /// Those that a request can get which came for one of `public`.
    pub fn after(&self, public: &BTreeSet<String>) -> BTreeSet<String> {
        let widened: BTreeSet<String> = public.iter().flat_map(|host| hosts::wider_than(host)).collect();
        let applies =
            |rule: &&Rule| hosts::of_rule(rule).any(|host| widened.contains(&host) || hosts::takes(public, &host));
        let mut pending: Vec<&Rule> = self.0.top_rules().iter().filter(applies).collect();
        let (mut visited, mut found) = (HashSet::new(), BTreeSet::new());
        found.extend(self.0.default_backend.and_then(|id| self.0.backends.get(id)).into_iter().flat_map(of_backend));
        while let Some(rule) = pending.pop() {
            let shares = || rule.split.iter().flat_map(|split| split.shares());
            let choices = rule.backend.iter().chain(shares().filter_map(|share| share.backend.as_ref()));
            found.extend(choices.flat_map(|choice| self.chosen_by(choice)).flat_map(of_backend));
            found.extend(of_rewrite(rule));
            let next = rule.next_pass.map(NextPass::group);
            for group in next.into_iter().chain(shares().filter_map(|share| share.next)) {
                if visited.insert(group) {
                    pending.extend(self.0.rules_of(group));
                }
            }
        }
        found
    }

    fn chosen_by(&self, choice: &BackendChoice) -> &[Backend] {
        match choice {
            BackendChoice::Fixed(id) => self.0.backends.get(*id..=*id).unwrap_or_default(),
            BackendChoice::Template(_) => &self.0.backends,
        }
    }
}

fn of_rewrite(rule: &Rule) -> Option<String> {
    let Action::Forward(Some(rewrite)) = &rule.action else { return None };
    let host = rewrite.host.as_ref().filter(|host| !keeps_host(host.template()))?;
    Some(host.as_literal().map_or_else(|| ANY.into(), |host| named(&String::from_utf8_lossy(host))))
}

/// Such as nginx's `$host` or `$host:$server_port`.
fn keeps_host(template: &Template) -> bool {
    let [Part::Slot(Slot::Request(first)), rest @ ..] = template.parts() else { return false };
    matches!(first.source, VariableSource::Element(Element::Request(RequestPart::Host | RequestPart::Authority)))
        && !first.modifiers.maps()
        && rest.first().is_none_or(|next| matches!(next, Part::Literal(text) if text.starts_with(b":")))
}

fn of_backend(backend: &Backend) -> impl Iterator<Item = String> {
    backend.instances.iter().filter(|_| backend.written.instance_host).map(|instance| named(&instance.origin.host))
}

fn named(authority: &str) -> String {
    key(authority).map_or_else(|_| ANY.into(), |key| of_key(&key))
}
