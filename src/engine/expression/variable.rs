//! A variable of a template, and how its value is found in a request.

use std::borrow::Cow;
use std::rc::Rc;

use super::condition::Condition;
use super::element::{Element, Name, UrlPart};
use super::maps::Maps;
use super::modifiers::{InvalidModifier, Modified, Modifiers};
use super::predicate::Predicate;
use super::stored::Stored;
use super::template::{Resolve, Slot};
use super::value::{Form, Role, Value};
use crate::config::Compat;
use crate::engine::message::headers::{Headers, Stage};
use crate::engine::message::refusal::Halt;
use crate::engine::message::request::Request;
use crate::pattern::{Budget, Groups};

#[derive(Clone, Debug)]
pub struct Variable {
    pub source: VariableSource,
    pub modifiers: Modifiers,
    may_be_empty: bool,
    role: Role,
}

#[derive(Clone, Debug)]
pub enum VariableSource {
    PathCapture(usize),
    Element(Element),
    /// What an earlier pass has set, by the position of its name.
    Stored(usize),
    /// What a test finds. Of several with one name, the first that finds anything counts.
    Tests {
        tests: Vec<(Rc<Predicate>, Option<usize>)>,
        nth: Option<usize>,
    },
    /// Empty unless the condition holds.
    Verdict(Rc<Condition>),
}

/// One pass through the rules, at a rule whose path has matched.
#[derive(Clone, Copy)]
pub struct Pass<'p, 'a> {
    pub request: &'p Request<'a>,
    pub captures: &'p Groups,
    pub stored: &'p Stored,
}

impl Resolve for Pass<'_, '_> {
    fn resolve(&self, slot: &Slot) -> Result<Value<'_>, Halt> {
        match slot {
            Slot::Request(variable) => variable.value(*self),
            _ => Ok(Value::default()),
        }
    }

    fn budget(&self) -> &Budget {
        &self.request.budget
    }
}

impl Variable {
    pub fn new(source: VariableSource, compat: &Compat) -> Self {
        let is_path_capture = match &source {
            VariableSource::PathCapture(_) => true,
            VariableSource::Element(_) | VariableSource::Stored(_) | VariableSource::Verdict(_) => false,
            VariableSource::Tests { tests, .. } => {
                tests.iter().all(|(test, _)| test.url_part() == Some(UrlPart::FromPath))
            }
        };
        let may_be_empty = is_path_capture || compat.allow_empty_segments;
        let role = match &source {
            VariableSource::Element(_) => Role::Url,
            _ if compat.splice_captures => Role::Spliced,
            _ => Role::Capture,
        };
        Self { source, modifiers: Modifiers::default(), may_be_empty, role }
    }

    pub fn modified(mut self, modifier: &str, maps: &Maps) -> Result<Self, InvalidModifier> {
        let is_secret = self.is_secret();
        let modified = match &mut self.source {
            VariableSource::Element(
                Element::Header(name) | Element::Query(name) | Element::Cookie(name) | Element::Form(name),
            ) => Modified::Named(name),
            VariableSource::Element(_) => Modified::Element { is_secret },
            VariableSource::PathCapture(_)
            | VariableSource::Stored(_)
            | VariableSource::Tests { .. }
            | VariableSource::Verdict(_) => Modified::Capture { is_secret },
        };
        self.modifiers.add(modifier, modified, maps)?;
        self.may_be_empty &= !self.modifiers.maps();
        Ok(self)
    }

    /// The part of the URL that the value is, still as it was sent.
    pub fn url_part(&self) -> Option<UrlPart> {
        match &self.source {
            _ if self.modifiers.decodes() || self.modifiers.maps() || self.modifiers.form.is_some() => None,
            VariableSource::PathCapture(_) => Some(UrlPart::FromPath),
            VariableSource::Element(element) => element.url_part(),
            VariableSource::Stored(_) | VariableSource::Tests { .. } | VariableSource::Verdict(_) => None,
        }
    }

