//! An Ingress's annotations, read as the controller reads them.

use serde_json::Value;

use crate::import::node::Node;
use crate::problem::Quoted;

pub const PREFIX: &str = "nginx.ingress.kubernetes.io/";

/// The spellings of each list of source ranges. The controller reads the second only if the first has no text.
pub const ALLOWED: &[&str] = &["allowlist-source-range", "whitelist-source-range"];
pub const DENIED: &[&str] = &["denylist-source-range"];

pub struct Annotations<'d> {
    /// Without their prefix, and sorted.
    own: Vec<(&'d str, Node<'d>)>,
    defaults: Node<'d>,
}

pub struct Annotation<'d> {
    pub node: Node<'d>,
    /// Trimmed, and never empty.
    pub text: String,
}

impl<'d> Annotations<'d> {
    pub fn read(node: &Node<'d>, defaults: &Node<'d>) -> Self {
        let own = node.entries().into_iter().filter_map(|(key, node)| Some((key.strip_prefix(PREFIX)?, node)));
        Self { own: own.collect(), defaults: defaults.clone() }
    }

    pub fn names(&self) -> impl Iterator<Item = &'d str> {
        let inherited = self.defaults.value.as_object().into_iter().flatten().map(|(name, _)| name.as_str());
        self.own.iter().map(|(name, _)| *name).chain(inherited.filter(|name| self.own(name).is_none()))
    }

    /// What translating them once counts for.
    pub fn size(&self) -> usize {
        let texts =
            self.names().filter_map(|name| self.own(name).map(|node| node.value).or(self.defaults.value.get(name)));
        texts.map(|text| 16 + text.as_str().map_or(0, str::len)).sum::<usize>() / 256
    }

    /// As the Ingress has it, even if it is empty.
    pub fn own(&self, name: &str) -> Option<Node<'d>> {
        let position = self.own.binary_search_by_key(&name, |(key, _)| key).ok()?;
        self.own.get(position).map(|(_, node)| node.clone())
    }

    /// As the setting `defaults` has it, even if it is empty.
    pub fn default(&self, name: &str) -> Option<Node<'d>> {
        self.defaults.value.get(name).map(|_| self.defaults.get(name))
    }

    /// An empty annotation does not hide the default, which may be a guard.
    pub fn get(&self, name: &str) -> Option<Annotation<'d>> {
        self.own(name).and_then(Annotation::read).or_else(|| Annotation::read(self.default(name)?))
    }

    pub fn text(&self, name: &str) -> Option<String> {
        self.get(name).map(|annotation| annotation.text)
    }

    /// `None` if it is absent, or malformed, which the controller takes for the same.
    pub fn parsed<T>(&self, name: &str, expected: &str, parse: impl Fn(&str) -> Option<T>) -> Option<T> {
        self.get(name)?.parsed(expected, parse)
    }

    pub fn switch(&self, name: &str) -> Option<bool> {
        self.parsed(name, "true or false", boolean)
    }

    pub fn is_on(&self, name: &str) -> bool {
        self.switch(name) == Some(true)
    }

    pub fn number(&self, name: &str) -> Option<u32> {
        self.parsed(name, "a whole number", |text| text.parse().ok())
    }

    pub fn milliseconds(&self, name: &str, default_seconds: u32) -> u32 {
        self.number(name).filter(|seconds| *seconds > 0).unwrap_or(default_seconds).saturating_mul(1_000)
    }
}

/// Blanks count as text, since they make a list malformed.
pub fn has_text(node: &Node<'_>) -> bool {
    node.exists() && node.value != ""
}

/// As Go reads it.
pub fn boolean(text: &str) -> Option<bool> {
    match text {
        "1" | "t" | "T" | "true" | "True" | "TRUE" => Some(true),
        "0" | "f" | "F" | "false" | "False" | "FALSE" => Some(false),
        _ => None,
    }
}

impl<'d> Annotation<'d> {
    /// `None` if it is absent or blank.
    pub fn read(node: Node<'d>) -> Option<Self> {
        // Kubernetes wants quotes around these, but their meaning is plain.
        let text = match node.value {
            Value::Bool(flag) => flag.to_string(),
            Value::Number(number) => number.to_string(),
            _ => node.str().trim().into(),
        };
        (!text.is_empty()).then_some(Self { node, text })
    }

    pub fn parsed<T>(&self, expected: &str, parse: impl Fn(&str) -> Option<T>) -> Option<T> {
        let parsed = parse(&self.text);
        if parsed.is_none() {
            let text = Quoted(&self.text);
            self.node.warn(format_args!("{text} is not {expected}, so it is ignored, as in the controller"));
        }
        parsed
    }

    pub fn items(&self) -> impl Iterator<Item = &str> {
        self.text.split(',').map(str::trim).filter(|item| !item.is_empty())
    }
}

/// What becomes of an annotation.
pub enum Treatment {
    Implemented,
    /// It can stop a request.
    Guard,
    RateLimit,
    /// It changes what clients or backends see, as the text says.
    Missing(&'static str),
    /// It tunes nginx, or the controller does not know it.
    Idle,
}

const IMPLEMENTED: &str = "affinity affinity-canary-behavior affinity-mode allowlist-source-range app-root \
    backend-protocol canary canary-by-cookie canary-by-header canary-by-header-pattern canary-by-header-value \
    canary-weight canary-weight-total configuration-snippet cors-allow-credentials cors-allow-headers \
    cors-allow-methods cors-allow-origin cors-expose-headers cors-max-age custom-headers denylist-source-range \
    enable-cors enable-global-auth force-ssl-redirect from-to-www-redirect permanent-redirect permanent-redirect-code \
    preserve-trailing-slash proxy-body-size proxy-connect-timeout proxy-cookie-domain proxy-cookie-path \
    proxy-read-timeout proxy-redirect-from proxy-redirect-to proxy-send-timeout proxy-ssl-verify relative-redirects \
    rewrite-target satisfy server-alias server-snippet session-cookie-domain session-cookie-expires \
    session-cookie-max-age session-cookie-name session-cookie-path session-cookie-samesite session-cookie-secure \
    ssl-redirect temporal-redirect temporal-redirect-code upstream-hash-by upstream-vhost use-regex \
    whitelist-source-range x-forwarded-prefix";

pub fn treatment(name: &str) -> Treatment {
    match name {
        _ if IMPLEMENTED.split(' ').any(|known| known == name) => Treatment::Implemented,
        "enable-modsecurity" | "enable-owasp-core-rules" | "modsecurity-snippet" => Treatment::Guard,
        _ if name.starts_with("auth-") => Treatment::Guard,
        "limit-rps" | "limit-rpm" | "limit-connections" | "global-rate-limit" => Treatment::RateLimit,
        "limit-rate" => Treatment::Missing("responses are not slowed down"),
        "custom-http-errors" => Treatment::Missing("the backend's own error pages are sent"),
        "default-backend" => Treatment::Missing("a Service without endpoints gives Envoy's 503"),
        "mirror-target" => Treatment::Missing("no copies of requests are sent"),
        "ssl-passthrough" => Treatment::Missing("Envoy ends TLS, so the backend sees no client certificate"),
        "stream-snippet" => Treatment::Missing("only HTTP is served"),
        "proxy-ssl-secret" => {
            Treatment::Missing("the backend gets no client certificate, and its authorities are not used")
        }
        "proxy-ssl-name" => Treatment::Missing("the backend is asked for the name of its Service"),
        _ => Treatment::Idle,
    }
}

/// The controller writes the annotation into nginx's configuration as it is.
pub fn unquoted(word: &str) -> &str {
    word.trim().trim_matches(['"', '\''])
}
