//! The choice of one host: by name, by wildcard, by pattern, and then the rules without a host.

use std::cmp::Reverse;

use hashbrown::HashSet;

use super::catalog as key;
use super::flow::{and, when};
use super::ingress::Ingress;
use super::redirects::{TRIMMED, trimmed_url};
use super::regex::{Fault, Regex};
use super::servers::{Server, Servers};
use crate::config::{Condition, Match, RequestPart, Respond, ResponseHeader, Rule};
use crate::engine::matcher::hosts;
use crate::import::node::Node;
use crate::import::output::rule_from;
use crate::pattern::escape;

/// In the order in which nginx tries them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Exact,
    AnyStart(Reverse<usize>),
    AnyEnd(Reverse<usize>),
    Pattern,
    Any,
}

fn named(host: &str) -> Match {
    Match { hosts: vec![host.into()], ..Match::default() }
}

fn host_matches(pattern: &str) -> Condition {
    Condition::request(RequestPart::Host).matching(pattern)
}

/// `entries` has each server with the rule that takes its requests.
pub fn rules(entries: &[(&Server<'_>, Rule)], servers: &Servers<'_>) -> Vec<Rule> {
    let (mut found, mut taken): (Vec<(Kind, Rule)>, HashSet<String>) = Default::default();
    for (server, _) in entries {
        found.extend(
            www_twin(server)
                .filter(|(twin, _)| !servers.has(twin) && taken.insert(twin.clone()))
                .map(|(_, rule)| (Kind::Exact, rule)),
        );
    }
    for (server, rule) in entries {
        let (kind, matches) = match server.host.strip_prefix("*.") {
            _ if server.host.is_empty() => (Kind::Any, None),
            None => (Kind::Exact, Some(named(server.host))),
            Some(domain) => {
                (Kind::Pattern, Some(and(named(server.host), host_matches(&format!(r"^[\w-]+\.{}$", escape(domain))))))
            }
        };
        found.push((kind, Rule { matches, ..rule.clone() }));
        let Some((ingress, aliases)) =
            server.ingresses.iter().find_map(|it| Some((it, it.annotations.get(key::SERVER_ALIAS)?)))
        else {
            continue;
        };
        for name in aliases.items().flat_map(str::split_whitespace) {
            let lower = name.to_ascii_lowercase();
            if !servers.has(&lower) && taken.insert(lower) {
                let origin = Some(aliases.node.place.clone());
                found.extend(
                    alias(name, ingress, &aliases.node)
                        .map(|(kind, matches)| (kind, Rule { matches: Some(matches), origin, ..rule.clone() })),
                );
            }
        }
    }
    found.sort_by_key(|(rank, _)| *rank);
    found.into_iter().map(|(_, rule)| rule).collect()
}

fn alias(name: &str, ingress: &Ingress<'_>, node: &Node<'_>) -> Option<(Kind, Match)> {
    if let Some(pattern) = name.strip_prefix('~') {
        match Regex::read(pattern, true, node) {
            Ok(regex) => return Some((Kind::Pattern, when(regex.on_variable("request.host")))),
            Err(Fault::Invalid(cause)) => node.error(cause),
            Err(Fault::Unsupported(cause)) => {
                ingress.close(node, "server-alias", format_args!("{cause}. The hosts that it names are not served"))
            }
        }
        return None;
    }
    let length = Reverse(name.len());
    if let Some(start) = name.strip_suffix(".*") {
        return Some((Kind::AnyEnd(length), when(host_matches(&format!(r"(?i)^{}\.", escape(start))))));
    }
    let (kind, names) = match name.strip_prefix('.') {
        Some(domain) => (Kind::AnyStart(length), vec![domain.into(), format!("*{name}")]),
        None if name.starts_with("*.") => (Kind::AnyStart(length), vec![name.into()]),
        None => (Kind::Exact, vec![name.to_owned()]),
    };
    names.iter().try_for_each(|name| node.check(hosts::key(name)).map(drop))?;
    Some((kind, Match { hosts: names, ..Match::default() }))
}

/// The host with or without `www.`.
pub fn www_twin_of(host: &str) -> Option<String> {
    let twin = host.strip_prefix("www.").map_or_else(|| format!("www.{host}"), Into::into);
    (!host.is_empty() && !host.starts_with('*')).then_some(twin)
}

/// The twin of a server's host, and the rule that redirects it.
fn www_twin(server: &Server<'_>) -> Option<(String, Rule)> {
    let (host, switch) = (server.host, key::FROM_TO_WWW_REDIRECT);
    let ingress = server.ingresses.iter().find(|ingress| ingress.annotations.is_on(switch))?;
    let (asked, status) = (ingress.annotations.get(switch)?, ingress.profile().redirect_status());
    let twin = www_twin_of(host)?;
    let value = format!("${{request.scheme}}://{host}:${{request.port}}${{{TRIMMED}.1}}");
    let respond = Respond { status, headers: vec![ResponseHeader { name: "location".into(), value }], body: None };
    let rule =
        Rule { matches: Some(and(named(&twin), trimmed_url())), respond: Some(respond), ..rule_from(&asked.node) };
    Some((twin, rule))
}
