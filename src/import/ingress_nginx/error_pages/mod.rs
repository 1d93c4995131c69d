//! `custom-http-errors`, `default-backend` and `error_page`, as entries of `intercept`.

mod custom;
mod directive;
mod written;

use super::annotations::Annotation;
use super::catalog as key;
use super::context::{Blocks, Context};
use super::flow::Groups;
use super::forwarded::USUAL;
use super::servers::Location;
use super::snippet::{AnnotationSource, Block};
use super::{config_keys, trial};
use crate::config::{Answerer, Intercept, ResponseHeader, Rule};

/// What the error pages of one block are read with.
struct Reader<'r, 'g, 'c> {
    /// `None` for a block that forwards nothing.
    location: Option<&'r Location<'r>>,
    context: &'r Context<'r>,
    groups: &'r mut Groups<'g, 'c>,
}

/// Those of a location. The innermost block that has any hides the others, and `auth-signin` is one of the location's.
pub fn of_location(
    location: &Location<'_>,
    Blocks { own, server, http }: Blocks<'_>,
    signs_in: bool,
    context: &Context<'_>,
    groups: &mut Groups<'_, '_>,
) -> Vec<Intercept> {
    let (ingress, mut reader) = (location.ingress, Reader { location: Some(location), context, groups });
    let annotations = Some(&ingress.annotations).filter(|_| location.has_annotations());
    let annotated = annotations.and_then(|it| it.get(key::CUSTOM_HTTP_ERRORS));
    let global = ingress.profile().get(config_keys::CUSTOM_ERRORS);
    let mut pages = reader.written(own);
    if let Some(codes) = &annotated {
        pages.extend(reader.custom(codes, annotations.and_then(|it| it.get(key::DEFAULT_BACKEND)), own.1));
    } else if !signs_in && !has_pages(own) {
        pages = reader.inherited(server, http, global.as_ref());
    }
    let is_annotated = annotated.is_some() && !ingress.annotations.is_on(key::DISABLE_PROXY_INTERCEPT_ERRORS);
    let is_global = global.is_some() && ingress.profile().switch(config_keys::KEEPS_BACKENDS_ERRORS) != Some(true);
    let intercepts = switch(own).or(is_annotated.then_some(true)).or(switch(server)).or(switch(http));
    if !intercepts.unwrap_or(is_global) {
        pages.iter_mut().for_each(|page| page.from.retain(|it| *it != Answerer::Backend));
    }
    let fallback = annotations.and_then(|it| it.get(key::DEFAULT_BACKEND)).filter(|_| location.service.is_some());
    pages.splice(..0, fallback.and_then(|name| reader.for_no_endpoints(&name, own.1)));
    pages.extend(for_dead_backends(&pages));
    pages
}

/// Those of a host's own answers.
pub fn of_host(
    server: Block<'_>,
    http: Block<'_>,
    context: &Context<'_>,
    groups: &mut Groups<'_, '_>,
) -> Vec<Intercept> {
    let global = context.profile.and_then(|profile| profile.get(config_keys::CUSTOM_ERRORS));
    Reader { location: None, context, groups }.inherited(server, http, global.as_ref())
}

/// Those of a `location` in a snippet, unless it inherits them.
pub fn of_block(block: Block<'_>, context: &Context<'_>, groups: &mut Groups<'_, '_>) -> Option<Vec<Intercept>> {
    has_pages(block).then(|| Reader { location: None, context, groups }.written(block))
}

fn has_pages((directives, _): Block<'_>) -> bool {
    directives.iter().any(|it| it.name == "error_page")
}

fn switch((directives, _): Block<'_>) -> Option<bool> {
    directives.iter().find(|it| it.name == "proxy_intercept_errors").map(|it| it.arguments == ["on"])
}

/// nginx answers 502 for a backend that refuses the connection, and Envoy 503.
fn for_dead_backends(pages: &[Intercept]) -> Option<Intercept> {
    let page_for = |status: u16| pages.iter().find(|page| page.statuses.contains(&status));
    let mut page = page_for(502).filter(|_| page_for(503).is_none())?.clone();
    (page.statuses, page.from) = (vec![503], vec![Answerer::Envoy]);
    if let Some(fetch) = &mut page.fetch {
        (fetch.pass_status, page.status) = (false, page.status.or(Some(502)));
        fetch.headers.iter_mut().filter(|it| it.name == custom::CODE).for_each(|it| it.value = "502".into());
    } else if let Some(respond) = page.respond.as_mut().filter(|it| it.status == 503) {
        respond.status = 502;
    }
    Some(page)
}

impl Reader<'_, '_, '_> {
    fn has_room(&self, source: AnnotationSource<'_>) -> bool {
        let has_room = self.groups.has_room_for_pages();
        if !has_room {
            source.gap("error pages would take the Ingresses past a limit, so this page is left out");
        }
        has_room
    }

    fn inherited(&mut self, server: Block<'_>, http: Block<'_>, global: Option<&Annotation<'_>>) -> Vec<Intercept> {
        if has_pages(server) {
            return self.written(server);
        }
        let custom = global.and_then(|codes| self.custom(codes, None, http.1));
        custom.into_iter().chain(self.written(http)).collect()
    }

    /// Leaves a page out, with a warning, if the engine would refuse it.
    fn tried(&mut self, page: Intercept, source: AnnotationSource<'_>) -> Option<Intercept> {
        let result = trial::compile(Rule { intercept: vec![page.clone()], ..Rule::default() }, self.groups);
        result.map(|()| page).map_err(|cause| source.gap(format_args!("{cause}, so this page is left out"))).ok()
    }
}

fn header(name: &str, value: &str) -> ResponseHeader {
    ResponseHeader { name: name.into(), value: value.into() }
}

/// For a fetch from a Service. A request that the module answers itself still has the client's.
fn usual_headers() -> impl Iterator<Item = ResponseHeader> {
    USUAL.into_iter().chain([("host", "${request.authority}")]).map(|(name, value)| header(name, value))
}
