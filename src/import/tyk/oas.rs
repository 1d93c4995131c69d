//! Reads a Tyk OAS definition.

use std::cmp::Reverse;

use hashbrown::HashSet;

use super::api::{
    Api, Endpoint, HeaderTransform, KINDS, Kind, ListenPath, Trigger, TriggerRule, UrlRewrite, Version, Versioning,
};
use super::envelopes::OAS_EXTENSION;
use super::upstream::{Pool, Target};
use super::{idle, operator};
use crate::import::Document;
use crate::import::node::Node;

pub const DIALECT: &str = "tyk-oas";
const METHODS: [&str; 9] = ["get", "head", "post", "put", "patch", "delete", "options", "trace", "connect"];

/// The node, if it is switched on.
fn enabled<'d>(node: Node<'d>) -> Option<Node<'d>> {
    let is_enabled = node.get("enabled").flag();
    if !is_enabled {
        node.accept();
    }
    is_enabled.then_some(node)
}

pub fn read<'d>(document: &'d Document<'d>, root: &Node<'d>) -> Option<Api<'d>> {
    // The OpenAPI description asks nothing of the gateway unless the extension switches something on.
    root.entries().iter().filter(|(key, _)| *key != OAS_EXTENSION).for_each(|(_, description)| description.accept());
    let node = root.get(OAS_EXTENSION).required()?;
    let (info, server, upstream) = (node.get("info"), node.get("server"), node.get("upstream").required()?);
    idle::accept_oas(&node);
    idle::warn_if_expires(&info, "expiration");
    let (global, listen_path) = (node.get("middleware").get("global"), server.get("listenPath").required()?);
    let protocol = server.get("protocol").str();
    let url_and_weight =
        |target: Node<'d>| (target.get("url"), target.get("weight").number(0..=u32::MAX.into()).unwrap_or(1));
    let versioning = enabled(info.get("versioning"));
    let mut version =
        Version::new(versioning.as_ref().map_or("", |it| it.get("name").str()), Target::written(upstream.get("url")));
    version.request_headers = enabled(global.get("transformRequestHeaders")).map(read_transform).unwrap_or_default();
    version.response_headers = enabled(global.get("transformResponseHeaders")).map(read_transform).unwrap_or_default();
    read_operations(&root.get("paths"), &node.get("middleware").get("operations"), &mut version);
    Some(Api {
        document,
        id: info.get("id").str(),
        name: info.get("name").str(),
        resource: None,
        group: String::new(),
        domain: enabled(server.get("customDomain")).map_or("", |domain| domain.get("name").str()),
        is_internal: info.get("state").get("internal").flag(),
        listen_path: ListenPath::read(&listen_path.get("value"), document)?,
        strips_listen_path: listen_path.get("strip").flag(),
        preserves_host: enabled(upstream.get("preserveHostHeader")).is_some(),
        keeps_trailing_slash: enabled(upstream.get("preserveTrailingSlash")).is_some(),
        has_context_variables: enabled(global.get("contextVariables")).is_some(),
        pool: enabled(upstream.get("loadBalancing"))
            .and_then(|it| Pool::read(&it.get("targets"), protocol, url_and_weight)),
        versioning: versioning.map(|it| read_versioning(it, &|version| Target::written(version.get("id")))),
        versions: vec![version],
        node,
    })
}

/// Applies what the `spec` of a `TykOasApiDefinition` says over its ConfigMap's definition.
pub fn amend<'d>(api: &mut Api<'d>, spec: &Node<'d>, namespace: &str) {
    spec.accept_fields(&["contextRef", "categories"]);
    if let Some(domain) = enabled(spec.get("customDomain")) {
        api.domain = domain.get("name").str();
    }
    let id_of = |version: &Node<'d>| {
        // The reference was an object in the first releases, and is a name beside its namespace in later ones.
        let node = version.get("tykOasApiDefinitionRef");
        let (name, beside) = if node.value.is_object() { (node.get("name"), &node) } else { (node.clone(), version) };
        Target { text: operator::api_id(&operator::referred(&name, &beside.get("namespace"), namespace)), node }
    };
    if let Some(versioning) = enabled(spec.get("versioning")) {
        api.versions.iter_mut().for_each(|own| own.name = versioning.get("name").str());
        api.versioning = Some(read_versioning(versioning, &id_of));
    }
}

