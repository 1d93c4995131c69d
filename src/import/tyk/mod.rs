//! Tyk Gateway: OAS and Classic API definitions.
//!
//! Both are read into one `Api`. Tyk picks an endpoint anew for each middleware, so each middleware becomes a group
//! of rules, and `next` chains the groups in Tyk's order.

mod api;
mod classic;
mod context;
mod definitions;
mod envelopes;
mod forward;
mod idle;
mod oas;
mod operator;
mod references;
mod rewrites;
mod stages;
mod translator;
mod triggers;
mod upstream;
mod variables;
mod versions;

use std::cmp::Reverse;

use serde_json::Value;

use self::api::Api;
use self::definitions::Entry;
use self::envelopes::Format;
pub use self::oas::DIALECT as OAS;
use self::translator::Translator;
use super::output::{Output, map_only_if, on_path, rule_from, rule_name};
use super::{Document, Vendor};
use crate::config::{Match, PathMatch, Rule};
use crate::pattern::escape;

pub static VENDOR: Vendor = Vendor {
    name: api::VENDOR_NAME,
    translate,
    names: operator::names,
    settings: &["enable_path_prefix_matching", "enable_path_suffix_matching", "enable_strict_routes"],
    guards: &[
        "allow",
        "allowed_ips",
        "authentication",
        "black_list",
        "blacklisted_ips",
        "block",
        "clientCertificate",
        "clientCertificates",
        "custom_middleware",
        "custom_middleware_bundle",
        "global_rate_limit",
        "global_size_limit",
        "go_plugin",
        "graphql",
        "ipAccessControl",
        "pluginConfig",
        "postAuthenticationPlugin",
        "postAuthenticationPlugins",
        "postPlugin",
        "postPlugins",
        "prePlugin",
        "prePlugins",
        "rate_limit",
        "rateLimit",
        "requestSizeLimit",
        "size_limits",
        "use_mutual_tls_auth",
        "validate_json",
        "validate_request",
        "validateRequest",
        "virtual",
        "virtualEndpoint",
        "white_list",
    ],
};

pub fn recognises_oas(document: &Value) -> bool {
    envelopes::recognise(document) == Some(Format::Oas)
}

pub fn recognises_classic(document: &Value) -> bool {
    envelopes::recognise(document) == Some(Format::Classic)
}

fn translate(documents: &[Document<'_>], output: &mut Output<'_>) {
    let entries = definitions::entries(documents);
    let mut apis: Vec<Api<'_>> = entries.iter().filter_map(Entry::read).collect();
    let names = api::name_groups(&mut apis);
    apis.sort_by_key(|api| (api.domain.is_empty(), Reverse(api.listen_path.length)));
    for api in &apis {
        let groups = Translator { api, names: &names, output }.groups();
        if output.reserve(2 + groups.iter().map(|group| group.rules.len()).sum::<usize>(), &api.node) {
            output.config.groups.extend(groups);
            output.config.rules.extend(entrances(api));
        }
    }
    for embedded in entries.iter().filter_map(|entry| entry.embedded.as_ref()) {
        embedded.root().warn_of_unread(&VENDOR);
    }
}

/// The top-level rules by which a client's request enters an API: its listen path, and `/<api_id>/`.
fn entrances(api: &Api<'_>) -> Vec<Rule> {
    let by_id = format!("^/{}/", escape(api.id));
    let has_own_route = !api.id.is_empty() && !by_id.starts_with(&api.listen_path.route);
    let routes = [Some(api.listen_path.route.clone()), has_own_route.then_some(by_id)];
    let rule = |regex: String| Rule {
        name: rule_name(if api.name.is_empty() { api.id } else { api.name }),
        matches: Some(Match {
            hosts: Some(api.domain.to_owned()).filter(|domain| !domain.is_empty()).into_iter().collect(),
            ..on_path(PathMatch { regex: Some(regex), ..PathMatch::default() })
        }),
        map_responses: map_only_if(api.document.import.map_responses),
        next: Some(api.group.clone()),
        ..rule_from(&api.node)
    };
    routes.into_iter().flatten().filter(|_| !api.is_internal).map(rule).collect()
}
