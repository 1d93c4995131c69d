//! What happens to a response. The request is gone by then, and after a reload the rule set may be too. So a plan keeps
//! what is needed of both.

use std::rc::Rc;

use super::interception::Fetcher;
use super::mapping::{BodyPlan, MappingObserver, ReverseMapping};
use crate::body::MapUrl;
use crate::engine::action::cors::{self, Cors, Grant};
use crate::engine::action::edit::{Edits, EditsToResponses};
use crate::engine::action::intercept::{Intercept, Source};
use crate::engine::action::pairs::Landing;
use crate::engine::action::{cookie_edits, header_edits};
use crate::engine::expression::template::{Resolve, Slot};
use crate::engine::expression::value::Value;
use crate::engine::expression::variable::Pass;
use crate::engine::message::headers::{Change, Headers};
use crate::engine::message::refusal::{Halt, Refusal};
use crate::engine::message::reply::{Cause, Reply};
use crate::engine::message::source::HeaderSource;
use crate::engine::rules::rule::Rule;
use crate::pattern::Budget;

type Saved = Vec<Value<'static>>;

#[derive(Debug, Default)]
pub struct Plan {
    /// Set if there are edits for every response.
    common: Option<(Rc<EditsToResponses>, Saved)>,
    /// The matched rules that have a say in the response.
    rules: Vec<MatchedRule>,
    /// A rule's CORS, and what it grants to the request's origin.
    cors: Option<(Rc<Cors>, Option<Grant>)>,
    pub reverse: Option<Box<ReverseMapping>>,
    /// The header in which the response names the backend's instance, and the id of that instance.
    pub instance: Option<Box<(String, String)>>,
    /// The lines of `Set-Cookie` by which authorizers renew a session.
    pub cookies: Vec<Vec<u8>>,
    pub fetcher: Option<Box<Fetcher>>,
}

#[derive(Debug)]
struct MatchedRule {
    id: usize,
    edits: Option<Rc<EditsToResponses>>,
    intercepts: Option<Rc<[Intercept]>>,
    /// For those and for its pairs.
    saved: Saved,
}

pub struct Response<'a> {
    pub body: BodyPlan,
    pub changes: Vec<Change<'a>>,
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub is_mapped: bool,
    pub skipped_edits: u32,
}

fn save(edits: &Edits, pass: Pass<'_, '_>) -> Result<Saved, Halt> {
    if edits.saved.is_empty() {
        return Ok(Vec::new());
    }
    edits.saved.iter().map(|variable| variable.value(pass).map(Value::into_owned)).collect()
}

impl Plan {
    pub fn add_common(&mut self, edits: &Edits, pass: Pass<'_, '_>) -> Result<(), Halt> {
        if let Some(response) = &edits.response {
            self.common = Some((Rc::clone(response), save(edits, pass)?));
        }
        Ok(())
    }

    pub fn add_rule(&mut self, rule: &Rule, pass: Pass<'_, '_>) -> Result<(), Halt> {
        if let Some(cors) = &rule.cors {
            self.cors = Some((Rc::clone(cors), cors.grant(pass.request)));
        }
        if rule.edits.response.is_some() || !rule.edits.saved.is_empty() || rule.intercepts.is_some() {
            self.rules.push(MatchedRule {
                id: rule.id,
                edits: rule.edits.response.clone(),
                intercepts: rule.intercepts.clone(),
                saved: save(&rule.edits, pass)?,
            });
        }
        Ok(())
    }

    pub fn forget_edits(&mut self) {
        self.rules.iter_mut().for_each(|rule| rule.edits = None);
    }

    pub fn has_work(&self) -> bool {
        self.common.is_some()
            || self.rules.iter().any(|rule| rule.edits.is_some() || rule.intercepts.is_some())
            || self.cors.is_some()
            || self.reverse.is_some()
            || self.instance.is_some()
            || !self.cookies.is_empty()
    }

