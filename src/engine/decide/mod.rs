//! Takes a request through the rules.

mod finding;

use super::action::authorize::{self, Authorize};
use super::action::backend_names::BackendChoice;
use super::action::cors::{Cors, preflight_method};
use super::action::edit::Edits;
use super::action::mapping_options::Mapping;
use super::action::steering::{self, BACKEND, MARK, MARK_HEADER, SteeringHeaders};
use super::action::{cookie_edits, header_edits, query_edits};
use super::decision::{Decision, Forward, Outcome};
use super::expression::stored::Stored;
use super::expression::variable::Pass;
use super::message::headers::Stage;
use super::message::refusal::{Halt, Refusal};
use super::message::reply::Reply;
use super::message::request::Request;
use super::message::source::RequestSource;
use super::message::url::Url;
use super::response::interception::{Fetcher, PageFetch};
use super::response::mapping::PrefixTracker;
use super::response::plan::Plan;
use super::rules::onward::NextPass;
use super::rules::rule::{Action, Rule, RuleObserver};
use super::rules::rule_set::RuleSet;
use crate::config::RejectEncoded;
use crate::http::header::FORWARDED_PROTO;
use crate::limits;
use crate::pattern::Groups;

const NO_CAPTURES: &Groups = &Vec::new();

impl RuleSet {
    /// With an observer every rule is tried in turn, so that it hears why each missed. Without, the index picks.
    pub fn decide<'a>(&'a self, source: &'a dyn RequestSource, observer: Option<&dyn RuleObserver>) -> Decision<'a> {
        let mut routing = Routing::new(self, source);
        // Trying every rule must not use up a budget that is enough for the rules that the index picks.
        #[cfg(with_command)]
        if observer.is_some() && !self.is_too_costly(source) {
            routing.request.budget = crate::pattern::Budget::new(u64::MAX);
        }
        let result = routing.run_passes(observer);
        routing.conclude(result)
    }

    /// For an observer that picks few enough candidates for the usual budget.
    #[cfg(with_command)]
    pub fn decide_within_budget<'a>(
        &'a self,
        source: &'a dyn RequestSource,
        observer: &dyn RuleObserver,
    ) -> Decision<'a> {
        let mut routing = Routing::new(self, source);
        let result = routing.run_passes(Some(observer));
        routing.conclude(result)
    }

    #[cfg(with_command)]
    fn is_too_costly(&self, source: &dyn RequestSource) -> bool {
        let too_costly = super::message::reply::Cause::Refused(Refusal::TooMuchWork);
        matches!(self.decide(source, None).outcome, Outcome::Reply(reply) if reply.cause == too_costly)
    }

    /// The reply for a request whose body or authorizer's answer will not come, with the edits of the rules that match without it.
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub fn refuse<'a>(&'a self, source: &'a dyn RequestSource, refusal: Refusal) -> Decision<'a> {
        let mut routing = Routing::new(self, source);
        let _ = routing.run_passes(None);
        routing.authorizing.question = None;
        routing.conclude(Err(refusal.into()))
    }
}

enum Handling {
    Forward,
    Reply(Reply),
}

/// A request on its way through the passes.
struct Routing<'a> {
    rule_set: &'a RuleSet,
    request: Request<'a>,
    stored: Stored,
    rules: Vec<usize>,
    plan: Plan,
    prefix_tracker: PrefixTracker,
    backend: Option<usize>,
    steering: SteeringHeaders<'a>,
    hop_limit: Option<u32>,
    rewrites_host: bool,
    /// Whether the query is one that the top-level edits have been made to.
    has_edited_query: bool,
    body_allowance: Option<u64>,
    authorizing: authorize::Progress,
    page: Option<Box<PageFetch>>,
}

impl<'a> Routing<'a> {
    fn new(rule_set: &'a RuleSet, source: &'a dyn RequestSource) -> Self {
        let request = Request::new(&rule_set.reading, source);
        Self {
            rule_set,
            request,
            stored: Stored::default(),
            rules: Vec::new(),
            plan: Plan::default(),
            prefix_tracker: PrefixTracker::new(),
            backend: None,
            steering: Vec::new(),
            hop_limit: None,
            rewrites_host: false,
            has_edited_query: false,
            body_allowance: None,
            authorizing: authorize::Progress::default(),
            page: None,
        }
    }

