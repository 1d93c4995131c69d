//! `error_page`.

use super::written::Page;
use super::{Reader, usual_headers};
use crate::config::{Answerer, Fetch, Intercept, Respond};
use crate::engine::expression::template::literal;
use crate::import::ingress_nginx::catalog as key;
use crate::import::ingress_nginx::servers::Location;
use crate::import::ingress_nginx::snippet::steps::{Reply, is_url};
use crate::import::ingress_nginx::snippet::variables::has_variables;
use crate::import::ingress_nginx::snippet::{AnnotationSource, Block, unread};
use crate::import::ingress_nginx::syntax::Directive;
use crate::import::ingress_nginx::{backends, guards, targets};
use crate::problem::Quoted;

const USAGE: &str = "expected `error_page STATUS... [=[STATUS]] TARGET`";

/// What the client gets.
#[derive(Clone, Copy, PartialEq)]
enum Status {
    OfTheError,
    OfThePage,
    Fixed(u16),
}

/// The host's `location` with this name, or for exactly this path.
fn block_for<'s>(target: &str, (directives, source): Block<'s>) -> Option<Block<'s>> {
    let path = target.split('?').next()?;
    let is_it = |written: String| ["=", "^~", ""].iter().any(|modifier| written.strip_prefix(modifier) == Some(path));
    let location = directives.iter().find(|it| it.name == "location" && is_it(it.arguments.concat()))?;
    Some((location.block.as_deref()?, source.at(location)))
}

impl Reader<'_, '_, '_> {
    /// The pages of a block's directives.
    pub fn written(&mut self, (directives, source): Block<'_>) -> Vec<Intercept> {
        let mut pages = Vec::new();
        for directive in directives.iter().filter(|it| it.name == "error_page") {
            let source = source.at(directive);
            if !self.has_room(source) {
                break;
            }
            match self.read(&directive.arguments, source) {
                Ok(read) => pages.extend(read.into_iter().filter_map(|page| self.tried(page, source))),
                Err(cause) => source.gap(format_args!("{cause}, so this page is left out")),
            }
        }
        pages
    }

    fn read(&mut self, arguments: &[String], source: AnnotationSource<'_>) -> Result<Vec<Intercept>, String> {
        let (target, rest) = arguments.split_last().ok_or(USAGE)?;
        let (status, codes) = match rest.split_last().and_then(|(last, codes)| Some((last.strip_prefix('=')?, codes))) {
            Some(("", codes)) => (Status::OfThePage, codes),
            Some((status, codes)) => (Status::Fixed(status.parse().map_err(|_| USAGE)?), codes),
            None => (Status::OfTheError, rest),
        };
        let code = |text: &String| text.parse().ok().filter(|code| (300..=599).contains(code));
        let statuses: Vec<u16> = codes.iter().map(code).collect::<Option<_>>().ok_or(USAGE)?;
        if statuses.iter().any(|code| (494..=497).contains(code)) {
            return Err("the statuses 494 to 497 are nginx's own, and Envoy gives none of them".into());
        }
        self.groups.reserve_for_pages(statuses.len(), source.node);
        let mut from = vec![Answerer::Backend, Answerer::Envoy, Answerer::Rules];
        let page = match status {
            Status::Fixed(status) if is_url(target) && Reply::is_redirect(status) => {
                Page::redirect(status, target, source)?
            }
            _ if is_url(target) => Page::redirect(302, target, source)?,
            _ if has_variables(target) => return Err("a variable in the path is not implemented".into()),
            _ => match block_for(target, self.context.server_block(source)) {
                Some(block) => Page::of(block, target, self.groups)?,
                None => self.of_a_service(target, &mut from, source)?,
            },
        };
        let entry = Intercept { statuses, from, ..Intercept::default() };
        Ok(match (page, status) {
            (Page::Fetched(fetch), _) => {
                let fixed = if let Status::Fixed(status) = status { Some(status) } else { None };
                let fetch = Some(Fetch { pass_status: status == Status::OfThePage, ..fetch });
                vec![Intercept { fetch, status: fixed, ..entry }]
            }
            (Page::Text(respond), Status::OfTheError) => {
                let with = |status: &u16| Some(Respond { status: *status, ..respond.clone() });
                let one = |status: &u16| Intercept {
                    statuses: vec![*status],
                    from: entry.from.clone(),
                    respond: with(status),
                    ..Intercept::default()
                };
                entry.statuses.iter().map(one).collect()
            }
            (Page::Text(mut respond), Status::Fixed(status)) => {
                respond.status = status;
                vec![Intercept { respond: Some(respond), ..entry }]
            }
            (Page::Text(respond) | Page::Bare(respond), _) => vec![Intercept { respond: Some(respond), ..entry }],
        })
    }

    /// A fetch passes no guard, so it needs a path that has none, or one whose guards the request has passed.
    fn of_a_service(
        &mut self,
        target: &str,
        from: &mut Vec<Answerer>,
        source: AnnotationSource<'_>,
    ) -> Result<Page, String> {
        let path = target.split('?').next().filter(|path| path.starts_with('/'));
        let path = path.ok_or_else(|| format!("the host has no location {}", Quoted(target)))?;
        let (location, service) = targets::forwarding(path, self.context, self.groups).ok_or_else(|| {
            format!("{} is not implemented as a page, since no Service gets that path as it is", Quoted(path))
        })?;
        // A test in the host's snippet can tell the page's path from the request's.
        let tests = |it: &Directive| it.line > 0 && it.name == "if" && unread::is_guard(it);
        let has_tests = self.context.server_directives().iter().any(tests);
        let has_same_guards = self.location.filter(|_| !has_tests).is_some_and(|own| {
            let controllers = self.context.cluster.controllers(own.ingress);
            std::ptr::eq(own.ingress, location.ingress)
                && !controllers.iter().any(|it| it.skips_authentication(own.path))
        });
        if !self.is_unguarded(location) {
            has_same_guards.then_some(()).ok_or_else(|| format!("{} has guards of its own", Quoted(path)))?;
            from.retain(|it| *it != Answerer::Rules);
        }
        backends::declare(service, location.ingress, false, self.context.cluster, self.groups, source.node);
        let mut headers: Vec<_> = usual_headers().collect();
        if let Some(host) = location.ingress.annotations.get(key::UPSTREAM_VHOST) {
            let host = source.names.constant(&host.text, self.context.only_host)?;
            headers.push(super::header("host", &literal(&host)));
        }
        Ok(Page::Fetched(Fetch { path: literal(target), backend: Some(service.id()), headers, pass_status: false }))
    }

    fn is_unguarded(&self, location: &Location<'_>) -> bool {
        let (ingress, context) = (location.ingress, self.context);
        let own = ingress.path_snippet.as_ref().map_or(&[][..], |it| &it.directives);
        !context.is_closed
            && !guards::has_any(ingress, context.cluster.controllers(ingress))
            && !own.iter().any(unread::is_guard)
            && !context.server_directives().iter().any(|it| it.name != "location" && unread::is_guard(it))
    }
}
