//! Redirects of exact paths, found by hashing.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::{DefaultHashBuilder, HashSet, HashTable, hash_table};
use memchr::memchr;

use crate::config::{EntryQuery, RedirectEntry};
use crate::engine::action::redirect::{redirect_status, redirect_to};
use crate::engine::action::target::push_queries;
use crate::engine::matcher::hosts::{self, keys_for};
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::Halt;
use crate::engine::message::reply::{Cause, Reply};
use crate::engine::message::request::Request;
use crate::http::escape::canonical;
use crate::http::header::is_valid_value;
use crate::http::scheme::Scheme;
use crate::http::{split_before, split_once};
use crate::problem::{Place, Problems, Quoted};

#[derive(Debug, Default)]
pub struct RedirectTable {
    /// The keys and targets of all entries, one after another.
    text: Vec<u8>,
    entries: HashTable<Entry>,
    hasher: DefaultHashBuilder,
    /// Those that some entry has. A request is looked up once for each.
    comparisons: Vec<Comparison>,
    /// The sources for which the request's host is worth reading.
    sources_with_a_host: HashSet<Box<[u8]>>,
    has_queries: bool,
    /// The written entries that can apply. One with `subdomains` is filed twice.
    count: usize,
}

#[derive(Clone, Debug)]
struct Entry {
    /// The key of the host, if there is one, followed by the source as its comparison spells it.
    key: Range<usize>,
    comparison: Comparison,
    /// Empty for a status that is no redirect.
    to: Range<usize>,
    status: u16,
    keeps_query: bool,
    position: usize,
}

impl Entry {
    fn has(&self, key: &[u8], comparison: Comparison, text: &[u8]) -> bool {
        self.comparison == comparison && part(text, &self.key) == key
    }
}

/// How a request is compared with a source.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Comparison {
    scheme: Option<Scheme>,
    ignores_case: bool,
    ignores_trailing_slash: bool,
    /// Whether a request with a query misses a source without one.
    is_of_whole_url: bool,
}

impl Comparison {
    fn of(entry: &RedirectEntry) -> Self {
        Self {
            scheme: entry.scheme,
            ignores_case: entry.ignore_case,
            ignores_trailing_slash: entry.ignore_trailing_slash,
            is_of_whole_url: entry.query == Some(EntryQuery::Exact),
        }
    }

    /// One spelling for all the URLs that compare as equal.
    fn spelling(self, url: &[u8]) -> Cow<'_, [u8]> {
        let mut url = canonical(url);
        if self.ignores_case && url.iter().any(u8::is_ascii_uppercase) {
            url.to_mut().make_ascii_lowercase();
        }
        if self.ignores_trailing_slash
            && let (path @ [_, .., b'/'], _) = split_once(&url, b'?')
        {
            let slash = path.len() - 1;
            url.to_mut().remove(slash);
        }
        url
    }
}

impl RedirectTable {
    pub fn compile(written: Vec<RedirectEntry>, problems: &mut Problems) -> Self {
        let length = |entry: &RedirectEntry| {
            entry.from.len() + entry.host.iter().chain(&entry.to).map(String::len).sum::<usize>()
        };
        let text = Vec::with_capacity(written.iter().map(length).sum());
        let mut table = Self { text, entries: HashTable::with_capacity(written.len()), ..Self::default() };
        let list = Place::top("redirects");
        for (position, entry) in written.into_iter().enumerate() {
            table.insert(&entry, position, &list, problems);
        }
        table
    }

    fn insert(&mut self, written: &RedirectEntry, position: usize, list: &Place, problems: &mut Problems) {
        let RedirectEntry { host, from, .. } = written;
        let place = |key: &str| list.index(position).key(key);
        if !from.starts_with('/') || memchr(b'#', from.as_bytes()).is_some() {
            let cause = format_args!("{} must be a path from / on, with no #; a host goes in `host`", Quoted(from));
            problems.lacking(&place("from"), cause);
        }
        let status = checked_status(written, &place, problems);
        if written.subdomains && host.as_ref().is_none_or(|host| host.starts_with('*')) {
            problems.error(&place("subdomains"), "needs a `host` without a *");
        }
        let host = host.as_deref().map(hosts::key).transpose().map_err(|cause| problems.error(&place("host"), cause));
        let (Some(status), Ok(host), true) = (status, host, from.starts_with('/')) else { return };
        let comparison = Comparison::of(written);
        if !self.comparisons.contains(&comparison) {
            self.comparisons.push(comparison);
        }
        let source = comparison.spelling(from.as_bytes());
        self.has_queries |= memchr(b'?', &source).is_some();
        if host.is_some() {
            self.sources_with_a_host.insert(source.as_ref().into());
        }
        // The key of the subdomains is that of the host with a dot before it.
        let dot = self.push(if written.subdomains { b"." } else { b"" });
        self.push(host.as_deref().unwrap_or_default());
        let key = dot.end..self.push(&source).end;
        let to = self.push(written.to.as_deref().unwrap_or_default().as_bytes());
        let keeps_query = written.query != Some(EntryQuery::Drop);
        let entry = Entry { key, comparison, to, status, keeps_query, position };
        if written.subdomains {
            self.file(Entry { key: dot.start..entry.key.end, ..entry.clone() });
        }
        let Some(first) = self.file(entry.clone()) else {
            self.count += 1;
            return;
        };
        let [first_to, to] = [&first, &entry].map(|it| String::from_utf8_lossy(part(&self.text, &it.to)));
        // Lists often spell out both `/a` and `/a/`.
        let is_loose = comparison.ignores_case || comparison.ignores_trailing_slash;
        if !is_loose || first_to != to || first.status != status {
            let answer = match first_to.is_empty() {
                true => format!("a {}", first.status),
                false => format!("to {}", Quoted(&first_to)),
            };
            problems.warn(&place("from"), format_args!("duplicate source {}: the first, {answer}, wins", Quoted(from)));
        }
    }

