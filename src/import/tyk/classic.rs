//! Reads a Tyk Classic definition.

use super::api::{
    Api, Endpoint, HeaderTransform, KINDS, Kind, ListenPath, Trigger, TriggerRule, UrlRewrite, VENDOR_NAME, Version,
    Versioning,
};
use crate::import::Document;
use crate::import::node::Node;

/// The dashboard's export and the operator's resource each wrap the definition.
pub const WRAPPERS: [&str; 2] = ["api_definition", "spec"];

const BOOKKEEPING: [&str; 8] = ["id", "_id", "org_id", "slug", "active", "tags", "protocol", "is_oas"];
/// Exports fill these in even for an API without authentication.
const AUTHENTICATION_SETTINGS: [&str; 4] = ["auth", "auth_configs", "oauth_meta", "hmac_allowed_clock_skew"];

pub fn read<'d>(document: &'d Document<'d>) -> Option<Api<'d>> {
    let root = &document.root;
    let node = root.get_any(&WRAPPERS).present().inspect(|_| {
        root.entries().iter().filter(|(key, _)| !WRAPPERS.contains(key)).for_each(|(_, other)| other.accept());
    });
    let node = node.unwrap_or_else(|| root.clone());
    node.accept_fields(&BOOKKEEPING);
    node.accept_fields(&AUTHENTICATION_SETTINGS);
    if !node.get("use_keyless").flag() {
        node.get("use_keyless").warn_unguarded("authentication", VENDOR_NAME);
    }
    let proxy = node.get("proxy").required()?;
    let (data, definition) = (node.get("version_data"), node.get("definition"));
    let is_versioned = !data.get("not_versioned").flag() && data.exists();
    let mut versions = data.get("versions").entries();
    if !is_versioned && versions.len() > 1 {
        let default = ["Default", "default", ""].into_iter().find(|name| versions.iter().any(|(key, _)| key == name));
        data.require(default.is_some(), "an API that is not versioned needs one version, or one called Default")?;
        versions.iter().filter(|(key, _)| Some(*key) != default).for_each(|(_, unused)| unused.accept());
        versions.retain(|(key, _)| Some(*key) == default);
    }
    let target = proxy.get("target_url");
    let mut versions: Vec<_> = versions.iter().map(|(name, version)| read_version(name, version, &target)).collect();
    if versions.is_empty() && !is_versioned {
        versions.push(Version::new("Default", target));
    }
    let domain = node.get("domain").str();
    Some(Api {
        document,
        id: node.get("api_id").str(),
        name: node.get("name").str(),
        group: String::new(),
        domain: if node.get("domain_disabled").flag() { "" } else { domain },
        is_internal: node.get("internal").flag(),
        listen_path: ListenPath::read(&proxy.get("listen_path"), document)?,
        strips_listen_path: proxy.get("strip_listen_path").flag(),
        preserves_host: proxy.get("preserve_host_header").flag(),
        keeps_trailing_slash: proxy.get("disable_strip_slash").flag(),
        has_context_variables: node.get("enable_context_vars").flag(),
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
    let location = definition.get("location").required()?.word(&["header", "url-param", "url"])?;
    Some(Versioning {
        node: definition.clone(),
        location,
        key: definition.get("key").str(),
        default: if has_others { definition.get("default").str() } else { default },
        falls_back: definition.get("fallback_to_default").flag(),
        strips: strips_data || (strips_path && location == "url"),
        others: has_others.then(|| definition.get("versions").entries()),
    })
}

fn read_version<'d>(name: &'d str, node: &Node<'d>, target: &Node<'d>) -> Version<'d> {
    node.accept_fields(&["name"]);
    if node.get_any(&["expires"]).text().is_some_and(|date| !matches!(date, "" | "-1")) {
        node.get("expires").warn_unguarded("expires", VENDOR_NAME);
    }
    let global = |prefix: &str| {
        let transform =
            HeaderTransform { remove: node.get(&format!("{prefix}_remove")).items(), add: node.get(prefix).entries() };
        if node.get(&format!("{prefix}_disabled")).flag() { HeaderTransform::default() } else { transform }
    };
    let target = Some(node.get("override_target")).filter(|it| !it.str().is_empty()).unwrap_or_else(|| target.clone());
    let version = Version {
        request_headers: global("global_headers"),
        response_headers: global("global_response_headers"),
        ..Version::new(name, target)
    };
    let paths = node.get("extended_paths");
    if !node.get("use_extended_paths").flag() {
        if paths.entries().iter().any(|(_, list)| list.value.as_array().is_some_and(|list| !list.is_empty())) {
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
        rewrites: endpoints(&paths.get("url_rewrites"), read_rewrite),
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

fn read_rewrite<'d>(node: &Node<'d>) -> UrlRewrite<'d> {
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
        Trigger { is_any: node.get("on").str() == "any", target: node.get("rewrite_to"), rules: rules.collect(), node }
    };
    let triggers = node.get("triggers").items().into_iter().map(trigger).collect();
    UrlRewrite { pattern: node.get("match_pattern"), target: node.get("rewrite_to"), triggers }
}
