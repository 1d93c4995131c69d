//! A test of one element of a request, and what it captures.

use std::borrow::Cow;
use std::ops::Range;

use super::check::Check;
use super::compiler::Compiler;
use super::element::{Element, Name, UrlPart};
use super::name_list::Listed;
use super::scope::{is_name, is_namespace};
use super::value::{Form, Value};
use super::variable::{Pass, Variable, VariableSource};
use crate::config::{self, Decode, RequestPart, Segment};
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::Halt;
use crate::engine::message::request::Request;
use crate::http::escape;
use crate::pattern::{Groups, OverBudget, Pattern};
use crate::problem::{Place, Quoted};

#[derive(Debug)]
pub struct Predicate {
    pub subject: Subject,
    pub check: Check,
    stage: Stage,
    first: bool,
    decode: Option<Decode>,
    after: Option<Pattern>,
    pub label: Option<String>,
    /// What is tested, in the configuration's words.
    pub description: String,
}

#[derive(Debug)]
pub enum Subject {
    Element(Element),
    Variable(Variable),
}

impl Predicate {
    pub fn compile(
        compiler: &mut Compiler<'_>,
        written: &config::Condition,
        place: &Place,
        subject: &Place,
    ) -> Option<Self> {
        let (subject, check) = (Subject::compile(compiler, written, subject), Check::compile(compiler, written, place));
        let is_url = matches!(written.request, Some(RequestPart::Path | RequestPart::Url));
        compiler.require(is_url || written.decode.is_none(), &place.key("decode"), "applies to a path or URL only")?;
        let retries_negation = written.decode == Some(Decode::Retry) && written.not_regex.is_some();
        compiler.require(!retries_negation, &place.key("decode"), "`retry` does not apply to `notRegex`; use `not`")?;
        let after = match &written.after {
            Some(source) => {
                let place = place.key("after");
                compiler.require(
                    written.request == Some(RequestPart::Path),
                    &place,
                    "applies to `request: path` only",
                )?;
                Some(compiler.pattern(source, &place)?)
            }
            None => None,
        };
        if let Some(label) = &written.label {
            let is_valid = is_name(label) && label.parse::<usize>().is_err() && !is_namespace(label);
            let cause = format_args!(
                "{} cannot be a name: use letters, digits, _ and -, and no variable's prefix",
                Quoted(label)
            );
            compiler.require(is_valid, &place.key("as"), cause)?;
        }
        let (subject, description) = subject?;
        let config::Condition { first, decode, label, .. } = written;
        Some(Self {
            subject,
            check: check?,
            stage: compiler.scope.stage,
            first: *first,
            decode: *decode,
            after,
            label: label.clone(),
            description,
        })
    }

    pub fn pattern(&self) -> Option<&Pattern> {
        self.check.pattern()
    }

    /// An element that is known without the body, and the text, the pattern or the ranges that it must meet.
    pub fn requirement(&self) -> Option<(&Element, &Check)> {
        let Subject::Element(element) = &self.subject else { return None };
        let is_as_sent = self.decode.is_none() && self.after.is_none();
        let is_known = !matches!(element, Element::Body | Element::Form(_));
        (is_as_sent && is_known && matches!(self.check, Check::Equals(_) | Check::Regex(_) | Check::Cidr(_)))
            .then_some((element, &self.check))
    }

