//! Follows a request's rewrites, to learn the public prefix and the backend's.

use std::rc::Rc;

use super::body_request::BodyRequest;
use super::inverse::Inverse;
use super::{ReverseMapping, replies, requests};
use crate::body::script::{self, Script};
use crate::config::MapRequests;
use crate::engine::action::body_options::BodyOptions;
use crate::engine::action::mapping_options::Mapping;
use crate::engine::action::tail::Tail;
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::Halt;
use crate::engine::message::reply::Reply;
use crate::engine::message::request::Request;
use crate::engine::rules::rule::Rule;
use crate::engine::rules::rule_set::RuleSet;
use crate::http::scheme::Scheme;

const FORWARDED_PREFIX: &str = "x-forwarded-prefix";

pub struct PrefixTracker {
    /// The end of the path that every pass carried over. `None` once a pass has replaced the whole path.
    tail: Option<Tail>,
    /// The id of the last rule that asked for mapping.
    rule: Option<usize>,
    /// The most bytes at the start of the client's path that a rule's match spells out.
    configured_length: usize,
    is_on: bool,
    is_off: bool,
    sends_prefix: bool,
    adds_slash: bool,
    map_requests: Option<MapRequests>,
}

impl PrefixTracker {
    pub fn new() -> Self {
        Self {
            tail: Some(Tail::WHOLE),
            rule: None,
            configured_length: 0,
            is_on: false,
            is_off: false,
            sends_prefix: false,
            adds_slash: false,
            map_requests: None,
        }
    }

    pub fn add_rule(&mut self, rule: &Rule, request: &Request<'_>) {
        let configured = rule.path.literal_start();
        if request.url(Stage::Received).path().starts_with(configured) {
            self.configured_length = self.configured_length.max(configured.len());
        }
        match rule.mapping {
            Mapping::Silent => {}
            Mapping::Off => self.is_off = true,
            Mapping::On(_) => (self.rule, self.is_on) = (Some(rule.id), true),
        }
        self.adds_slash |= rule.adds_slash;
        self.map_requests = rule.map_requests.clone().or(self.map_requests.take());
        self.sends_prefix |= rule.forwarded_prefix;
    }

    /// A backend that is sent its own host names it in URLs, whether or not a rule rewrites.
    pub fn map_instance_hosts(&mut self) {
        self.is_on = true;
    }

    pub fn add_rewrite(&mut self, tail: Option<Tail>) {
        self.tail = self.tail.zip(tail).and_then(|(earlier, later)| earlier.then(later));
    }

    fn bodies<'r>(&self, rule_set: &'r RuleSet) -> Option<&'r BodyOptions> {
        rule_set.mapping_of(self.rule).filter(|_| !self.is_off)?.bodies.as_ref()
    }

    /// The module's own answer, if it has one for this URL.
    pub fn reply(&self, request: &Request<'_>, rule_set: &RuleSet) -> Result<Option<Reply>, Halt> {
        let path = request.url(Stage::Received).path();
        let rest = self.tail.and_then(|tail| path.get(tail.old_start..));
        // After a prefix that ends in a slash, the rest has none.
        let is_script =
            rest.is_some_and(|rest| rest.len() <= script::PATH.len()) && path.ends_with(script::PATH.as_bytes());
        if is_script
            && let Some(bodies) = self.bodies(rule_set).filter(|bodies| bodies.adds_script)
            && replies::is_plain_get(request)
        {
            return Ok(Some(replies::script(request, Script::of(bodies.is_deep))));
        }
        let is_bare = self.adds_slash && rest == Some(b"") && path.last().is_some_and(|last| *last != b'/');
        (is_bare && replies::is_plain_get(request)).then(|| replies::add_slash(request)).transpose()
    }

    /// Makes the changes to the request that depend on its prefixes, and gives what mapping its response needs.
    pub fn finish(
        &self,
        request: &mut Request<'_>,
        rule_set: &RuleSet,
        backend: Option<usize>,
    ) -> Result<Option<Box<ReverseMapping>>, Halt> {
        let maps = self.is_on && !self.is_off;
        if !maps && !self.sends_prefix && self.map_requests.is_none() {
            return Ok(None);
        }
        let inverse = Inverse::new(self.tail, self.configured_length, request);
        if self.sends_prefix {
            let public =
                inverse.announced().map(|prefixes| prefixes.public.clone()).filter(|public| !public.is_empty());
            request.headers.replace(FORWARDED_PREFIX, public.map(Into::into));
        }
        if let Some(MapRequests { scheme }) = self.map_requests {
            let declared = || Some(rule_set.backends.get(backend?)?.instances.first()?.origin.scheme);
            requests::map(request, &inverse, scheme.or_else(declared).unwrap_or(Scheme::Http))?;
        }
        if !maps {
            return Ok(None);
        }
        let body = self
            .bodies(rule_set)
            .map(|options| BodyRequest::prepare(request, options, rule_set.directory.stamp))
            .transpose()?
            .unwrap_or_default();
        let client = request.authority(Stage::Received);
        let sent = request.headers.is_changed(":authority", Stage::Edited).then(|| request.authority(Stage::Edited));
        let options = rule_set.mapping_of(self.rule).unwrap_or(&rule_set.default_mapping);
        Ok(Some(Box::new(ReverseMapping {
            rule: self.rule,
            options: Rc::clone(options),
            directory: Rc::clone(&rule_set.directory),
            inverse,
            body,
            client_scheme: request.scheme(),
            rewritten_authority: sent.filter(|sent| *sent != client).map(Into::into),
            client_authority: client.into_owned(),
            instances: backend.and_then(|id| rule_set.backends.get(id)?.known_instances(options.backend_url)).cloned(),
            knows_prefix: self.sends_prefix,
        })))
    }
}
