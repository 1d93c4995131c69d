//! A service's `customMetadata`.

use std::collections::BTreeMap;

use serde_json::Value;

use super::placeholders::require_filled;
use crate::config::{
    Backend, Compress, Condition, Cors, Edit, RejectEncoded, RequestEdits, RequestPart, ResponseEdits, Retry, Rule,
    Sticky, Timeouts, Toggle,
};
use crate::engine::expression::template;
use crate::import::Document;
use crate::import::node::Node;
use crate::import::output::{is_editable, rule_from};
use crate::pattern;
use crate::problem::Quoted;

/// The keys that the module cannot honour alone, and what they need of Envoy.
const NEED_ENVOY: [(&str, &str); 7] = [
    ("connectTimeout", "the cluster's connect_timeout"),
    ("connectionManagerTimeout", "the cluster's connect_timeout"),
    ("readTimeout", "the route's idle_timeout for the time between packets"),
    ("response.compress", "Envoy's compressor"),
    ("response.compressRoutes", "a route that switches the compressor on"),
    ("lb.type", "routes and clusters that balance by the module's headers"),
    ("lb.cacheRecordExpirationTimeInHours", "a cluster with consistent hashing"),
];

/// The keys that have not been taken yet, flattened to their dotted form.
pub struct Metadata<'d>(BTreeMap<String, Setting<'d>>);

/// Zowe holds every value as text.
struct Setting<'d> {
    text: String,
    node: Node<'d>,
}

impl Setting<'_> {
    fn is_true(&self) -> bool {
        self.text.eq_ignore_ascii_case("true")
    }

    fn list(&self) -> impl Iterator<Item = &str> {
        self.text.split(',').map(str::trim).filter(|item| !item.is_empty())
    }

    /// 0, which means no limit, counts as absent.
    fn number(&self) -> Option<u32> {
        self.node.check(self.text.trim().parse::<u32>().map_err(|_| "expected a whole number")).filter(|it| *it > 0)
    }
}

impl<'d> Metadata<'d> {
    pub fn read(node: &Node<'d>) -> Self {
        let mut metadata = Self(BTreeMap::new());
        metadata.flatten("", node);
        metadata
    }

    fn flatten(&mut self, prefix: &str, object: &Node<'d>) {
        for (key, node) in object.entries() {
            let key = format!("{prefix}{key}");
            let text = match node.value {
                Value::Object(_) => {
                    self.flatten(&format!("{key}."), &node);
                    continue;
                }
                Value::Array(_) => {
                    node.error("a list is not allowed; write the items in one string, with commas");
                    continue;
                }
                Value::Null => String::new(),
                Value::String(text) => text.clone(),
                other => other.to_string(),
            };
            if let Some(earlier) = self.0.insert(key, Setting { text, node }) {
                earlier.node.warn("this key is given again in another spelling, which wins");
            }
        }
    }