    /// The header, cookie or parameter without which this fails.
    pub fn needed_name(&self) -> Option<Listed<'_>> {
        match &self.subject {
            Subject::Element(element) if !matches!(self.check, Check::Present(false)) => element.listed(),
            _ => None,
        }
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        let is_same_subject = match (&self.subject, &other.subject) {
            (Subject::Element(a), Subject::Element(b)) => a == b,
            _ => self.description == other.description,
        };
        is_same_subject
            && (&self.check, self.first, self.decode, &self.after)
                == (&other.check, other.first, other.decode, &other.after)
    }

    pub fn url_part(&self) -> Option<UrlPart> {
        match &self.subject {
            Subject::Element(element) => element.url_part(),
            Subject::Variable(variable) => variable.url_part(),
        }
    }

    pub fn is_of_secret(&self) -> bool {
        matches!(&self.subject, Subject::Variable(variable) if variable.is_secret())
    }

    pub fn holds(&self, pass: Pass<'_, '_>) -> Result<bool, Halt> {
        let values = self.values(pass)?;
        Ok(match self.check {
            Check::Present(wanted) => wanted != values.is_empty(),
            _ => self.passing(&values, pass.request).next().transpose()?.is_some(),
        })
    }

    pub fn values<'p>(&self, pass: Pass<'p, '_>) -> Result<Vec<Cow<'p, [u8]>>, Halt> {
        let mut values = match &self.subject {
            Subject::Element(element)
                if self.first || matches!(self.check, Check::Present(_) if self.label.is_none()) =>
            {
                element.first(pass.request, self.stage)?.into_iter().collect()
            }
            Subject::Element(element) => element.values(pass.request, self.stage)?,
            Subject::Variable(variable) => variable.values(pass)?,
        };
        values.truncate(if self.first { 1 } else { usize::MAX });
        for value in &mut values {
            if self.decode == Some(Decode::Always) {
                *value = escape::decode(value).into_owned().into();
            }
            let found = self.after.as_ref().map(|after| after.find(value, &pass.request.budget)).transpose()?.flatten();
            let cut = found.and_then(|groups| groups.into_iter().next()?);
            if let Some(rest) = cut.filter(|cut| cut.start == 0).and_then(|cut| value.get(cut.end..)) {
                *value = [b"/", rest.strip_prefix(b"/").unwrap_or(rest)].concat().into();
            }
        }
        Ok(values)
    }

    fn passing<'v>(
        &self,
        values: &'v [Cow<'_, [u8]>],
        request: &Request<'_>,
    ) -> impl Iterator<Item = Result<&'v [u8], OverBudget>> {
        values
            .iter()
            .filter_map(|value| self.passes(value, request).map(|passes| passes.then_some(&**value)).transpose())
    }

    fn passes(&self, value: &[u8], request: &Request<'_>) -> Result<bool, OverBudget> {
        let passes = |value: &[u8]| self.check.passes(value, |pattern| self.is_match(pattern, value, request));
        Ok(passes(value)? || self.second_try(value).map_or(Ok(false), |decoded| passes(&decoded))?)
    }

    fn is_match(&self, pattern: &Pattern, value: &[u8], request: &Request<'_>) -> Result<bool, OverBudget> {
        match self.subject {
            // The search that its captures will need answers this too.
            Subject::Element(Element::Body) if self.pattern().is_some_and(|it| it.group_count() > 0) => {
                Ok(self.nth_match(value, 0, request)?.is_some())
            }
            Subject::Element(Element::Body) => request.body_searches.is_match(pattern, value, &request.budget),
            _ => pattern.is_match(value, &request.budget),
        }
    }

    fn nth_match(&self, value: &[u8], nth: usize, request: &Request<'_>) -> Result<Option<Groups>, OverBudget> {
        let Some(pattern) = self.pattern() else { return Ok(None) };
        match self.subject {
            Subject::Element(Element::Body) => request.body_searches.nth(pattern, value, nth, &request.budget),
            _ => Ok(pattern.find_all(value, nth + 1, &request.budget)?.into_iter().nth(nth)),
        }
    }

    fn second_try<'v>(&self, value: &'v [u8]) -> Option<Cow<'v, [u8]>> {
        (self.decode == Some(Decode::Retry) && value.contains(&b'%')).then(|| escape::decode(value))
    }

    /// A value that passes, or a group of the match in it. `nth` counts the element's values; for `segment: any`
    /// it counts those that pass, and for the body it counts matches.
    ///
    /// It is worked out on demand, so that a condition needs no state and a capture that nothing uses costs nothing.
    pub fn capture(
        &self,
        pass: Pass<'_, '_>,
        nth: Option<usize>,
        group: Option<usize>,
    ) -> Result<Option<Value<'static>>, Halt> {
        let values = self.values(pass)?;
        let nth_passing = |nth: usize| self.passing(&values, pass.request).nth(nth).transpose();
        let (value, nth_match) = match (&self.subject, nth) {
            (Subject::Element(Element::Body), _) if group.is_some() => (values.first().map(|body| &**body), nth),
            (Subject::Element(Element::Segment(Segment::Any(_))), Some(nth)) => (nth_passing(nth)?, None),
            (_, Some(nth)) => {
                (self.passing(values.get(nth..=nth).unwrap_or_default(), pass.request).next().transpose()?, None)
            }
            (_, None) => (nth_passing(0)?, None),
        };
        let Some(value) = value else { return Ok(None) };
        let Some(group) = group else { return Ok(self.part_of(value, 0..value.len())) };
        let find = |text: &[u8]| self.nth_match(text, nth_match.unwrap_or(0), pass.request);
        let range = |groups: Groups| groups.into_iter().nth(group).flatten();
        Ok(match (find(value)?, self.second_try(value)) {
            (Some(groups), _) => range(groups).and_then(|range| self.part_of(value, range)),
            (None, Some(decoded)) => find(&decoded)?.and_then(range).map(|range| Value::sent_decoded(value, range)),
            (None, None) => None,
        })
    }

    fn part_of(&self, value: &[u8], range: Range<usize>) -> Option<Value<'static>> {
        let form = match (self.url_part(), &self.subject) {
            (Some(part), _) if self.decode != Some(Decode::Always) => part.form(value, range.clone()),
            (_, Subject::Variable(variable)) if variable.modifiers.form == Some(Form::Encoded) => Form::Encoded,
            _ => Form::Text,
        };
        Some(Value { form, ..Value::text(value.get(range)?.to_vec()) })
    }
}

