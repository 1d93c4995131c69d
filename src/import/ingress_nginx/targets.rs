//! Where a request that nginx itself makes would go. The module's own calls pass no rules, so that is settled as it loads.

use super::catalog as key;
use super::context::Context;
use super::flow::Groups;
use super::ingress::Service;
use super::regex::Regex;
use super::servers::Location;
use super::snippet;
use super::syntax::Directive;
use crate::config::Backend;
use crate::http::origin::Origin;
use crate::http::scheme::Scheme;
use crate::import::node::Node;
use crate::pattern::Budget;

/// The location that takes a fixed path, and its Service, if it is certain to forward the path as it is.
pub fn forwarding<'c>(
    path: &str,
    context: &Context<'c>,
    groups: &mut Groups<'_, '_>,
) -> Option<(&'c Location<'c>, &'c Service)> {
    let (server, directives) = (context.server, context.server_directives());
    groups.reserve(0, (server.locations.len() + directives.len()) / 64, server.node).then_some(())?;
    let is_diverted = directives.iter().any(|it| it.name == "location" && may_take(it, path, server.node));
    if is_diverted || snippet::has(directives, "rewrite") || path.contains(['%', '$']) {
        return None;
    }
    let has_patterns = server.regex_cause().is_some();
    let takes_it = |it: &&Location<'_>| match path.strip_prefix(it.path.trim_end_matches('/')) {
        _ if has_patterns => may_match(&format!("^{}", it.path), path, it.node),
        _ if it.is_exact => it.path == path,
        rest => rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/')),
    };
    let rank = |it: &&'c Location<'c>| (it.is_exact && !has_patterns, it.path.len(), it.path);
    let location = server.locations.iter().filter(takes_it).max_by_key(rank)?;
    let ingress = location.ingress;
    let changes = [key::REWRITE_TARGET, key::PERMANENT_REDIRECT, key::TEMPORAL_REDIRECT];
    let written = ingress.path_snippet.iter().map(|it| &it.directives).chain(&ingress.profile().location);
    let mut flow = written.flat_map(|it| ["rewrite", "return", "location"].map(|name| snippet::has(it, name)));
    let is_plain = changes.into_iter().all(|key| ingress.annotations.get(key).is_none()) && !flow.any(|has| has);
    location.service.filter(|_| is_plain && !location.path.contains("(?")).map(|service| (location, service))
}

fn may_take(location: &Directive, path: &str, node: &Node<'_>) -> bool {
    let written = location.arguments.concat();
    match written.strip_prefix("~*").or_else(|| written.strip_prefix('~')) {
        Some(pattern) => may_match(pattern, path, node),
        None if written.starts_with('=') => written.trim_start_matches('=') == path,
        None => path.starts_with(written.trim_start_matches("^~")),
    }
}

fn may_match(pattern: &str, path: &str, node: &Node<'_>) -> bool {
    let regex = Regex::read(pattern, true, node).ok();
    regex.is_none_or(|regex| regex.pattern.is_match(path.as_bytes(), &Budget::default()) != Ok(false))
}

/// Declares the backend for a URL, and gives its name, which no Service can have. nginx verifies no certificate unless it
/// is told to.
pub fn declare(origin: &Origin, verifies: bool, groups: &mut Groups<'_, '_>) -> String {
    let name = format!("{}://{}", origin.scheme.name(), origin.host_and_port());
    let insecure = origin.scheme == Scheme::Https;
    let backend = Backend { url: Some(origin.url()), insecure, ..Backend::default() };
    groups.output.backends.entry(name.clone()).or_insert(backend).insecure &= !verifies;
    name
}
