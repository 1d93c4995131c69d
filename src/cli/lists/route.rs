//! What one row of any list means, and its native forms: an entry of the table, or a rule.

use super::remark::Remark;
use super::target::Target;
use crate::config::{
    Compat, Condition, EntryQuery, Match, PathMatch, QueryPolicy, Redirect, RedirectEntry, RequestPart, Respond,
    Rewrite, Rule, Toggle,
};
use crate::engine::action::redirect::redirect_status;
use crate::http::escape::{self, UNUSUAL};
use crate::http::origin::Origin;
use crate::http::query::parameters;
use crate::http::scheme::Scheme;
use crate::pattern;
use crate::problem::Quoted;

pub struct Route {
    pub site: Site,
    pub source: RowSource,
    /// What a request must meet besides the site and the source.
    pub conditions: Vec<Condition>,
    pub answer: Answer,
    pub keeps_query: bool,
    /// Whether its product skips the row where the site has a file.
    pub yields_to_files: bool,
    /// What is to be said of a row that is obeyed all the same.
    pub doubt: Option<Remark>,
}

#[derive(Clone, Default)]
pub struct Site {
    pub scheme: Option<Scheme>,
    pub host: Option<String>,
    pub has_subdomains: bool,
}

pub enum RowSource {
    Exact(Exact),
    Pattern {
        path: Option<PathMatch>,
        /// It looks at the URL alone.
        test: Option<Box<Condition>>,
        /// Whether both see the path decoded, with slashes merged and dot segments resolved.
        normalizes_path: bool,
    },
}

#[derive(Default, PartialEq, Eq, Hash)]
pub struct Exact {
    /// A path, with the query that a request must have.
    pub url: String,
    pub ignores_case: bool,
    pub ignores_trailing_slash: bool,
    /// Whether a request with a query misses a source that has no query.
    pub is_whole_url: bool,
}

pub enum Answer {
    Redirect(u16, Target),
    Status(u16),
    /// If the target has a host, that host is the backend.
    Rewrite(Target),
    /// The request goes on as it is, and later rows do not see it.
    Forward,
}

impl Answer {
    pub fn redirect(status: u16, target: Target) -> Result<Self, Remark> {
        Ok(Self::Redirect(redirect_status(status).map_err(Remark::error)?, target))
    }
}

impl Site {
    /// The site of a source that is a path or a full URL, and the rest from its `/` on.
    pub fn split(source: &str) -> Result<(Self, String), Remark> {
        if source.contains('#') {
            return Err(Remark::error("a browser never sends what follows a #; remove it, or write %23"));
        }
        if source.starts_with('/') {
            return Ok((Self::default(), source.into()));
        }
        if !source.contains("://") {
            return Err(Remark::error(format_args!(
                "the source {} must start with /, http:// or https://",
                Quoted(source)
            )));
        }
        let (origin, rest) = Origin::split(source).map_err(Remark::error)?;
        let site = Self { scheme: Some(origin.scheme), host: Some(origin.host), has_subdomains: false };
        Ok((site, format!("/{}", rest.strip_prefix('/').unwrap_or(rest))))
    }

    pub fn hosts(&self) -> Vec<String> {
        let below = self.host.iter().filter(|_| self.has_subdomains).map(|host| format!("*.{host}"));
        self.host.iter().cloned().chain(below).collect()
    }

    pub fn covers(&self, other: &Self) -> bool {
        (self.scheme.is_none() || self.scheme == other.scheme) && (self.host.is_none() || self.host == other.host)
    }
}

impl Exact {
    /// The path, and the query with its `?`.
    fn parts(&self) -> (&str, &str) {
        self.url.split_at(self.url.find('?').unwrap_or(self.url.len()))
    }

