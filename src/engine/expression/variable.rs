//! A variable of a template, and how its value is found in a request.

use std::borrow::Cow;
use std::rc::Rc;

use super::element::Element;
use super::predicate::Predicate;
use super::template::{Resolve, Slot};
use super::value::{Form, Value};
use crate::config::RequestPart;
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::Halt;
use crate::engine::message::request::Request;
use crate::http::{escape, split_once};
use crate::pattern::Groups;

#[derive(Clone, Debug)]
pub struct Variable {
    pub source: Source,
    /// Percent-decodes the value.
    pub decoded: bool,
    /// Joins all values by commas, where the first is the default.
    pub joined: bool,
    /// Overrides how the value is escaped.
    pub form: Option<Form>,
}

#[derive(Clone, Debug)]
pub enum Source {
    PathCapture(usize),
    Element(Element),
    /// What a test finds. Of several with one name, the first that finds anything counts.
    Tests {
        tests: Vec<(Rc<Predicate>, Option<usize>)>,
        nth: Option<usize>,
    },
}

/// One pass through the rules, at a rule whose path has matched.
#[derive(Clone, Copy)]
pub struct Pass<'p, 'a> {
    pub request: &'p Request<'a>,
    pub captures: &'p Groups,
}

impl Resolve for Pass<'_, '_> {
    fn resolve(&self, slot: &Slot) -> Result<Value<'_>, Halt> {
        match slot {
            Slot::Request(variable) => variable.value(*self),
            _ => Ok(Value::default()),
        }
    }
}

impl From<Source> for Variable {
    fn from(source: Source) -> Self {
        Self { source, decoded: false, joined: false, form: None }
    }
}

impl Variable {
    pub fn value<'p>(&self, pass: Pass<'p, '_>) -> Result<Value<'p>, Halt> {
        let mut value = match &self.source {
            Source::PathCapture(number) => {
                let path = pass.request.url(Stage::Matched).path();
                // A group that took no part counts as empty, at the end of the match.
                let end = || pass.captures.first().cloned().flatten().map_or(0..0, |whole| whole.end..whole.end);
                Value::sent(path, path.len(), pass.captures.get(*number).cloned().flatten().unwrap_or_else(end))
            }
            Source::Element(element) if self.joined || matches!(element, Element::Auth(_)) => {
                Value::text(element.values(pass.request, Stage::Received)?.join(&b','))
            }
            Source::Element(element) => {
                let bytes = element.first(pass.request, Stage::Received)?.unwrap_or_default();
                Value { form: form_of(element, &bytes), bytes }
            }
            Source::Tests { tests, nth } => {
                let mut found = tests.iter().map(|(test, group)| test.capture(pass, *nth, *group));
                found.find_map(Result::transpose).transpose()?.unwrap_or_default()
            }
        };
        if self.decoded {
            value = Value::text(escape::decode(&value.bytes).into_owned());
        }
        value.form = self.form.unwrap_or(value.form);
        Ok(value)
    }

    /// The values that a test of this variable sees: none, if its element is absent.
    pub fn values<'p>(&self, pass: Pass<'p, '_>) -> Result<Vec<Cow<'p, [u8]>>, Halt> {
        match &self.source {
            Source::Element(element) if !self.joined && !self.decoded => element.values(pass.request, Stage::Received),
            Source::Element(element) if element.first(pass.request, Stage::Received)?.is_none() => Ok(Vec::new()),
            _ => Ok(vec![self.value(pass)?.bytes]),
        }
    }

    /// Whether the value can only come from a secret, and so never from a client.
    pub fn is_secret(&self) -> bool {
        match &self.source {
            Source::PathCapture(_) => false,
            Source::Element(element) => matches!(element, Element::Secret(_)),
            Source::Tests { tests, .. } => tests.iter().all(|(test, _)| test.is_of_secret()),
        }
    }
}

fn form_of(element: &Element, bytes: &[u8]) -> Form {
    match element {
        Element::Request(RequestPart::Path | RequestPart::Url) => {
            Value::sent(bytes, split_once(bytes, b'?').0.len(), 0..bytes.len()).form
        }
        Element::Request(RequestPart::Query) => Form::Sent { path_len: 0, opens_query: false, ends_path: false },
        _ => Form::Text,
    }
}
