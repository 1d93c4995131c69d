//! Where a request goes at last: the upstream, another host, or another API.

use super::api::Version;
use super::operator;
use super::translator::Translator;
use super::upstream::{HttpUrl, Target};
use super::variables::{self, split_template};
use crate::config::{
    Backend, Condition, Dispatch, Edit, Escape, Group, Instance, PathMatch, QueryPolicy, RequestEdits, Rewrite, Rule,
    Share, Toggle,
};
use crate::http::origin::Origin;
use crate::import::node::Node;
use crate::import::output::{answer, on_path, rule_from};
use crate::limits;
use crate::problem::Quoted;

/// A way out of the rewrite middleware other than the usual, which strips the listen path and joins the target's.
#[derive(Clone, Copy, PartialEq)]
pub enum Exit {
    /// A result without a leading slash keeps what looks like the listen path.
    Unstripped,
    /// A full URL is not joined to the target's path.
    Elsewhere,
}

impl Exit {
    pub fn group(self, version: &str) -> String {
        format!("{version}/{}", if self == Self::Unstripped { "forward-unstripped" } else { "forward-elsewhere" })
    }
}

/// A full URL, as native templates.
pub struct Destination {
    host: String,
    /// With the query, if there is one.
    pub path: String,
    /// Known unless the host has a variable.
    origin: Option<Origin>,
    is_http2: bool,
    /// For a URL that starts with a secret: the test that the secret is a URL, which captures its parts.
    pub if_url: Option<Condition>,
}

impl Destination {
    /// `None` if the template cannot give a full URL.
    pub fn parse(template: &str, node: &Node<'_>) -> Option<Self> {
        if let Some((secret, rest)) = template.strip_prefix("${secret.").and_then(|rest| rest.split_once("|raw}")) {
            let test = Condition::variable(&format!("secret.{secret}"))
                .matching("^(?:https?|wss?|h2c)://([^/?#]+)([^?#]*?)/*$");
            let (host, path) = ("${base.1}".into(), format!("${{base.2|raw}}{rest}"));
            return Some(Self { host, path, origin: None, is_http2: false, if_url: Some(test.labelled("base")) });
        }
        let HttpUrl { scheme, is_http2, rest } = HttpUrl::parse(template)?;
        let (host, path) = split_template(rest, &['/', '?']);
        let origin =
            if host.contains('$') { None } else { Some(node.check(Origin::parse(&format!("{scheme}://{host}")))?) };
        Some(Self { host: host.into(), path: path.into(), origin, is_http2, if_url: None })
    }
}

impl<'d> Translator<'_, 'd, '_> {
    /// Names the host and the backend in `rule`.
    pub fn send_to(&mut self, destination: &Destination, rule: &mut Rule, purpose: &str, node: &Node<'_>) {
        rule.rewrite.get_or_insert_default().host = (!self.api.preserves_host).then(|| destination.host.clone());
        rule.backend = Some(match &destination.origin {
            Some(origin) => {
                self.output.backend_at(origin, Backend { http2: destination.is_http2, ..Backend::default() })
            }
            None => {
                let name = format!("{}/{purpose}", self.api.group);
                if !self.output.config.backends.contains_key(&name) {
                    node.warn(format_args!(
                        "a host here is known only at run time; Envoy needs a route for the backend {}",
                        Quoted(&name)
                    ));
                }
                name
            }
        });
    }

    /// The same for the API's own upstream, which may be several servers.
    fn send_upstream(&mut self, destination: &Destination, rule: &mut Rule, node: &Node<'_>) {
        let Some(pool) = self.api.pool.as_ref().filter(|pool| pool.servers.len() > 1) else {
            return self.send_to(destination, rule, "upstream", node);
        };
        let sets_host = !self.api.preserves_host;
        let settings = Backend { instance_host: sets_host, http2: destination.is_http2, ..Backend::default() };
        if !pool.is_even() {
            for (origin, weight) in &pool.servers {
                let backend = Some(self.output.backend_at(origin, settings.clone()));
                rule.split.push(Share { weight: *weight, backend, ..Share::default() });
            }
            return;
        }
        let name = format!("{}/targets", self.api.group);
        let instances = pool.servers.iter().map(|(origin, _)| Instance { url: origin.url(), id: None });
        self.output
            .backends
            .entry(name.clone())
            .or_insert_with(|| Backend { instances: instances.collect(), ..settings });
        rule.rewrite.get_or_insert_default().host = sets_host.then(|| destination.host.clone());
        rule.backend = Some(name);
    }

