//! Kubernetes Gateway API: `HTTPRoute`.

mod backends;
mod filters;
mod matches;
mod names;
mod paths;

use std::cmp::Reverse;

use serde_json::Value;

use self::filters::Filters;
use self::matches::{Precedence, RouteMatch};
use super::node::Node;
use super::output::{Output, answer, map_only_if, rule_from, rule_name};
use super::{Document, Vendor};
use crate::config::{Match, RequestEdits, ResponseEdits, Rule, Timeouts};

pub static VENDOR: Vendor = Vendor {
    name: "a Gateway API implementation",
    translate,
    guards: &[],
    settings: &[],
    names: super::resource::names_nothing,
};

pub fn recognises(document: &Value) -> bool {
    document.get("kind").is_some_and(|kind| kind == "HTTPRoute")
}

/// Smaller ranks win. A rule's position among those of its route comes last, by the sort being stable.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    /// An exact name beats every wildcard, and a longer wildcard a shorter one.
    host: Reverse<usize>,
    matched: Precedence,
    /// A route that the cluster has not stamped yet would be the newest.
    created: (bool, String),
    name: String,
}

fn translate(documents: &[Document<'_>], output: &mut Output<'_>) {
    let mut ranked: Vec<(Rank, Rule)> = Vec::new();
    for document in documents {
        let root = &document.root;
        let is_list = root.get("kind").text().is_some_and(|kind| kind.ends_with("List"));
        root.accept_fields(if is_list { &["apiVersion", "metadata"] } else { &[] });
        for route in if is_list { root.get("items").items() } else { vec![root.clone()] } {
            if is_list && !recognises(route.value) {
                route.accept();
                route.warn("this is no HTTPRoute, and is skipped");
            } else if route.get("kind").required().and_then(|kind| kind.word(&["HTTPRoute"])).is_some() {
                translate_route(&route, document, output, &mut ranked);
            }
        }
    }
    ranked.sort_by(|(a, _), (b, _)| a.cmp(b));
    output.config.rules.extend(ranked.into_iter().map(|(_, rule)| rule));
}

fn translate_route(route: &Node<'_>, document: &Document<'_>, output: &mut Output<'_>, ranked: &mut Vec<(Rank, Rule)>) {
    let (metadata, spec, version) = (route.get("metadata"), route.get("spec"), route.get("apiVersion"));
    let is_known = version.text().is_none_or(|version| version.starts_with("gateway.networking.k8s.io/"));
    version.require(is_known, "expected gateway.networking.k8s.io/v1");
    route.accept_fields(&["metadata", "status"]);
    let namespace = metadata.get("namespace").text().unwrap_or("default");
    let name = format!("{namespace}/{}", metadata.get("name").str());
    let created = metadata.get("creationTimestamp").str();
    for parent in spec.get("parentRefs").at_most(32) {
        parent.accept();
        if parent.get("sectionName").exists() || parent.get("port").exists() {
            parent.warn("listeners are not known here: the route applies wherever this configuration is loaded");
        }
    }
    let hosts = hosts_by_rank(&spec.get("hostnames"));
    let list = spec.get("rules");
    let rules = if list.exists() { list.at_most(16) } else { vec![list.clone()] };
    list.require(!rules.is_empty(), "needs at least one rule");
    let mut match_count = 0;
    for (index, node) in rules.iter().enumerate() {
        let matches = matches::read(&node.get("matches"));
        match_count += matches.len();
        let label = node.get("name").text().map_or_else(|| index.to_string(), str::to_owned);
        let mut action = read_action(node, &matches, namespace, output);
        action.name = rule_name(&format!("{name}/{label}"));
        action.map_responses = action.rewrite.as_ref().and(map_only_if(document.import.map_responses));
        if !output.reserve(matches.len() * hosts.len(), node) {
            return;
        }
        for RouteMatch { native, precedence } in &matches {
            for (host_rank, hosts) in &hosts {
                let created = (created.is_empty(), created.to_owned());
                let rank = Rank { host: Reverse(*host_rank), matched: precedence.clone(), created, name: name.clone() };
                let matches = Some(Match { hosts: hosts.clone(), ..native.clone() });
                ranked.push((rank, Rule { matches, ..action.clone() }));
            }
        }
    }
    list.require(match_count <= 128, format_args!("{match_count} matches in all; the vendor's limit is 128"));
}

/// The hostnames that share a rank can share a rule.
fn hosts_by_rank(list: &Node<'_>) -> Vec<(usize, Vec<String>)> {
    let mut hosts: Vec<(usize, Vec<String>)> = Vec::new();
    for name in list.at_most(16).iter().filter_map(|node| names::hostname(node, true)) {
        let rank = if name.starts_with('*') { name.len() } else { usize::MAX };
        match hosts.iter_mut().find(|(known, _)| *known == rank) {
            Some((_, names)) => names.push(name.into()),
            None => hosts.push((rank, vec![name.into()])),
        }
    }
    if hosts.is_empty() {
        hosts.push((0, Vec::new()));
    }
    hosts
}

/// What a rule does, without its match.
fn read_action(node: &Node<'_>, matches: &[RouteMatch], namespace: &str, output: &mut Output<'_>) -> Rule {
    let references = node.get("backendRefs").at_most(16);
    let has_one_prefix =
        matches!(matches, [only] if only.native.path.as_ref().is_some_and(|path| path.prefix.is_some()));
    let mut filters = Filters::default();
    filters.read(&node.get("filters"), has_one_prefix);
    node.require(filters.redirect.is_none() || references.is_empty(), "a RequestRedirect filter excludes backendRefs");
    for reference in &references {
        let list = reference.get("filters");
        if references.len() == 1 {
            filters.read(&list, has_one_prefix);
        } else if !list.items().is_empty() {
            Filters::default().read(&list, has_one_prefix);
            list.warn("filters on one of several backendRefs are not applied, because Envoy picks the backend later");
        }
    }
    let backend = backends::choose(&references, namespace, output);
    let timeouts = read_timeouts(&node.get("timeouts"));
    let Filters { rewrite, redirect, request, response, cors, has_url_rewrite, is_unresolved } = filters;
    let rule = Rule { response: ResponseEdits::of(response), cors, ..rule_from(node) };
    if is_unresolved {
        return Rule { respond: answer(500, "a filter of this route is not available"), ..rule };
    }
    if redirect.is_some() {
        return Rule { redirect, ..rule };
    }
    // GEP-726's examples rewrite with no backend, and mean the request to go on.
    if backend.is_none() && !(has_url_rewrite && references.is_empty()) {
        node.warn("the rule has no backend, so its requests get 500");
        return Rule { respond: answer(500, "the route has no backend"), ..rule };
    }
    Rule { rewrite, request: RequestEdits::of(request, Vec::new()), backend, timeouts, ..rule }
}

fn read_timeouts(node: &Node<'_>) -> Option<Timeouts> {
    let request = node.get("request");
    let (mut rest, mut total) = (request.text()?, Some(0_u32));
    while !rest.is_empty() && total.is_some() {
        let (digits, after) = rest.split_at_checked(rest.bytes().take_while(u8::is_ascii_digit).count())?;
        let units = [("ms", 1), ("s", 1_000), ("m", 60_000), ("h", 3_600_000)];
        let unit = units.into_iter().find_map(|(name, milliseconds)| Some((after.strip_prefix(name)?, milliseconds)));
        rest = unit.map_or("", |(rest, _)| rest);
        total = unit.and_then(|(_, unit)| total?.checked_add(digits.parse::<u32>().ok()?.checked_mul(unit)?));
    }
    Some(Timeouts {
        total_ms: Some(request.check(total.ok_or("expected a duration such as 1m30s or 500ms"))?),
        read_ms: None,
    })
}
