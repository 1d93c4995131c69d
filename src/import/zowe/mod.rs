//! Zowe API Mediation Layer: static service definitions.

mod metadata;
mod placeholders;

use std::cmp::Reverse;

use serde_json::Value;

use self::metadata::Metadata;
use self::placeholders::{require_filled, require_filled_url};
use super::node::Node;
use super::output::{Output, on_path, rule_from, rule_name};
use super::{Document, Vendor};
use crate::config::{
    Condition, Edit, Group, Instance, MapResponses, Match, PathMatch, RequestEdits, Rewrite, Rule, Toggle,
};
use crate::engine::expression::template::literal;
use crate::http::escape::{self, PATH_TEXT};
use crate::http::header::is_token;
use crate::http::origin::Origin;
use crate::problem::Quoted;

pub static VENDOR: Vendor =
    Vendor { name: "Zowe", translate, guards: &[], settings: &[], names: super::resource::names_nothing };

/// Picks a service by its id, whatever the path.
const FORWARD_TO: &str = "X-Forward-To";
const FORWARD_TO_GROUP: &str = "zowe/x-forward-to";

/// Fields that describe a service to the catalog or the registry, and have no bearing on its traffic.
const DESCRIPTIVE: [&str; 7] = [
    "title",
    "description",
    "catalogUiTileId",
    "apiInfo",
    "homePageRelativeUrl",
    "statusPageRelativeUrl",
    "healthCheckRelativeUrl",
];

const REMOVED_BY_DEFAULT: [&str; 10] = [
    "Origin",
    "Access-Control-Request-Method",
    "Access-Control-Request-Headers",
    "Access-Control-Allow-Origin",
    "Access-Control-Allow-Methods",
    "Access-Control-Allow-Headers",
    "Access-Control-Allow-Credentials",
    "X-Certificate-Public",
    "X-Certificate-DistinguishedName",
    "X-Certificate-CommonName",
];

pub fn recognises(document: &Value) -> bool {
    let services = document.get("services").and_then(Value::as_array);
    services.is_some()
        || document.get("catalogUiTiles").is_some()
        || document.get("additionalServiceMetadata").is_some()
}

struct Service<'d> {
    id: String,
    /// The first instance. Envoy puts another's host in its place.
    origin: Origin,
    base_path: &'d str,
    /// All but the match and the rewrite.
    rule: Rule,
}

fn translate(documents: &[Document<'_>], output: &mut Output<'_>) {
    let (mut routes, mut by_header) = (Vec::new(), Vec::new());
    for document in documents {
        let root = &document.root;
        root.accept_fields(&["catalogUiTiles"]);
        let additional = root.get("additionalServiceMetadata");
        if !additional.asks_for_nothing() {
            additional.accept();
            additional.warn("\"additionalServiceMetadata\" is not implemented, and is ignored");
        }
        for node in root.get("services").items() {
            let Some(service) = read_service(&node, document, output) else { continue };
            let own = read_routes(&node, &service);
            node.refuse_unread(
                &[&DESCRIPTIVE[..], &["serviceId", "instanceBaseUrls", "routes", "customMetadata"]].concat(),
            );
            if output.reserve(own.len() + 1, &node) && !own.is_empty() {
                routes.extend(own);
                by_header.push(forward_to(&service));
            }
        }
        root.refuse_unread(&["services", "catalogUiTiles", "additionalServiceMetadata"]);
    }
    if let Some(first) = by_header.first() {
        let ids = by_header.iter().filter_map(|rule| rule.matches.as_ref()?.when.as_deref().cloned()).collect();
        let when = Some(Box::new(Condition::all(vec![Condition::header(FORWARD_TO), Condition::any(ids)])));
        let (matches, next) = (Some(Match { when, ..Match::default() }), Some(FORWARD_TO_GROUP.into()));
        output.config.rules.push(Rule { matches, next, origin: first.origin.clone(), ..Rule::default() });
        output.config.groups.push(Group::new(FORWARD_TO_GROUP.into(), by_header));
    }
    output.config.rules.extend(routes);
}

fn read_service<'d>(node: &Node<'d>, document: &Document<'_>, output: &mut Output<'_>) -> Option<Service<'d>> {
    node.accept_fields(&DESCRIPTIVE);
    let authentication = node.get("authentication");
    if authentication.get("scheme").text().is_some_and(|scheme| scheme != "bypass") {
        authentication.warn_unguarded("authentication", VENDOR.name);
    }
    authentication.accept();
    let (id, urls) = (node.get("serviceId"), node.get("instanceBaseUrls"));
    let written_id = require_filled(&id).and_then(|()| id.required_text());
    urls.require(!urls.items().is_empty(), "needs at least one URL");
    let bases: Vec<_> = urls.items().into_iter().filter_map(|url| Some((read_base_url(&url)?, url))).collect();
    let metadata = Metadata::read(&node.get("customMetadata"));
    let (written_id, ((origin, base_path), _)) = (written_id?, bases.first()?.clone());
    let is_valid = is_token(written_id.as_bytes()) && written_id.len() <= 200 && !written_id.contains(['%', '#']);
    id.require(is_valid, format_args!("{} cannot stand in a path", Quoted(written_id)))?;
    let id = written_id.to_ascii_lowercase();
    let (mut rule, settings) = metadata.translate(node, document);
    let backend = output.backends.entry(id.clone()).or_insert(settings);
    for ((instance, path), url) in &bases {
        let instance_id = Some(format!("STATIC-{}:{written_id}:{}", instance.host, instance.port()));
        if *path != base_path {
            url.warn(
                "this instance is left out: the path is rewritten before Envoy picks one, so all need the same path",
            );
        } else if !backend.instances.iter().any(|known| known.id == instance_id) {
            backend.instances.push(Instance { url: instance.url(), id: instance_id });
        }
    }
    let ignored = rule.request.take().unwrap_or_default().headers;
    rule.request = RequestEdits::of([forwarded_headers(), ignored].concat(), Vec::new());
    rule.backend = Some(id.clone());
    let mapping = MapResponses {
        redirects_only: true,
        exact_port: true,
        sibling_rules: true,
        longest_only: true,
        ..MapResponses::default()
    };
    rule.map_responses = Some(if document.import.map_responses == Some(false) {
        Toggle::Switch(false)
    } else {
        Toggle::Options(mapping)
    });
    Some(Service { id, origin, base_path, rule })
}

