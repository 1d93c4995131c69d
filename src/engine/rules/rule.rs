//! A compiled rule, and whether a request matches it.

use std::rc::Rc;

use super::onward::{self, NextPass, Position};
use crate::config::{self, RejectEncoded};
use crate::engine::action::authorize::Authorize;
use crate::engine::action::backend_names::{BackendChoice, CompileBackend};
use crate::engine::action::cors::{Cors, preflight_method};
use crate::engine::action::edit::Edits;
use crate::engine::action::intercept::Intercept;
use crate::engine::action::mapping_options::Mapping;
use crate::engine::action::proxies::Proxies;
use crate::engine::action::redirect::Redirect;
use crate::engine::action::respond::Respond;
use crate::engine::action::rewrite::Rewrite;
use crate::engine::action::split::Split;
use crate::engine::action::steering::Steering;
use crate::engine::expression::compiler::{Compiler, Given};
use crate::engine::expression::condition::Condition;
use crate::engine::expression::predicate::Predicate;
use crate::engine::expression::scope::Setting;
use crate::engine::expression::stored::{Assignments, Stored};
use crate::engine::expression::variable::Pass;
use crate::engine::matcher::hosts::{self, Hosts};
use crate::engine::matcher::path::PathMatch;
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::Halt;
use crate::engine::message::request::Request;
use crate::pattern::Groups;
use crate::problem::{Place, Quoted};

#[derive(Debug)]
pub struct Rule {
    /// Its position among all rules of the rule set.
    pub id: usize,
    pub name: Option<String>,
    pub place: Place,
    pub hosts: Hosts,
    /// Empty means any method.
    pub methods: Vec<String>,
    pub path: PathMatch,
    /// Whether it sees the normal form of the path, even if its group does not.
    pub normalizes_path: bool,
    pub when: Option<Condition>,
    pub proxies: Option<Box<Proxies>>,
    pub reject_encoded: Option<RejectEncoded>,
    pub max_body_bytes: Option<u64>,
    pub authorize: Option<Box<Authorize>>,
    pub action: Action,
    pub edits: Edits,
    pub intercepts: Option<Rc<[Intercept]>>,
    pub cors: Option<Rc<Cors>>,
    pub backend: Option<BackendChoice>,
    pub split: Option<Split>,
    pub steering: Option<Box<Steering>>,
    pub mapping: Mapping,
    pub forwarded_prefix: bool,
    pub adds_slash: bool,
    pub map_requests: Option<config::MapRequests>,
    pub variables: Assignments,
    pub next_pass: Option<NextPass>,
    /// For `explain`.
    pub capturing_tests: Vec<Rc<Predicate>>,
    /// Whether it has an error. `check` goes on to compare the other rules.
    pub is_faulty: bool,
}

#[derive(Debug)]
pub enum Action {
    Forward(Option<Rewrite>),
    Redirect(Redirect),
    Respond(Respond),
}

#[derive(Debug, PartialEq)]
pub enum RuleMatch {
    /// With the captures of the path.
    Matched(Groups),
    Missed(Miss),
}

/// The first part of a rule's match that a request fails.
#[derive(Clone, Debug, PartialEq)]
pub enum Miss {
    Path,
    Host,
    Method,
    /// With the captures of the path, which did match.
    Condition(Groups),
}

