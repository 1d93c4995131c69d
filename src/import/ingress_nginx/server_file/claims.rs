//! Which server takes a request: the one with its host's name, else with the longest wildcard, else the default server.

use std::cmp::Reverse;

use hashbrown::HashMap;

use super::outline::Site;
use crate::http::scheme::Scheme;

/// The hosts that one server takes at one rank.
pub struct Claim {
    /// The server's position.
    pub site: usize,
    /// Empty for any.
    pub hosts: Vec<String>,
    /// Whether a later claim would take the requests that this server only forwards.
    pub is_contested: bool,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Name,
    Wildcard(Reverse<usize>),
    Default,
    Nameless,
}

/// In the order in which nginx prefers them.
pub fn of(sites: &[Site]) -> Vec<Claim> {
    let mut ranked = Vec::new();
    for (position, site) in sites.iter().enumerate() {
        let mut add = |rank: Rank, hosts: Vec<String>| ranked.push((rank, position, hosts));
        let (wildcards, names): (Vec<_>, Vec<_>) = site.hosts.iter().cloned().partition(|it| it.starts_with('*'));
        if !names.is_empty() {
            add(Rank::Name, names);
        }
        wildcards.into_iter().for_each(|host| add(Rank::Wildcard(Reverse(host.len())), vec![host]));
        if site.is_default || site.hosts.is_empty() {
            add(if site.is_default { Rank::Default } else { Rank::Nameless }, Vec::new());
        }
    }
    ranked.sort();
    let (mut claims, mut later) = (Vec::new(), Later::default());
    for (_, site, hosts) in ranked.into_iter().rev() {
        let scheme = sites.get(site).and_then(|site| site.scheme);
        let keys: Vec<&str> = if hosts.is_empty() { vec![""] } else { hosts.iter().map(String::as_str).collect() };
        let is_contested = keys.iter().any(|host| later.take(host, scheme));
        keys.iter().for_each(|host| later.0.entry(host.to_ascii_lowercase()).or_default().push(scheme));
        claims.push(Claim { site, hosts, is_contested });
    }
    claims.reverse();
    claims
}

/// The schemes for which each host is claimed. An empty name stands for any host.
#[derive(Default)]
struct Later(HashMap<String, Vec<Option<Scheme>>>);

impl Later {
    fn take(&self, host: &str, scheme: Option<Scheme>) -> bool {
        let host = host.to_ascii_lowercase();
        let wildcards = host.match_indices('.').filter_map(|(at, _)| Some(format!("*{}", host.get(at..)?)));
        let mut schemes = wildcards.chain([host.clone(), String::new()]).filter_map(|key| self.0.get(&key)).flatten();
        schemes.any(|other| scheme.is_none() || other.is_none() || *other == scheme)
    }
}
