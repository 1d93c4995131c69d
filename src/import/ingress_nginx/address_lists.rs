//! The controller's lists of addresses. They guard every path, so each is tested once, in a pass before the host's. The
//! passes note in a variable which lists have the address, and a path tests only that variable.

use std::rc::Rc;

use super::annotations::Annotation;
use crate::config::Condition;
use crate::http::address;
use crate::import::node::Node;
use crate::problem::{Place, Quoted};

/// Holds `-N-` for each list that has the address. A variable for each list could pass the limit on variables.
pub const MATCHED: &str = "address-lists";

pub struct AddressList {
    pub place: Place,
    pub ranges: Vec<String>,
    /// The ConfigMap's lists go to nginx unchecked, so they can say `all`.
    pub has_all: bool,
    pub fault: Option<String>,
}

pub const EMPTY: &str = "this list is empty";

/// As a native condition has it. `None` if the text is no range.
pub fn range(text: &str) -> Option<String> {
    Some(address::range(text)?.trunc().to_string())
}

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
            match range(item) {
                Some(range) => list.ranges.push(range),
                None if item == "all" => list.has_all = true,
                None => return Self { fault: Some(not_a_range(item)), ..list },
            }
        }
        list
    }
}

/// The lists that some path tests.
#[derive(Default)]
pub struct Tested(pub Vec<Rc<AddressList>>);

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
