//! Follows a request's rewrites, to learn the public prefix and the backend's.

use super::{ReverseMapping, replies};
use crate::engine::action::mapping_options::Mapping;
use crate::engine::action::tail::Tail;
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::Halt;
use crate::engine::message::reply::Reply;
use crate::engine::message::request::Request;
use crate::engine::rules::prefixes::Prefixes;
use crate::engine::rules::rule::Rule;

const FORWARDED_PREFIX: &str = "x-forwarded-prefix";

pub struct PrefixTracker {
    /// The end of the path that every pass carried over. `None` once a pass has replaced the whole path.
    tail: Option<Tail>,
    /// The id of the last rule that asked for mapping.
    rule: Option<usize>,
    is_on: bool,
    is_off: bool,
    sends_prefix: bool,
    adds_slash: bool,
}

impl PrefixTracker {
    pub fn new() -> Self {
        Self {
            tail: Some(Tail::WHOLE),
            rule: None,
            is_on: false,
            is_off: false,
            sends_prefix: false,
            adds_slash: false,
        }
    }

    pub fn add_rule(&mut self, rule: &Rule) {
        match rule.mapping {
            Mapping::Silent => {}
            Mapping::Off => self.is_off = true,
            Mapping::On(_) => (self.rule, self.is_on) = (Some(rule.id), true),
        }
        self.adds_slash |= rule.adds_slash;
        self.sends_prefix |= rule.forwarded_prefix;
    }

    /// A backend that is sent its own host names it in URLs, whether or not a rule rewrites.
    pub fn map_instance_hosts(&mut self) {
        self.is_on = true;
    }

    pub fn add_rewrite(&mut self, tail: Option<Tail>) {
        self.tail = self.tail.zip(tail).and_then(|(earlier, later)| earlier.then(later));
    }

    /// The module's own answer, if it has one for this URL.
    pub fn reply(&self, request: &Request<'_>) -> Result<Option<Reply>, Halt> {
        let path = request.url(Stage::Received).path();
        let rest = self.tail.and_then(|tail| path.get(tail.old_start..));
        let is_bare = self.adds_slash && rest == Some(b"") && path.last().is_some_and(|last| *last != b'/');
        (is_bare && replies::is_plain_get(request)).then(|| replies::add_slash(request)).transpose()
    }

    /// Sends `X-Forwarded-Prefix` if a rule asked for it, and gives what the response needs if it is to be mapped.
    pub fn finish(&self, request: &Request<'_>, backend: Option<usize>) -> Option<Box<ReverseMapping>> {
        let maps = self.is_on && !self.is_off;
        if !maps && !self.sends_prefix {
            return None;
        }
        let (public, sent) = (request.url(Stage::Received).path(), request.url(Stage::Matched).path());
        let prefixes = self.tail.and_then(|tail| Prefixes::before(tail, public, sent));
        let renamed =
            self.tail.filter(|tail| tail.is_renamed).and_then(|_| Prefixes::before_common_segments(public, sent));
        if self.sends_prefix {
            let stripped = renamed.as_ref().filter(|renamed| renamed.backend.is_empty());
            let public = stripped.or(prefixes.as_ref()).map(|prefixes| prefixes.public.clone());
            // A backend that writes `//evil.example` before its paths would send clients there.
            let is_safe = |public: &Vec<u8>| !public.is_empty() && !crate::http::reference::looks_like_a_host(public);
            request.headers.replace(FORWARDED_PREFIX, public.filter(is_safe).map(Into::into));
        }
        if !maps {
            return None;
        }
        let (client, sent) = (request.authority(Stage::Received), request.authority(Stage::Edited));
        Some(Box::new(ReverseMapping {
            rule: self.rule,
            prefixes,
            renamed,
            client_scheme: request.scheme(),
            rewritten_authority: (sent != client).then(|| sent.into_owned()),
            client_authority: client.into_owned(),
            backend,
            knows_prefix: self.sends_prefix,
        }))
    }
}
