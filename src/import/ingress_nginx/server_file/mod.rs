//! A file of nginx's own directives, such as `rewrite` and `location`. Each `server` is translated as a snippet is.

mod claims;
mod inlining;
mod outline;
mod refusals;

use serde_json::json;

use self::claims::Claim;
use self::outline::Site;
pub use self::refusals::may_refuse;
use super::cluster::Cluster;
use super::context::Context;
use super::flow::{Groups, Pages, and};
use super::ingress::{Ingress, Snippet};
use super::servers::Servers;
use super::settings::Settings;
use super::{paths, snippet, syntax};
use crate::config::{Condition, Config, Match, RequestPart, Rule, Toggle};
use crate::http::scheme::Scheme;
use crate::import::node::{DocumentReader, Node};
use crate::import::output::Output;
use crate::limits;
use crate::pattern::Patterns;
use crate::problem::{Place, Problems};

/// The place of a problem, and the origin of a rule, is the index of its line. The groups' names start with `label`.
pub fn translate(text: &str, label: &str, problems: &mut Problems) -> Config {
    let (mut whole, mut patterns) = (Config::default(), Patterns::default());
    let reader = DocumentReader::new(problems, &mut patterns);
    let file = reader.node(&serde_json::Value::Null, Place::default());
    let directives = syntax::parse_file(text, limits::RULES).unwrap_or_else(|error| {
        outline::at_line(&file, error.line).error(error.fault);
        Vec::new()
    });
    let sites = outline::sites(directives, &file);
    let mut rules_of_sites = Vec::new();
    for (position, site) in sites.iter().enumerate() {
        let mut config = translate_site(site, &file);
        inlining::inline(&mut config);
        rename_groups(&mut config, &format!("{label}/{position}"));
        rules_of_sites.push((site, config.rules));
        whole.groups.extend(config.groups);
    }
    for claim in &claims::of(&sites) {
        if whole.rules.len() > limits::RULES {
            break;
        }
        let Some((site, rules)) = rules_of_sites.get(claim.site) else { continue };
        let mut rules = rules.clone();
        rules.pop_if(|last| !claim.is_contested && inlining::only_forwards(last));
        rules.iter_mut().for_each(|rule| narrow(rule, claim, site));
        whole.rules.extend(rules);
    }
    let takes_any_host = |site: &&Site| site.is_default || site.hosts.is_empty();
    let has_default = |scheme| sites.iter().filter(takes_any_host).any(|it| it.scheme.is_none_or(|own| own == scheme));
    if !has_default(Scheme::Http) || !has_default(Scheme::Https) {
        warn_of_other_hosts(&sites, &file);
    }
    if text.contains("$https") {
        whole.maps.extend([snippet::variables::https_map()]);
    }
    whole
}

/// nginx gives them to the first server of all its files, which need not be in this file.
fn warn_of_other_hosts(sites: &[Site], file: &Node<'_>) {
    let mut named = sites.iter().filter(|site| !site.hosts.is_empty());
    let Some(place) = named.find_map(|site| refusals::first_in(&site.directives)?.origin.clone()) else {
        return;
    };
    file.with(file.value, place).warn_of_open_guard(
        "this holds only for the hosts in `server_name`, so requests that name another host are let through; \
            give each port a server with `default_server`",
    );
}

fn translate_site(site: &Site, file: &Node<'_>) -> Config {
    let resource = json!({"metadata": {"namespace": "nginx"}, "spec": {"rules": [{"host": site.name}]}});
    let node = file.with(&resource, Place::default());
    let mut ingress = Ingress::read(&node, &Settings::read(file), false);
    ingress.server_snippet = Some(Snippet { node: node.clone(), directives: site.directives.clone() });
    (ingress.hsts, ingress.stands_for_a_file) = (Some(false), true);
    let mut cluster = Cluster::default();
    cluster.ingresses.push(ingress);
    let (servers, mut config) = (Servers::merge(&cluster.ingresses), Config::default());
    let mut output = Output::new(&mut config);
    let mut groups = Groups::new(&mut output, false, Pages::LeftOut);
    let entry = servers.all.first().and_then(|it| paths::translate(&Context::new(&cluster, &servers, it), &mut groups));
    groups.finish();
    output.config.rules.extend(entry);
    output.finish();
    config
}

fn narrow(rule: &mut Rule, claim: &Claim, site: &Site) {
    let mut matches = Match { hosts: claim.hosts.clone(), ..rule.matches.take().unwrap_or_default() };
    if let Some(scheme) = site.scheme {
        matches = and(matches, Condition::request(RequestPart::Scheme).equals(scheme.name()));
    }
    rule.matches = (matches != Match::default()).then_some(matches);
}

/// The translation names its groups as it does for Ingresses, which may be among the files too.
fn rename_groups(config: &mut Config, prefix: &str) {
    let rename = |name: &mut String| *name = format!("{prefix}{}", name.trim_start_matches(super::VENDOR.name));
    config.groups.iter_mut().for_each(|group| rename(&mut group.name));
    for rule in config.rules.iter_mut().chain(config.groups.iter_mut().flat_map(|group| &mut group.rules)) {
        rule.next.iter_mut().for_each(rename);
        if let Some(Toggle::Options(dispatch)) = &mut rule.dispatch {
            dispatch.group.iter_mut().for_each(rename);
        }
    }
}
