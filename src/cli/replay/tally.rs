//! Counts the verdicts, in groups that each keep one example. Its memory has a bound, whatever the log holds.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::judge::Judgement;
use super::log::{Entry, Handling, Skipped};
use super::not_found::NotFound;
use super::play::{Owner, Play, Treatment};
use super::services::OTHER_HOST;
use super::verdict::Verdict;
use crate::engine::message::reply::Cause;
use crate::problem::OneLine;

/// For each verdict by itself, so that no flood of harmless differences can hide a grave one.
const GROUPS: usize = 5_000;
const EXAMPLE_CHARACTERS: usize = 300;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Key {
    pub owner: Owner,
    pub handling: Handling,
    /// The upstream, if the request was or may have been forwarded.
    pub upstream: Option<String>,
    /// `None` for a backend's status that makes no difference.
    pub status: Option<u16>,
    pub treatment: Option<Treatment>,
}

pub struct Group {
    pub count: u64,
    pub example: Example,
}

/// The first request of a group.
pub struct Example {
    pub line: u64,
    pub request: String,
    pub location: Option<String>,
    pub cause: Option<Cause>,
}

#[derive(Default)]
pub struct Section {
    /// With the requests for whose groups there was no room.
    pub count: u64,
    pub groups: HashMap<Key, Group>,
}

#[derive(Default)]
pub struct Tally {
    pub same: u64,
    /// How many requests went through the engine.
    pub played: u64,
    pub names_upstreams: bool,
    pub sections: BTreeMap<Verdict, Section>,
    /// The count, and the number of the first line.
    pub skipped: BTreeMap<Skipped, (u64, u64)>,
    pub not_found: NotFound,
}

impl Tally {
    pub fn skip(&mut self, why: Skipped, line: u64) {
        self.skipped.entry(why).or_insert((0, line)).0 += 1;
    }

    pub fn add(&mut self, entry: &Entry, judgement: &Judgement<'_>, line: u64) {
        let (host, play) = judgement.witness.as_ref().map(|(host, play)| (*host, play)).unzip();
        let host = host.filter(|host| *host != OTHER_HOST).unwrap_or_default();
        self.played += u64::from(play.is_some());
        self.names_upstreams |= entry.upstream.is_some();
        if entry.status == 404 && play.is_some() && !judgement.is_redirected {
            self.not_found.add(entry, host);
        }
        if judgement.verdict == Verdict::Same {
            self.same += 1;
            return;
        }
        let section = self.sections.entry(judgement.verdict).or_default();
        section.count += 1;
        let key = Key::new(entry, play);
        let example = || Example::new(entry, host, play, line);
        if let Some(group) = section.groups.get_mut(&key) {
            group.count += 1;
            // A batch is not played in the order of its lines.
            if line < group.example.line {
                group.example = example();
            }
        } else if section.groups.len() < GROUPS {
            section.groups.insert(key, Group { count: 1, example: example() });
        }
    }

    pub fn count(&self, is_counted: impl Fn(Verdict) -> bool) -> u64 {
        self.sections.iter().filter(|(verdict, _)| is_counted(**verdict)).map(|(_, section)| section.count).sum()
    }
}

impl Example {
    fn new(entry: &Entry, host: &str, play: Option<&Play>, line: u64) -> Self {
        let cut = |text: &str| OneLine(text, EXAMPLE_CHARACTERS).to_string();
        Self {
            line,
            request: cut(&format!("{} {host}{}", entry.method, entry.url)),
            location: play.and_then(Play::location).map(|url| cut(&String::from_utf8_lossy(&url))),
            cause: play.and_then(|play| Some(play.reply.as_ref()?.cause)),
        }
    }
}

impl Key {
    fn new(entry: &Entry, play: Option<&Play>) -> Self {
        let treatment = play.map(|play| play.treatment);
        let is_replaced = matches!(treatment, Some(Treatment::Forwarded { new_status: Some(_), .. }));
        Self {
            owner: play.map_or(Owner::Nobody, |play| play.owner),
            handling: entry.handling,
            upstream: entry.backend().filter(|_| entry.handling != Handling::Answered).map(Into::into),
            status: Some(entry.status).filter(|_| entry.handling != Handling::Forwarded || is_replaced),
            treatment,
        }
    }
}
