//! A logged request as the engine sees it in one play, with a supposition for each thing that the log leaves out.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Map, Value};

use super::choices::Choices;
use super::gaps::Gaps;
use super::log::Entry;
use super::rules::Rules;
use super::verdict::Unknown;
use crate::config::ConnectionValue;
use crate::engine::action::authorize::Authorize;
use crate::engine::action::backend_names::BackendChoice;
use crate::engine::expression::stored::Stored;
use crate::engine::expression::variable::Pass;
use crate::engine::message::call::Answer;
use crate::engine::message::request::Request;
use crate::engine::message::source::{HeaderSource, RequestSource};
use crate::engine::rules::rule::{Action, Miss, Rule, RuleMatch, RuleObserver};
use crate::http::header::{FORWARDED_PROTO, Header};
use crate::http::header_list::HeaderList;
use crate::http::scheme::Scheme;
use crate::http::split_before;
use crate::simulate::normalize;

/// The most of a request's length that nginx lets its headers take.
const HEADER_BYTES: u64 = 32 << 10;

/// The request's headers, as far as the log has them. The password of a logged user is left to `verifies`.
pub fn headers(entry: &Entry, host: &str, scheme: Scheme) -> Vec<Header> {
    let (path, query) = split_before(entry.url.as_bytes(), |byte| byte == b'?');
    let mut url = normalize(path);
    url.extend_from_slice(query);
    let credentials = |user: &Vec<u8>| format!("Basic {}", STANDARD.encode([user, &b":"[..]].concat())).into_bytes();
    let lines = [
        (":path", Some(url)),
        (":authority", Some(host.into())),
        (":method", Some(entry.method.as_bytes().into())),
        (FORWARDED_PROTO, Some(scheme.name().into())),
        ("user-agent", entry.user_agent.value().cloned()),
        ("referer", entry.referer.value().cloned()),
        ("authorization", entry.user.value().map(credentials)),
    ];
    lines.into_iter().filter_map(|(name, value)| Some((name.into(), value?))).collect()
}

/// What a play has found besides the engine's decision.
#[derive(Default)]
pub struct Notes {
    /// Whether the other scheme must be played too.
    pub has_read_scheme: Cell<bool>,
    /// The id and the status of a rule that would have answered if the scheme were HTTP, as the redirect to HTTPS does.
    pub answer_over_http: Cell<Option<(usize, u16)>>,
    /// A gap with more answers than can be played, such as the value that names a backend.
    pub blur: Cell<Option<Unknown>>,
    /// The gap in a rewrite, which the engine has filled with nothing.
    pub gap_in_rewrite: Cell<Option<Unknown>>,
    /// The rule for which the body is too large. The engine is shown no body.
    pub too_large_for: Cell<Option<usize>>,
    variables: RefCell<Vec<(usize, Unknown)>>,
}

pub struct Supposition<'s> {
    pub rules: &'s Rules<'s>,
    pub entry: &'s Entry,
    pub headers: &'s Vec<Header>,
    pub has_host: bool,
    pub choices: &'s RefCell<Choices>,
    /// What an authorizer may say.
    pub answers: &'s [Answer],
    pub notes: Notes,
}

