//! An `HTTPRoute` as ranked rules.

use std::cmp::Reverse;

use super::action::Actions;
use super::backends::Backends;
use super::matches::{self, Precedence, RouteMatch};
use super::names;
use super::parents::Attachment;
use super::reach::Reach;
use super::resources::{GROUP, Resource, Seniority};
use crate::config::{Condition, Match, Redirect, Rule};
use crate::http::scheme::Scheme;
use crate::import::output::Output;

/// Smaller ranks win. A rule's position among those of its route comes last, by the sort being stable.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    host: Reverse<usize>,
    matched: Precedence,
    route: Seniority,
}

/// A route without any has one that is empty, and stands for all.
pub fn hostnames<'d>(route: &Resource<'d>) -> Vec<&'d str> {
    let list = route.spec().get("hostnames").at_most(16);
    let names: Vec<&str> = list.iter().filter_map(|node| names::hostname(node, true)).collect();
    if names.is_empty() { vec![""] } else { names }
}

pub fn translate(
    route: &Resource<'_>,
    attachment: &Attachment<'_>,
    backends: &mut Backends<'_, '_>,
    output: &mut Output<'_>,
) -> Vec<(Rank, Rule)> {
    let version = route.root.get("apiVersion");
    let is_known =
        version.text().is_none_or(|version| version.split_once('/').is_some_and(|(group, _)| group == GROUP));
    version.require(is_known, "expected gateway.networking.k8s.io/v1");
    let list = route.spec().get("rules");
    let rules = if list.exists() { list.at_most(16) } else { vec![list.clone()] };
    list.require(!rules.is_empty(), "needs at least one rule");
    let (seniority, cost) = (route.seniority(), attachment.reaches.iter().map(Reach::cost).sum::<usize>());
    let (mut ranked, mut match_count) = (Vec::new(), 0);
    for (index, node) in rules.iter().enumerate() {
        let matches = matches::read(&node.get("matches"));
        match_count += matches.len();
        if !output.reserve(matches.len() * cost, node) {
            return ranked;
        }
        let label = node.get("name").text().map_or_else(|| index.to_string(), str::to_owned);
        let name = format!("{}/{label}", route.full_name());
        let action = Actions { route, is_in_mesh: attachment.is_in_mesh, backends, output }.read(node, &name, &matches);
        for RouteMatch { native, precedence } in &matches {
            for reach in &attachment.reaches {
                let would_loop = reach.scheme == Some(Scheme::Http) && only_moves_to_https(&action);
                let rank = Rank { host: Reverse(reach.rank), matched: precedence.clone(), route: seniority.clone() };
                let matches = Some(narrowed(native, reach, attachment.tests_scheme || would_loop));
                ranked.push((rank, Rule { matches, ..action.clone() }));
            }
        }
    }
    list.require(match_count <= 128, format_args!("{match_count} matches in all; the vendor's limit is 128"));
    ranked
}

fn only_moves_to_https(rule: &Rule) -> bool {
    matches!(
        rule.redirect,
        Some(Redirect { scheme: Some(Scheme::Https), host: None, prefix: None, path: None, substitute: None, .. })
    )
}

fn narrowed(native: &Match, reach: &Reach<'_>, tests_scheme: bool) -> Match {
    let mut conditions = reach.conditions(tests_scheme);
    conditions.extend(native.when.as_deref().cloned());
    let when = (!conditions.is_empty()).then(|| Box::new(Condition::all(conditions)));
    Match { hosts: reach.hosts(), when, methods: native.methods.clone(), path: native.path.clone() }
}
