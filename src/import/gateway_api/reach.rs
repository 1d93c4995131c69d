//! The hosts and schemes whose requests reach a route, given its own hostnames and those of its listeners.

use std::collections::BTreeMap;

use crate::config::{Condition, RequestPart};
use crate::http::scheme::Scheme;
use crate::pattern;

/// One way in to a route. In this file, an empty hostname stands for any.
#[derive(Default)]
pub struct Entrance<'d> {
    /// `None` if the listener is not known.
    pub scheme: Option<Scheme>,
    pub hostname: &'d str,
    /// The narrower hostnames of other listeners, which keep their requests.
    pub except: Vec<&'d str>,
}

/// Hosts that can share a rule.
pub struct Reach<'d> {
    /// Of the route's own hostname. An exact name beats every wildcard, and a longer wildcard a shorter one.
    pub rank: usize,
    /// `None` for both.
    pub scheme: Option<Scheme>,
    hosts: Vec<&'d str>,
    except: Vec<&'d str>,
}

pub fn covers(wide: &str, narrow: &str) -> bool {
    wide.is_empty() || wide == narrow || wide.strip_prefix('*').is_some_and(|suffix| narrow.ends_with(suffix))
}

pub fn intersection<'h>(a: &'h str, b: &'h str) -> Option<&'h str> {
    if covers(a, b) { Some(b) } else { covers(b, a).then_some(a) }
}

pub fn of<'d>(hostnames: &[&'d str], entrances: &[Entrance<'d>]) -> Vec<Reach<'d>> {
    let mut schemes = BTreeMap::new();
    for own in hostnames {
        let rank = if own.is_empty() || own.starts_with('*') { own.len() } else { usize::MAX };
        for entrance in entrances {
            let Some(host) = intersection(own, entrance.hostname) else { continue };
            if entrance.except.iter().any(|other| covers(other, host)) {
                continue;
            }
            let except: Vec<&str> = entrance.except.iter().copied().filter(|other| covers(host, other)).collect();
            let scheme = schemes.entry((rank, except, host)).or_insert(entrance.scheme);
            if *scheme != entrance.scheme {
                *scheme = None;
            }
        }
    }
    let mut reaches: Vec<Reach<'d>> = Vec::new();
    for ((rank, except, host), scheme) in schemes {
        let mut alike = reaches.iter_mut().rev().take_while(|reach| reach.rank == rank && reach.except == except);
        match alike.find(|reach| reach.scheme == scheme) {
            Some(reach) => reach.hosts.push(host),
            None => reaches.push(Reach { rank, scheme, hosts: vec![host], except }),
        }
    }
    reaches
}

impl Reach<'_> {
    pub fn hosts(&self) -> Vec<String> {
        if self.hosts.contains(&"") { Vec::new() } else { self.hosts.iter().map(|host| (*host).into()).collect() }
    }

    /// What a request must meet beyond `hosts`.
    pub fn conditions(&self, tests_scheme: bool) -> Vec<Condition> {
        let is_host = |name: &&str| match name.strip_prefix('*') {
            Some(suffix) => Condition::request(RequestPart::Host).matching(&format!("{}$", pattern::escape(suffix))),
            None => Condition::request(RequestPart::Host).equals(name),
        };
        let mut conditions = Vec::new();
        if let Some(scheme) = self.scheme.filter(|_| tests_scheme) {
            conditions.push(Condition::request(RequestPart::Scheme).equals(scheme.name()));
        }
        if !self.except.is_empty() {
            conditions.push(Condition::any(self.except.iter().map(is_host).collect()).negated());
        }
        conditions
    }

    /// How many ordinary rules take as much memory as one with these hosts.
    pub fn cost(&self) -> usize {
        1 + self.hosts.len() / 32 + self.except.len() / 4
    }
}
