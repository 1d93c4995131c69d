//! Where an API's requests go: a URL, another API, or a list of servers that take turns.

use super::operator;
use crate::http::origin::Origin;
use crate::import::node::Node;

const MOST_TARGETS: usize = 1_000;

/// A URL or a path in Tyk's syntax, and the field that it comes from.
#[derive(Clone)]
pub struct Target<'d> {
    pub node: Node<'d>,
    pub text: String,
}

impl<'d> Target<'d> {
    pub fn written(node: Node<'d>) -> Self {
        Self { text: node.str().into(), node }
    }

    /// The operator's reference to another resource replaces what is written beside it.
    pub fn written_or_internal(written: Node<'d>, internal: Node<'d>, namespace: &str) -> Self {
        match internal.present() {
            Some(node) => Self { text: operator::loop_url(&node, namespace), node },
            None => Self::written(written),
        }
    }
}

/// A URL with one of the schemes that Tyk proxies as HTTP.
pub struct HttpUrl<'t> {
    /// `http` or `https`.
    pub scheme: &'static str,
    pub is_http2: bool,
    /// What follows `://`.
    pub rest: &'t str,
}

impl<'t> HttpUrl<'t> {
    pub fn parse(url: &'t str) -> Option<Self> {
        let (written, rest) = url.split_once("://")?;
        let scheme = match written.to_ascii_lowercase().as_str() {
            "http" | "ws" | "h2c" => "http",
            "https" | "wss" => "https",
            _ => return None,
        };
        Some(Self { scheme, is_http2: written.eq_ignore_ascii_case("h2c"), rest })
    }
}

/// The servers of an API with load balancing.
pub struct Pool<'d> {
    /// Stands for all in the rules. Envoy puts another's host in its place.
    pub first: Target<'d>,
    /// Each once, with its weight.
    pub servers: Vec<(Origin, u32)>,
}

impl<'d> Pool<'d> {
    /// `url_and_weight` reads an item of the list. A URL without a scheme gets the API's `protocol`.
    pub fn read(list: &Node<'d>, protocol: &str, url_and_weight: fn(Node<'d>) -> (Node<'d>, u32)) -> Option<Self> {
        let members = list.at_most(MOST_TARGETS).into_iter().map(url_and_weight).filter(|(_, weight)| *weight > 0);
        let members: Vec<_> = members.map(|(url, weight)| (with_scheme(url, protocol), weight)).collect();
        let Some((first, _)) = members.first() else {
            list.warn("load balancing has no targets, so the API's own URL is used, where Tyk would answer 503");
            return None;
        };
        let first_path = server(first).map(|(_, path)| path);
        let mut servers: Vec<(Origin, u32)> = Vec::new();
        for (target, weight) in &members {
            let Some((origin, _)) = server(target).filter(|(_, path)| Some(path) == first_path.as_ref()) else {
                if target.text != first.text {
                    target.node.warn("this target is left out: all need a literal host, and the path of the first");
                }
                continue;
            };
            match servers.iter_mut().find(|(known, _)| known.host == origin.host && known.port() == origin.port()) {
                // Classic has no weights, and repeats a target instead.
                Some((_, sum)) => *sum = sum.saturating_add(*weight),
                None => servers.push((origin, *weight)),
            }
        }
        Some(Self { first: first.clone(), servers })
    }

    pub fn is_even(&self) -> bool {
        self.servers.iter().zip(self.servers.iter().skip(1)).all(|((_, one), (_, next))| one == next)
    }
}

fn with_scheme<'d>(node: Node<'d>, protocol: &str) -> Target<'d> {
    let url = node.required_text().unwrap_or_default().trim();
    let scheme = if protocol.is_empty() { "http" } else { protocol };
    let is_whole = url.contains("://") || url.starts_with('$');
    Target { text: if is_whole { url.into() } else { format!("{scheme}://{url}") }, node }
}

/// The server and the path, if the target spells its server out.
fn server(target: &Target<'_>) -> Option<(Origin, String)> {
    let HttpUrl { scheme, rest, .. } = HttpUrl::parse(&target.text)?;
    let (host, path) = rest.split_at_checked(rest.find(['/', '?']).unwrap_or(rest.len()))?;
    if host.contains('$') {
        return None;
    }
    Some((target.node.check(Origin::parse(&format!("{scheme}://{host}")))?, path.trim_end_matches('/').into()))
}