    /// The URL, and the same URL with or without a final slash if the row takes that too.
    pub fn spellings(&self) -> Vec<String> {
        let (path, query) = self.parts();
        let twin = path.strip_suffix('/').map_or_else(|| format!("{path}/{query}"), |bare| format!("{bare}{query}"));
        [self.url.clone()].into_iter().chain((self.ignores_trailing_slash && path != "/").then_some(twin)).collect()
    }

    /// A row such as `/About` to `/about/` would lead to itself if its source were not taken as written.
    fn apart_from(self, target: &str) -> Self {
        let target = target.split(['?', '#']).next().unwrap_or_default();
        let path = escape::text(self.parts().0, UNUSUAL);
        let is_respelling = path.trim_end_matches('/').eq_ignore_ascii_case(target.trim_end_matches('/'));
        if is_respelling && path != target {
            Self { ignores_case: false, ignores_trailing_slash: false, ..self }
        } else {
            self
        }
    }

    fn matched(&self) -> (Option<PathMatch>, Option<Condition>) {
        let (path, query) = self.parts();
        let bare = if self.ignores_trailing_slash { path.strip_suffix('/').unwrap_or(path) } else { path };
        let literal = |text: &str| pattern::escape(&escape::text(text, UNUSUAL));
        let flags = if self.ignores_case { "(?i)" } else { "" };
        let mut tests = Vec::new();
        let path = if self.ignores_case {
            let slash = if self.ignores_trailing_slash { "/?" } else { "" };
            PathMatch { regex: Some(format!("{flags}^{}{slash}$", literal(bare))), ..PathMatch::default() }
        } else if self.ignores_trailing_slash && !bare.is_empty() {
            tests.push(has_no_more_segments(bare));
            PathMatch { prefix: Some(bare.into()), ..PathMatch::default() }
        } else {
            PathMatch { exact: Some(path.into()), ..PathMatch::default() }
        };
        match query.strip_prefix('?') {
            Some(query) => {
                tests.push(Condition::request(RequestPart::Query).matching(&format!("{flags}^{}$", literal(query))));
            }
            None if self.is_whole_url => tests.push(Condition::request(RequestPart::Query).matching(".").negated()),
            None => {}
        }
        (Some(path), (!tests.is_empty()).then(|| Condition::all(tests)))
    }
}

/// Holds for a request's path with as many segments as `path`, with or without a final slash. All rows of one depth
/// share this pattern, since a pattern for each row would soon meet the limit on patterns.
pub fn has_no_more_segments(path: &str) -> Condition {
    Condition::request(RequestPart::Path).matching(&format!("^(?:/[^/]*){{{}}}/?$", path.matches('/').count()))
}

/// Hold for a request that has the parameters of `query`, in any order and among any others.
pub fn parameter_tests(query: &str, ignores_case: bool) -> Vec<Condition> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let mut tests = Vec::new();
    for parameter in parameters(query.as_bytes()).filter(|parameter| !parameter.0.is_empty()) {
        let (test, value) = (Condition::query(&text(&parameter.name())), text(&parameter.value()));
        tests.push(match ignores_case && value.contains(|c: char| c.is_ascii_alphabetic()) {
            true => test.matching(&format!("(?i)^{}$", pattern::escape(&value))),
            false => test.equals(&value),
        });
    }
    tests
}

impl RowSource {
    pub fn path(path: PathMatch, test: Option<Condition>) -> Self {
        Self::Pattern { path: Some(path), test: test.map(Box::new), normalizes_path: false }
    }

    pub fn regex(regex: String) -> Self {
        Self::path(PathMatch { regex: Some(regex), ..PathMatch::default() }, None)
    }

    pub fn matched(&self) -> (Option<PathMatch>, Option<Condition>) {
        match self {
            Self::Exact(exact) => exact.matched(),
            Self::Pattern { path, test, .. } => (path.clone(), test.as_deref().cloned()),
        }
    }

    /// What a rule needs beside its `match`.
    pub fn compat(&self) -> Option<Compat> {
        matches!(self, Self::Pattern { normalizes_path: true, .. })
            .then(|| Compat { normalize_path: true, ..Compat::default() })
    }
}

