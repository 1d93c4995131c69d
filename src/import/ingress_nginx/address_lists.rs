//! The controller's lists of addresses. They guard every path, so each is tested once, in a pass before the host's. The
//! passes note in a variable which lists have the address, and a path tests only that variable.

use std::rc::Rc;

use super::annotations::Annotation;
use super::flow::{Flow, Groups, Variables, jump, when};
use super::snippet::access::{self, within};
use crate::config::{Condition, Rule};
use crate::import::node::Node;
use crate::problem::{Place, Quoted};

/// Holds `-N-` for each list that has the address. A variable for each list could pass the limit on variables.
const MATCHED: &str = "address-lists";

pub struct AddressList {
    place: Place,
    pub ranges: Vec<String>,
    /// The ConfigMap's lists go to nginx unchecked, so they can say `all`.
    pub has_all: bool,
    pub fault: Option<String>,
}

pub const EMPTY: &str = "this list is empty";

pub fn not_a_range(text: &str) -> String {
    format!("{} is not an address or a range", Quoted(text))
}

impl AddressList {
    pub fn read(node: &Node<'_>) -> Self {
        let mut list = Self { place: node.place.clone(), ranges: Vec::new(), has_all: false, fault: None };
        let written = Annotation::read(node.clone());
        let mut items = written.iter().flat_map(Annotation::items).peekable();
        list.fault = items.peek().is_none().then(|| EMPTY.into());
        for item in items {
            match access::range(item) {
                Some(range) => list.ranges.push(range),
                None if item == "all" => list.has_all = true,
                None => return Self { fault: Some(not_a_range(item)), ..list },
            }
        }
        list
    }
}

/// Those that some path tests.
#[derive(Default)]
pub struct Tested(Vec<Rc<AddressList>>);

impl Tested {
    /// Holds if the list has the client's address.
    pub fn condition(&mut self, list: &Rc<AddressList>) -> Condition {
        let position = self.0.iter().position(|known| Rc::ptr_eq(known, list)).unwrap_or_else(|| {
            self.0.push(Rc::clone(list));
            self.0.len() - 1
        });
        Condition::variable(&format!("var.{MATCHED}")).matching(&format!("-{position}-"))
    }
}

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
