//! Reads a Tyk Classic definition.

use serde_json::Value;

use super::api::{
    Api, Endpoint, HeaderTransform, KINDS, Kind, ListenPath, Trigger, TriggerRule, UrlRewrite, VENDOR_NAME, Version,
    Versioning,
};
use super::envelopes::CLASSIC_KIND;
use super::upstream::{Pool, Target};
use super::{idle, operator};
use crate::import::Document;
use crate::import::node::Node;

/// `envelope` is what wraps the definition, or else the definition itself.
pub fn read<'d>(document: &'d Document<'d>, node: Node<'d>, envelope: &Value) -> Option<Api<'d>> {
    let namespace = operator::namespace(envelope);
    idle::accept_classic(&node);
    idle::warn_if_expires(&node, "expiration");
    if !node.get("use_keyless").flag() {
        node.get("use_keyless").warn_unguarded("authentication", VENDOR_NAME);
    }
    let proxy = node.get("proxy").required()?;
    let (data, definition) = (node.get("version_data"), node.get("definition"));
    let mut versions = data.get("versions").entries();
    // The operator fills in a default for a resource without versions.
    let is_filled_in = versions.is_empty() && operator::kind(envelope) == CLASSIC_KIND;
    let is_versioned = !data.get("not_versioned").flag() && data.exists() && !is_filled_in;
    if !is_versioned && versions.len() > 1 {
        let default = ["Default", "default", ""].into_iter().find(|name| versions.iter().any(|(key, _)| key == name));
        data.require(default.is_some(), "an API that is not versioned needs one version, or one called Default")?;
        versions.iter().filter(|(key, _)| Some(*key) != default).for_each(|(_, unused)| unused.accept());
        versions.retain(|(key, _)| Some(*key) == default);
    }
    for (_, version) in &versions {
        idle::accept_classic_version(version, node.value);
        if is_versioned {
            idle::warn_if_expires(version, "expires");
        } else if idle::expires(&version.get("expires")) {
            version.get("expires").warn_of_open_guard(
                "requests are let through after this date, by Tyk too, as the API is not versioned",
            );
        }
    }
    let target = Target::written_or_internal(proxy.get("target_url"), proxy.get("target_internal"), namespace);
    let mut versions: Vec<_> =
        versions.iter().map(|(name, version)| read_version(name, version, &target, namespace)).collect();
    if versions.is_empty() && !is_versioned {
        versions.push(Version::new("Default", target));
    }
    let (domain, protocol) = (node.get("domain").str(), node.get("protocol").str());
    let is_balanced = proxy.get("enable_load_balancing").flag();
    Some(Api {
        document,
        id: node.get("api_id").str(),
        name: node.get("name").str(),
        resource: None,
        group: String::new(),
        domain: if node.get("domain_disabled").flag() { "" } else { domain },
        is_internal: node.get("internal").flag(),
        listen_path: ListenPath::read(&proxy.get("listen_path"), document)?,
        strips_listen_path: proxy.get("strip_listen_path").flag(),
        preserves_host: proxy.get("preserve_host_header").flag(),
        keeps_trailing_slash: proxy.get("disable_strip_slash").flag(),
        has_context_variables: node.get("enable_context_vars").flag(),
        pool: if is_balanced { Pool::read(&proxy.get("target_list"), protocol, |url| (url, 1)) } else { None },
        versioning: read_versioning(&definition, &data, is_versioned, &mut versions),
        versions,
        node,
    })
}

fn read_versioning<'d>(
    definition: &Node<'d>,
    data: &Node<'d>,
    is_versioned: bool,
    versions: &mut [Version<'d>],
) -> Option<Versioning<'d>> {
    let (has_others, default) = (definition.get("enabled").flag() && !is_versioned, data.get("default_version").str());
    if !is_versioned && !has_others {
        definition.accept();
        return None;
    }
    let own_name = definition.get("name").str();
    versions.iter_mut().filter(|_| has_others).for_each(|version| version.name = own_name);
    let (strips_path, strips_data) =
        (definition.get("strip_path").flag(), definition.get("strip_versioning_data").flag());
    let location = Versioning::read_location(definition);
    let others =
        || definition.get("versions").entries().into_iter().map(|(name, id)| (name, Target::written(id))).collect();
    Some(Versioning {
        node: definition.clone(),
        location,
        key: definition.get("key").str(),
        default: if has_others { definition.get("default").str() } else { default },
        falls_back: definition.get("fallback_to_default").flag(),
        strips: strips_data || (strips_path && location == Some("url")),
        others: has_others.then(others),
    })
}

fn read_version<'d>(name: &'d str, node: &Node<'d>, target: &Target<'d>, namespace: &str) -> Version<'d> {
    let global = |prefix: &str| {
        let transform =
            HeaderTransform { remove: node.get(&format!("{prefix}_remove")).items(), add: node.get(prefix).entries() };
        if node.get(&format!("{prefix}_disabled")).flag() { HeaderTransform::default() } else { transform }
    };
    let own_target = Target::written(node.get("override_target"));
    let target = if own_target.text.is_empty() { target.clone() } else { own_target };
    let version = Version {
        request_headers: global("global_headers"),
        response_headers: global("global_response_headers"),
        ..Version::new(name, target)
    };
    let paths = node.get("extended_paths");
    if !node.get("use_extended_paths").flag() {
        // Looking inside lets the lists of the older form get their warnings.
        node.get("paths");
        if !paths.asks_for_nothing() {
            paths.warn("Tyk ignores this without use_extended_paths, and so it is ignored here");
        }
        paths.accept();
        return version;
    }
    let transform = |node: &Node<'d>| {
        node.accept_fields(&["act_on"]);
        HeaderTransform { remove: node.get("delete_headers").items(), add: node.get("add_headers").entries() }
    };
    Version {
        internal: endpoints(&paths.get("internal"), |_| ()),
        request_endpoints: endpoints(&paths.get("transform_headers"), transform),
        response_endpoints: endpoints(&paths.get("transform_response_headers"), transform),
        rewrites: endpoints(&paths.get("url_rewrites"), |node| read_rewrite(node, namespace)),
        ..version
    }
}

fn endpoints<'d, T>(list: &Node<'d>, settings: impl Fn(&Node<'d>) -> T) -> Vec<Endpoint<'d, T>> {
    let endpoint = |node: Node<'d>| {
        if node.get("disabled").flag() {
            node.accept();
            return None;
        }
        Some(Endpoint {
            path: node.get("path").str(),
            method: node.get("method").str().into(),
            settings: settings(&node),
            node,
        })
    };
    list.items().into_iter().filter_map(endpoint).collect()
}

fn read_rewrite<'d>(node: &Node<'d>, namespace: &str) -> UrlRewrite<'d> {
    let target = |node: &Node<'d>| {
        Target::written_or_internal(node.get("rewrite_to"), node.get("rewrite_to_internal"), namespace)
    };
    let trigger = |node: Node<'d>| {
        let rules = KINDS.into_iter().flat_map(|(kind, key, _)| {
            let matches = node.get("options").get(key);
            let entries = if kind == Kind::Body { vec![("", matches)] } else { matches.entries() };
            entries.into_iter().map(move |(name, rule)| TriggerRule {
                kind,
                name,
                pattern: rule.get("match_rx"),
                negate: rule.get("reverse"),
            })
        });
        Trigger { is_any: node.get("on").str() == "any", target: target(&node), rules: rules.collect(), node }
    };
    let triggers = node.get("triggers").items().into_iter().map(trigger).collect();
    UrlRewrite { pattern: node.get("match_pattern"), target: target(node), triggers }
}