impl Route {
    pub fn new(site: Site, source: RowSource, answer: Answer, keeps_query: bool) -> Self {
        let source = match (source, &answer) {
            (RowSource::Exact(exact), Answer::Redirect(_, target)) if target.stays_on(site.host.as_deref()) => {
                RowSource::Exact(exact.apart_from(&target.path))
            }
            (source, _) => source,
        };
        Self { site, source, conditions: Vec::new(), answer, keeps_query, yields_to_files: false, doubt: None }
    }

    /// The row as an entry of the table. `None` if only a rule can express the row.
    pub fn entry(&self) -> Option<RedirectEntry> {
        let (RowSource::Exact(exact), []) = (&self.source, self.conditions.as_slice()) else { return None };
        let (status, to) = match &self.answer {
            Answer::Redirect(status, target) => (*status, Some(target.as_literal()?)),
            Answer::Status(status) if RedirectEntry::STATUSES_WITHOUT_TARGET.contains(status) => (*status, None),
            _ => return None,
        };
        let query = if exact.is_whole_url {
            Some(EntryQuery::Exact)
        } else {
            (to.is_some() && !self.keeps_query).then_some(EntryQuery::Drop)
        };
        Some(RedirectEntry {
            host: self.site.host.clone(),
            subdomains: self.site.has_subdomains,
            scheme: self.site.scheme,
            from: exact.url.clone(),
            to,
            status: Some(status),
            query,
            ignore_case: exact.ignores_case,
            ignore_trailing_slash: exact.ignores_trailing_slash,
        })
    }

    /// The server that the row fetches from. This is the backend's name too.
    pub fn backend_url(&self) -> Option<String> {
        let Answer::Rewrite(Target { scheme, host, .. }) = &self.answer else { return None };
        Some(format!("{}://{}", scheme.as_ref()?.name(), host.as_ref()?))
    }

    pub fn rule(&self) -> Rule {
        let (path, test) = self.source.matched();
        let scheme = self.site.scheme.map(|scheme| Condition::request(RequestPart::Scheme).equals(scheme.name()));
        let tests: Vec<Condition> = test.into_iter().chain(scheme).chain(self.conditions.iter().cloned()).collect();
        let when = (!tests.is_empty()).then(|| Box::new(Condition::all(tests)));
        let matches = Match { hosts: self.site.hosts(), path, when, ..Match::default() };
        let mut rule = Rule {
            matches: Some(matches),
            backend: self.backend_url(),
            compat: self.source.compat(),
            ..Rule::default()
        };
        let has_matched_query = matches!(&self.source, RowSource::Exact(exact) if exact.url.contains('?'));
        let query = (!self.keeps_query || has_matched_query).then_some(QueryPolicy::Drop);
        match &self.answer {
            Answer::Redirect(status, target) => {
                let (path, prefix) = target.path_or_prefix();
                let (status, scheme, host) = (Some(*status), target.scheme, target.host.clone());
                rule.redirect = Some(Redirect { status, scheme, host, path, prefix, query, ..Redirect::default() });
            }
            Answer::Rewrite(target) => {
                let (path, prefix) = target.path_or_prefix();
                rule.rewrite = Some(Rewrite { host: target.host.clone(), path, prefix, query, ..Rewrite::default() });
                rule.map_responses = Some(Toggle::Switch(false));
            }
            Answer::Status(status) => rule.respond = Some(Respond { status: *status, ..Respond::default() }),
            Answer::Forward => {}
        }
        // A test's capture may be empty, as a path's capture may be without this key.
        if let Answer::Redirect(_, target) | Answer::Rewrite(target) = &self.answer
            && target.reads_a_test()
        {
            rule.compat.get_or_insert_default().allow_empty_segments = true;
        }
        rule
    }
}