impl Supposition<'_> {
    fn choose(&self, about: Unknown, options: usize) -> usize {
        self.choices.borrow_mut().choose(about, options)
    }

    fn with_gaps<T>(&self, find: impl FnOnce(Gaps<'_>) -> T) -> T {
        find(Gaps { entry: self.entry, has_host: self.has_host, variables: &self.notes.variables.borrow() })
    }

    /// Notes that the scheme is read, and gives any other gap.
    fn gap(&self, find: impl FnOnce(Gaps<'_>) -> Option<Unknown>) -> Option<Unknown> {
        let gap = self.with_gaps(find);
        // A gap that ranks first can hide the scheme.
        self.notes.has_read_scheme.set(self.notes.has_read_scheme.get() || gap.is_some());
        gap.filter(|gap| *gap != Unknown::Scheme)
    }

    fn blur(&self, gap: Option<Unknown>) {
        if self.notes.too_large_for.get().is_none() {
            self.notes.blur.set(self.notes.blur.get().or(gap));
        }
    }

    /// nginx reads none of a body that it refuses, so the length that is logged with a 413 says nothing.
    fn exceeds(&self, limit: u64) -> bool {
        let may_exceed = match self.entry.length {
            _ if self.entry.status == 413 => true,
            Some(length) if length > limit.saturating_add(HEADER_BYTES) => return true,
            Some(length) => length > limit,
            None => matches!(self.entry.method.as_str(), "POST" | "PUT" | "PATCH"),
        };
        may_exceed && self.choose(Unknown::Body, 2) == 1
    }

    fn enter(&self, rule: &Rule) {
        if self.notes.too_large_for.get().is_none() && rule.max_body_bytes.is_some_and(|limit| self.exceeds(limit)) {
            self.notes.too_large_for.set(Some(rule.id));
        }
        if matches!(rule.authorize.as_deref(), Some(Authorize::Basic(_))) && self.entry.user.is_unknown() {
            self.blur(Some(Unknown::Password));
        }
        if let Some(BackendChoice::Template(template)) = &rule.backend {
            self.blur(self.gap(|gaps| gaps.in_template(template)));
        }
        if let Action::Forward(Some(rewrite)) = &rule.action
            && let Some(gap) = self.gap(|gaps| gaps.in_rewrite(rewrite))
        {
            self.notes.gap_in_rewrite.set(Some(gap));
            self.blur(rule.next_pass.map(|_| gap));
        }
        if let Some(Authorize::Ask(authorizer)) = rule.authorize.as_deref() {
            let from_answer = authorizer.variables.0.iter().map(|(id, _)| (*id, Unknown::Authorizer));
            self.notes.variables.borrow_mut().extend(from_answer);
        }
        // Each assignment sees the variables from before the rule.
        let assigned: Vec<_> =
            rule.variables.0.iter().map(|(id, template)| (*id, self.gap(|gaps| gaps.in_template(template)))).collect();
        let mut variables = self.notes.variables.borrow_mut();
        for (id, gap) in assigned {
            variables.retain(|(known, _)| *known != id);
            variables.extend(gap.map(|gap| (id, gap)));
        }
    }
}

/// The status with which a rule answers every request that it matches.
fn certain_status(rule: &Rule) -> Option<u16> {
    match &rule.action {
        _ if rule.authorize.is_some() || rule.max_body_bytes.is_some() => None,
        Action::Redirect(redirect) => Some(redirect.status),
        Action::Respond(respond) => Some(respond.status),
        Action::Forward(_) => None,
    }
}

impl RuleObserver for Supposition<'_> {
    fn candidates(&self, group: usize, request: &Request<'_>) -> Option<Vec<usize>> {
        let mut ids = self.rules.set.groups.get(group)?.index.candidates(request).ok()?.into_owned();
        ids.extend(self.rules.doubtful.get(group)?);
        ids.sort_unstable();
        ids.dedup();
        Some(ids)
    }

    fn settle(&self, rule: &Rule, result: RuleMatch, request: &Request<'_>, stored: &Stored) -> RuleMatch {
        let (when, holds_without, captures) = match (&rule.when, result) {
            (Some(when), RuleMatch::Matched(captures)) => (when, true, captures),
            (Some(when), RuleMatch::Missed(Miss::Condition(captures))) => (when, false, captures),
            (_, result) => return result,
        };
        let pass = Pass { request, captures: &captures, stored };
        let is_first_fork = !self.notes.has_read_scheme.get() && self.notes.too_large_for.get().is_none();
        let is_open = self.gap(|gaps| gaps.in_condition(when)).is_some();
        if let Some(status) = certain_status(rule).filter(|_| is_first_fork && self.notes.has_read_scheme.get())
            && self.with_gaps(|gaps| gaps.wants_only_http(when, pass))
        {
            self.notes.answer_over_http.set(Some((rule.id, status)));
        }
        let open = if is_open { self.gap(|gaps| gaps.settle(when, pass).err()) } else { None };
        // The first play is that of a request with nothing but what the log holds.
        let is_turned = open.is_some_and(|gap| self.choose(gap, 2) == 1);
        if holds_without != is_turned {
            RuleMatch::Matched(captures)
        } else {
            RuleMatch::Missed(Miss::Condition(captures))
        }
    }

    fn tried(&self, rule: &Rule, result: &RuleMatch, _: &Request<'_>, _: &Stored) {
        let is_for_url = !matches!(result, RuleMatch::Missed(Miss::Path | Miss::Host));
        // Only its headers make such a request a preflight.
        if rule.cors.is_some() && is_for_url && self.entry.method == "OPTIONS" {
            self.blur(Some(Unknown::Header));
        }
        if matches!(result, RuleMatch::Matched(_)) {
            self.enter(rule);
        }
    }
}

impl HeaderSource for Supposition<'_> {
    fn first(&self, name: &str) -> Option<Vec<u8>> {
        HeaderSource::first(self.headers, name)
    }

    fn all(&self) -> Option<HeaderList> {
        self.headers.all()
    }
}

impl RequestSource for Supposition<'_> {
    fn body(&self) -> Option<&[u8]> {
        Some(&[])
    }

    fn connection(&self, value: ConnectionValue) -> Option<Vec<u8>> {
        self.entry.address.filter(|_| value == ConnectionValue::Address).map(|address| address.to_string().into_bytes())
    }

    fn metadata(&self) -> Map<String, Value> {
        Map::new()
    }

    fn has_route(&self) -> bool {
        true
    }

    /// Secrets are never read. As an htpasswd file, this stand-in lists the logged user.
    fn secret(&self, _id: usize) -> Option<Vec<u8>> {
        Some([self.entry.user.value().map_or(&b"user"[..], Vec::as_slice), b":secret"].concat())
    }

    fn authorizer_s_answer(&self, _turn: usize, _rule: usize) -> Option<&Answer> {
        self.answers.get(self.choose(Unknown::Authorizer, self.answers.len()))
    }

    fn verifies(&self, _hash: &[u8], _password: &[u8]) -> Option<bool> {
        Some(self.choose(Unknown::Password, 2) == 0)
    }

    fn arrival(&self) -> Duration {
        Duration::ZERO
    }

    /// For a rule's `split`, the first ticket of each share in turn.
    fn random(&self, purpose: usize) -> u64 {
        let Some(split) = self.rules.set.rules.get(purpose).and_then(|rule| rule.split.as_ref()) else { return 0 };
        let weights = || split.shares().iter().map(|share| u64::from(share.weight)).filter(|weight| *weight > 0);
        weights().take(self.choose(Unknown::Chance, weights().count())).sum()
    }
}
