//! A rule's `filters`.

use super::names::{self, METHODS};
use super::paths::{self, NewPath};
use crate::config::{Cors, Edit, Redirect, Rewrite};
use crate::engine::action::redirect::redirect_status;
use crate::engine::expression::template;
use crate::http::scheme::Scheme;
use crate::import::node::Node;
use crate::import::output::is_editable;

/// Each type, and the fields that can hold its settings. The later spellings are GEP-726's.
const TYPES: [(&str, &[&str]); 9] = [
    ("RequestHeaderModifier", &["requestHeaderModifier"]),
    ("ResponseHeaderModifier", &["responseHeaderModifier"]),
    ("RequestRedirect", &["requestRedirect"]),
    ("URLRewrite", &["urlRewrite", "requestRewrite"]),
    ("RequestRewrite", &["urlRewrite", "requestRewrite"]),
    ("CORS", &["cors"]),
    ("RequestMirror", &["requestMirror"]),
    ("ExternalAuth", &["externalAuth"]),
    ("ExtensionRef", &["extensionRef"]),
];

/// What the filters of a rule, and of one of its backends, come to.
#[derive(Clone, Default)]
pub struct Filters {
    pub rewrite: Option<Rewrite>,
    pub redirect: Option<Redirect>,
    pub request: Vec<Edit>,
    pub response: Vec<Edit>,
    pub cors: Option<Cors>,
    pub has_url_rewrite: bool,
    pub is_unresolved: bool,
}

impl Filters {
    pub fn read(&mut self, list: &Node<'_>, has_one_prefix: bool) {
        let mut seen = Vec::new();
        for filter in list.at_most(16) {
            let Some((field, settings)) = settings_of(&filter) else { continue };
            let may_repeat = matches!(field, "requestMirror" | "extensionRef");
            filter.require(may_repeat || !seen.contains(&field), "a filter of this type cannot be repeated");
            seen.push(field);
            match field {
                "requestHeaderModifier" | "responseHeaderModifier" => {
                    self.read_headers(&settings, field.starts_with("request"))
                }
                "requestRedirect" => self.redirect = Some(read_redirect(&settings, has_one_prefix)),
                "urlRewrite" => self.read_rewrite(&settings, has_one_prefix),
                "cors" => self.cors = Some(read_cors(&settings)),
                "externalAuth" => settings.warn_unguarded("ExternalAuth", super::VENDOR.name),
                "requestMirror" => {
                    settings.accept();
                    settings.warn(
                        "RequestMirror is ignored: mirroring is Envoy's job, by a route's request_mirror_policies",
                    );
                }
                _ => {
                    self.is_unresolved = true;
                    settings.accept();
                    settings.warn("an ExtensionRef cannot be resolved here, so the rule's requests get 500");
                }
            }
        }
        let has_both = seen.contains(&"urlRewrite") && seen.contains(&"requestRedirect");
        list.require(!has_both, "URLRewrite and RequestRedirect exclude each other");
    }

    fn read_rewrite(&mut self, settings: &Node<'_>, has_one_prefix: bool) {
        self.has_url_rewrite = true;
        let rewrite = self.rewrite.get_or_insert_default();
        if let Some(host) = names::hostname(&settings.get("hostname"), false) {
            rewrite.host = Some(host.into());
        }
        if let Some(NewPath { prefix, path, substitute }) = paths::read(&settings.get("path"), has_one_prefix) {
            (rewrite.prefix, rewrite.path, rewrite.substitute) = (prefix, path, substitute);
        }
    }

