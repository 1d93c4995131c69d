//! How the paths of a request's public side and of its backend answer to each other.

use super::Reason;
use crate::engine::action::pairs::Landing;
use crate::engine::action::tail::Tail;
use crate::engine::message::headers::Stage;
use crate::engine::message::request::Request;
use crate::engine::rules::prefixes::Prefixes;
use crate::http::escape::{self, INERT_PATH};
use crate::http::path::{browser_segments, dots_of};
use crate::http::reference::looks_like_a_host;

#[derive(Debug, Default)]
pub struct Inverse {
    pub prefixes: Option<Prefixes>,
    /// Longer ones, which take in the segments that a substitution renamed in this request.
    renamed: Option<Prefixes>,
    /// For how many bytes a public prefix is text of the configuration. The client has chosen the rest.
    configured_length: usize,
    /// How many folders below the prefix the request's path lies.
    depth: usize,
}

/// What becomes of a path that lies under the public prefix already.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum IfPublic {
    Map,
    /// Unless it also lies under a longer prefix of the backend.
    Keep,
    /// The backend has been told the prefix.
    AlwaysKeep,
}

impl Inverse {
    pub fn new(tail: Option<Tail>, configured_length: usize, request: &Request<'_>) -> Self {
        let (public, sent) = (request.url(Stage::Received).path(), request.url(Stage::Matched).path());
        Self {
            prefixes: tail.and_then(|tail| Prefixes::before(tail, public, sent)),
            renamed: tail.filter(|tail| tail.is_renamed).and_then(|_| Prefixes::before_common_segments(public, sent)),
            configured_length,
            depth: tail
                .and_then(|tail| sent.get(tail.new_start + 1..))
                .map_or(0, |rest| rest.iter().filter(|byte| **byte == b'/').count()),
        }
    }

    fn candidates(&self) -> impl Iterator<Item = &Prefixes> {
        self.renamed.iter().chain(&self.prefixes)
    }

    /// The prefixes to tell a backend or a script.
    pub fn announced(&self) -> Option<&Prefixes> {
        let stripped = self.renamed.as_ref().filter(|renamed| renamed.backend.is_empty());
        // Whoever writes `//evil.example` before a path sends clients there.
        stripped.or(self.prefixes.as_ref()).filter(|prefixes| !looks_like_a_host(&prefixes.public))
    }

    /// A public prefix as a body may have it.
    pub fn for_body(&self, public: &[u8]) -> Vec<u8> {
        let (configured, chosen) = public.split_at_checked(self.configured_length).unwrap_or((public, b""));
        let mut out = configured.to_vec();
        escape::push_encoded(&mut out, chosen, INERT_PATH);
        out
    }

    pub fn to_public(&self, path: &[u8], if_public: IfPublic, landing: Landing) -> Result<Vec<u8>, Reason> {
        let is_kept = |prefixes: &Prefixes| {
            let is_backends = || prefixes.backend.len() > prefixes.public.len() && prefixes.to_public(path).is_some();
            prefixes.is_public(path) && (if_public == IfPublic::AlwaysKeep || !is_backends())
        };
        if if_public != IfPublic::Map && self.candidates().any(is_kept) {
            return Err(Reason::AlreadyPublic);
        }
        let otherwise = if self.candidates().next().is_some() { Reason::OutsidePrefix } else { Reason::NoPrefix };
        let found = self.candidates().find_map(|prefixes| Some((prefixes.public.len(), prefixes.to_public(path)?)));
        let (prefix_length, public) = found.ok_or(otherwise)?;
        Ok(match public.split_at_checked(prefix_length) {
            Some((prefix, rest)) if landing == Landing::Body && prefix_length > self.configured_length => {
                [&self.for_body(prefix), rest].concat()
            }
            _ => public,
        })
    }

    /// The backend's whole path for a relative one that climbs out of the prefix. Any other means the same on both sides.
    pub fn after_climbing_out(&self, relative: &[u8]) -> Option<Vec<u8>> {
        let (mut depth, mut rest) = (self.depth, relative);
        for segment in browser_segments(relative) {
            depth = match dots_of(segment) {
                Some(2) if depth == 0 => return Some([&self.prefixes.as_ref()?.backend, &b"/"[..], rest].concat()),
                Some(dots) => depth + 1 - dots,
                None => depth + 1,
            };
            rest = rest.get(segment.len() + 1..)?;
        }
        None
    }

    pub fn to_backend(&self, path: &[u8]) -> Option<Vec<u8>> {
        self.candidates().find_map(|prefixes| prefixes.to_backend(path))
    }
}
