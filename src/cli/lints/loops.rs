//! Follows each redirect through the engine, as a browser would, to find chains and loops.

use std::collections::HashSet;

use serde_json::Value;
use url::Url;

use super::effort;
use super::samples::{example_host, sample_paths};
use super::steps::{Step, Steps};
use crate::cli::project::Project;
use crate::engine::matcher::hosts::{self, Hosts};
use crate::engine::matcher::path::PathMatch;
use crate::engine::rules::rule_set::RuleSet;
use crate::http::escape::canonical;
use crate::problem::{Place, Problems};

/// Where browsers give up.
const MOST_REDIRECTS: usize = 20;
/// Stands for the client's host where a redirect applies to any.
const SOME_HOST: &str = "any-host.invalid";

/// A request to begin with.
struct Start<'s> {
    /// What must answer it, or else the sample is of no use.
    place: &'s Place,
    scheme: &'s str,
    host_key: Option<&'s [u8]>,
    path: &'s [u8],
    method: Option<&'s String>,
}

/// The URLs that a browser would visit, and what sent it on from each.
struct Walk {
    urls: Vec<Url>,
    senders: Vec<Place>,
    /// The position of the URL that the last one repeats, or 0 for a walk that seems endless.
    cycle_start: Option<usize>,
}

pub fn find(project: &Project, rule_set: &RuleSet, problems: &mut Problems) {
    let entries = project.config.get("redirects").and_then(Value::as_array).map_or(&[][..], Vec::as_slice);
    let host_key = |entry: &Value| hosts::key(entry.get("host")?.as_str()?).ok();
    let named =
        rule_set.rules.iter().flat_map(|rule| rule.hosts.keys()).cloned().chain(entries.iter().filter_map(host_key));
    let mut walker = Walker {
        project,
        steps: Steps::new(rule_set),
        has_given_up: false,
        own_hosts: Hosts::new(named.collect()),
        looping: HashSet::new(),
        problems,
    };
    for (position, entry) in entries.iter().enumerate().filter(|(_, entry)| entry.get("to").is_some()) {
        let (place, key) = (Place::top("redirects").index(position), host_key(entry));
        let path = entry.get("from").and_then(Value::as_str).unwrap_or_default().as_bytes();
        // Over http, a rule that moves everything to https would make a chain of each entry.
        let scheme = entry.get("scheme").and_then(Value::as_str).unwrap_or("https");
        walker.check(&Start { place: &place, scheme, host_key: key.as_deref(), path, method: None });
    }
    for rule in rule_set.rules.iter().filter(|rule| rule.redirects()) {
        let keys = rule.hosts.keys().iter().map(|key| Some(&**key)).chain(rule.hosts.is_any().then_some(None));
        let (mut paths, place, method) = (sample_paths(&rule.path), &rule.place, rule.methods.first());
        // A condition may refuse the rest that a template's sample has.
        if rule.when.is_some() && matches!(rule.path, PathMatch::Template(_)) {
            paths.extend(paths.first().and_then(|path| path.strip_suffix(b"/x")).map(<[u8]>::to_vec));
        }
        let samples = keys.flat_map(|host_key| paths.iter().map(move |path| (host_key, path)));
        let mut starts = samples.flat_map(|(host_key, path)| {
            ["http", "https"].map(|scheme| Start { place, scheme, host_key, path, method })
        });
        // One finding for a rule is enough.
        starts.find_map(|start| walker.check(&start));
    }
}

struct Walker<'w> {
    project: &'w Project,
    steps: Steps<'w>,
    has_given_up: bool,
    /// The hosts that the configuration names, and so certainly serves.
    own_hosts: Hosts,
    /// The members of the loops that have been reported.
    looping: HashSet<Place>,
    problems: &'w mut Problems,
}