    /// Each with its rule's variables. A response goes back through the passes in reverse.
    pub(super) fn intercepts(&self) -> impl Iterator<Item = (&Intercept, &[Value<'static>])> {
        let rules = self.rules.iter().rev().filter_map(|rule| Some((rule.intercepts.as_deref()?, &*rule.saved)));
        rules.flat_map(|(entries, saved)| entries.iter().map(move |entry| (entry, saved)))
    }

    #[inline]
    pub fn has_intercepts(&self) -> bool {
        self.rules.iter().any(|rule| rule.intercepts.is_some())
    }

    /// The changes to a backend's response.
    pub fn apply<'a>(
        &'a self,
        response: &'a dyn HeaderSource,
        observer: Option<&dyn MappingObserver>,
    ) -> Result<Response<'a>, Refusal> {
        let headers = Headers::new(response);
        if self.has_intercepts()
            && let Some((Intercept { source: Source::FirstAnswer, status: Some(status), .. }, ..)) =
                self.intercept_for(response, false)
        {
            headers.set(":status", status.to_string().into_bytes());
        }
        self.apply_to(headers, observer)
    }

    pub(super) fn apply_to<'a>(
        &'a self,
        headers: Headers<'a>,
        observer: Option<&dyn MappingObserver>,
    ) -> Result<Response<'a>, Refusal> {
        // All that the request supplies is saved, so only the size of the response can stop the work.
        self.run(headers, observer).map_err(|halt| match halt {
            Halt::Refuse(Refusal::TooMuchWork) => Refusal::TooMuchResponseWork,
            _ => Refusal::TooManyResponseHeaders,
        })
    }

    fn run<'a>(&'a self, headers: Headers<'a>, observer: Option<&dyn MappingObserver>) -> Result<Response<'a>, Halt> {
        if self.cors.is_some() {
            cors::remove_backends(&headers)?;
        }
        self.reverse.iter().for_each(|reverse| reverse.choose_reading(&headers));
        let budget = &Budget::default();
        let values = Values { saved: self.saved_for_pairs(), headers: &headers, budget };
        let mapper = self.reverse.as_ref().map(|reverse| reverse.mapper(&values, Landing::Header, observer));
        let is_mapped = mapper.as_ref().map(|mapper| mapper.map_headers(&headers)).transpose()?.unwrap_or(false);
        self.edit(&headers, budget)?;
        let body = mapper.map(|mapper| mapper.plan_body(&headers)).transpose()?.unwrap_or_default();
        self.reverse.iter().for_each(|reverse| reverse.note_what_was_read(&headers));
        Ok(Response { body, changes: headers.take_changes(), is_mapped, skipped_edits: headers.skipped_edits() })
    }

    /// Gives `rewrite` the means to map the URLs in a chunk of the body. The response's headers are gone by then.
    pub fn with_urls<T>(
        &self,
        observer: Option<&dyn MappingObserver>,
        rewrite: impl FnOnce(&dyn MapUrl) -> T,
    ) -> Option<T> {
        let none = Vec::new();
        let values =
            Values { saved: self.saved_for_pairs(), headers: &Headers::new(&none), budget: &Budget::default() };
        Some(rewrite(&self.reverse.as_ref()?.mapper(&values, Landing::Body, observer)))
    }

    fn saved_for_pairs(&self) -> &[Value<'static>] {
        let rule = self.reverse.as_ref().and_then(|reverse| reverse.rule);
        self.rules.iter().rfind(|matched| Some(matched.id) == rule).map_or(&[], |matched| &matched.saved)
    }

    /// Makes the edits to one of the module's own replies, which is never mapped. Returns how many were skipped.
    pub fn finish_reply(&mut self, reply: &mut Reply) -> u32 {
        (self.reverse, self.instance) = (None, None);
        // A preflight has its CORS headers already, so that edits can change them.
        self.cors.take_if(|_| reply.cause == Cause::Preflight);
        if !self.has_work() {
            return 0;
        }
        let source = reply.as_received();
        let headers = Headers::new(&source);
        if self.edit(&headers, &Budget::default()).is_err() {
            return 0;
        }
        if reply.cause == Cause::Preflight {
            // No edit may take from it what it was asked for.
            reply.headers.iter().for_each(|(name, _)| headers.keep(name));
        }
        headers.take_changes().into_iter().for_each(|change| change.apply(&mut reply.headers));
        headers.skipped_edits()
    }

    fn edit<'a>(&'a self, headers: &Headers<'a>, budget: &Budget) -> Result<(), Halt> {
        let common = self.common.as_ref().map(|(edits, saved)| (edits, saved));
        // A response goes back through the passes in reverse.
        let rules = self.rules.iter().rev().filter_map(|rule| Some((rule.edits.as_ref()?, &rule.saved)));
        for (edits, saved) in common.into_iter().chain(rules) {
            let values = Values { saved, headers, budget };
            header_edits::apply(&edits.headers, headers, &values)?;
            cookie_edits::in_response(&edits.cookies, headers, &values)?;
        }
        // These come after the edits, so that an `allow` need not list them.
        if let Some((cors, grant)) = &self.cors {
            cors.decorate(grant.as_ref(), headers);
        }
        self.cookies.iter().for_each(|line| headers.add("set-cookie", line));
        if let Some((name, id)) = self.instance.as_deref() {
            headers.set(name, id.as_bytes());
        }
        Ok(())
    }
}

pub(super) struct Values<'v, 'a> {
    pub saved: &'v [Value<'static>],
    pub headers: &'v Headers<'a>,
    pub budget: &'v Budget,
}

impl Resolve for Values<'_, '_> {
    fn resolve(&self, slot: &Slot) -> Result<Value<'_>, Halt> {
        Ok(match slot {
            Slot::Saved(position) => self.saved.get(*position).cloned().unwrap_or_default(),
            Slot::Response(variable) => variable.value(self.headers)?,
            Slot::Request(_) | Slot::Group(_) => Value::default(),
        })
    }

    fn budget(&self) -> &Budget {
        self.budget
    }
}
