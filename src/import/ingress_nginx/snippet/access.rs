//! `allow` and `deny`: the first that matches decides.

use std::rc::Rc;

use super::AnnotationSource;
use crate::config::{Condition, ConnectionValue, Rule};
use crate::import::ingress_nginx::address_lists::{AddressList, range};
use crate::import::ingress_nginx::flow::{Flow, Groups, jump, when};
use crate::import::ingress_nginx::syntax::Directive;
use crate::import::node::Node;

#[derive(Default)]
pub struct Access {
    /// Each is whether it allows, and its ranges.
    runs: Vec<(bool, Run)>,
    /// Whether an `all` ends the list, and whether that allows.
    rest: Option<bool>,
}

enum Run {
    Own(Vec<String>),
    OfController(Rc<AddressList>),
}

pub fn within(ranges: Vec<String>) -> Condition {
    Condition { connection: Some(ConnectionValue::Address), cidr: Some(ranges), ..Condition::default() }
}

impl Run {
    fn condition(&self, groups: &mut Groups<'_, '_>) -> Condition {
        match self {
            Self::Own(ranges) => within(ranges.clone()),
            Self::OfController(list) => groups.address_lists.condition(list),
        }
    }
}

impl Access {
    pub fn is_empty(&self) -> bool {
        self.runs.is_empty() && self.rest.is_none()
    }

    pub fn denies_any(&self) -> bool {
        self.rest == Some(false) || self.runs.iter().any(|(allows, _)| !allows)
    }

    pub fn denies_all(&self) -> bool {
        self.rest == Some(false) && self.runs.iter().all(|(allows, _)| !allows)
    }

    /// `None` if the text is no range.
    pub fn add(&mut self, allows: bool, text: &str) -> Option<()> {
        let range = match text {
            "all" => None,
            _ => Some(range(text)?),
        };
        match (range, self.runs.last_mut().filter(|(known, _)| *known == allows)) {
            _ if self.rest.is_some() => {}
            (None, _) => self.rest = Some(allows),
            (Some(range), Some((_, Run::Own(ranges)))) => ranges.push(range),
            (Some(range), _) => self.runs.push((allows, Run::Own(vec![range]))),
        }
        Some(())
    }

    pub fn add_list(&mut self, allows: bool, list: &Rc<AddressList>) {
        if list.has_all {
            self.add(allows, "all");
        } else if self.rest.is_none() && !list.ranges.is_empty() {
            self.runs.push((allows, Run::OfController(Rc::clone(list))));
        }
    }

    pub fn read(&mut self, directives: &[Directive], source: AnnotationSource<'_>) {
        for directive in directives.iter().filter(|it| matches!(it.name.as_str(), "allow" | "deny")) {
            let (source, allows) = (source.at(directive), directive.name == "allow");
            if self.rest == Some(!allows) {
                source.quirk(format_args!(
                    "this {} never applies: an earlier `all` or a source range decides first",
                    directive.name
                ));
            }
            let added = match directive.arguments.as_slice() {
                [range] if range == "unix:" => Some(()),
                [range] => self.add(allows, range),
                _ => None,
            };
            added.or_else(|| source.malformed(&format!("{} ADDRESS | RANGE | all", directive.name)));
        }
    }

    /// Ends the list in `deny all`, so that only an address which it allows passes.
    pub fn deny_unlisted(&mut self) {
        self.add(false, "all");
    }

    /// Puts the checks before the flow of the requests that pass.
    pub fn before(&self, passed: Flow, denied: &Rule, groups: &mut Groups<'_, '_>, node: &Node<'_>) -> Flow {
        let rule = |condition: Condition, then: &Rule| Rule { matches: Some(when(condition)), ..then.clone() };
        match (self.runs.as_slice(), self.rest) {
            ([], Some(false)) => Flow::of(denied.clone()),
            ([], _) => passed,
            ([(true, run)], Some(false)) => passed.after(rule(run.condition(groups).negated(), denied)),
            ([(false, run)], None) => passed.after(rule(run.condition(groups), denied)),
            (runs, rest) => {
                let allowed = jump(&groups.add(passed, node), node);
                let verdict = |allows: bool| if allows { &allowed } else { denied };
                let last = Flow::of(verdict(rest != Some(false)).clone());
                runs.iter()
                    .rev()
                    .fold(last, |flow, (allows, run)| flow.after(rule(run.condition(groups), verdict(*allows))))
            }
        }
    }

    /// What a copy of the list counts for.
    pub fn size(&self) -> usize {
        self.runs.iter().map(|(_, run)| if let Run::Own(ranges) = run { ranges.len() / 8 } else { 0 }).sum()
    }
}