impl Subject {
    fn compile(compiler: &mut Compiler<'_>, written: &config::Condition, place: &Place) -> Option<(Self, String)> {
        let named = |kind: &str, name: &str| format!("{kind} {}", Quoted(name));
        let word =
            |kind: &str, word: serde_json::Result<serde_json::Value>| format!("{kind} {}", word.unwrap_or_default());
        let (element, description) = match written {
            config::Condition { header: Some(name), .. } => {
                (Element::Header(Name::header(&compiler.header_name(name, place)?)), named("header", name))
            }
            config::Condition { query: Some(name), .. } => (Element::Query(Name::new(name)), named("query", name)),
            config::Condition { cookie: Some(name), .. } => (Element::Cookie(Name::new(name)), named("cookie", name)),
            config::Condition { auth: Some(name), .. } => (Element::Auth(name.clone()), named("claim", name)),
            config::Condition { segment: Some(it), .. } => {
                (Element::Segment(*it), word("segment", serde_json::to_value(it)))
            }
            config::Condition { connection: Some(it), .. } => {
                (Element::Connection(*it), word("connection", serde_json::to_value(it)))
            }
            config::Condition { request: Some(it), .. } => {
                (Element::Request(*it), word("request", serde_json::to_value(it)))
            }
            config::Condition { variable: Some(name), .. } => {
                let variable = compiler.scope.variable(name);
                let variable = compiler.check(place, variable)?;
                // A chain of tests of tests could take exponential time.
                let is_direct = !matches!(variable.source, VariableSource::Tests { .. });
                compiler.require(is_direct, place, "a test cannot read another test's capture")?;
                return Some((Self::Variable(variable), named("variable", name)));
            }
            _ => (Element::Body, "the body".to_owned()),
        };
        compiler.scope.needs.add(&element);
        Some((Self::Element(element), description))
    }
}
