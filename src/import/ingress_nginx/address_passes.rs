//! The passes that test the controller's lists of addresses.

use super::address_lists::{MATCHED, Tested};
use super::flow::{Flow, Groups, Variables, jump, when};
use super::snippet::access::within;
use crate::config::Rule;
use crate::import::node::Node;

/// Puts the tests between the top-level rules and the groups of their hosts. A pass cannot return to where it came from,
/// so the host is chosen a second time.
pub fn test_before(mut hosts: Vec<Rule>, groups: &mut Groups<'_, '_>, node: &Node<'_>) -> Vec<Rule> {
    let Tested(lists) = std::mem::take(&mut groups.address_lists);
    let mut onward = hosts.iter().rev().filter(|rule| rule.next.is_some()).cloned();
    let Some(last) = onward.next().filter(|_| !lists.is_empty()) else { return hosts };
    let mut next = groups.add_named("ingress-nginx/hosts".into(), onward.fold(Flow::of(last), Flow::after), node);
    let noting = |text: String| Variables::from([(MATCHED.into(), text)]);
    for (position, list) in lists.iter().enumerate() {
        let found = Rule {
            matches: Some(when(within(list.ranges.clone()))),
            variables: noting(format!("${{var.{MATCHED}}}-{position}-")),
            origin: Some(list.place.clone()),
            ..jump(&next, node)
        };
        let missed = Rule { origin: found.origin.clone(), ..jump(&next, node) };
        next = groups.add_named(format!("ingress-nginx/addresses/{position}"), Flow::of(missed).after(found), node);
    }
    for rule in hosts.iter_mut().filter(|rule| rule.next.is_some()) {
        let (matches, origin) = (rule.matches.take(), rule.origin.take());
        *rule = Rule { matches, origin, variables: noting(String::new()), ..jump(&next, node) };
    }
    hosts
}
