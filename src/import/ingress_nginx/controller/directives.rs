//! Turns the keys of a controller's ConfigMap into the directives that its template would write.

use hashbrown::HashMap;

use super::Controller;
use crate::config::Proxies;
use crate::http::header::is_token;
use crate::import::ResourceName;
use crate::import::ingress_nginx::address_lists::AddressList;
use crate::import::ingress_nginx::annotations::text_of;
use crate::import::ingress_nginx::profile::Profile;
use crate::import::ingress_nginx::snippet::unread;
use crate::import::ingress_nginx::syntax::{self, Directive};
use crate::import::ingress_nginx::{config_keys as keys, lookups};
use crate::import::node::Node;
use crate::problem::Quoted;

const UNRUN_LISTED: usize = 12;

impl<'d> Profile<'d> {
    pub fn read(controller: &Controller<'d>, number: usize, resources: &HashMap<ResourceName, Node<'d>>) -> Self {
        let mut profile = Self { config_map: Some(controller.config_map.clone()), number, ..Self::default() };
        for (name, text, node) in profile.headers_named_by(keys::ADD_HEADERS, resources) {
            profile.http.push(Directive::of_key(&node, "more_set_headers", &[&format!("{name}: {text}")]));
        }
        for (name, text, node) in profile.headers_named_by(keys::SET_HEADERS, resources) {
            let set = |directive: &str| Directive::of_key(&node, directive, &[name, &text]);
            profile.location[0].extend(["proxy_set_header", "grpc_set_header"].map(set));
        }
        if let Some(list) = profile.get(keys::HIDE_HEADERS) {
            profile.http.extend(list.items().map(|name| Directive::of_key(&list.node, "proxy_hide_header", &[name])));
        }
        let default_type = profile.get(keys::DEFAULT_TYPE);
        profile.http.extend(default_type.map(|it| Directive::of_key(&it.node, "default_type", &[&it.text])));
        for (key, subject) in keys::BLOCKED_HEADERS {
            profile.block(key, subject);
        }
        profile.http.extend(profile.snippet(keys::HTTP_SNIPPET));
        profile.server[1] = profile.snippet(keys::SERVER_SNIPPET);
        profile.location[1] = profile.snippet(keys::LOCATION_SNIPPET);
        profile.lookups = lookups::read(&profile.http, number, &controller.data);
        let unrun = profile.http.iter().filter(|it| unread::is_lost_in_http(it)).map(|it| Quoted(&it.name).to_string());
        profile.unrun = unrun.take(UNRUN_LISTED).collect::<Vec<_>>().join(", ");
        profile.http.retain(unread::is_inherited);
        profile.proxies = proxies(controller);
        profile
    }

    /// Each name and value in the ConfigMap that a key names, with the key's node.
    fn headers_named_by(
        &mut self,
        key: &'static str,
        resources: &HashMap<ResourceName, Node<'d>>,
    ) -> Vec<(&'d str, String, Node<'d>)> {
        let Some((reference, own)) = self.get(key).zip(self.config_map.as_ref()) else { return Vec::new() };
        let Some(found) = resources.get(&ResourceName::referred_to(
            "ConfigMap",
            &reference.text,
            &ResourceName::of(own.value).namespace,
        )) else {
            self.unfound.push((key, reference));
            return Vec::new();
        };
        let entries = found.get("data").entries().into_iter();
        entries.map(|(name, value)| (name, text_of(value.value), reference.node.clone())).collect()
    }

    /// Refuses the requests whose `subject` is in a key's list.
    fn block(&mut self, key: &str, subject: &str) {
        let Some(list) = self.get(key) else { return };
        let variable = format!("${}", key.replace('-', "_"));
        let directive = |name: &str, arguments: &[&str]| Directive::of_key(&list.node, name, arguments);
        // The controller writes each entry as it is, so nginx's quotes and escapes count.
        let entry = |text: &str| match syntax::parse(&format!("{text} 1;")).map(<[Directive; 1]>::try_from) {
            Ok(Ok([entry])) => entry,
            _ => directive(text, &[]),
        };
        let entries = list.items().map(entry).collect();
        self.http.push(Directive { block: Some(entries), ..directive("map", &[subject, &variable]) });
        let refusal = vec![directive("return", &["403"])];
        self.server[0].push(Directive { block: Some(refusal), ..directive("if", &[&format!("({variable})")]) });
    }

    /// Empty for a text that nginx would refuse, which is a guard that is not implemented.
    fn snippet(&self, key: &str) -> Vec<Directive> {
        let parsed = self.get(key).and_then(|it| syntax::parse_key(&it.node).ok());
        parsed.unwrap_or_default()
    }
}

fn proxies(controller: &Controller<'_>) -> Option<(&'static str, Proxies)> {
    let forwarding = controller.forwarding()?;
    let header = forwarding.header.filter(|name| is_token(name.as_bytes()))?;
    let written = controller.data.get(keys::PROXY_RANGES);
    if !written.exists() {
        return Some((forwarding.key, Proxies { header, ranges: vec!["0.0.0.0/0".into()] }));
    }
    // A stored excerpt can have the key without its value, so an empty list must not mean the default.
    let list = AddressList::read(&written);
    if let Some(fault) = list.fault.or_else(|| list.has_all.then(|| format!("{} is not a range", Quoted("all")))) {
        written.warn(format_args!("{fault}, so the client's address is the one that Envoy gives"));
        return None;
    }
    Some((forwarding.key, Proxies { header, ranges: list.ranges }))
}