fn read_base_url<'d>(node: &Node<'d>) -> Option<(Origin, &'d str)> {
    require_filled_url(node)?;
    let (origin, path) = node.check(Origin::split(node.required_text()?))?;
    node.require(origin.written_port.is_some(), "the URL needs a port")?;
    node.require(!path.contains(['?', '#']), "the URL cannot have a query or a fragment")?;
    Some((origin, path))
}

/// A client's own are replaced, as Zowe does for a peer that is not a trusted proxy.
fn forwarded_headers() -> Vec<Edit> {
    let forwarded = [
        Edit::if_absent("X-Forwarded-For", "${connection.address}"),
        Edit::set("X-Forwarded-Host", "${request.authority}"),
        Edit::set("X-Forwarded-Port", "${request.port}"),
        Edit::set("X-Forwarded-Proto", "${request.scheme}"),
        Edit::set("Forwarded", "proto=${request.scheme};host=\"${request.authority}\";for=${connection.forwardedFor}"),
    ];
    forwarded.into_iter().chain(REMOVED_BY_DEFAULT.map(Edit::remove)).collect()
}

impl Service<'_> {
    /// `prefix` replaces the matched one. `cut` is the part of the public path that was only cut off.
    fn rule(&self, matches: Match, prefix: Option<String>, cut: Option<&str>) -> Rule {
        let mut rule = self.rule.clone();
        let edit =
            cut.map_or_else(|| Edit::remove("X-Forwarded-Prefix"), |cut| Edit::set("X-Forwarded-Prefix", literal(cut)));
        rule.request.get_or_insert_default().headers.insert(0, edit);
        let rewrite = Some(Rewrite { host: Some(self.origin.authority()), prefix, ..Rewrite::default() });
        Rule { matches: Some(matches), rewrite, ..rule }
    }
}

fn read_routes(service_node: &Node<'_>, service: &Service<'_>) -> Vec<Rule> {
    let mut routes: Vec<(String, Rule)> = Vec::new();
    for node in service_node.get_any(&["routes", "routedServices"]).items() {
        let (gateway_url, relative) = (node.get("gatewayUrl"), node.get("serviceRelativeUrl").str());
        node.refuse_unread(&["gatewayUrl", "serviceRelativeUrl"]);
        if require_filled(&gateway_url).and(require_filled(&node.get("serviceRelativeUrl"))).is_none() {
            continue;
        }
        let Some(route) = gateway_url.required_text().map(|url| url.trim_matches('/')) else { continue };
        if route.contains('.') {
            gateway_url.warn("Zowe loses a route with a dot in its gatewayUrl, so it is left out here too");
            continue;
        }
        let public = format!("/{}/{}", service.id, escape::text(route, PATH_TEXT)).trim_end_matches('/').to_owned();
        let glued = escape::text(&format!("{}{relative}", service.base_path), PATH_TEXT);
        let path = glued
            .split('/')
            .filter(|segment| !segment.is_empty())
            .fold(String::new(), |path, segment| path + "/" + segment);
        let matches = on_path(PathMatch { prefix: Some(public.clone()), ..PathMatch::default() });
        let prefix = Some(if path.is_empty() { "/".into() } else { literal(&path) });
        let rule = service.rule(matches, prefix, public.strip_suffix(&path).filter(|cut| !cut.is_empty()));
        let rule = Rule { name: rule_name(public.trim_start_matches('/')), origin: rule_from(&node).origin, ..rule };
        if let Some(earlier) = routes.iter().position(|(known, _)| *known == public) {
            gateway_url.warn("this route replaces an earlier one with the same gatewayUrl");
            routes.remove(earlier);
        }
        routes.push((public, rule));
    }
    routes.sort_by_key(|(public, _)| Reverse(public.matches('/').count()));
    routes.into_iter().map(|(_, rule)| rule).collect()
}

fn forward_to(service: &Service<'_>) -> Rule {
    let when = Some(Box::new(Condition::header(FORWARD_TO).equals(&service.id)));
    let mut rule = service.rule(Match { when, ..Match::default() }, None, None);
    rule.request.get_or_insert_default().headers.push(Edit::remove(FORWARD_TO));
    rule
}