/// How `rewright explain` and `replay` learn which rules were tried.
pub trait RuleObserver {
    /// A rule was tested against the request.
    fn tried(&self, rule: &Rule, result: &RuleMatch, request: &Request<'_>, stored: &Stored);

    /// The ids of the rules to try in the group at this position, in order. `None` for every rule.
    fn candidates(&self, _group: usize, _request: &Request<'_>) -> Option<Vec<usize>> {
        None
    }

    /// The result that counts. Where a request is known only in part, a condition may be taken to go the other way.
    fn settle(&self, _rule: &Rule, result: RuleMatch, _request: &Request<'_>, _stored: &Stored) -> RuleMatch {
        result
    }
}

impl Rule {
    /// A `mount` must be expanded already.
    pub fn compile(
        compiler: &mut Compiler<'_>,
        written: &config::Rule,
        position: &Position<'_>,
        backend: &mut CompileBackend<'_>,
    ) -> Self {
        let (place, at_match) = (position.place, position.place.key("match"));
        let no_match = config::Match::default();
        let matches = written.matches.as_ref().unwrap_or(&no_match);
        let path = match &matches.path {
            Some(path) => compile_path(compiler, path, &at_match.key("path")),
            None => Some(PathMatch::Any),
        };
        compiler.has_broken_match = path.is_none();
        let path = path.unwrap_or(PathMatch::Any);
        compiler.scope.enter_rule(&path.capture_names(), written.compat.clone().unwrap_or_default());
        let hosts = compiler.each(&matches.hosts, &at_match.key("hosts"), |compiler, host, place| {
            compiler.check(place, hosts::key(host))
        });
        let methods = compiler.methods(&matches.methods, &at_match.key("methods"));
        let when = matches.when.as_ref().and_then(|when| Condition::compile(compiler, when, &at_match.key("when")));
        compiler.each(&written.captures, &place.key("captures"), Condition::compile);
        if let Some(name) = &written.name {
            let is_valid = (1..=512).contains(&name.len()) && !name.contains(char::is_control);
            compiler.require(is_valid, &place.key("name"), "a name has 1 to 512 bytes, and no control character");
        }
        Self {
            id: position.id,
            name: written.name.clone(),
            place: written.origin.as_ref().unwrap_or(place).clone(),
            hosts: Hosts::new(hosts),
            methods,
            when,
            reject_encoded: written.reject_encoded,
            max_body_bytes: written.max_body_bytes,
            authorize: written
                .authorize
                .as_ref()
                .and_then(|it| Authorize::compile(compiler, it, &place.key("authorize"), backend))
                .map(Box::new),
            action: compile_action(compiler, written, &path, place).unwrap_or(Action::Forward(None)),
            path,
            normalizes_path: written.compat.as_ref().is_some_and(|compat| compat.normalize_path),
            proxies: written
                .compat
                .as_ref()
                .and_then(|it| it.trust_proxies.as_ref())
                .and_then(|it| Proxies::compile(compiler, it, &place.key("compat").key("trustProxies")))
                .map(Box::new),
            cors: written.cors.as_ref().map(|cors| Rc::new(Cors::compile(compiler, cors, &place.key("cors")))),
            backend: written.backend.as_ref().and_then(|name| backend(compiler, name, &place.key("backend"))),
            split: onward::split(compiler, written, position, backend),
            steering: Steering::compile(compiler, written, place).map(Box::new),
            mapping: Mapping::compile(compiler, written, place),
            forwarded_prefix: written.forwarded_prefix,
            map_requests: written.map_requests.as_ref().and_then(config::Toggle::options),
            adds_slash: written.add_slash.unwrap_or(false),
            variables: Assignments::compile(compiler, &written.variables, Setting::default(), place),
            next_pass: onward::next_pass(compiler, written, position),
            intercepts: (!written.intercept.is_empty()).then(|| {
                let compile = |compiler: &mut Compiler<'_>, it: &_, place: &Place| {
                    Intercept::compile(compiler, it, place, backend)
                };
                compiler.each(&written.intercept, &place.key("intercept"), compile).into()
            }),
            edits: Edits::compile(compiler, written.request.as_ref(), written.response.as_ref(), place),
            capturing_tests: std::mem::take(&mut compiler.scope.tests),
            is_faulty: false,
        }
    }

    /// The position of its backend, if that is the same for every request.
    pub fn fixed_backend(&self, default: Option<usize>) -> Option<usize> {
        match self.backend {
            None => default.filter(|_| self.split.is_none()),
            Some(BackendChoice::Fixed(position)) => Some(position),
            Some(BackendChoice::Template(_)) => None,
        }
    }

    /// The positions of the backends that the module itself calls for it.
    pub fn called_backends(&self) -> impl Iterator<Item = usize> {
        let fetched = self.intercepts.iter().flat_map(|all| all.iter()).filter_map(Intercept::named_backend);
        self.authorize.iter().filter_map(|authorize| authorize.backend()).chain(fetched)
    }

    pub fn redirects(&self) -> bool {
        matches!(self.action, Action::Redirect(_))
    }

    pub fn forwards(&self) -> bool {
        matches!(self.action, Action::Forward(_))
    }