    pub fn forward_groups(&mut self, version: &Version<'d>, name: &str, usual: String, exits: &[Exit]) -> Vec<Group> {
        let Target { node, text } = self.api.pool.as_ref().map_or(&version.target, |pool| &pool.first);
        let template = variables::translate(text, node, self.api, None, self.output.config);
        let mut groups = Vec::new();
        for exit in [None].into_iter().chain(exits.iter().copied().map(Some)) {
            let rules = self.forward_rules(&template, node, exit).unwrap_or_default();
            groups.push(Group::new(exit.map_or_else(|| usual.clone(), |exit| exit.group(name)), rules));
        }
        groups
    }

    fn forward_rules(&mut self, template: &str, node: &Node<'_>, exit: Option<Exit>) -> Option<Vec<Rule>> {
        let mut onward = rule_from(node);
        let target = match template.strip_prefix("tyk://") {
            _ if exit == Some(Exit::Elsewhere) => split_template(template, &['?']).1.to_owned(),
            Some(address) => {
                let Rule { dispatch, respond, .. } = self.hop(split_template(address, &['/', '?']).0, node);
                if respond.is_some() {
                    return Some(vec![Rule { respond, ..onward }]);
                }
                onward.dispatch = dispatch;
                String::new()
            }
            // Such an API lives on its mocks, plugins or rewrites.
            None if node.value == "" => {
                node.warn("the API has no upstream, so the requests that would go there get 500");
                return Some(vec![Rule { respond: answer(500, "the API has no upstream"), ..onward }]);
            }
            None => {
                let destination = Destination::parse(template, node);
                let destination = node.check(
                    destination
                        .ok_or("expected a URL that starts with http://, https://, ws://, wss://, h2c:// or tyk://"),
                )?;
                self.send_upstream(&destination, &mut onward, node);
                onward.captures.extend(destination.if_url);
                destination.path
            }
        };
        let (path, query) = split_template(&target, &['?']);
        let strips =
            self.api.strips_listen_path && exit != Some(Exit::Unstripped) && self.api.listen_path.pattern != "/";
        let start = if strips { format!("^(?:{})?/*", self.api.listen_path.pattern) } else { "^/*".into() };
        let rule = |end: &str, path: String| {
            let escape = onward.dispatch.is_none().then_some(Escape::Strict);
            let rewrite = Rewrite { path: Some(path + query), escape, ..onward.rewrite.clone().unwrap_or_default() };
            let matches = Some(on_path(PathMatch { regex: Some(format!("{start}{end}")), ..PathMatch::default() }));
            Rule { matches, rewrite: Some(rewrite), ..onward.clone() }
        };
        let base = path.trim_end_matches('/');
        // With nothing left of the request's path, the target's has no trailing slash unless the API keeps it.
        let has_slash = base.is_empty() || (self.api.keeps_trailing_slash && path.ends_with('/'));
        let bare = (!has_slash).then(|| rule("()$", format!("{base}$1")));
        Some(bare.into_iter().chain([rule("(.*)$", format!("{base}/$1"))]).collect())
    }

    /// The rule for `tyk://` and `address`.
    pub fn hop(&self, address: &str, node: &Node<'_>) -> Rule {
        let (name, url) = split_template(address, &['/', '?']);
        let group = if name == "self" {
            Some(self.api.group.as_str())
        } else {
            self.names.group_called(name).filter(|_| !name.contains("${"))
        };
        let Some(group) = group else {
            let name = operator::full_name_in(name).unwrap_or_else(|| name.into());
            node.warn(format_args!("no imported API is called {}, so these requests get 500", Quoted(&name)));
            return Rule { respond: answer(500, "the loop's target is unknown"), ..Rule::default() };
        };
        // Only the definition can give these. A client's would come in through a capture, and are just removed.
        let query = split_template(url, &['?']).1.trim_start_matches('?');
        let control =
            |name: &str| query.split('&').find_map(|parameter| parameter.strip_prefix(name)?.strip_prefix('='));
        let limit = control("loop_limit").and_then(|limit| limit.parse::<u32>().ok()).filter(|limit| *limit > 0);
        if limit >= Some(limits::HOPS) {
            node.warn(format_args!("a request makes at most {} hops, whatever loop_limit says", limits::HOPS));
        }
        let removals = ["method", "loop_limit", "check_limits"].map(Edit::remove);
        let edits = removals.into_iter().chain([Edit { normalize: true, ..Edit::default() }]).collect();
        Rule {
            rewrite: Some(Rewrite {
                path: Some(if url.starts_with('/') { url.into() } else { format!("/{url}") }),
                query: Some(QueryPolicy::Drop),
                method: control("method").filter(|method| !method.is_empty()).map(str::to_owned),
                ..Rewrite::default()
            }),
            request: RequestEdits::of(Vec::new(), edits),
            dispatch: Some(Toggle::Options(Dispatch {
                group: Some(group.into()),
                // Tyk's limit lets one more hop through than it says.
                limit: limit.map(|limit| limit.saturating_add(1).min(limits::HOPS)),
                forget_response_edits: true,
            })),
            ..Rule::default()
        }
    }
}
