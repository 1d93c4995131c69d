//! `allow` and `deny`: the first that matches decides.

use super::Source;
use crate::config::{Condition, ConnectionValue, Rule};
use crate::http::address;
use crate::import::ingress_nginx::flow::{Flow, Groups, jump, when};
use crate::import::ingress_nginx::syntax::Directive;
use crate::import::node::Node;

#[derive(Default)]
pub struct Access {
    /// Each is whether it allows, and its ranges.
    runs: Vec<(bool, Vec<String>)>,
    /// Whether an `all` ends the list, and whether that allows.
    rest: Option<bool>,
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
            _ => Some(address::range(text)?.trunc().to_string()),
        };
        match (range, self.runs.last_mut().filter(|(known, _)| *known == allows)) {
            _ if self.rest.is_some() => {}
            (None, _) => self.rest = Some(allows),
            (Some(range), Some((_, ranges))) => ranges.push(range),
            (Some(range), None) => self.runs.push((allows, vec![range])),
        }
        Some(())
    }

    pub fn read(&mut self, directives: &[Directive], source: Source<'_>) {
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

    /// Puts the checks before the flow of the requests that pass.
    pub fn before(&self, passed: Flow, denied: &Rule, groups: &mut Groups<'_, '_>, node: &Node<'_>) -> Flow {
        let within = |ranges: &Vec<String>| Condition {
            connection: Some(ConnectionValue::Address),
            cidr: Some(ranges.clone()),
            ..Condition::default()
        };
        let rule = |condition: Condition, then: &Rule| Rule { matches: Some(when(condition)), ..then.clone() };
        match (self.runs.as_slice(), self.rest) {
            ([], Some(false)) => Flow::of(denied.clone()),
            ([], _) => passed,
            ([(true, ranges)], Some(false)) => passed.after(rule(within(ranges).negated(), denied)),
            (runs, rest) => {
                let allowed = jump(&groups.add(passed, node), node);
                let verdict = |allows: bool| if allows { &allowed } else { denied };
                let last = Flow::of(verdict(rest != Some(false)).clone());
                runs.iter()
                    .rev()
                    .fold(last, |flow, (allows, ranges)| flow.after(rule(within(ranges), verdict(*allows))))
            }
        }
    }

    /// What a copy of the list counts for.
    pub fn size(&self) -> usize {
        self.runs.iter().map(|(_, ranges)| ranges.len() / 8).sum()
    }
}
