//! How a location's requests are forwarded.

use super::annotations::{Annotation, unquoted};
use super::backends::{self, Affinity};
use super::catalog::{self as key, Key};
use super::context::{Blocks, Context};
use super::flow::{Flow, Groups};
use super::retries;
use super::servers::{Location, Spot};
use super::snippet::AnnotationSource;
use super::snippet::proxying::Proxying;
use super::snippet::script::Script;
use super::snippet::steps::Reply;
use super::snippet::variables::Landing;
use crate::config::{Edit, MapResponses, RequestEdits, ResponseEdits, Rewrite, Rule, Timeouts, Toggle};
use crate::import::output::rule_from;

const PAUSE_SECONDS: u32 = 60;

pub struct Proxied(Proxying);

impl Proxied {
    pub fn read(
        spot: &Spot<'_>,
        Blocks { own, server, http }: Blocks<'_>,
        context: &Context<'_>,
        source: AnnotationSource<'_>,
    ) -> Self {
        let (mut proxying, annotations) = (Proxying::default(), &source.ingress.annotations);
        proxying.only_host = context.only_host.map(Into::into);
        proxying.is_grpc =
            annotations.text(key::BACKEND_PROTOCOL).is_some_and(|it| it.to_ascii_uppercase().starts_with("GRPC"));
        proxying.read(http.0, true, http.1);
        proxying.read(server.0, true, server.1);
        let get = |key: Key| annotations.get(key).filter(|it| spot.location.has_annotations() && it.text != "off");
        if let Some(Annotation { node, text }) = get(key::UPSTREAM_VHOST) {
            proxying.host = AnnotationSource { node: &node, ..source }.template(&text, Landing::Request);
        }
        match (get(key::PROXY_REDIRECT_FROM).filter(|from| from.text != "default"), get(key::PROXY_REDIRECT_TO)) {
            (Some(from), Some(to)) => {
                let is_absolute = !annotations.is_on(key::RELATIVE_REDIRECTS);
                proxying.map_redirects(
                    unquoted(&from.text),
                    unquoted(&to.text),
                    is_absolute,
                    AnnotationSource { node: &from.node, ..source },
                );
            }
            (Some(half), None) | (None, Some(half)) => {
                half.node.warn("this has no effect without both proxy-redirect-from and proxy-redirect-to")
            }
            (None, None) => {}
        }
        for (attribute, key) in [("domain", key::PROXY_COOKIE_DOMAIN), ("path", key::PROXY_COOKIE_PATH)] {
            let Some(Annotation { node, text }) = get(key) else { continue };
            match text.split_once(char::is_whitespace) {
                Some((from, to)) => proxying.map_cookies(
                    attribute,
                    unquoted(from),
                    unquoted(to),
                    AnnotationSource { node: &node, ..source },
                ),
                None => node.error("expected two words: what the backend sends, and what replaces it"),
            }
        }
        proxying.read(own.0, false, own.1);
        if let Some(Annotation { node, text }) = get(key::X_FORWARDED_PREFIX) {
            match spot.location.rewrite_target() {
                Some(target) if target == spot.text => {}
                Some(_) => proxying.set_header("x-forwarded-prefix", &text, AnnotationSource { node: &node, ..source }),
                None => node.warn("this has no effect without a rewrite-target, as in the controller"),
            }
        }
        Self(proxying)
    }

    /// The edits to the client's headers that come before all else.
    pub fn input(&self) -> &[Edit] {
        &self.0.input
    }

    pub fn hidden(&self) -> &[Edit] {
        &self.0.hidden
    }

    /// The controller writes these before a snippet's, so that a snippet's header of the same name is sent as well.
    pub fn add_first(&mut self, edits: Vec<Edit>) {
        let is_set = |name: &String| edits.iter().any(|edit| edit.set.as_ref() == Some(name));
        self.0.request.retain(|edit| !edit.remove.as_ref().is_some_and(is_set));
        for edit in &mut self.0.request {
            edit.append = edit.append.take().or(edit.set.take_if(|name| is_set(name)));
        }
        self.0.request.splice(..0, edits);
    }

    pub fn flow(
        self,
        location: &Location<'_>,
        affinity: &Affinity,
        script: &Script<'_>,
        context: &Context<'_>,
        groups: &mut Groups<'_, '_>,
    ) -> Flow {
        let Location { node, ingress, .. } = *location;
        let default = ingress.default_service.and_then(|name| context.cluster.first_port_of(name, ""));
        let Some(service) = location.service.or(default.as_ref()) else {
            return Flow::of(script.reply(&Reply { status: 404, text: None }, None, groups));
        };
        let canary = context.servers.canaries.get(&service.id());
        if location.service.is_none() {
            backends::declare_plain(service, context.cluster, groups);
        }
        for service in location.service.into_iter().chain(canary.map(|canary| canary.service)) {
            backends::declare(service, ingress, !matches!(affinity, Affinity::None), context.cluster, groups, node);
        }
        let replace = self.0.body_replacements();
        let Proxying { input, request, host, hidden, mapped, absolute, .. } = self.0;
        let mut response = [hidden, mapped, absolute, affinity.response_edits(), script.response_edits(None)].concat();
        let profile = ingress.profile();
        let is_usual = input.is_empty() && request.is_empty();
        let mut request = if is_usual { request } else { [input, profile.forwarded().edits(), request].concat() };
        let mut next = is_usual.then(|| profile.forwarding_group());
        if profile.edits_headers() {
            let all = if is_usual { profile.forwarded().edits() } else { std::mem::take(&mut request) };
            response.splice(..0, profile.hiding_server());
            next = Some(groups.last_pass(all, std::mem::take(&mut response), node));
        } else {
            groups.reserve_edits(&response, node);
            groups.reserve_edits(&request, node);
            response.splice(..0, profile.hiding_server());
        }
        let map_responses = match replace.is_empty() {
            true => host.as_ref().and_then(|_| script.mapping.clone()),
            false => Some(Toggle::Options(MapResponses {
                replace,
                pairs_only: !ingress.maps_responses,
                ..Default::default()
            })),
        };
        // Envoy has one limit for pauses in both directions.
        let pauses = [key::PROXY_READ_TIMEOUT, key::PROXY_SEND_TIMEOUT]
            .map(|key| ingress.annotations.get(key).map(|_| ingress.annotations.milliseconds(key, PAUSE_SECONDS)));
        let read_ms = match pauses {
            [Some(read), _] => read,
            [None, send] => send.unwrap_or(0).max(PAUSE_SECONDS * 1_000),
        };
        let forward = Rule {
            rewrite: host.map(|host| Rewrite { host: Some(host), ..Rewrite::default() }),
            next,
            request: RequestEdits::of(request, Vec::new()),
            response: ResponseEdits::of(response),
            timeouts: Some(Timeouts { read_ms: Some(read_ms), ..Timeouts::default() }),
            retry: retries::read(&ingress.annotations, profile.retries_any_method()),
            map_responses,
            intercept: script.forwarded_pages(groups),
            ..rule_from(node)
        };
        backends::choose(service, canary, affinity, forward, groups, node)
    }
}
