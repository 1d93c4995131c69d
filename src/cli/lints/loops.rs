//! Follows each redirect through the engine, as a browser would, to find chains and loops.

use std::collections::HashSet;

use serde_json::Value;
use url::Url;

use super::sample_paths;
use super::shadows::example_host;
use crate::cli::project::Project;
use crate::config::Example;
use crate::engine::decision::Cause;
use crate::engine::hosts::{self, Hosts};
use crate::engine::rule_set::RuleSet;
use crate::http::escape::canonical;
use crate::problem::{Place, Problems};
use crate::simulate::{self, Described, values};

/// Where browsers give up.
const MOST_REDIRECTS: usize = 20;
/// Stands for the client's host where a redirect applies to any.
const SOME_HOST: &str = "any-host.invalid";

struct Step {
    /// What sent the redirect.
    place: Place,
    to: Url,
}

pub fn find(project: &Project, rule_set: &RuleSet, problems: &mut Problems) {
    let entries = project.config.get("redirects").and_then(Value::as_array).map_or(&[][..], Vec::as_slice);
    let host_key = |entry: &Value| hosts::key(entry.get("host")?.as_str()?).ok();
    let named =
        rule_set.rules.iter().flat_map(|rule| rule.hosts.keys()).cloned().chain(entries.iter().filter_map(host_key));
    let mut walker = Walker { rule_set, own_hosts: Hosts::new(named.collect()), looping: HashSet::new(), problems };
    for (position, entry) in entries.iter().enumerate() {
        let from = entry.get("from").and_then(Value::as_str).unwrap_or_default();
        walker.follow(&Place::top("redirects").index(position), host_key(entry).as_deref(), from.as_bytes(), None);
    }
    for rule in rule_set.rules.iter().filter(|rule| rule.redirects()) {
        let keys: Vec<Option<&[u8]>> =
            if rule.hosts.is_any() { vec![None] } else { rule.hosts.keys().iter().map(|it| Some(&**it)).collect() };
        for path in sample_paths(&rule.path) {
            // One finding for a rule is enough.
            if keys.iter().any(|key| walker.follow(&rule.place, *key, &path, rule.methods.first())) {
                break;
            }
        }
    }
}

struct Walker<'w> {
    rule_set: &'w RuleSet,
    /// The hosts that the configuration names, and so certainly serves.
    own_hosts: Hosts,
    /// The members of the loops that have been reported.
    looping: HashSet<Place>,
    problems: &'w mut Problems,
}

impl Walker<'_> {
    fn step(&self, url: &Url, method: Option<&String>) -> Option<Step> {
        let example = Example { url: url.to_string(), method: method.cloned(), ..Example::default() };
        let exchange = simulate::run(self.rule_set, &Described::new(&example, self.rule_set).ok()?, None, None);
        let place = match exchange.answer?.0 {
            Cause::Table(position) => Place::top("redirects").index(position),
            _ if !(300..400).contains(&exchange.status) => return None,
            _ => self.rule_set.rules.get(*exchange.rules.last()?)?.place.clone(),
        };
        let mut to = url.join(values(&exchange.response, "location").first()?).ok()?;
        to.set_fragment(None);
        Some(Step { place, to })
    }

    /// Returns whether it found anything.
    fn follow(&mut self, place: &Place, host: Option<&[u8]>, path: &[u8], method: Option<&String>) -> bool {
        let host = host.map_or(SOME_HOST.into(), |key| String::from_utf8_lossy(&example_host(key)).into_owned());
        let Ok(start) = Url::parse(&format!("http://{host}{}", String::from_utf8_lossy(&canonical(path)))) else {
            return false;
        };
        let (mut urls, mut places) = (vec![start], Vec::new());
        let mut cycle_start = None;
        while let Some(Step { place: sender, to }) =
            urls.last().and_then(|url| self.step(url, method.filter(|_| places.is_empty())))
        {
            if (places.is_empty() && sender != *place) || self.looping.contains(&sender) {
                return false;
            }
            cycle_start = urls.iter().position(|url| *url == to).or((urls.len() > MOST_REDIRECTS).then_some(0));
            urls.push(to);
            places.push(sender);
            if cycle_start.is_some() {
                break;
            }
        }
        let is_ours = |url: &Url| {
            url.host_str()
                .is_some_and(|it| it == host || (!self.own_hosts.is_any() && self.own_hosts.take(it.as_bytes())))
        };
        let certain = urls.iter().take_while(|url| is_ours(url)).count();
        let shown = |urls: &[Url]| {
            let some = urls
                .iter()
                .take(6)
                .map(|url| url.as_str().trim_start_matches(&format!("http://{SOME_HOST}")).replace(SOME_HOST, "HOST"));
            some.chain((urls.len() > 6).then(|| "...".into())).collect::<Vec<_>>().join(" -> ")
        };
        let Some(cycle_start) = cycle_start else {
            let is_chain = places.len() > 1 && certain > 1;
            if is_chain {
                self.problems.warn(place, format_args!("a chain of {} redirects: {}", places.len(), shown(&urls)));
            }
            return is_chain;
        };
        // A rule that only moves a request to another listener is right if that listener has other rules.
        let changes_listener = |pair: &[Url]| matches!(pair, [a, b] if a.path() == b.path() && a.host() == b.host() && a.origin() != b.origin());
        let is_rule = |place: &Place| !place.to_string().starts_with("redirects");
        match urls.get(certain) {
            Some(foreign) => {
                let host = foreign.host_str().unwrap_or_default();
                self.problems
                    .notice(place, format_args!("a redirect loop if these rules also serve {host}: {}", shown(&urls)));
            }
            None if urls.windows(2).zip(&places).any(|(pair, place)| changes_listener(pair) && is_rule(place)) => {
                let message =
                    "a redirect loop, unless these rules run on the first listener only; test `request: scheme`";
                self.problems.warn(place, format_args!("{message}: {}", shown(&urls)));
            }
            None => {
                let kind = if urls.len() > MOST_REDIRECTS + 1 {
                    "a redirect loop, or a chain too long for a browser"
                } else {
                    "a redirect loop"
                };
                self.problems.error(place, format_args!("{kind}: {}", shown(&urls)));
                self.looping.extend(places.into_iter().skip(cycle_start));
            }
        }
        true
    }
}
