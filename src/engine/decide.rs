//! Takes a request through the rules.

use super::action::cors::preflight_method;
use super::action::edit::Edits;
use super::action::mapping_options::Mapping;
use super::action::steering::{self, BACKEND};
use super::action::{header_edits, query_edits};
use super::decision::{Decision, Forward, Outcome};
use super::expression::variable::Pass;
use super::message::headers::Moment;
use super::message::refusal::{Halt, Refusal};
use super::message::reply::Reply;
use super::message::request::View;
use super::message::source::Request;
use super::message::url::Url;
use super::response::mapping::Trail;
use super::response::plan::Plan;
use super::rules::rule::{Action, Onward, Rule, RuleObserver};
use super::rules::rule_set::RuleSet;
use crate::config::RejectEncoded;
use crate::limits;
use crate::pattern::Groups;

const NO_CAPTURES: &Groups = &Vec::new();

impl RuleSet {
    /// With an observer every rule is tried in turn, so that it hears why each missed. Without, the index picks.
    pub fn decide<'a>(&'a self, request: &'a dyn Request, observer: Option<&dyn RuleObserver>) -> Decision<'a> {
        let mut journey = Journey::new(self, request);
        let result = journey.travel(observer);
        journey.conclude(result)
    }

    /// The reply for a refusal that only the filter can see coming, such as a body that stalls.
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub fn refuse<'a>(&'a self, request: &'a dyn Request, refusal: Refusal) -> Decision<'a> {
        Journey::new(self, request).conclude(Err(refusal.into()))
    }
}

/// A request on its way through the passes.
struct Journey<'a> {
    rule_set: &'a RuleSet,
    view: View<'a>,
    rules: Vec<usize>,
    plan: Plan,
    trail: Trail,
    backend: Option<usize>,
    hop_limit: Option<u32>,
}

impl<'a> Journey<'a> {
    fn new(rule_set: &'a RuleSet, request: &'a dyn Request) -> Self {
        let view = View::new(&rule_set.reading, request);
        let trail = Trail::new(view.url(Moment::Arrived).path());
        Self { rule_set, view, rules: Vec::new(), plan: Plan::default(), trail, backend: None, hop_limit: None }
    }

    fn without_captures(&self) -> Pass<'_, 'a> {
        Pass { view: &self.view, captures: NO_CAPTURES }
    }

    /// Gives a reply, or `None` for a request that is ready to be forwarded.
    fn travel(&mut self, observer: Option<&dyn RuleObserver>) -> Result<Option<Reply>, Halt> {
        let mut group = 0;
        loop {
            if group == 0
                && let Some(reply) = self.rule_set.table.reply(&self.view)?
            {
                return Ok(Some(reply));
            }
            let Some((rule, captures)) = self.find(group, observer)? else {
                if group == 0 && self.rule_set.rejects_unmatched {
                    return Err(Refusal::Unmatched.into());
                }
                self.edit(None, NO_CAPTURES, None, true)?;
                break;
            };
            if let Some(reply) = self.apply(rule, &captures)? {
                return Ok(Some(reply));
            }
            group = match rule.onward {
                None => break,
                Some(Onward::Next(group)) => group,
                Some(Onward::Hop { group, limit, forgets_response_edits }) => {
                    if forgets_response_edits {
                        self.plan.forget_rules();
                    }
                    self.hop(limit).map(|()| group)?
                }
            };
        }
        self.prepare_for_backend().map(|()| None)
    }

    fn find(&self, group: usize, observer: Option<&dyn RuleObserver>) -> Result<Option<(&'a Rule, Groups)>, Halt> {
        let (view, Some(group)) = (&self.view, self.rule_set.groups.get(group)) else { return Ok(None) };
        let ids = match observer {
            Some(_) => group.ids.clone().collect(),
            None => group.index.candidates(view.url(Moment::Pass).path(), || view.host()),
        };
        for rule in ids.into_iter().filter_map(|id| self.rule_set.rules.get(id)) {
            let result = rule.test(view)?;
            observer.inspect(|observer| observer.tried(rule, &result, view));
            if let Ok(captures) = result {
                return Ok(Some((rule, captures)));
            }
        }
        Ok(None)
    }

