//! All that happens on one host: its snippet, and then the choice among its paths.

use std::cmp::Reverse;

use hashbrown::HashSet;

use super::blocks::{self, Outer};
use super::context::{Context, http_directives};
use super::flow::{Flow, Groups, QUERY, jump};
use super::regex::Regex;
use super::selection::{Entry, Selector, select};
use super::servers::{Location, Server, Spot};
use super::snippet::AnnotationSource;
use super::snippet::access::Access;
use super::snippet::headers::Headers;
use super::snippet::script::Script;
use super::snippet::steps::{self, Reply, Step};
use super::{error_pages, redirects};
use crate::config::{Compat, Rule};
use crate::engine::expression::template::literal;
use crate::http::escape::{self, DECODED_PATH};
use crate::import::output::{answer, rule_from};
use crate::limits;
use crate::pattern::Budget;
use crate::problem::Quoted;

/// Paths are compared in pairs to find those that are hidden, so the work needs a bound.
const COMPARED: usize = 64;
/// The translation has a few variables of its own.
const DECLARED: usize = limits::STORED_VALUES - 32;

/// The rule that takes a request for the host, without its match.
pub fn translate(context: &Context<'_>, groups: &mut Groups<'_, '_>) -> Option<Rule> {
    let (server, count) = (context.server, groups.count());
    let rule = translate_parts(context, groups)?;
    let closers: Vec<_> = server.all_ingresses().filter(|ingress| ingress.closes_this_host.take()).collect();
    let Some(closer) = closers.first() else { return Some(rule) };
    server.close_for(closer);
    groups.truncate(count);
    let closed = Rule {
        name: Some("closed host".into()),
        respond: answer(503, "service unavailable"),
        ..rule_from(server.node)
    };
    // Its backends may name the variables that the rule sets.
    Some(Rule { next: Some(groups.add(Flow::of(closed), server.node)), ..rule })
}

fn translate_parts(context: &Context<'_>, groups: &mut Groups<'_, '_>) -> Option<Rule> {
    let (server, names) = (context.server, context.names([""; 5], context.profile));
    let node = server.node;
    node.require(
        context.declared.len() <= DECLARED,
        format_args!("its snippets set more than the limit of {DECLARED} variables"),
    )?;
    let owner = server.snippet.map_or(server.locations.first()?.ingress, |(ingress, _)| ingress);
    let source = AnnotationSource { neighbours: &server.ingresses, ..AnnotationSource::new(owner, node, &names) };
    let (directives, source) = context.server_block(source);
    let is_waived = |guard: &str| server.all_ingresses().all(|ingress| ingress.waives(guard));
    let http = context.profile.map(|profile| http_directives(profile, &is_waived)).unwrap_or_default();
    if !groups.reserve(1, context.size, node) {
        return None;
    }
    warn_of_later_snippets(server);
    let mut steps = steps::read(directives, false, source);
    let headers = Headers::read(directives, source).within(&Headers::read(&http, source));
    if source.ingress.is_closed() && steps.iter().any(|it| matches!(it, Step::Reply(Reply { status: 503, text: None })))
    {
        server.close_for(source.ingress);
    }
    let mut access = Access::default();
    access.read(directives, source);
    if access.is_empty() {
        access.read(&http, source);
    }
    let mut locations: Vec<_> = server.locations.iter().collect();
    locations.sort_by_key(|it| Reverse((it.path.len(), it.path)));
    steps.extend(redirects::app_root(&locations, source));
    let cause = server.regex_cause();
    let pages = error_pages::of_host((directives, source), (&http, source), context, groups);
    let outer = Outer { headers: &headers, access: &access, pages: &pages, has_patterns: cause.is_some() };
    let mut entries = blocks::entries(directives, outer, source, context, groups);
    match cause {
        _ if owner.stands_for_a_file => {}
        Some(cause) => entries.extend(as_patterns(&locations, cause, source, context, groups)),
        None => entries.extend(as_text(&locations, &entries, context, groups)),
    }
    // Only `OPTIONS *` and `CONNECT` have no path to select by.
    let flow = select(
        entries,
        Flow::of(Rule { respond: answer(400, "the request has no path"), ..rule_from(node) }),
        groups,
        node,
    );
    let selection = groups.add_named(context.selection.clone(), flow, node);
    let script =
        Script { selection: None, is_absolute: true, ..context.script(source, source.node, &steps, &headers, &pages) };
    let flow = script.flow(Flow::of(jump(&selection, node)), groups);
    let mut variables = names.captures(None, true);
    variables.extend(script.fresh_variables());
    variables.extend(context.declared.iter().map(|name| (name.clone(), String::new())));
    let compat = context.proxies.map(|it| Compat { trust_proxies: Some(it.clone().into()), ..Compat::default() });
    Some(Rule { variables, compat, ..jump(&groups.add(flow, node), node) })
}