    fn pass<'p>(&'p self, captures: &'p Groups) -> Pass<'p, 'a> {
        Pass { request: &self.request, captures, stored: &self.stored }
    }

    fn run_passes(&mut self, observer: Option<&dyn RuleObserver>) -> Result<Handling, Halt> {
        let mut group = 0;
        loop {
            if group == 0
                && let Some(reply) = self.rule_set.table.reply(&self.request)?
            {
                return Ok(Handling::Reply(reply));
            }
            let Some((rule, captures)) = self.find(group, observer)? else {
                if group == 0 && self.rule_set.rejects_unmatched {
                    return Err(Refusal::Unmatched.into());
                }
                self.edit(None, NO_CAPTURES, None, true)?;
                break;
            };
            let share = rule.split.as_ref().and_then(|split| split.draw(self.request.source.random(rule.id)));
            let backend = share.map_or(&rule.backend, |share| &share.backend).as_ref();
            let next_pass = share.and_then(|share| share.next).map(NextPass::Group).or(rule.next_pass);
            if let reply @ Handling::Reply(_) = self.apply(rule, &captures, backend, next_pass.is_none())? {
                return Ok(reply);
            }
            group = match next_pass {
                None => break,
                Some(NextPass::Group(group)) => group,
                Some(NextPass::Hop { group, limit, forgets_response_edits }) => {
                    if forgets_response_edits {
                        self.plan.forget_edits();
                    }
                    self.hop(limit).map(|()| group)?
                }
            };
        }
        match self.prefix_tracker.reply(&self.request, self.rule_set)? {
            Some(reply) => Ok(Handling::Reply(reply)),
            None => self.prepare_for_backend().map(|()| Handling::Forward),
        }
    }

    /// One rule's part in a request, in the order of "What happens in what order" in the manual.
    fn apply(
        &mut self,
        rule: &'a Rule,
        captures: &Groups,
        backend: Option<&BackendChoice>,
        is_last: bool,
    ) -> Result<Handling, Halt> {
        self.rules.push(rule.id);
        if let Some(proxies) = &rule.proxies {
            proxies.find_client(&mut self.request)?;
        }
        // Before the plan saves variables, which must see the authorizer's headers and not the client's.
        let limits = self.check_limits(rule);
        let denial = match (&rule.authorize, limits) {
            (Some(authorize), Ok(())) if answering_cors(rule, &self.request).is_none() => {
                self.authorize(rule.id, authorize, captures)
            }
            _ => limits.map(|()| None).map_err(Halt::from),
        };
        self.plan.add_rule(rule, Pass { request: &self.request, captures, stored: &self.stored })?;
        if let Some(reply) = denial? {
            return Ok(Handling::Reply(*reply));
        }
        if let Some(reply) = answer(rule, self.pass(captures))? {
            return Ok(Handling::Reply(reply));
        }
        let url = self.rewrite(rule, captures)?;
        if let Some(choice) = backend {
            self.backend = Some(self.rule_set.backend_names.resolve(choice, self.pass(captures))?);
        }
        // Variables see this pass, and only the next pass sees them.
        let variables =
            (!rule.variables.is_empty()).then(|| rule.variables.evaluate(&self.pass(captures))).transpose()?;
        self.edit(Some(rule), captures, url, is_last)?;
        variables.map_or(Ok(()), |variables| self.stored.add(variables))?;
        Ok(Handling::Forward)
    }

    /// What the client gets if it may not pass.
    #[cold]
    fn authorize(
        &mut self,
        rule: usize,
        authorize: &'a Authorize,
        captures: &Groups,
    ) -> Result<Option<Box<Reply>>, Halt> {
        let pass = Pass { request: &self.request, captures, stored: &self.stored };
        let verdict = self.authorizing.verdict(rule, authorize, &self.rule_set.backends, pass)?;
        self.plan.cookies.extend(verdict.cookies);
        self.stored.add(verdict.variables)?;
        Ok(verdict.denial)
    }

    /// `rejectEncoded` and `maxBodyBytes`.
    fn check_limits(&mut self, rule: &Rule) -> Result<(), Refusal> {
        if let Some(part) = rule.reject_encoded {
            let url = self.request.url(Stage::Matched);
            let text = if part == RejectEncoded::Path { url.path() } else { url.bytes() };
            if text.iter().any(|byte| matches!(byte, b'%' | b';' | b'\\')) {
                return Err(Refusal::EncodedCharacters);
            }
        }
        if let Some(limit) = rule.max_body_bytes {
            match self.request.body_length() {
                Some(length) if length > limit => return Err(Refusal::BodyTooLarge),
                Some(_) => {}
                None => self.body_allowance = Some(self.body_allowance.unwrap_or(limit).min(limit)),
            }
        }
        Ok(())
    }

    /// Changes the host and the method, and returns the new URL, which takes effect when the pass ends.
    fn rewrite(&mut self, rule: &'a Rule, captures: &Groups) -> Result<Option<Url>, Halt> {
        if matches!(rule.mapping, Mapping::On(_)) {
            // Mapping needs the host and the scheme. One call for all headers costs less than two for those.
            let _ = self.request.headers.received();
        }
        self.prefix_tracker.add_rule(rule, &self.request);
        let Action::Forward(Some(rewrite)) = &rule.action else { return Ok(None) };
        self.rewrites_host |= rewrite.host.is_some();
        // A rewrite of the host alone must not forward the normal form of the path.
        let is_normalized = self.request.normal_url.is_some();
        let built = rewrite.apply(self.pass(captures))?.filter(|_| !is_normalized || rewrite.changes_url());
        let Some(built) = built else { return Ok(None) };
        let sent = self.request.url(Stage::Received).path();
        let is_respelt = is_normalized && self.request.url(Stage::Matched).path() != sent;
        self.prefix_tracker.add_rewrite(built.tail.filter(|_| !is_respelt));
        Ok(Some(built.url))
    }

    /// Makes the edits of a pass, and ends the pass. Without a rule, only the top-level edits are made.
    fn edit(&mut self, rule: Option<&'a Rule>, captures: &Groups, url: Option<Url>, is_last: bool) -> Result<(), Halt> {
        self.edit_headers(rule, captures)?;
        let url = self.edit_query(rule, captures, url, is_last)?;
        if let Some(steering) = rule.and_then(|rule| rule.steering.as_ref()) {
            steering
                .add_headers(Pass { request: &self.request, captures, stored: &self.stored }, &mut self.steering)?;
        }
        self.request.end_pass(url);
        Ok(())
    }

    /// The top-level edits are made in the first pass, before the rule's own.
    fn edit_headers(&self, rule: Option<&'a Rule>, captures: &Groups) -> Result<(), Halt> {
        let (headers, pass) = (&self.request.headers, self.pass(captures));
        let is_first = self.rules.len() == usize::from(rule.is_some());
        if is_first && self.rule_set.steers {
            steering::remove_clients(headers)?;
        }
        for edits in self.layers(is_first, rule).filter(|edits| edits.changes_request_headers()) {
            header_edits::apply(&edits.request_headers, headers, &pass)?;
            cookie_edits::in_request(&edits.request_cookies, headers, &pass)?;
        }
        Ok(())
    }

    /// The top-level edits are made as late as they can be while still coming before a rule's own. They are made again to
    /// a query that a rewrite has changed.
    fn edit_query(
        &mut self,
        rule: Option<&'a Rule>,
        captures: &Groups,
        mut url: Option<Url>,
        is_last: bool,
    ) -> Result<Option<Url>, Halt> {
        let old = self.request.url_to_forward();
        self.has_edited_query &= url.as_ref().is_none_or(|url| url.query() == old.query());
        let is_due = !self.has_edited_query && (is_last || rule.is_some_and(|rule| !rule.edits.query.is_empty()));
        self.has_edited_query |= is_due;
        for edits in self.layers(is_due, rule).filter(|edits| !edits.query.is_empty()) {
            url = query_edits::apply(&edits.query, url.as_ref().unwrap_or(old), self.pass(captures))?.or(url);
        }
        Ok(url)
    }

    fn layers(&self, with_top_level: bool, rule: Option<&'a Rule>) -> impl Iterator<Item = &'a Edits> + use<'a> {
        [with_top_level.then_some(&self.rule_set.edits), rule.map(|rule| &rule.edits)].into_iter().flatten()
    }

    fn hop(&mut self, limit: Option<u32>) -> Result<(), Halt> {
        self.hop_limit = self.hop_limit.or(limit);
        self.request.hops += 1;
        if self.request.hops > self.hop_limit.unwrap_or(limits::DEFAULT_HOPS) {
            Err(Refusal::HopLimit.into())
        } else {
            Ok(())
        }
    }

    fn prepare_for_backend(&mut self) -> Result<(), Halt> {
        let rule_set = self.rule_set;
        if rule_set.guards_routes {
            // Envoy skips an authorizer where there is no route, and the rewritten request could have one.
            if !self.request.source.has_route() {
                return Err(Refusal::NoRoute.into());
            }
            self.request.headers.set(MARK_HEADER, MARK.as_bytes());
        }
        for (name, value) in self.steering.drain(..) {
            self.request.headers.set(name, value);
        }
        match self.backend.and_then(|id| rule_set.backends.get(id)) {
            Some(named) => self.request.headers.set(BACKEND, named.name.as_bytes()),
            None if rule_set.backends.is_empty() || rule_set.steers => {}
            None => self.request.headers.remove(BACKEND),
        }
        let id = self.backend.or(rule_set.default_backend);
        if let Some(backend) = id.and_then(|id| rule_set.backends.get(id)) {
            let instance = backend.steer(self.pass(NO_CAPTURES))?.and_then(|position| backend.instances.get(position));
            if backend.written.instance_host {
                self.prefix_tracker.map_instance_hosts();
                // Where Envoy picks the instance, its route sets the host.
                if let Some(instance) = instance.filter(|_| !self.rewrites_host) {
                    self.request.headers.set(":authority", instance.origin.authority().into_bytes());
                }
            }
            let named = backend.instance_header.as_ref().zip(instance);
            self.plan.instance = named.map(|(header, instance)| Box::new((header.clone(), instance.id.clone())));
        }
        self.plan.reverse = self.prefix_tracker.finish(&mut self.request, rule_set, id)?;
        if self.plan.has_intercepts() {
            self.plan.fetcher = Fetcher::new(&self.plan, &self.request, &rule_set.backends)?;
        }
        Ok(())
    }

    fn conclude(mut self, result: Result<Handling, Halt>) -> Decision<'a> {
        let common = self.plan.add_common(
            &self.rule_set.edits,
            Pass { request: &self.request, captures: NO_CAPTURES, stored: &self.stored },
        );
        // Wherever the budget ran out, what was decided without that search cannot be trusted.
        let within_budget = self.request.budget.spend(0).map_err(Halt::from);
        let result = within_budget.and(result).and_then(|handling| common.map(|()| handling));
        let body_limit = Some(self.rule_set.reading.body_limit.into());
        let outcome = match (result, self.authorizing.question.take()) {
            (Err(Halt::NeedBody), _) if self.request.declared_length() > body_limit => {
                self.reply(Refusal::BodyTooLarge.into())
            }
            (Err(Halt::NeedBody), _) => Outcome::NeedBody,
            (_, Some(question)) => Outcome::Ask(question),
            (Ok(Handling::Forward), None) => self.forward(),
            (Ok(Handling::Reply(reply)), None) => self.reply(reply),
            (Err(Halt::Refuse(refusal)), None) => self.reply(refusal.into()),
        };
        self.request.note_what_was_read();
        Decision { outcome, page: self.page, rules: self.rules, skipped_edits: self.request.headers.skipped_edits() }
    }

    fn forward(&mut self) -> Outcome<'a> {
        if let Some(url) = self.request.take_changed_url() {
            self.request.headers.set(":path", url.into_bytes());
        }
        self.request.headers.keep(FORWARDED_PROTO);
        let changes = self.request.headers.take_changes();
        let rewritten = changes.iter().any(|change| change.name().starts_with(':'));
        let plan = std::mem::take(&mut self.plan);
        Outcome::Forward(Forward {
            changes,
            plan: plan.has_work().then_some(plan),
            rewritten,
            body_allowance: self.body_allowance,
        })
    }

    fn reply(&mut self, mut reply: Reply) -> Outcome<'a> {
        let intercepts = self.plan.has_intercepts();
        let fetch = intercepts.then(|| self.plan.intercept_own(&mut reply, &self.request, &self.rule_set.backends));
        let skipped = self.plan.finish_reply(&mut reply);
        self.page =
            fetch.flatten().map(|(call, fetching)| PageFetch::new(call, fetching, std::mem::take(&mut self.plan)));
        (0..skipped).for_each(|_| self.request.headers.skip_edit());
        Outcome::Reply(reply)
    }
}

/// The rule's CORS, if the request is a preflight. Browsers send no credentials with a preflight.
fn answering_cors<'r>(rule: &'r Rule, request: &Request<'_>) -> Option<&'r Cors> {
    rule.cors.as_deref().filter(|_| preflight_method(request).is_some())
}

/// The rule's own answer, if it has one: to a CORS preflight, or its `redirect` or `respond`.
fn answer(rule: &Rule, pass: Pass<'_, '_>) -> Result<Option<Reply>, Halt> {
    if let Some(cors) = answering_cors(rule, pass.request) {
        return Ok(Some(cors.preflight(pass.request)));
    }
    match &rule.action {
        Action::Redirect(redirect) => redirect.reply(&rule.edits.query, pass).map(Some),
        Action::Respond(respond) => respond.reply(&pass, &pass.request.headers).map(Some),
        Action::Forward(_) => Ok(None),
    }
}