    fn take(&mut self, key: &str) -> Option<Setting<'d>> {
        let setting = self.0.remove(&format!("apiml.{key}"))?;
        // A header's value is any text, and the keys for the client library are not used.
        if !matches!(key, "response.headers" | "gatewayPort" | "gatewayAuthEndpoint") {
            require_filled(&setting.node)?;
        }
        if let Some((_, need)) = NEED_ENVOY.iter().find(|(known, _)| *known == key) {
            setting.node.notice(format_args!("apiml.{key} needs {need}, which `rewright envoy` writes"));
        }
        Some(setting)
    }

    fn flag(&mut self, key: &str) -> bool {
        self.take(key).is_some_and(|setting| setting.is_true())
    }

    fn number(&mut self, key: &str) -> Option<u32> {
        self.take(key)?.number()
    }

    /// The settings that belong to the service's rules, and those that belong to its backend.
    pub fn translate(mut self, service: &Node<'_>, document: &Document<'_>) -> (Rule, Backend) {
        let ignored = self
            .take("headersToIgnore")
            .map(|setting| setting.list().filter(|name| is_editable(name, &setting.node)).map(Edit::remove).collect());
        let methods = vec![if self.flag("okToRetryOnAllOperations") { "*" } else { "GET" }.into()];
        let rule = Rule {
            reject_encoded: self.reject_encoded(service, document),
            request: RequestEdits::of(ignored.unwrap_or_default(), Vec::new()),
            response: self.take("response.headers").and_then(|setting| ResponseEdits::of(response_headers(&setting))),
            cors: self.cors(),
            timeouts: self.number("readTimeout").map(|limit| Timeouts { read_ms: Some(limit), total_ms: None }),
            retry: Some(Retry { statuses: vec![503], methods, times: Some(5), connections: false }),
            compress: self.compress(),
            ..rule_from(service)
        };
        let backend = self.backend();
        // These two configure the ZAAS client library, not the gateway.
        let _ = (self.take("gatewayPort"), self.take("gatewayAuthEndpoint"));
        // Keys outside `apiml` are the service's own, and the gateway does nothing with them.
        for (key, setting) in
            self.0.iter().filter(|(key, setting)| key.starts_with("apiml") && !setting.text.is_empty())
        {
            setting.node.warn(format_args!("{} is not implemented, and is ignored", Quoted(key)));
        }
        (rule, backend)
    }

    fn reject_encoded(&mut self, service: &Node<'_>, document: &Document<'_>) -> Option<RejectEncoded> {
        let is_checked = match self.take("enableUrlEncodedCharacters") {
            Some(setting) if setting.is_true() => false,
            Some(setting) => {
                document.depends_on_follow(&setting.node, "the check reads the path", "it reads the query too");
                true
            }
            None => {
                let documented = "a path with %, ; or \\ gets 400 when apiml.enableUrlEncodedCharacters is absent";
                document.depends_on_follow(service, documented, "it passes");
                !document.follows_gateway()
            }
        };
        is_checked.then_some(if document.follows_gateway() { RejectEncoded::Url } else { RejectEncoded::Path })
    }

    fn cors(&mut self) -> Option<Cors> {
        let origins = self.take("corsAllowedOrigins").filter(|setting| setting.list().next().is_some());
        self.flag("corsEnabled").then(|| Cors {
            allow_origins: origins
                .map_or_else(|| vec!["*".into()], |setting| setting.list().map(str::to_owned).collect()),
            allow_methods: ["GET", "HEAD", "POST", "PUT", "DELETE", "OPTIONS"].map(str::to_owned).into(),
            allow_headers: vec!["*".into()],
            allow_credentials: true,
            ..Cors::default()
        })
    }

    fn compress(&mut self) -> Option<Toggle<Compress>> {
        let routes = self.take("response.compressRoutes");
        let test = |route: &str| Condition::request(RequestPart::Path).matching(&ant_regex(route));
        let tests: Vec<Condition> = routes.iter().flat_map(Setting::list).map(test).collect();
        self.flag("response.compress").then(|| match tests.is_empty() {
            true => Toggle::Switch(true),
            false => Toggle::Options(Compress { when: Some(Box::new(Condition::any(tests))) }),
        })
    }

    fn backend(&mut self) -> Backend {
        // Envoy hands over a connection the moment that it is open, so the wait for the pool is the wait to connect.
        let waits = [self.number("connectTimeout"), self.number("connectionManagerTimeout")];
        let mut backend = Backend {
            instance_host: true,
            connect_timeout_ms: waits.into_iter().flatten().min(),
            ..Backend::default()
        };
        let hours = self.number("lb.cacheRecordExpirationTimeInHours").unwrap_or(8);
        match self.take("lb.type") {
            Some(setting) if setting.text.eq_ignore_ascii_case("headerRequest") => {
                backend.instance_header = Some("X-InstanceId".into());
            }
            Some(setting) if setting.text.eq_ignore_ascii_case("authentication") => {
                let by = ["${cookie.apimlAuthenticationToken}", "${header.authorization}"].map(str::to_owned).into();
                backend.sticky =
                    Some(Sticky { by, token_subject: true, period_seconds: Some(hours.saturating_mul(3600)) });
            }
            Some(setting) => {
                setting.node.warn("this is neither headerRequest nor authentication, so instances take turns")
            }
            None => {}
        }
        backend
    }
}

fn response_headers(setting: &Setting<'_>) -> Vec<Edit> {
    let pairs = setting.list().map(|header| header.split_once(':').unwrap_or((header, "")));
    let edit = |(name, value): (&str, &str)| {
        if value.trim().is_empty() {
            setting.node.warn(format_args!("{} has no value, so the header is removed", Quoted(name)));
        }
        is_editable(name.trim(), &setting.node).then(|| Edit::set(name.trim(), template::literal(value.trim())))
    };
    pairs.filter_map(edit).collect()
}

/// In an Ant pattern `**` is any number of segments, `*` any part of one and `?` one character.
fn ant_regex(route: &str) -> String {
    // The vendor's page prints its stars as `\*`, and people copy that.
    let route = route.replace(r"\*", "*");
    let segment = |segment: &str| match segment {
        "**" => "(?:/.*)?".to_owned(),
        _ => format!("/{}", pattern::escape(segment).replace(r"\*", "[^/]*").replace(r"\?", "[^/]")),
    };
    format!("^{}$", route.strip_prefix('/').unwrap_or(&route).split('/').map(segment).collect::<String>())
}
