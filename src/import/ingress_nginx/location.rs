//! A path of an Ingress, with its annotations and its snippet in the controller's order.

use std::rc::Rc;

use super::annotations::Annotations;
use super::backends::{self, Affinity};
use super::blocks::{self, Outer};
use super::catalog as key;
use super::context::{Blocks, Context, http_directives};
use super::controller::{Controller, is_any_known};
use super::flow::{Flow, Groups, jump, when};
use super::logins::Logins;
use super::proxied::Proxied;
use super::ranges::Ranges;
use super::selection::{Entry, Selector};
use super::servers::{Location, Origin, Spot};
use super::snippet::access::Access;
use super::snippet::headers::is_editable;
use super::snippet::script::Script;
use super::snippet::steps::{self, Reply, Step};
use super::snippet::{self, AnnotationSource};
use super::{cors, error_pages, guards, redirects};
use crate::config::{Edit, Rule};
use crate::engine::expression::template::literal;
use crate::import::output::rule_name;
use crate::problem::Quoted;

const BODY_BYTES: u64 = 1 << 20;

impl Spot<'_> {
    /// `answer` takes the place of all that the location does, but for its headers.
    pub fn entry(
        &self,
        selector: Selector,
        answer: Option<Reply>,
        context: &Context<'_>,
        groups: &mut Groups<'_, '_>,
    ) -> Option<Entry> {
        let Location { node, ingress, path, service, .. } = *self.location;
        let snippet = ingress.path_snippet.as_ref().filter(|_| self.location.has_annotations());
        let (written, profile) = (snippet.map_or(&[][..], |it| &it.directives), ingress.profile());
        let [before, after] = &profile.location;
        let snippets = [written, before, after, context.server_directives(), &profile.http];
        let controllers = context.cluster.controllers(ingress);
        let once = 1 + ingress.annotations.size() + snippets.into_iter().map(snippet::size).sum::<usize>();
        let size = once.saturating_mul(controllers.len().max(1));
        if !groups.reserve(0, size, node) {
            return None;
        }
        let (service_name, port) = service.map(|it| (it.name.as_str(), it.port.as_str())).unwrap_or_default();
        let names = context.names([&ingress.namespace, &ingress.name, service_name, port, path], Some(profile));
        let source = AnnotationSource::new(ingress, node, &names);
        let is_waived = |guard: &str| ingress.waives(guard);
        let (directives, http) =
            (snippet::between(&profile.location, written, &is_waived), http_directives(profile, &is_waived));
        let own = (&*directives, AnnotationSource { node: snippet.map_or(node, |it| &it.node), ..source });
        let levels = Blocks { own, server: context.server_block(source), http: (&http, source) };
        let mut headers = levels.headers();
        let ranges = Ranges::read(self.location, levels, context);
        let (mut steps, mut is_denied) = (steps::read(own.0, false, own.1), ranges.is_malformed);
        if self.location.has_annotations() {
            let custom = custom_headers(source, context);
            is_denied = is_denied || custom.is_none() || !backends::has_known_protocol(ingress);
            headers.replaced.extend(custom.unwrap_or_default());
            steps.splice(..0, cors::steps(&ingress.annotations));
            steps.extend(redirects::steps(self, selector.regex(), snippet::has(own.0, "rewrite"), source));
            self.warn_of_inheritance(&steps, context);
        }
        if let Some(answer) = answer.or(is_denied.then_some(Reply { status: 503, text: None })) {
            steps = vec![Step::Reply(answer)];
        }
        let mut proxied = Proxied::read(self, levels, context, source);
        let logins = Logins::read(self.location, levels, proxied.input(), context, groups);
        proxied.add_first(logins.request_edits());
        let affinity = if self.location.has_annotations() {
            Affinity::read(path, selector.regex().is_some(), source)
        } else {
            Affinity::None
        };
        let pages = error_pages::of_location(self.location, levels, logins.signs_in(), context, groups);
        // A block has no backend, so that one list is enough to tell its 403 from its 404.
        let open = Access::default();
        let outer = Outer {
            headers: &headers,
            access: ranges.lists.first().unwrap_or(&open),
            pages: &pages,
            has_patterns: selector.regex().is_some(),
        };
        let inner = blocks::entries(own.0, outer, own.1, context, groups);
        let hidden: Vec<Edit> = profile.hiding_server().into_iter().chain(proxied.hidden().iter().cloned()).collect();
        let script = Script { hidden: &hidden, ..context.script(source, node, &steps, &headers, &pages) };
        let served = proxied.flow(self.location, &affinity, &script, context, groups);
        let end = self.guarded(served, ranges, &logins, &script, context, groups);
        let mut variables = names.captures(selector.regex(), true);
        variables.extend(script.fresh_variables().into_iter().chain(logins.fresh_variables()));
        let mut flow = script.flow(end, groups);
        let mut max_body_bytes = if self.location.has_annotations() {
            body_limit(&ingress.annotations, controllers)
        } else {
            Some(BODY_BYTES)
        };
        let too_large = script.own_pages(&[413], groups);
        if !too_large.is_empty() && max_body_bytes.is_some() {
            let next = groups.add(flow, node);
            let limit = script.interim(too_large, &next, node, groups);
            flow = Flow::of(Rule { max_body_bytes: max_body_bytes.take(), ..limit });
        }
        let entry = selector.enter(variables, inner, flow, groups, node);
        let name = rule_name(&ingress.id()).filter(|_| service.is_some() || ingress.default_service.is_some());
        let max_body_bytes = max_body_bytes.or(entry.rule.max_body_bytes);
        Some(Entry { rule: Rule { name, max_body_bytes, origin: Some(node.place.clone()), ..entry.rule }, ..entry })
    }

    /// What follows the rewrites: the redirect to HTTPS, the ranges, the guards that are not implemented, and the logins.
    fn guarded(
        &self,
        mut served: Flow,
        mut ranges: Ranges,
        logins: &Logins<'_>,
        script: &Script<'_>,
        context: &Context<'_>,
        groups: &mut Groups<'_, '_>,
    ) -> Flow {
        let Location { node, ingress, path, .. } = *self.location;
        let answer = |status: u16, name: &str, groups: &mut Groups<'_, '_>| Rule {
            name: Some(name.into()),
            ..script.reply(&Reply { status, text: None }, None, groups)
        };
        let (controllers, is_host_mixed) = (context.cluster.controllers(ingress), context.profile.is_none());
        let is_closed = context.is_closed
            || logins.is_closed
            || (self.location.has_annotations() && guards::closes_path(ingress, path, controllers, is_host_mixed));
        let has_either = logins.stand_in_for_ranges() && !is_closed && !ranges.lists.is_empty() && !ranges.is_uncertain;
        let (mut flow, mut unlisted) = if is_closed {
            (Flow::of(answer(503, "missing guard", groups)), None)
        } else if has_either {
            let allowed = jump(&groups.share(&mut served, node), node);
            let login = logins.before(served, script, groups);
            ranges.lists.iter_mut().for_each(Access::deny_unlisted);
            (Flow::of(allowed), Some(jump(&groups.add(login, node), node)))
        } else {
            (logins.before(served, script, groups), None)
        };
        for condition in &ranges.unknown_client {
            flow = flow.after(Rule { matches: Some(when(condition.clone())), ..answer(503, "unknown client", groups) });
        }
        for access in &ranges.lists {
            let denied = unlisted.get_or_insert_with(|| answer(403, "source range", groups));
            groups.reserve(0, access.size(), node);
            flow = access.before(flow, denied, groups, node);
        }
        match redirects::to_https(self.location, context.server) {
            Some((condition, reply)) => flow.after(Rule {
                name: Some("redirect to HTTPS".into()),
                matches: Some(when(condition)),
                ..script.reply(&reply, None, groups)
            }),
            None => flow,
        }
    }

    fn warn_of_inheritance(&self, steps: &[Step], context: &Context<'_>) {
        let acts = |step: &Step| match step {
            Step::Reply(reply) => (reply.status < 400).then_some("redirect or answer"),
            Step::Rewrite(rewrite) if rewrite.regex.pattern.source() != "(?i)^/" => None,
            Step::Rewrite(rewrite) if rewrite.flag != steps::Flag::Break => Some("redirect"),
            Step::Rewrite(_) => self.location.service.map(|_| "rewrite-target"),
            _ => None,
        };
        if self.location.origin == Origin::RestOfHost
            && context.server.locations.len() > 1
            && let Some(what) = steps.iter().find_map(acts)
        {
            self.location.node.warn(format_args!(
                "every unlisted path of this host inherits the {what} of its oldest Ingress, as in the controller; list the path / to prevent that"
            ));
        }
    }
}