fn read_versioning<'d>(node: Node<'d>, id_of: &dyn Fn(&Node<'d>) -> Target<'d>) -> Versioning<'d> {
    let others = node.get("versions").items().into_iter().map(|version| (version.get("name").str(), id_of(&version)));
    Versioning {
        location: Versioning::read_location(&node),
        key: node.get("key").str(),
        default: node.get("default").str(),
        falls_back: node.get("fallbackToDefault").flag(),
        strips: node.get("stripVersioningData").flag(),
        others: Some(others.collect()),
        node,
    }
}

fn read_operations<'d>(paths: &Node<'d>, operations: &Node<'d>, version: &mut Version<'d>) {
    let mut paths = paths.entries();
    paths.sort_by_cached_key(|(path, _)| {
        let bare: String = path.split('{').map(|part| part.split_once('}').map_or(part, |(_, after)| after)).collect();
        (Reverse(bare.matches('/').count()), Reverse(bare.len()), bare)
    });
    let mut used = HashSet::new();
    for (path, item) in paths.iter().filter(|(path, _)| !path.starts_with("x-")) {
        for method in METHODS {
            let Some(id) = item.get(method).get("operationId").text() else { continue };
            let operation = operations.get(id);
            used.insert(id);
            idle::accept_oas_operation(&operation);
            let endpoint = |key: &str| enabled(operation.get(key)).map(|node| (node, *path, method));
            version.internal.extend(endpoint("internal").map(|found| to_endpoint(found, drop)));
            version
                .request_endpoints
                .extend(endpoint("transformRequestHeaders").map(|found| to_endpoint(found, read_transform)));
            version
                .response_endpoints
                .extend(endpoint("transformResponseHeaders").map(|found| to_endpoint(found, read_transform)));
            version.rewrites.extend(endpoint("urlRewrite").map(|found| to_endpoint(found, read_rewrite)));
        }
    }
    for (_, operation) in operations.entries().iter().filter(|(id, _)| !used.contains(id)) {
        operation.accept();
        operation.warn("no path has this operationId, so its middleware never runs");
    }
}

fn to_endpoint<'d, T>((node, path, method): (Node<'d>, &'d str, &str), settings: fn(Node<'d>) -> T) -> Endpoint<'d, T> {
    Endpoint { path, method: method.to_ascii_uppercase(), settings: settings(node.clone()), node }
}

fn read_transform(node: Node<'_>) -> HeaderTransform<'_> {
    let add = node.get("add").items().into_iter().map(|header| (header.get("name").str(), header.get("value")));
    HeaderTransform { remove: node.get("remove").items(), add: add.collect() }
}

fn read_rewrite(node: Node<'_>) -> UrlRewrite<'_> {
    let triggers = node.get("triggers").items().into_iter().map(read_trigger).collect();
    UrlRewrite { pattern: node.get("pattern"), target: Target::written(node.get("rewriteTo")), triggers }
}

fn read_trigger(node: Node<'_>) -> Trigger<'_> {
    let mut rules: Vec<TriggerRule<'_>> = Vec::new();
    for rule in node.get("rules").at_most(1_000) {
        let place = rule.get("in").required().and_then(|place| place.word(&KINDS.map(|(_, _, name)| name)));
        let Some((kind, ..)) = KINDS.into_iter().find(|(_, _, name)| Some(*name) == place) else { continue };
        let name = Some(rule.get("name").str()).filter(|_| kind != Kind::Body).unwrap_or_default();
        if let Some(earlier) = rules.iter().position(|known| (known.kind, known.name) == (kind, name)) {
            rules.remove(earlier).pattern.warn("a later rule has the same place and name, and Tyk keeps only the last");
        }
        rules.push(TriggerRule { kind, name, pattern: rule.get("pattern"), negate: rule.get("negate") });
    }
    rules.sort_by_key(|rule| rule.kind);
    Trigger {
        is_any: node.get("condition").str() == "any",
        target: Target::written(node.get("rewriteTo")),
        rules,
        node,
    }
}