    /// The path comes first, because it costs no host call. `known` are its captures, if another rule has found them.
    pub fn test(&self, request: &Request<'_>, stored: &Stored, known: Option<Groups>) -> Result<RuleMatch, Halt> {
        let path = request.url(Stage::Matched).path();
        request.budget.spend_for(100 + if matches!(self.path, PathMatch::Template(_)) { path.len() } else { 0 }, 1)?;
        let Some(captures) = (if known.is_some() { known } else { self.path.find_in(request)? }) else {
            return Ok(RuleMatch::Missed(Miss::Path));
        };
        if !self.hosts.is_any() && !self.hosts.take(request.host()) {
            return Ok(RuleMatch::Missed(Miss::Host));
        }
        if !self.methods.is_empty() && !self.takes_method(request) {
            return Ok(RuleMatch::Missed(Miss::Method));
        }
        match &self.when {
            Some(when) if !when.holds(Pass { request, captures: &captures, stored })? => {
                Ok(RuleMatch::Missed(Miss::Condition(captures)))
            }
            _ => Ok(RuleMatch::Matched(captures)),
        }
    }

    /// A preflight belongs to the rule that will take the request which it announces. HTTP/2 lets `delete` through, and
    /// many backends take that for `DELETE`.
    fn takes_method(&self, request: &Request<'_>) -> bool {
        let is_listed =
            |method: &[u8]| self.methods.iter().any(|listed| listed.as_bytes().eq_ignore_ascii_case(method));
        is_listed(&request.method(Stage::Matched))
            || (self.cors.is_some() && preflight_method(request).is_some_and(|method| is_listed(&method)))
    }
}

impl std::fmt::Display for Rule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.name {
            Some(name) => write!(f, "{} {}", self.place, Quoted(name)),
            None => self.place.fmt(f),
        }
    }
}

fn compile_path(compiler: &mut Compiler<'_>, written: &config::PathMatch, place: &Place) -> Option<PathMatch> {
    let config::PathMatch { exact, prefix, template, regex } = written;
    let kinds = [("exact", exact), ("prefix", prefix), ("template", template), ("regex", regex)];
    let kind = compiler.one_of(place, &kinds.map(|(kind, text)| (kind, text.is_some())))?;
    let text = kinds.iter().find_map(|(_, text)| text.as_deref())?;
    let compiled = match kind {
        "exact" => PathMatch::exact(text),
        "prefix" => PathMatch::prefix(text),
        "template" => PathMatch::template(text),
        _ => PathMatch::regex(text, compiler.patterns),
    };
    compiler.check(&place.key(kind), compiled)
}

fn compile_action(
    compiler: &mut Compiler<'_>,
    written: &config::Rule,
    path: &PathMatch,
    place: &Place,
) -> Option<Action> {
    let config::Rule { rewrite, redirect, respond, .. } = written;
    let kinds = [("rewrite", rewrite.is_some()), ("redirect", redirect.is_some()), ("respond", respond.is_some())];
    let kind = match compiler.given(place, &kinds) {
        Given::Nothing => return Some(Action::Forward(None)),
        Given::One(kind) => kind,
        Given::Several => return None,
    };
    if rewrite.is_none() {
        let for_backends = [
            ("mapRequests", written.map_requests.is_some()),
            ("addSlash", written.add_slash == Some(true)),
            ("backend", written.backend.is_some()),
            ("split", !written.split.is_empty()),
            ("timeouts", written.timeouts.is_some()),
            ("intercept", written.intercept.iter().any(|entry| !entry.from.contains(&config::Answerer::Rules))),
            ("retry", written.retry.is_some()),
            ("forwardedPrefix", written.forwarded_prefix),
            ("variables", !written.variables.is_empty()),
            ("next", written.next.is_some()),
            ("dispatch", written.dispatch.is_some()),
        ];
        for (key, _) in for_backends.into_iter().filter(|(_, is_given)| *is_given) {
            compiler.error(&place.key(key), format_args!("has no effect beside `{kind}`, which answers the request"));
        }
    }
    let place = place.key(kind);
    match (rewrite, redirect, respond) {
        (Some(rewrite), ..) => Some(Action::Forward(Some(Rewrite::compile(compiler, rewrite, path, &place)?))),
        (_, Some(redirect), _) => Redirect::compile(compiler, redirect, path, &place).map(Action::Redirect),
        (.., respond) => Some(Action::Respond(Respond::compile(
            compiler,
            respond.as_ref()?,
            &written.compat.clone().unwrap_or_default(),
            Setting::default(),
            &place,
        ))),
    }
}
