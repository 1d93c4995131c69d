//! Redirects of exact paths, found by hashing.

use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::{DefaultHashBuilder, HashSet, HashTable};

use crate::config::RedirectEntry;
use crate::engine::action::redirect::{redirect_status, redirect_to};
use crate::engine::action::target::push_queries;
use crate::engine::matcher::hosts::{self, keys_for};
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::Halt;
use crate::engine::message::reply::{Cause, Reply};
use crate::engine::message::request::Request;
use crate::http::escape::canonical;
use crate::http::header::is_valid_value;
use crate::http::{split_before, split_once};
use crate::problem::{Place, Problems, Quoted};

#[derive(Debug, Default)]
pub struct RedirectTable {
    /// The keys and targets of all entries, one after another.
    text: Vec<u8>,
    entries: HashTable<Entry>,
    hasher: DefaultHashBuilder,
    /// The sources for which the request's host is worth reading.
    sources_with_a_host: HashSet<Box<[u8]>>,
    has_queries: bool,
}

#[derive(Debug)]
struct Entry {
    /// The key of the host, if there is one, followed by the canonical source.
    key: Range<usize>,
    to: Range<usize>,
    status: u16,
    position: usize,
}

impl RedirectTable {
    pub fn compile(written: Vec<RedirectEntry>, problems: &mut Problems) -> Self {
        let length =
            |entry: &RedirectEntry| entry.host.as_ref().map_or(0, String::len) + entry.from.len() + entry.to.len();
        let text = Vec::with_capacity(written.iter().map(length).sum());
        let mut table = Self { text, entries: HashTable::with_capacity(written.len()), ..Self::default() };
        let list = Place::top("redirects");
        for (position, entry) in written.into_iter().enumerate() {
            table.insert(entry, position, &list, problems);
        }
        table
    }

    fn insert(&mut self, written: RedirectEntry, position: usize, list: &Place, problems: &mut Problems) {
        let RedirectEntry { host, from, to, status } = written;
        let place = |key: &str| list.index(position).key(key);
        if !from.starts_with('/') || from.contains('#') {
            let cause = format_args!("{} must be a path from / on, with no #; a host goes in `host`", Quoted(&from));
            problems.lacking(&place("from"), cause);
        }
        if to.is_empty() || to.trim() != to || !is_valid_value(to.as_bytes()) {
            problems.lacking(&place("to"), format_args!("{} cannot be sent as a Location", Quoted(&to)));
        }
        let status = redirect_status(status.unwrap_or(301)).map_err(|cause| problems.error(&place("status"), cause));
        let host = host.as_deref().map(hosts::key).transpose().map_err(|cause| problems.error(&place("host"), cause));
        let (Ok(status), Ok(host), true) = (status, host, from.starts_with('/')) else { return };
        let source = canonical(from.as_bytes());
        self.has_queries |= source.contains(&b'?');
        if host.is_some() {
            self.sources_with_a_host.insert(source.as_ref().into());
        }
        let start = self.text.len();
        self.text.extend_from_slice(host.as_deref().unwrap_or_default());
        self.text.extend_from_slice(&source);
        let key = start..self.text.len();
        self.text.extend_from_slice(to.as_bytes());
        let (text, hasher) = (&self.text, &self.hasher);
        let hash = |key: &Range<usize>| hasher.hash_one(part(text, key));
        match self.entries.entry(hash(&key), |it| part(text, &it.key) == part(text, &key), |it| hash(&it.key)) {
            hashbrown::hash_table::Entry::Vacant(place) => {
                place.insert(Entry { to: key.end..text.len(), key, status, position });
            }
            hashbrown::hash_table::Entry::Occupied(first) => {
                let to = String::from_utf8_lossy(part(text, &first.get().to));
                let cause = format_args!("duplicate source {}: the first, to {}, wins", Quoted(&from), Quoted(&to));
                problems.warn(&place("from"), cause);
            }
        }
    }

    fn get(&self, key: &[u8]) -> Option<&Entry> {
        self.entries.find(self.hasher.hash_one(key), |entry| part(&self.text, &entry.key) == key)
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// An entry for the host beats one for any host.
    fn find<'h>(&self, source: &[u8], host: impl Fn() -> &'h [u8]) -> Option<&Entry> {
        let source = canonical(source);
        let for_host = || keys_for(host()).find_map(|key| self.get(&[key, &source].concat()));
        self.sources_with_a_host.contains(&*source).then(for_host).flatten().or_else(|| self.get(&source))
    }

    /// The position of the entry that takes a path on a host.
    pub fn position(&self, path: &[u8], host: &[u8]) -> Option<usize> {
        self.find(path, || host).map(|entry| entry.position)
    }

    pub fn reply(&self, request: &Request<'_>) -> Result<Option<Reply>, Halt> {
        let url = request.url(Stage::Matched);
        if self.entries.is_empty() || !url.has_path() {
            return Ok(None);
        }
        let with_query =
            url.query().filter(|_| self.has_queries).and_then(|_| self.find(url.bytes(), || request.host()));
        let Some(entry) = with_query.or_else(|| self.find(url.path(), || request.host())) else { return Ok(None) };
        let to = part(&self.text, &entry.to);
        let mut location = to.to_vec();
        if let Some(client) = url.query().filter(|query| with_query.is_none() && !query.is_empty()) {
            let (to, fragment) = split_before(to, |byte| byte == b'#');
            let (path, own) = split_once(to, b'?');
            location.truncate(path.len());
            push_queries(&mut location, own, Some(client));
            location.extend_from_slice(fragment);
        }
        redirect_to(location, entry.status, Cause::Table(entry.position)).map(Some)
    }
}

fn part<'t>(text: &'t [u8], range: &Range<usize>) -> &'t [u8] {
    text.get(range.clone()).unwrap_or_default()
}
