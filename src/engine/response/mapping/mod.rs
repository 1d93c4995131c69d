//! Maps the URLs and cookies in a backend's response back to public ones, by the inverse of the rewrite.

mod bodies;
mod body_request;
mod caching;
mod cookies;
mod embedded;
mod inverse;
mod prefix_tracker;
mod reason;
mod replies;
mod requests;
mod treatment;
mod urls;

use std::rc::Rc;

pub use bodies::BodyPlan;
#[cfg_attr(not(target_os = "wasi"), allow(unused_imports, reason = "for the filter"))]
pub use caching::forbid_storing;
pub use prefix_tracker::PrefixTracker;
pub use reason::Reason;

use self::body_request::BodyRequest;
use self::inverse::{IfPublic, Inverse};
use crate::engine::action::backend::Instance;
use crate::engine::action::header_edits::edit_lines;
use crate::engine::action::mapping_options::Options;
use crate::engine::action::pairs::{Landing, Pairs};
use crate::engine::expression::template::Resolve;
use crate::engine::message::headers::{Headers, Stage};
use crate::engine::message::refusal::Halt;
use crate::engine::rules::directory::Directory;
use crate::http::header::is_valid_value;
use crate::http::scheme::Scheme;

/// What mapping needs to know of the request and of the rule set.
#[derive(Debug)]
pub struct ReverseMapping {
    /// The id of the rule whose options count. Without one, the defaults do.
    pub rule: Option<usize>,
    options: Rc<Options>,
    directory: Rc<Directory>,
    inverse: Inverse,
    client_scheme: Scheme,
    client_authority: Vec<u8>,
    /// What the backend was sent instead, if anything.
    rewritten_authority: Option<Vec<u8>>,
    /// Those of the backend, if it may know itself by their hosts.
    instances: Option<Rc<[Instance]>>,
    /// Whether the backend was told its public prefix.
    knows_prefix: bool,
    body: BodyRequest,
}

#[derive(Debug, PartialEq)]
pub enum Verdict {
    Mapped(Vec<u8>, By),
    Left(Reason),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum By {
    Pair,
    OwnRule,
    /// The rule with this id.
    OtherRule(usize),
}

/// How `rewright explain` and the debug log learn what was mapped, and why.
pub trait MappingObserver {
    /// A URL, a cookie's path or a cookie's domain in the response was mapped, or left.
    fn mapped(&self, what: &str, before: &[u8], verdict: &Verdict);
}

/// One response being mapped.
pub struct Mapper<'m> {
    reverse: &'m ReverseMapping,
    options: &'m Options,
    values: &'m dyn Resolve,
    landing: Landing,
    observer: Option<&'m dyn MappingObserver>,
}

type MapLine<'m> = fn(&Mapper<'m>, &[u8]) -> Option<Vec<u8>>;

impl ReverseMapping {
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub fn path_for_the_log(&self) -> &[u8] {
        &self.body.path
    }

    /// Most responses have nothing to map. Unless the last few had, that is found out without reading all headers.
    pub fn choose_reading(&self, headers: &Headers<'_>) {
        if self.options.need_for_headers.get() == 0 && self.options.bodies.is_none() {
            headers.probe_first();
        }
    }

    pub fn note_what_was_read(&self, headers: &Headers<'_>) {
        let need = &self.options.need_for_headers;
        need.set(if headers.is_needed() { 3 } else { need.get().saturating_sub(1) });
    }

    pub fn mapper<'m>(
        &'m self,
        values: &'m dyn Resolve,
        landing: Landing,
        observer: Option<&'m dyn MappingObserver>,
    ) -> Mapper<'m> {
        Mapper { reverse: self, options: &self.options, values, landing, observer }
    }
}

impl<'m> Mapper<'m> {
    /// Returns whether anything changed.
    pub fn map_headers(&self, headers: &Headers<'_>) -> Result<bool, Halt> {
        let options = self.options;
        let mut changed = edit_lines(headers, "location", |url| {
            let applies = !options.redirects_only
                || headers.first(":status", Stage::Received).is_some_and(|status| status.starts_with(b"3"));
            Ok(self.report("location", url, if applies { self.url(url)? } else { Verdict::Left(Reason::Status) }))
        })?;
        if !options.redirects_only {
            changed += edit_lines(headers, "content-location", |url| {
                Ok(self.report("content-location", url, self.url(url)?))
            })?;
            changed += edit_lines(headers, "refresh", |line| self.refresh(line))?;
            changed += edit_lines(headers, "set-cookie", |line| self.cookie(line))?;
        }
        let embedded: [(&'static str, bool, MapLine<'m>); 4] = [
            ("location", !options.location_parameters.is_empty(), Mapper::parameters),
            ("link", options.link && !options.redirects_only, Mapper::link),
            ("www-authenticate", options.realm && !options.redirects_only, Mapper::realm),
            ("speculation-rules", options.bodies.as_ref().is_some_and(|it| it.is_deep), Mapper::speculation_rules),
        ];
        for (name, _, map) in embedded.into_iter().filter(|(_, is_on, _)| *is_on) {
            changed += edit_lines(headers, name, |line| Ok(map(self, line).filter(|it| is_valid_value(it))))?;
        }
        Ok(changed > 0)
    }

    fn to_public(&self, path: &[u8]) -> Result<Vec<u8>, Reason> {
        let if_public = match (self.reverse.knows_prefix, self.options.keep_public) {
            (true, _) => IfPublic::AlwaysKeep,
            (_, true) => IfPublic::Keep,
            _ => IfPublic::Map,
        };
        self.reverse.inverse.to_public(path, if_public, self.landing)
    }

    /// Tells the observer, and gives the new value if there is a valid one.
    fn report(&self, what: &str, before: &[u8], verdict: Verdict) -> Option<Vec<u8>> {
        let verdict = match verdict {
            Verdict::Mapped(after, _) if after == before => Verdict::Left(Reason::AlreadyPublic),
            Verdict::Mapped(after, _) if !is_valid_value(&after) => Verdict::Left(Reason::Invalid),
            verdict => verdict,
        };
        self.observer.inspect(|observer| observer.mapped(what, before, &verdict));
        if let Verdict::Mapped(after, _) = verdict { Some(after) } else { None }
    }

    /// Tries the explicit pairs, and then `derive` unless that is switched off.
    fn verdict(
        &self,
        pairs: &Pairs,
        text: &[u8],
        derive: impl FnOnce() -> Result<(Vec<u8>, By), Reason>,
    ) -> Result<Verdict, Halt> {
        Ok(match pairs.apply(text, self.values, self.landing)? {
            Some(after) => Verdict::Mapped(after, By::Pair),
            None if self.options.pairs_only => Verdict::Left(Reason::NoPair),
            None => derive().map_or_else(Verdict::Left, |(after, by)| Verdict::Mapped(after, by)),
        })
    }
}
