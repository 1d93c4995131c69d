//! The URL rewrite middleware.

use super::api::{Endpoint, Trigger, UrlRewrite, Version};
use super::forward::{Destination, Exit};
use super::references::refuse_reference;
use super::translator::{Translator, is_from_client};
use super::triggers::{self, Check, Stored};
use super::upstream::Target;
use super::variables::{self, RewriteContext, URL, split_template};
use crate::config::{Compat, Condition, Decode, QueryPolicy, RequestPart, Rewrite, Rule};
use crate::import::node::Node;
use crate::import::output::{answer, rule_from};
use crate::pattern::has_top_level_alternation;

const MALFORMED_ESCAPE: &str = "%(?:[^0-9A-Fa-f]|.[^0-9A-Fa-f]|.?$)";

/// One way for an endpoint's request to be rewritten: by a trigger, or by the basic target.
struct Branch<'b, 'd> {
    node: &'b Node<'d>,
    target: &'b Target<'d>,
    condition: Option<Condition>,
    /// The checks that have run by then.
    checked: Vec<&'b [Check<'d>]>,
}

impl<'d> Translator<'_, 'd, '_> {
    /// The rules, and the groups other than the usual one that they lead to.
    pub fn rewrite_rules(&mut self, version: &Version<'d>, group: &str) -> (Vec<Rule>, Vec<Exit>) {
        let (mut rules, mut exits) = (Vec::new(), Vec::new());
        for endpoint in &version.rewrites {
            let count = endpoint.settings.triggers.len();
            if endpoint.node.require(count <= 1_000, "more than the limit of 1000 triggers").is_some() {
                rules.extend(self.endpoint_rewrites(endpoint, group, &mut exits).unwrap_or_default());
            }
        }
        (rules, exits)
    }

    fn endpoint_rewrites(
        &mut self,
        endpoint: &Endpoint<'d, UrlRewrite<'d>>,
        group: &str,
        exits: &mut Vec<Exit>,
    ) -> Option<Vec<Rule>> {
        let (api, UrlRewrite { pattern, target, triggers }) = (self.api, &endpoint.settings);
        let checks: Vec<Vec<Check<'d>>> = triggers.iter().map(|trigger| triggers::checks(trigger, api)).collect();
        refuse_reference(pattern)?;
        let (pattern, selected) = (pattern.re2_pattern(pattern.str())?, endpoint.test(&api.listen_path)?);
        let url = Condition::request(RequestPart::Url);
        let mut tests = vec![
            selected.clone(),
            Condition { decode: Some(Decode::Retry), ..url.clone() }.matching(pattern.source()).labelled(URL),
        ];
        // After a hop Tyk's URL starts with a scheme, and definitions rely on that to end a loop.
        if pattern.source().starts_with("^/") && !has_top_level_alternation(pattern.source()) {
            tests.insert(0, is_from_client());
        }
        let mut branches = branches(triggers, &checks, api.document.follows_gateway());
        branches.push(Branch {
            node: &endpoint.node,
            target,
            condition: None,
            checked: checks.iter().map(Vec::as_slice).collect(),
        });
        let mut rules = Vec::new();
        for Branch { node, target, condition, checked } in branches {
            let stored = Stored { api, triggers: checked, captures: Vec::new() };
            let mut context = RewriteContext { groups: pattern.group_count(), stored };
            let template =
                variables::translate(&target.text, &target.node, api, Some(&mut context), self.output.config);
            for (extra, mut rule) in self.rewrite_to(split_template(&template, &['#']).0, &target.node, group, exits) {
                rule.matches = endpoint.matching(tests.iter().cloned().chain(condition.clone()).chain(extra).collect());
                rule.captures.extend(context.stored.captures.iter().cloned());
                rule.compat = template
                    .contains(&format!("${{{URL}."))
                    .then(|| Compat { splice_captures: true, ..Compat::default() });
                rules.push(Rule { origin: rule_from(node).origin, ..rule });
            }
        }
        let malformed = endpoint.matching(vec![selected.clone(), url.matching(MALFORMED_ESCAPE)]);
        rules.push(Rule {
            matches: malformed,
            respond: answer(500, "the URL has a malformed escape"),
            ..rule_from(&endpoint.node)
        });
        // The first endpoint that is selected wins, even if its pattern fails.
        rules.push(Rule { matches: endpoint.matching(vec![selected]), ..rule_from(&endpoint.node) });
        Some(rules)
    }

    /// The rules for a target, each with any condition of its own.
    fn rewrite_to(
        &mut self,
        template: &str,
        node: &Node<'_>,
        group: &str,
        exits: &mut Vec<Exit>,
    ) -> Vec<(Option<Condition>, Rule)> {
        if let Some(address) = template.strip_prefix("tyk://") {
            return vec![(None, self.hop(address, node))];
        }
        let mut rule = |path: &str, exit: Option<Exit>| {
            exits.extend(exit.filter(|exit| !exits.contains(exit)));
            let path = if path.starts_with(['/', '$']) { path.to_owned() } else { format!("/{path}") };
            let rewrite = Some(Rewrite { path: Some(path), query: Some(QueryPolicy::Drop), ..Rewrite::default() });
            Rule { rewrite, next: exit.map(|exit| exit.group(group)), ..Rule::default() }
        };
        let mut rules = Vec::new();
        if let Some(destination) = Destination::parse(template, node) {
            let mut elsewhere = rule(&destination.path, Some(Exit::Elsewhere));
            self.send_to(&destination, &mut elsewhere, "elsewhere", node);
            let is_certain = destination.if_url.is_none();
            rules.push((destination.if_url, elsewhere));
            if is_certain {
                return rules;
            }
        }
        // Go's URL parser takes `//host` for a host, which Tyk then discards.
        let path = template.strip_prefix("//").map_or(template, |rest| split_template(rest, &['/', '?']).1);
        let escapes_stripping = self.api.strips_listen_path && !path.starts_with(['/', '$']);
        rules.push((None, rule(path, escapes_stripping.then_some(Exit::Unstripped))));
        rules
    }
}

fn branches<'b, 'd>(
    triggers: &'b [Trigger<'d>],
    checks: &'b [Vec<Check<'d>>],
    follows_gateway: bool,
) -> Vec<Branch<'b, 'd>> {
    let (mut branches, mut earlier) = (Vec::new(), Vec::new());
    for (trigger, own) in triggers.iter().zip(checks) {
        // Under `any` the gateway stops at the first kind that passes, so that later kinds store nothing.
        let is_split = trigger.is_any && follows_gateway;
        let parts: Vec<&[Check<'d>]> =
            if is_split { own.chunk_by(|a, b| a.kind == b.kind).collect() } else { vec![own] };
        let mut tried = 0;
        for part in parts {
            tried += part.len();
            let conditions = part.iter().map(|check| check.condition(follows_gateway)).collect();
            let condition = Some(if trigger.is_any { Condition::any(conditions) } else { Condition::all(conditions) });
            let checked = earlier.iter().copied().chain(own.get(..tried)).collect();
            branches.push(Branch { node: &trigger.node, target: &trigger.target, condition, checked });
        }
        earlier.push(own.as_slice());
    }
    branches
}