    fn apply(&mut self, rule: &'a Rule, captures: &Groups) -> Result<Option<Reply>, Halt> {
        self.rules.push(rule.id);
        let pass = Pass { view: &self.view, captures };
        self.plan.add_rule(rule, pass)?;
        if let Some(part) = rule.reject_encoded {
            let url = self.view.url(Moment::Pass);
            let text = if part == RejectEncoded::Path { url.path() } else { url.bytes() };
            if text.iter().any(|byte| matches!(byte, b'%' | b';' | b'\\')) {
                return Err(Refusal::EncodedCharacters.into());
            }
        }
        if let Some(cors) = rule.cors.as_ref().filter(|_| preflight_method(&self.view).is_some()) {
            return Ok(Some(cors.preflight(&self.view, self.plan.allows_origin())));
        }
        let rewrite = match &rule.action {
            Action::Redirect(redirect) => return redirect.reply(&rule.edits.query, pass).map(Some),
            Action::Respond(respond) => return respond.reply(pass).map(Some),
            Action::Forward(rewrite) => rewrite,
        };
        if self.rule_set.steers && self.rules.len() == 1 {
            steering::remove_clients(&self.view.headers)?;
        }
        if matches!(rule.mapping, Mapping::On(_)) {
            // Mapping needs the host and the scheme. One call for all headers costs less than two for those.
            let _ = self.view.headers.arrived();
        }
        let built = rewrite.as_ref().map(|rewrite| rewrite.apply(pass)).transpose()?.flatten();
        self.trail.add(rule, built.as_ref().map(|built| built.tail));
        self.backend = rule.backend.or(self.backend);
        self.edit(Some(rule), captures, built.map(|built| built.url), rule.onward.is_none())?;
        Ok(None)
    }

    /// Makes the edits of a pass, and ends it. Those for every request come before the rule's own: for headers in the
    /// first pass, and for the query in the last, where no later rewrite can drop them.
    fn edit(
        &mut self,
        rule: Option<&'a Rule>,
        captures: &Groups,
        mut url: Option<Url>,
        is_last: bool,
    ) -> Result<(), Halt> {
        let pass = Pass { view: &self.view, captures };
        let is_first = self.rules.len() == usize::from(rule.is_some());
        let layers = |with_common: bool| -> [Option<&'a Edits>; 2] {
            [with_common.then_some(&self.rule_set.edits), rule.map(|rule| &rule.edits)]
        };
        for edits in layers(is_first).into_iter().flatten() {
            header_edits::apply(&edits.request_headers, &self.view.headers, &pass)?;
        }
        for edits in layers(is_last).into_iter().flatten() {
            url = query_edits::apply(&edits.query, url.as_ref().unwrap_or(self.view.url(Moment::Pass)), pass)?.or(url);
        }
        if let Some(steering) = rule.and_then(|rule| rule.steering.as_ref()) {
            steering.apply(pass)?;
        }
        self.view.end_pass(url);
        Ok(())
    }

    fn hop(&mut self, limit: Option<u32>) -> Result<(), Halt> {
        self.hop_limit = self.hop_limit.or(limit);
        self.view.hops += 1;
        if self.view.hops > self.hop_limit.unwrap_or(limits::DEFAULT_HOPS) {
            Err(Refusal::HopLimit.into())
        } else {
            Ok(())
        }
    }

    fn prepare_for_backend(&mut self) -> Result<(), Halt> {
        let rule_set = self.rule_set;
        match self.backend.and_then(|id| Some((id, rule_set.backends.get(id)?))) {
            Some((id, backend)) => {
                self.view.headers.set(BACKEND, backend.name.as_bytes());
                let instance = backend.steer(self.without_captures())?;
                self.plan.instance =
                    instance.filter(|_| backend.instance_header.is_some()).map(|instance| (id, instance));
            }
            None if rule_set.backends.is_empty() => {}
            None => self.view.headers.remove(BACKEND),
        }
        self.plan.way_back = self.trail.finish(&self.view, self.backend);
        Ok(())
    }

    fn conclude(mut self, result: Result<Option<Reply>, Halt>) -> Decision<'a> {
        let common = self.plan.add_common(&self.rule_set.edits, Pass { view: &self.view, captures: NO_CAPTURES });
        let outcome = match result.and_then(|reply| common.map(|()| reply)) {
            Ok(None) => self.forward(),
            Ok(Some(reply)) => self.reply(reply),
            Err(Halt::Refuse(refusal)) => self.reply(refusal.into()),
            Err(Halt::NeedBody) if self.view.declared_length() > Some(self.rule_set.reading.body_limit.into()) => {
                self.reply(Refusal::BodyTooLarge.into())
            }
            Err(Halt::NeedBody) => Outcome::NeedBody,
        };
        Decision { outcome, rules: self.rules, skipped_edits: self.view.headers.skipped_edits() }
    }

    fn forward(&mut self) -> Outcome<'a> {
        if let Some(url) = self.view.take_changed_url() {
            self.view.headers.set(":path", url.into_bytes());
        }
        let changes = self.view.headers.take_changes();
        let rewritten = changes.iter().any(|change| change.name().starts_with(':'));
        let plan = std::mem::take(&mut self.plan);
        Outcome::Forward(Forward { changes, plan: plan.has_work().then_some(plan), rewritten })
    }

    fn reply(&mut self, mut reply: Reply) -> Outcome<'a> {
        let skipped = self.plan.finish_reply(self.rule_set, &mut reply);
        (0..skipped).for_each(|_| self.view.headers.skip_edit());
        Outcome::Reply(reply)
    }
}
