//! Translates all the Ingresses. A stored configuration must load whatever its controller's ConfigMap holds, so a
//! ConfigMap that would refuse the configuration gives only its guards. Error pages are given up before that.

use serde_json::{Value, json};

use super::cluster::{self, Cluster};
use super::context::Context;
use super::controller::Controller;
use super::flow::{Groups, Pages};
use super::ingress::Ingress;
use super::references::named_by_config_map;
use super::servers::Servers;
use super::{guards, hosts, logins, paths, shared_passes, snippet, trial};
use crate::config::{Config, Group, RequestEdits, Rule};
use crate::import::Document;
use crate::import::node::DocumentReader;
use crate::import::output::{Output, rule_from};
use crate::pattern::Patterns;
use crate::problem::{Place, Problems};

const TOO_MUCH: &str = "with this ConfigMap's settings the Ingresses pass the limit on rules or edits";

pub fn translate(documents: &[Document<'_>], output: &mut Output<'_>) {
    let Some(first) = documents.first() else { return };
    let mut with_profiles = |pages: Pages| {
        output.attempt(|output| attempt(documents, |it, cluster| mistake(it, cluster, first), pages, output))
    };
    if with_profiles(Pages::Translated) || with_profiles(Pages::LeftOut) {
        return;
    }
    let mut without = |pages: Pages| output.attempt(|it| attempt(documents, |_, _| Some(TOO_MUCH.into()), pages, it));
    if !without(Pages::Translated) {
        without(Pages::LeftOut);
    }
}

/// The first error that a controller's settings cause for a plain Ingress.
fn mistake(controller: &Controller<'_>, cluster: &Cluster<'_>, like: &Document<'_>) -> Option<String> {
    let named = named_by_config_map(controller.config_map.value);
    let named = named.iter().filter_map(|it| cluster.get(&it.kind, &it.namespace, &it.name));
    let config_maps: Vec<&Value> = named.chain([&controller.config_map]).map(|node| node.value).collect();
    let paths = json!([{"backend": {"serviceName": "a", "servicePort": 80}}]);
    let ingress = json!({"kind": "Ingress", "spec": {"tls": [{}], "rules": [{"host": "a", "http": {"paths": paths}}]}});
    let list = json!({"kind": "List", "items": [{"kind": "ConfigMapList", "items": config_maps}, ingress]});
    let (mut config, mut patterns, mut problems) = (Config::default(), Patterns::default(), Problems::default());
    let reader = DocumentReader::new(&mut problems, &mut patterns);
    let [root, settings] = [&list, &Value::Null].map(|value| reader.node(value, Place::default()));
    let mut output = Output::new(&mut config);
    if !attempt(&[Document { import: like.import, root, settings }], |_, _| None, Pages::Translated, &mut output) {
        return Some(TOO_MUCH.into());
    }
    output.finish();
    drop(reader);
    trial::first_error(config, &mut patterns, problems).map(|cause| format!("this ConfigMap has a mistake: {cause}"))
}

/// False if it makes too much, and could make less without the profiles or the error pages.
fn attempt<'d>(
    documents: &[Document<'d>],
    obstacle: impl Fn(&Controller<'d>, &Cluster<'d>) -> Option<String>,
    pages: Pages,
    output: &mut Output<'_>,
) -> bool {
    let mut cluster = Cluster::read(documents);
    cluster.assign_profiles(obstacle);
    let Some(first) = cluster.ingresses.first() else {
        cluster::warn_of_idle_waivers(documents, &[]);
        return true;
    };
    let has_profiles = cluster.profiles.iter().any(|profile| profile.config_map.is_some());
    let (servers, mut groups) = (Servers::merge(&cluster.ingresses), Groups::new(output, has_profiles, pages));
    guards::report(&cluster);
    cluster.ingresses.iter().for_each(logins::tell_of_idle_annotations);
    let entries = servers
        .all
        .iter()
        .map_while(|server| Some((server, paths::translate(&Context::new(&cluster, &servers, server), &mut groups)?)));
    let rules = hosts::rules(&entries.collect::<Vec<_>>(), &servers);
    let rules = shared_passes::put_before(rules, &cluster, &mut groups, &first.node);
    // Half a translation would only add errors of its own, and a summary that is untrue.
    if !groups.reserve(rules.len(), 0, &first.node) {
        return !groups.may_retry();
    }
    groups.finish();
    output.config.rules.extend(rules);
    output.config.maps.extend([snippet::variables::https_map()]);
    for profile in &cluster.profiles {
        let request = RequestEdits::of(profile.forwarded().edits(), Vec::new());
        let rules = vec![Rule { request, ..rule_from(&first.node) }];
        output.config.groups.push(Group::new(profile.forwarding_group(), rules));
    }
    cluster.tell_of_unreported_forwarding();
    cluster::warn_of_idle_waivers(documents, &cluster.ingresses);
    first.node.note(|migration| migration.resources.extend(cluster.ingresses.iter().map(Ingress::outcome)));
    true
}
