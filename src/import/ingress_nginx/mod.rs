//! ingress-nginx: Ingresses with their annotations and snippets, as the controller runs them with its default settings.
//!
//! A top-level rule picks the host. Its groups run the server-snippet, select a location, and run that.

mod address_lists;
mod annotations;
mod backends;
mod blocks;
mod catalog;
#[cfg(not(target_arch = "wasm32"))]
mod certificates;
mod cluster;
mod config_keys;
mod context;
mod controller;
mod cors;
mod error_pages;
#[cfg(not(target_arch = "wasm32"))]
mod essentials;
mod flow;
mod forwarded;
mod global_guards;
mod guards;
mod hosts;
mod ingress;
mod location;
mod logins;
mod lookups;
mod other_prefixes;
mod password_files;
mod paths;
mod profile;
mod proxied;
mod ranges;
mod redirects;
mod references;
mod regex;
mod retries;
mod selection;
mod servers;
mod settings;
mod shared_passes;
mod snippet;
mod syntax;
mod targets;
mod trial;
mod waivers;

#[cfg(not(target_arch = "wasm32"))]
pub use self::certificates::Certificates;
use self::cluster::Cluster;
pub use self::cluster::{bears_on_any_ingress, is_ingress as recognises, part_read};
use self::context::Context;
#[cfg(not(target_arch = "wasm32"))]
pub use self::essentials::Essentials;
use self::flow::Groups;
pub use self::references::named_by_settings;
use self::servers::Servers;
use super::output::{Output, rule_from};
use super::{Document, Vendor};
use crate::config::{Group, Map, RequestEdits, Rule};

pub static VENDOR: Vendor =
    Vendor { name: "ingress-nginx", translate, guards: &[], settings: &settings::KEYS, names: references::named_by };

fn translate(documents: &[Document<'_>], output: &mut Output<'_>) {
    let cluster = Cluster::read(documents);
    let Some(first) = cluster.ingresses.first() else { return cluster::warn_of_idle_waivers(documents, &[]) };
    let (servers, mut groups) = (Servers::merge(&cluster.ingresses), Groups::new(output));
    guards::report(&cluster);
    cluster.ingresses.iter().for_each(logins::tell_of_idle_annotations);
    let entries = servers
        .all
        .iter()
        .map_while(|server| Some((server, paths::translate(&Context::new(&cluster, &servers, server), &mut groups)?)));
    let rules = hosts::rules(&entries.collect::<Vec<_>>(), &servers);
    let rules = shared_passes::put_before(rules, &cluster, &mut groups, &first.node);
    // The error is reported. Half a translation would only add errors of its own, and a summary that is untrue.
    if groups.is_full() {
        return;
    }
    groups.finish();
    if output.reserve(rules.len(), &first.node) {
        output.config.rules.extend(rules);
    }
    let on = Map { entries: [("https".into(), "on".into())].into(), default: None };
    output.config.maps.insert(snippet::variables::HTTPS.into(), on);
    for profile in &cluster.profiles {
        let request = RequestEdits::of(profile.forwarded().edits(), Vec::new());
        let rules = vec![Rule { request, ..rule_from(&first.node) }];
        output.config.groups.push(Group::new(profile.forwarding_group(), rules));
    }
    cluster.tell_of_unreported_forwarding();
    cluster::warn_of_idle_waivers(documents, &cluster.ingresses);
    first.node.note(|migration| migration.resources.extend(cluster.ingresses.iter().map(ingress::Ingress::outcome)));
}