    fn read_headers(&mut self, settings: &Node<'_>, is_request: bool) {
        let (mut seen, mut edits) = (Vec::new(), Vec::new());
        for key in ["set", "add"] {
            for entry in settings.get(key).at_most(16) {
                let (name, value) = (names::token(&entry.get("name")), names::sized(&entry.get("value"), 1..=4096));
                let (Some(name), Some(value)) = (name, value.map(template::literal)) else { continue };
                names::once(&name.to_ascii_lowercase(), &mut seen, &entry);
                if is_request && key == "set" && name.eq_ignore_ascii_case("host") {
                    self.rewrite.get_or_insert_default().host = Some(value);
                } else if is_editable(name, &entry) {
                    edits.push(if key == "set" { Edit::set(name, value) } else { Edit::append(name, value) });
                }
            }
        }
        for entry in settings.get("remove").at_most(16) {
            names::once(&entry.str().to_ascii_lowercase(), &mut seen, &entry);
            edits.extend(is_editable(entry.str(), &entry).then(|| Edit::remove(entry.str())));
        }
        if is_request { &mut self.request } else { &mut self.response }.extend(edits);
    }
}

/// The v1 name of the field for a filter's type, and its content.
fn settings_of<'d>(filter: &Node<'d>) -> Option<(&'static str, Node<'d>)> {
    let kind = filter.get("type").required()?.word(&TYPES.map(|(kind, _)| kind))?;
    let (_, fields) = TYPES.into_iter().find(|(candidate, _)| *candidate == kind)?;
    for other in TYPES.iter().flat_map(|(_, fields)| *fields).filter(|other| !fields.contains(other)) {
        filter.require(!filter.get(other).exists(), format_args!("`{other}` does not go with the type {kind}"))?;
    }
    Some((fields.first()?, filter.get_any(fields).required()?))
}

fn read_redirect(settings: &Node<'_>, has_one_prefix: bool) -> Redirect {
    let scheme = settings.get("scheme").word(&["http", "https"]).and_then(|name| Scheme::parse(name.as_bytes()));
    let port = settings.get("port").number(1..=65535);
    let code = settings.get("statusCode");
    let status = code.number(0..=65535).and_then(|status| code.check(redirect_status(status)));
    // Without a scheme or a port, the listener's port stays.
    let keeps_port = if scheme.is_none() && port.is_none() { ":${request.port}" } else { "" };
    let host = names::hostname(&settings.get("hostname"), false).map(|host| format!("{host}{keeps_port}"));
    let NewPath { prefix, path, substitute } = paths::read(&settings.get("path"), has_one_prefix).unwrap_or_default();
    Redirect { status, scheme, host, port, prefix, path, substitute, query: None }
}

fn read_cors(settings: &Node<'_>) -> Cors {
    let list = |key: &str, star_stands_alone: bool, read: &dyn Fn(&Node<'_>) -> Option<()>| {
        let (list, mut names) = (settings.get(key), Vec::new());
        for entry in list.at_most(64) {
            read(&entry).and_then(|()| names::once(entry.str(), &mut names, &entry));
        }
        let is_mixed = star_stands_alone && names.len() > 1 && names.iter().any(|name| name == "*");
        list.require(!is_mixed, "* cannot stand beside other entries");
        names
    };
    let origin = |node: &Node<'_>| {
        let text = names::sized(node, 1..=253)?;
        let authority = text.strip_prefix("https://").or_else(|| text.strip_prefix("http://"));
        let is_valid = authority.is_some_and(|authority| {
            let host = authority.split_once(':').map_or(authority, |(host, _)| host);
            let name = host.strip_prefix("*.").unwrap_or(host);
            host == "*" || name.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'.'))
        });
        node.require(text == "*" || is_valid, "expected * or http(s)://host[:port], where the host may start with *")
    };
    let method = |node: &Node<'_>| if node.str() == "*" { Some(()) } else { node.word(&METHODS).map(drop) };
    let header = |node: &Node<'_>| names::token(node).map(drop);
    Cors {
        allow_origins: list("allowOrigins", true, &origin),
        allow_methods: list("allowMethods", true, &method),
        allow_headers: list("allowHeaders", true, &header),
        expose_headers: list("exposeHeaders", false, &header),
        allow_credentials: settings.get("allowCredentials").flag(),
        max_age: settings.get("maxAge").number(1..=i32::MAX as u64).or(Some(5)),
    }
}
