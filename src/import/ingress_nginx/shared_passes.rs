//! The passes that every host's requests take first: the controller's lists of addresses, and its `map` and `geo` blocks.

use super::address_lists::{MATCHED, Tested};
use super::cluster::Cluster;
use super::flow::{Flow, Groups, Variables, jump, when};
use super::snippet::access::within;
use crate::config::Rule;
use crate::import::node::Node;

/// Puts the passes between the top-level rules and the groups of their hosts. A pass cannot return to where it came from,
/// so the host is chosen a second time.
pub fn put_before(
    mut hosts: Vec<Rule>,
    cluster: &Cluster<'_>,
    groups: &mut Groups<'_, '_>,
    node: &Node<'_>,
) -> Vec<Rule> {
    let Tested(lists) = std::mem::take(&mut groups.address_lists);
    let noting = |text: String| Variables::from([(MATCHED.into(), text)]);
    let mut passes: Vec<Vec<Rule>> = Vec::new();
    for (position, list) in lists.iter().enumerate() {
        let missed = Rule { origin: Some(list.place.clone()), ..Rule::default() };
        let variables = noting(format!("${{var.{MATCHED}}}-{position}-"));
        passes
            .push(vec![Rule { matches: Some(when(within(list.ranges.clone()))), variables, ..missed.clone() }, missed]);
    }
    let lookups = cluster.profiles.iter().flat_map(|profile| &profile.lookups).filter(|lookup| lookup.is_used.get());
    passes.extend(lookups.flat_map(|lookup| lookup.passes.iter().cloned()));
    let mut onward =
        hosts.iter().rev().filter(|rule| rule.next.is_some()).map(|rule| Rule { compat: None, ..rule.clone() });
    let Some(last) = onward.next().filter(|_| !passes.is_empty()) else { return hosts };
    let mut next = groups.add_named("ingress-nginx/hosts".into(), onward.fold(Flow::of(last), Flow::after), node);
    for (position, rules) in passes.into_iter().enumerate().rev() {
        let mut rules = rules.into_iter().rev().map(|rule| Rule { next: Some(next.clone()), ..rule });
        let Some(last) = rules.next() else { continue };
        let flow = rules.fold(Flow::of(last), Flow::after);
        next = groups.add_named(format!("ingress-nginx/shared/{position}"), flow, node);
    }
    for rule in hosts.iter_mut().filter(|rule| rule.next.is_some()) {
        let (matches, origin, compat) = (rule.matches.take(), rule.origin.take(), rule.compat.take());
        *rule = Rule { matches, origin, compat, variables: noting(String::new()), ..jump(&next, node) };
    }
    hosts
}
