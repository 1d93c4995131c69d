//! Maps the URLs and cookies in a backend's response back to public ones, by the inverse of the rewrite.

mod cookies;
mod directory;
mod pairs;
mod prefixes;
mod trail;
mod urls;

pub(super) use directory::Directory;
use pairs::Pairs;
use prefixes::Prefixes;
pub(super) use trail::Trail;

use crate::config;
use crate::engine::compiler::Compiler;
use crate::engine::decision::Halt;
use crate::engine::header_edits::edit_lines;
use crate::engine::headers::{Headers, Moment};
use crate::engine::observer::Observer;
use crate::engine::rule_set::RuleSet;
use crate::engine::template::Resolve;
use crate::http::header::is_valid_value;
use crate::http::scheme::Scheme;
use crate::problem::Place;

/// What a rule says about mapping.
#[derive(Debug)]
pub(super) enum Mapping {
    /// Nothing: it does not rewrite.
    Silent,
    Off,
    On(Box<Options>),
}

#[derive(Debug)]
pub(super) struct Options {
    locations: Pairs,
    cookie_paths: Pairs,
    cookie_domains: Pairs,
    pairs_only: bool,
    redirects_only: bool,
    exact_port: bool,
    sibling_rules: bool,
    longest_only: bool,
}

impl Mapping {
    pub fn compile(compiler: &mut Compiler<'_>, rule: &config::Rule, place: &Place) -> Self {
        let written = match rule.map_responses.as_ref().map(config::Toggle::options) {
            Some(Some(written)) => written,
            Some(None) => return Self::Off,
            None if rule.rewrite.is_some() => config::MapResponses::default(),
            None => return Self::Silent,
        };
        Self::On(Box::new(Options {
            locations: Pairs::compile(compiler, &written.locations, pairs::Kind::Url, &place.key("locations")),
            cookie_paths: Pairs::compile(compiler, &written.cookie_paths, pairs::Kind::Url, &place.key("cookiePaths")),
            cookie_domains: Pairs::compile(
                compiler,
                &written.cookie_domains,
                pairs::Kind::Domain,
                &place.key("cookieDomains"),
            ),
            pairs_only: written.pairs_only,
            redirects_only: written.redirects_only,
            exact_port: written.exact_port,
            sibling_rules: written.sibling_rules,
            longest_only: written.longest_only,
        }))
    }
}

/// What mapping needs to know of the request.
#[derive(Debug)]
pub(super) struct WayBack {
    /// The id of the rule whose options count.
    pub rule: usize,
    prefixes: Option<Prefixes>,
    client_scheme: Scheme,
    client_authority: Vec<u8>,
    /// What the backend was sent instead, if anything.
    rewritten_authority: Option<Vec<u8>>,
    backend: Option<usize>,
    /// Whether the backend was told its public prefix.
    knows_prefix: bool,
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    Status,
    NoPair,
    Relative,
    NotHttp,
    OtherHost,
    OutsidePrefix,
    NoPrefix,
    AlreadyPublic,
    NoPublicHost,
    RootPath,
    Invalid,
}

/// One response being mapped.
struct Mapper<'m> {
    way_back: &'m WayBack,
    rule_set: &'m RuleSet,
    options: &'m Options,
    values: &'m dyn Resolve,
    observer: Option<&'m dyn Observer>,
}

impl WayBack {
    /// Returns whether anything changed.
    pub fn map(
        &self,
        rule_set: &RuleSet,
        options: &Options,
        headers: &Headers<'_>,
        values: &dyn Resolve,
        observer: Option<&dyn Observer>,
    ) -> Result<bool, Halt> {
        let mapper = Mapper { way_back: self, rule_set, options, values, observer };
        let mut changed = edit_lines(headers, "location", |url| {
            let status = headers.first(":status", Moment::Arrived).unwrap_or_default();
            let applies = status.starts_with(b"3") || (*status == *b"201" && !options.redirects_only);
            Ok(mapper.report("location", url, if applies { mapper.url(url)? } else { Verdict::Left(Reason::Status) }))
        })?;
        if !options.redirects_only {
            changed += edit_lines(headers, "content-location", |url| {
                Ok(mapper.report("content-location", url, mapper.url(url)?))
            })?;
            changed += edit_lines(headers, "refresh", |line| mapper.refresh(line))?;
            changed += edit_lines(headers, "set-cookie", |line| mapper.cookie(line))?;
        }
        Ok(changed > 0)
    }
}

impl Mapper<'_> {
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
        Ok(match pairs.apply(text, self.values)? {
            Some(after) => Verdict::Mapped(after, By::Pair),
            None if self.options.pairs_only => Verdict::Left(Reason::NoPair),
            None => derive().map_or_else(Verdict::Left, |(after, by)| Verdict::Mapped(after, by)),
        })
    }
}