    pub fn value<'p>(&self, pass: Pass<'p, '_>) -> Result<Value<'p>, Halt> {
        let mut value = match &self.source {
            VariableSource::PathCapture(number) => {
                let path = pass.request.url(Stage::Matched).path();
                // A group that took no part counts as empty, at the end of the match.
                let end = || pass.captures.first().cloned().flatten().map_or(0..0, |whole| whole.end..whole.end);
                Value::sent(path, path.len(), pass.captures.get(*number).cloned().flatten().unwrap_or_else(end))
            }
            VariableSource::Element(element) if self.modifiers.joined || matches!(element, Element::Auth(_)) => {
                let value = self.modifiers.apply_joining(element.values(pass.request, Stage::Received)?);
                return Ok(Value { is_missing: value.bytes.is_empty() && !self.may_be_empty, ..value });
            }
            VariableSource::Element(element) => {
                let bytes = element.first(pass.request, Stage::Received)?.unwrap_or_default();
                Value {
                    form: element.url_part().map_or(Form::Text, |part| part.form(&bytes, 0..bytes.len())),
                    ..Value::text(bytes)
                }
            }
            VariableSource::Stored(id) => pass.stored.get(*id),
            VariableSource::Verdict(condition) => Value::text(if condition.holds(pass)? { &b"1"[..] } else { b"" }),
            VariableSource::Tests { tests, nth } => {
                let mut found = tests.iter().map(|(test, group)| test.capture(pass, *nth, *group));
                found.find_map(Result::transpose).transpose()?.unwrap_or_default()
            }
        };
        if let Form::Sent(stretch) = &mut value.form
            && !matches!(self.source, VariableSource::Stored(_))
        {
            stretch.role = self.role;
        }
        value = self.modifiers.apply(value);
        value.is_missing = value.bytes.is_empty() && !self.may_be_empty;
        Ok(value)
    }

    /// The values that a test of this variable sees: none, if its element is absent.
    pub fn values<'p>(&self, pass: Pass<'p, '_>) -> Result<Vec<Cow<'p, [u8]>>, Halt> {
        let mut values = match &self.source {
            VariableSource::Element(element) if !self.modifiers.joined => {
                let values = element.values(pass.request, Stage::Received)?;
                values.into_iter().map(|value| self.modifiers.apply(Value::text(value)).bytes).collect()
            }
            VariableSource::Element(element) if element.first(pass.request, Stage::Received)?.is_none() => Vec::new(),
            VariableSource::Stored(id) if pass.stored.get(*id).bytes.is_empty() => Vec::new(),
            _ => vec![self.value(pass)?.bytes],
        };
        // A map gives its default for an absent element, and nothing for a key that it lacks.
        if self.modifiers.maps() {
            values.extend(values.is_empty().then(|| self.modifiers.apply(Value::default()).bytes));
            values.retain(|value| !value.is_empty());
        }
        Ok(values)
    }

    /// Whether the value can only come from a secret, and so never from a client.
    pub fn is_secret(&self) -> bool {
        match &self.source {
            VariableSource::PathCapture(_) | VariableSource::Stored(_) | VariableSource::Verdict(_) => false,
            VariableSource::Element(element) => matches!(element, Element::Secret(_)),
            VariableSource::Tests { tests, .. } => tests.iter().all(|(test, _)| test.is_of_secret()),
        }
    }
}

/// `response.status`, or a header of the response.
#[derive(Debug)]
pub struct ResponseVariable {
    pub name: Name,
    pub modifiers: Modifiers,
}

impl ResponseVariable {
    pub fn value<'h>(&self, headers: &'h Headers<'_>) -> Result<Value<'h>, Halt> {
        if self.modifiers.joined {
            return Ok(self.modifiers.apply_joining(self.name.lines_in(headers, Stage::Received)?));
        }
        Ok(self.modifiers.apply(Value::text(self.name.first_line_in(headers, Stage::Received)?.unwrap_or_default())))
    }
}
