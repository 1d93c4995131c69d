//! A file of nginx's own directives, such as `rewrite` and `location`. Each `server` is translated as a snippet is.

mod inlining;
mod outline;

use serde_json::json;

use self::outline::Site;
use super::cluster::Cluster;
use super::context::Context;
use super::flow::{Groups, Pages, and};
use super::ingress::{Ingress, Snippet};
use super::servers::Servers;
use super::settings::Settings;
use super::{paths, snippet, syntax};
use crate::config::{Condition, Config, Match, RequestPart, Rule, Toggle};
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
    let last_for_any_host = sites.iter().rposition(|site| site.hosts.is_empty());
    for (position, site) in sites.iter().enumerate() {
        let mut config = translate_site(site, &file);
        inlining::inline(&mut config, last_for_any_host.is_some_and(|last| last > position));
        config.rules.iter_mut().for_each(|rule| narrow(rule, site));
        rename_groups(&mut config, &format!("{label}/{position}"));
        whole.rules.extend(config.rules);
        whole.groups.extend(config.groups);
    }
    if text.contains("$https") {
        whole.maps.extend([snippet::variables::https_map()]);
    }
    whole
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

fn narrow(rule: &mut Rule, site: &Site) {
    let mut matches = Match { hosts: site.hosts.clone(), ..rule.matches.take().unwrap_or_default() };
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