impl Walker<'_> {
    fn walk(&mut self, start: &Start<'_>) -> Option<Walk> {
        let host = start.host_key.map_or(SOME_HOST.into(), example_host);
        let first = [start.scheme.as_bytes(), b"://", &host, &canonical(start.path)].concat();
        let mut walk = Walk {
            urls: vec![Url::parse(&String::from_utf8_lossy(&first)).ok()?],
            senders: Vec::new(),
            cycle_start: None,
        };
        while walk.cycle_start.is_none()
            && let Some(Step { place, to }) =
                self.steps.after(walk.urls.last()?, start.method.filter(|_| walk.senders.is_empty()))
        {
            walk.cycle_start =
                walk.urls.iter().position(|url| *url == to).or((walk.urls.len() > MOST_REDIRECTS).then_some(0));
            walk.urls.push(to);
            walk.senders.push(place);
        }
        (walk.senders.first() == Some(start.place)).then_some(walk)
    }

    /// `Some` if other samples of the same rule are not worth trying.
    fn check(&mut self, start: &Start<'_>) -> Option<()> {
        if self.steps.are_used_up() {
            if !std::mem::replace(&mut self.has_given_up, true) {
                effort::give_up(start.place, "redirect loops and chains", self.problems);
            }
            return Some(());
        }
        let Walk { urls, senders, cycle_start } = self.walk(start)?;
        let cycle = cycle_start.and_then(|start| senders.get(start..)).unwrap_or_default();
        let is_ours = |url: &&Url| {
            let is_named = |host: &str| !self.own_hosts.is_any() && self.own_hosts.take(host.as_bytes());
            url.host() == urls.first().and_then(Url::host) || url.host_str().is_some_and(is_named)
        };
        let certain = urls.iter().take_while(is_ours).count();
        let (place, route) = (start.place, shown(&urls));
        // A rule that only moves a request to another listener is right if that listener has other rules.
        let changes_listener = |(pair, sender): (&[Url], &Place)| {
            matches!(pair, [a, b] if a.path() == b.path() && a.host() == b.host() && a.origin() != b.origin())
                && !sender.to_string().starts_with("redirects")
        };
        match urls.get(certain) {
            _ if senders.iter().any(|sender| self.looping.contains(sender)) => return None,
            _ if !cycle.contains(place) && (senders.len() < 2 || certain < 2) => return None,
            _ if !cycle.contains(place) => self.problems.warn(place, format_args!("a chain of redirects: {route}")),
            Some(foreign) => {
                let host = foreign.host_str().unwrap_or_default();
                self.problems.notice(place, format_args!("a redirect loop if these rules also serve {host}: {route}"));
            }
            None if urls.windows(2).zip(&senders).any(changes_listener) => {
                let advice = "unless the scheme or port that it leads to is served by other rules";
                self.problems.warn(place, format_args!("a redirect loop, {advice}: {route}"));
                self.looping.extend(cycle.iter().cloned());
            }
            None if cycle.iter().any(|sender| self.project.yields_to_files(sender)) => {
                let cause = "Netlify skips a row without a ! where the site has a file, but here every row applies";
                self.problems.warn(place, format_args!("a redirect loop: {route}. {cause}"));
                self.looping.extend(cycle.iter().cloned());
            }
            None => {
                let doubt = if urls.len() > MOST_REDIRECTS + 1 { ", or a chain too long for a browser" } else { "" };
                self.problems.error(place, format_args!("a redirect loop{doubt}: {route}"));
                self.looping.extend(cycle.iter().cloned());
            }
        }
        Some(())
    }
}

/// The first few, without the stand-in host where they do not leave it.
fn shown(urls: &[Url]) -> String {
    let home =
        urls.first().filter(|url| url.host_str() == Some(SOME_HOST)).map(|url| url.origin().ascii_serialization());
    let text = |url: &Url| url.as_str().trim_start_matches(home.as_deref().unwrap_or(" ")).replace(SOME_HOST, "HOST");
    urls.iter().take(6).map(text).chain((urls.len() > 6).then(|| "...".into())).collect::<Vec<_>>().join(" -> ")
}