fn warn_of_later_snippets(server: &Server<'_>) {
    let mut snippets = server.ingresses.iter().filter_map(|ingress| Some((ingress, ingress.server_snippet.as_ref()?)));
    let Some((oldest, first)) = snippets.next() else { return };
    for (_, later) in snippets.filter(|(_, later)| later.directives != first.directives) {
        later.node.warn(format_args!(
            "this snippet, and any `deny` in it, never applies, as in the controller: only that of {} counts for the host",
            oldest.id()
        ));
    }
}

/// A path by whole segments is two locations, unless the path alone is listed as `Exact`.
fn spots<'s>(location: &'s Location<'s>, server: &Server<'_>) -> Vec<Spot<'s>> {
    let own = |is_exact: bool| Spot { location, text: location.path.into(), is_exact };
    if !location.is_segments() {
        return vec![own(location.is_exact)];
    }
    let below = Spot { text: format!("{}/", location.path.strip_suffix('/').unwrap_or(location.path)), ..own(false) };
    std::iter::once(below).chain((!server.lists(location.path, true)).then(|| own(true))).collect()
}

fn as_patterns(
    locations: &[&Location<'_>],
    cause: &Location<'_>,
    source: AnnotationSource<'_>,
    context: &Context<'_>,
    groups: &mut Groups<'_, '_>,
) -> Vec<Entry> {
    for location in context.server.bystanders(cause) {
        location.node.warn(format_args!(
            "{} turns all paths of this host into patterns, as in the controller: they match in any letter case, and with anything after them",
            cause.ingress.id()
        ));
    }
    let (mut entries, mut earlier) = (Vec::new(), Vec::<(Regex, &Location<'_>)>::new());
    for location in locations {
        let mut spots = spots(location, context.server);
        // The shorter pattern takes all that the longer does.
        if spots.len() == 2 && location.rewrite_target().is_none() {
            spots.remove(0);
        }
        for spot in spots {
            let source = AnnotationSource { ingress: location.ingress, node: location.node, ..source };
            let Some(regex) = source.regex(&format!("^{}", spot.text), true) else { continue };
            let takes_it = |(regex, other): &&(Regex, &Location<'_>)| {
                !std::ptr::eq(*other, *location)
                    && !regex.has_look_ahead()
                    && regex.pattern.is_match(spot.text.as_bytes(), &Budget::default()) == Ok(true)
            };
            let is_plain = location.service.is_some()
                && (spot.text != "/" || spot.is_exact)
                && !spot.text.contains(['(', '[', '*', '?', '+', '\\', '|', '$']);
            if let Some((_, other)) = earlier.iter().filter(|_| is_plain).find(takes_it) {
                location.node.warn(format_args!(
                    "the pattern {} is tried first, as in the controller, and takes the requests for this path",
                    Quoted(other.path)
                ));
            }
            earlier.extend((earlier.len() < COMPARED).then(|| (regex.clone(), *location)));
            entries.extend(spot.entry(Selector::Pattern(regex), None, context, groups));
        }
    }
    entries
}

fn as_text(
    locations: &[&Location<'_>],
    of_snippet: &[Entry],
    context: &Context<'_>,
    groups: &mut Groups<'_, '_>,
) -> Vec<Entry> {
    let spots: Vec<Spot<'_>> = locations.iter().flat_map(|location| spots(location, context.server)).collect();
    let mut taken: HashSet<(&str, bool)> = of_snippet
        .iter()
        .filter_map(|entry| match &entry.selector {
            Selector::Exact(text) => Some((text.as_str(), true)),
            other => other.prefix().map(|text| (text, false)),
        })
        .collect();
    for spot in spots.iter().filter(|spot| !taken.insert((&spot.text, spot.is_exact))) {
        spot.location
            .node
            .error(format_args!("this host has the location {} twice, which nginx refuses", Quoted(&spot.text)));
    }
    let mut entries = Vec::new();
    for spot in &spots {
        let bare = spot.text.strip_suffix('/').filter(|bare| !bare.is_empty() && !taken.contains(&(*bare, false)));
        if let Some(bare) = bare.filter(|bare| taken.insert((bare, true))) {
            spot.location
                .node
                .notice("this path ends in a slash, so without it the answer is a 301, as in the controller");
            let to = format!("{}${{{QUERY}.0}}", literal(&escape::text(&spot.text, DECODED_PATH)));
            entries.extend(spot.entry(
                Selector::Exact(bare.into()),
                Some(Reply { status: 301, text: Some(to) }),
                context,
                groups,
            ));
        }
        let selector = match (spot.is_exact, of_snippet.is_empty()) {
            // Where nothing can come between the two, one rule takes a path and all below it.
            (true, true) if spot.location.is_segments() => continue,
            (true, _) => Selector::Exact(spot.text.clone()),
            (false, true) => Selector::Segments(spot.text.clone()),
            (false, false) => Selector::Prefix { text: spot.text.clone(), ends_search: false },
        };
        entries.extend(spot.entry(selector, None, context, groups));
    }
    entries
}