    fn push(&mut self, bytes: &[u8]) -> Range<usize> {
        let start = self.text.len();
        self.text.extend_from_slice(bytes);
        start..self.text.len()
    }

    /// Returns the entry that has its key already, and keeps it.
    fn file(&mut self, entry: Entry) -> Option<Entry> {
        let (key, text) = (part(&self.text, &entry.key), &self.text);
        let hash = |other: &Entry| self.hasher.hash_one(part(text, &other.key));
        match self.entries.entry(hash(&entry), |other| other.has(key, entry.comparison, text), hash) {
            hash_table::Entry::Occupied(first) => Some(first.get().clone()),
            hash_table::Entry::Vacant(place) => {
                place.insert(entry);
                None
            }
        }
    }

    fn get(&self, key: &[u8], comparison: Comparison) -> Option<&Entry> {
        self.entries.find(self.hasher.hash_one(key), |entry| entry.has(key, comparison, &self.text))
    }

    pub fn len(&self) -> usize {
        self.count
    }

    /// The entry with the most specific host wins, then one with a scheme, and then the first.
    fn find<'h>(
        &self,
        url: &[u8],
        host: &dyn Fn() -> &'h [u8],
        applies: &dyn Fn(Comparison) -> bool,
    ) -> Option<&Entry> {
        let mut best = None;
        for &comparison in &self.comparisons {
            let source = comparison.spelling(url);
            let for_host = || keys_for(host()).find_map(|key| self.get(&[key, &source].concat(), comparison));
            let for_host = self.sources_with_a_host.contains(&*source).then(for_host).flatten();
            if let Some(entry) = for_host.or_else(|| self.get(&source, comparison)).filter(|_| applies(comparison)) {
                let rank = (entry.key.len() - source.len(), comparison.scheme.is_some(), usize::MAX - entry.position);
                best = best.filter(|(best, _)| *best > rank).or(Some((rank, entry)));
            }
        }
        best.map(|(_, entry)| entry)
    }

    /// The position of the entry that takes every request for a path on a host.
    pub fn position(&self, path: &[u8], host: &[u8]) -> Option<usize> {
        self.find(path, &|| host, &|it| it.scheme.is_none() && !it.is_of_whole_url).map(|entry| entry.position)
    }

    pub fn reply(&self, request: &Request<'_>) -> Result<Option<Reply>, Halt> {
        let url = request.url(Stage::Matched);
        if self.entries.is_empty() || !url.has_path() {
            return Ok(None);
        }
        let host = || request.host();
        let has_scheme = |it: Comparison| it.scheme.is_none_or(|scheme| scheme == request.scheme());
        let client = url.query().filter(|query| !query.is_empty());
        let with_query =
            url.query().filter(|_| self.has_queries).and_then(|_| self.find(url.bytes(), &host, &has_scheme));
        let by_path =
            || self.find(url.path(), &host, &|it| has_scheme(it) && !(it.is_of_whole_url && client.is_some()));
        let Some(entry) = with_query.or_else(by_path) else { return Ok(None) };
        let (to, cause) = (part(&self.text, &entry.to), Cause::Table(entry.position));
        if to.is_empty() {
            return Ok(Some(Reply { cause, status: entry.status, headers: Vec::new(), body: Vec::new() }));
        }
        let mut location = to.to_vec();
        if client.is_some() && with_query.is_none() && entry.keeps_query {
            let (to, fragment) = split_before(to, |byte| byte == b'#');
            let (path, own) = split_once(to, b'?');
            location.truncate(path.len());
            push_queries(&mut location, own, client);
            location.extend_from_slice(fragment);
        }
        redirect_to(location, entry.status, cause).map(Some)
    }
}

/// Checks the target too, since the status decides whether there is one.
fn checked_status(written: &RedirectEntry, place: &dyn Fn(&str) -> Place, problems: &mut Problems) -> Option<u16> {
    let status = written.status.unwrap_or(301);
    if RedirectEntry::STATUSES_WITHOUT_TARGET.contains(&status) {
        if written.to.is_some() {
            problems.error(&place("to"), format_args!("a {status} sends no Location; remove `to`"));
        }
        return Some(status);
    }
    match written.to.as_deref() {
        None => problems.lacking(&place("to"), "a redirect needs `to`; only a 404, 410 or 451 has none"),
        Some(to) if to.is_empty() || to.trim().len() < to.len() || !is_valid_value(to.as_bytes()) => {
            problems.lacking(&place("to"), format_args!("{} cannot be sent as a Location", Quoted(to)));
        }
        Some(_) => {}
    }
    let report = |cause| problems.error(&place("status"), format_args!("{cause}, or 404, 410 or 451 without `to`"));
    redirect_status(status).map_err(report).ok()
}

fn part<'t>(text: &'t [u8], range: &Range<usize>) -> &'t [u8] {
    text.get(range.clone()).unwrap_or_default()
}
