//! Finds what a condition or a template reads that a line of the log does not hold.

use super::log::{Entry, UrlForm};
use super::verdict::Unknown;
use crate::config::{ConnectionValue, RequestPart};
use crate::engine::action::rewrite::Rewrite;
use crate::engine::action::target::NewPath;
use crate::engine::expression::condition::Condition;
use crate::engine::expression::element::{Element, Name};
use crate::engine::expression::predicate::{Predicate, Subject};
use crate::engine::expression::template::{Part, Slot, Template};
use crate::engine::expression::variable::{Pass, Variable, VariableSource};
use crate::http::scheme::Scheme;

/// Of several gaps, each function gives the least. So it gives the scheme only if there is no other gap.
#[derive(Clone, Copy)]
pub struct Gaps<'g> {
    pub entry: &'g Entry,
    pub has_host: bool,
    /// The variables that rules have made from a gap, by the position of their names.
    pub variables: &'g [(usize, Unknown)],
}

impl Gaps<'_> {
    /// Whether a condition holds, or the gap on which that hangs. Each scheme is played, so the scheme is no such gap.
    pub fn settle(self, condition: &Condition, pass: Pass<'_, '_>) -> Result<bool, Unknown> {
        let any_is = |wanted: bool, parts: &[Condition]| {
            let mut open = Ok(false);
            for part in parts {
                match self.settle(part, pass) {
                    Ok(holds) if holds == wanted => return Ok(true),
                    Ok(_) => {}
                    Err(gap) => open = open.and(Err(gap)),
                }
            }
            open
        };
        match condition {
            Condition::All(parts) => Ok(!any_is(false, parts)?),
            Condition::Any(parts) => any_is(true, parts),
            Condition::Not(part) => Ok(!self.settle(part, pass)?),
            Condition::Test(test) => match self.in_test(test) {
                None | Some(Unknown::Scheme) => Ok(test.holds(pass) == Ok(true)),
                Some(gap) => Err(gap),
            },
        }
    }

    /// Whether a condition asks for plain HTTP, and for nothing else that fails or is open.
    pub fn wants_only_http(self, condition: &Condition, pass: Pass<'_, '_>) -> bool {
        match condition {
            Condition::All(parts) => parts.iter().all(|part| match self.in_condition(part) {
                Some(_) => self.wants_only_http(part, pass),
                None => part.holds(pass) == Ok(true),
            }),
            Condition::Test(test) => test.requirement().is_some_and(|(element, check)| {
                *element == Element::Request(RequestPart::Scheme) && check.text() == Some(Scheme::Http.name())
            }),
            Condition::Any(_) | Condition::Not(_) => false,
        }
    }

    pub fn in_condition(self, condition: &Condition) -> Option<Unknown> {
        match condition {
            Condition::All(parts) | Condition::Any(parts) => parts.iter().filter_map(|it| self.in_condition(it)).min(),
            Condition::Not(part) => self.in_condition(part),
            Condition::Test(test) => self.in_test(test),
        }
    }

    pub fn in_template(self, template: &Template) -> Option<Unknown> {
        let in_part = |part: &Part| match part {
            Part::Slot(Slot::Request(variable)) => self.in_variable(variable),
            _ => None,
        };
        template.parts().iter().filter_map(in_part).min()
    }

    pub fn in_rewrite(self, rewrite: &Rewrite) -> Option<Unknown> {
        let path = match &rewrite.target.path {
            NewPath::Unchanged => None,
            NewPath::Prefix(template) | NewPath::Whole(template) => Some(template),
        };
        let host = rewrite.host.as_ref().map(|host| host.template());
        let substitute = rewrite.target.substitute.as_ref().map(|substitute| &substitute.with);
        path.into_iter().chain(host).chain(substitute).filter_map(|template| self.in_template(template)).min()
    }

    fn in_test(self, test: &Predicate) -> Option<Unknown> {
        match &test.subject {
            Subject::Element(element) => self.in_element(element),
            Subject::Variable(variable) => self.in_variable(variable),
        }
    }

    fn in_variable(self, variable: &Variable) -> Option<Unknown> {
        match &variable.source {
            VariableSource::PathCapture(_) => None,
            VariableSource::Element(element) => self.in_element(element),
            VariableSource::Stored(id) => self.variables.iter().find(|(known, _)| known == id).map(|(_, gap)| *gap),
            VariableSource::Tests { tests, .. } => tests.iter().filter_map(|(test, _)| self.in_test(test)).min(),
            VariableSource::Verdict(condition) => self.in_condition(condition),
        }
    }

    fn in_element(self, element: &Element) -> Option<Unknown> {
        let entry = self.entry;
        match element {
            Element::Header(name) => self.in_header(name),
            Element::Cookie(_) => Some(Unknown::Cookie),
            Element::Body | Element::Form(_) => Some(Unknown::Body),
            Element::Auth(_) | Element::Secret(_) => Some(Unknown::Identity),
            Element::Connection(ConnectionValue::Address | ConnectionValue::ForwardedFor) => {
                entry.address.is_none().then_some(Unknown::Connection)
            }
            Element::Connection(_) => Some(Unknown::Connection),
            Element::Query(_) | Element::Request(RequestPart::Query) => {
                (entry.url_form == UrlForm::MaybeRewritten { has_query: false }).then_some(Unknown::Query)
            }
            Element::Request(RequestPart::Scheme | RequestPart::Port) => self.in_scheme(),
            Element::Request(RequestPart::Host | RequestPart::Authority) => self.in_host(),
            Element::Request(RequestPart::Id | RequestPart::ClaimedAddress) => Some(Unknown::Header),
            Element::Request(RequestPart::Random | RequestPart::Time) => Some(Unknown::Chance),
            Element::Request(RequestPart::Method | RequestPart::Path | RequestPart::Url | RequestPart::Hops)
            | Element::Segment(_) => None,
        }
    }

    fn in_header(self, name: &Name) -> Option<Unknown> {
        match name.text.as_str() {
            ":authority" => self.in_host(),
            "x-forwarded-proto" => self.in_scheme(),
            "user-agent" if !self.entry.user_agent.is_unknown() => None,
            "referer" if !self.entry.referer.is_unknown() => None,
            _ => Some(Unknown::Header),
        }
    }

    fn in_scheme(self) -> Option<Unknown> {
        self.entry.scheme.is_none().then_some(Unknown::Scheme)
    }

    fn in_host(self) -> Option<Unknown> {
        (!self.has_host).then_some(Unknown::Host)
    }
}