/// The Ingress's own, or else the lowest of its controllers'. `None` for no limit.
fn body_limit(annotations: &Annotations<'_>, controllers: &[Rc<Controller<'_>>]) -> Option<u64> {
    let expected = "a size such as 8m";
    // Istio holds numbers as doubles.
    let limit = |bytes: u64| Some(bytes).filter(|bytes| (1..1 << 52).contains(bytes));
    let global =
        |it: &Rc<Controller<'_>>| it.get(key::PROXY_BODY_SIZE.name()).and_then(|size| size.parsed(expected, bytes));
    match annotations.parsed(key::PROXY_BODY_SIZE, expected, bytes) {
        Some(own) => limit(own),
        None => {
            let limits = controllers.iter().filter_map(|it| limit(global(it).unwrap_or(BODY_BYTES)));
            limits.chain((!is_any_known(controllers)).then_some(BODY_BYTES)).min()
        }
    }
}

fn bytes(size: &str) -> Option<u64> {
    let digits = size.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let is_unit = |unit: &&str| size.get(digits.len()..).is_some_and(|it| it.eq_ignore_ascii_case(unit));
    digits.parse::<u64>().ok()?.checked_mul(1 << (10 * ["", "k", "m", "g"].iter().position(is_unit)?))
}

/// `None` if the ConfigMap is missing, for which the controller answers 503.
fn custom_headers(source: AnnotationSource<'_>, context: &Context<'_>) -> Option<Vec<Edit>> {
    let Some(reference) = source.ingress.annotations.get(key::CUSTOM_HEADERS) else { return Some(Vec::new()) };
    let Some(found) = context.cluster.referred_to("ConfigMap", &reference.text, &source.ingress.namespace) else {
        let cause = format_args!(
            "the ConfigMap {} is not among the files, so its paths answer 503; add it",
            Quoted(&reference.text)
        );
        source.ingress.close(&reference.node, "custom-headers", cause);
        return None;
    };
    let lines = found
        .get("data")
        .entries()
        .into_iter()
        .filter(|(name, _)| is_editable(name, AnnotationSource { node: &reference.node, ..source }));
    Some(lines.map(|(name, value)| Edit::set(name, literal(value.str().trim()))).collect())
}
