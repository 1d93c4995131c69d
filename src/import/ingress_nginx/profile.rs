//! What a controller does for every Ingress that it serves.
//!
//! Only the one ConfigMap that is known to serve an Ingress gives it a profile. Any other may be a tenant's, which must
//! not get to see or divert the requests of others.

use std::cell::Cell;

use super::annotations::Annotation;
use super::catalog::boolean;
use super::config_keys as keys;
use super::forwarded::Forwarded;
use super::syntax::Directive;
use crate::config::{Edit, Proxies, Rule};
use crate::http::header::is_token;
use crate::import::node::Node;

const ACME: &str = "/.well-known/acme-challenge";
const HSTS_SECONDS: u64 = 31_536_000;
/// Each path is compared with each of them. Those past the limit are redirected.
const NO_TLS_REDIRECT_READ: usize = 100;

#[derive(Default)]
pub struct Profile<'d> {
    /// `None` for the controller's defaults.
    pub config_map: Option<Node<'d>>,
    /// Tells its groups and variables from another profile's. 0 for the defaults.
    pub number: usize,
    /// The directives of nginx's `http` block.
    pub http: Vec<Directive>,
    /// Those that stand before an Ingress's `server-snippet`, and those after it.
    pub server: [Vec<Directive>; 2],
    /// The same for a `configuration-snippet`.
    pub location: [Vec<Directive>; 2],
    pub lookups: Vec<Lookup>,
    /// The key by which the controller trusts proxies, and those proxies.
    pub proxies: Option<(&'static str, Proxies)>,
    /// The ConfigMaps of headers that are not among the files, by the key that names each.
    pub unfound: Vec<(&'static str, Annotation<'d>)>,
    /// The names of the directives in `http` that stop no request, and whose loss can be seen.
    pub unrun: String,
}

/// A `map` or `geo` block.
pub struct Lookup {
    /// nginx's, in lower case.
    pub name: String,
    /// The native variable that holds its result.
    pub variable: String,
    /// The rules of each pass, of which the last takes any request. They have no `next` yet.
    pub passes: Vec<Vec<Rule>>,
    /// Whether it reads the path or the query. nginx would see those as a `rewrite` has left them.
    pub reads_url: bool,
    pub is_used: Cell<bool>,
}

impl<'d> Profile<'d> {
    pub fn is_from(&self, config_map: Option<&Node<'_>>) -> bool {
        let address = |node: Option<&Node<'_>>| node.map(|it| std::ptr::from_ref(it.value).addr());
        address(self.config_map.as_ref()) == address(config_map)
    }

    pub fn get(&self, key: &str) -> Option<Annotation<'d>> {
        Annotation::read(self.config_map.as_ref()?.get("data").get(key))
    }

    pub fn switch(&self, key: &str) -> Option<bool> {
        self.get(key)?.parsed("true or false", boolean)
    }

    fn is_on(&self, key: &str) -> bool {
        self.switch(key) == Some(true)
    }

    /// The value of `Strict-Transport-Security`. `is_wanted` is the import's setting, which comes first.
    pub fn hsts(&self, is_wanted: Option<bool>) -> Option<String> {
        if is_wanted.or_else(|| self.switch(keys::HSTS)) == Some(false) {
            return None;
        }
        let seconds = self.get(keys::HSTS_MAX_AGE).and_then(|it| it.parsed("a whole number", |text| text.parse().ok()));
        let subdomains = if self.switch(keys::HSTS_SUBDOMAINS) == Some(false) { "" } else { "; includeSubDomains" };
        let preload = if self.is_on(keys::HSTS_PRELOAD) { "; preload" } else { "" };
        Some(format!("max-age={}{subdomains}{preload}", seconds.unwrap_or(HSTS_SECONDS)))
    }

    /// For the redirects to HTTPS and between a host and its `www.`.
    pub fn redirect_status(&self) -> u16 {
        let valid = |text: &str| text.parse().ok().filter(|status| matches!(status, 301 | 302 | 307 | 308));
        self.get(keys::REDIRECT_CODE).and_then(|it| it.parsed("301, 302, 307 or 308", valid)).unwrap_or(308)
    }

    /// `path` is that of an Ingress, and not of a request.
    pub fn skips_redirect_to_https(&self, path: &str) -> bool {
        let Some(list) = self.get(keys::NO_TLS_REDIRECT) else { return path.starts_with(ACME) };
        list.items().take(NO_TLS_REDIRECT_READ).any(|start| path.starts_with(start))
    }

    /// Whether the controller would drop the snippets of Ingresses.
    pub fn forbids_snippets(&self) -> bool {
        self.switch(keys::ALLOWS_SNIPPETS) == Some(false)
    }

    pub fn hiding_server(&self) -> Option<Edit> {
        (!self.is_on(keys::SHOWS_SERVER)).then(|| Edit::remove("server"))
    }

    /// Whether it may add to the edits of every path.
    pub fn edits_headers(&self) -> bool {
        self.location.iter().chain(&self.server).chain([&self.http]).any(|directives| !directives.is_empty())
    }

    pub fn retries_any_method(&self) -> bool {
        self.is_on(keys::RETRIES_ANY_METHOD)
    }

    pub fn forwarded(&self) -> Forwarded {
        let believes_proxy = self.is_on(keys::FORWARDED_HEADERS);
        let header = self.get(keys::FORWARDED_FOR).map(|it| it.text.to_ascii_lowercase());
        Forwarded {
            believes_proxy,
            keeps_chain: believes_proxy && self.is_on(keys::FULL_FORWARDED_FOR),
            client_header: header.filter(|name| is_token(name.as_bytes()) && !name.contains(['|', '$'])),
            adds_original_uri: self.is_on(keys::ADDS_ORIGINAL_URI),
            keeps_underscores: self.is_on(keys::UNDERSCORES),
        }
    }

    /// The last group, in which a forwarded request gets the controller's headers.
    pub fn forwarding_group(&self) -> String {
        match self.number {
            0 => "ingress-nginx/forwarding".into(),
            number => format!("ingress-nginx/forwarding/{number}"),
        }
    }
}
