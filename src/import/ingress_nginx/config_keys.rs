//! The keys of the controller's ConfigMap that bear on a request or its response. All others tune nginx.

use super::catalog::{self as annotation, Key, Treatment, treatment};

pub const ALLOWED: [&str; 2] = ["whitelist-source-range", "allowlist-source-range"];
pub const DENIED: &str = "denylist-source-range";
pub const BLOCKED: &str = "block-cidrs";
pub const AUTHORIZER: &str = "global-auth-url";
pub const AUTH_SNIPPET: &str = "global-auth-snippet";
pub const ALLOWS_SNIPPETS: &str = "allow-snippet-annotations";
pub const FIREWALL: &str = "enable-modsecurity";
/// Each with the variable that it tests.
pub const BLOCKED_HEADERS: [(&str, &str); 2] =
    [("block-user-agents", "$http_user_agent"), ("block-referers", "$http_referer")];
pub const HTTP_SNIPPET: &str = "http-snippet";
pub const SERVER_SNIPPET: &str = "server-snippet";
pub const LOCATION_SNIPPET: &str = "location-snippet";
pub const SNIPPETS: [&str; 3] = [HTTP_SNIPPET, SERVER_SNIPPET, LOCATION_SNIPPET];
pub const PROXY_PROTOCOL: &str = "use-proxy-protocol";
pub const FORWARDED_HEADERS: &str = "use-forwarded-headers";
pub const FORWARDING: [&str; 3] = [PROXY_PROTOCOL, FORWARDED_HEADERS, "enable-real-ip"];
pub const FORWARDED_FOR: &str = "forwarded-for-header";
pub const NO_AUTH_LOCATIONS: &str = "no-auth-locations";

macro_rules! settings {
    ($($name:ident = $key:literal,)*) => {
        $(pub const $name: &str = $key;)*
        /// Only a `Profile` reads these.
        const SETTINGS: &[&str] = &[$($name),*];
    };
}

settings! {
    ADD_HEADERS = "add-headers",
    ADDS_ORIGINAL_URI = "proxy-add-original-uri-header",
    CROSS_NAMESPACE = "allow-cross-namespace-resources",
    CUSTOM_ERRORS = "custom-http-errors",
    DEFAULT_TYPE = "default-type",
    FULL_FORWARDED_FOR = "compute-full-forwarded-for",
    HIDE_HEADERS = "hide-headers",
    HSTS = "hsts",
    HSTS_MAX_AGE = "hsts-max-age",
    HSTS_PRELOAD = "hsts-preload",
    HSTS_SUBDOMAINS = "hsts-include-subdomains",
    KEEPS_BACKENDS_ERRORS = "disable-proxy-intercept-errors",
    NO_TLS_REDIRECT = "no-tls-redirect-locations",
    PROXY_RANGES = "proxy-real-ip-cidr",
    REDIRECT_CODE = "http-redirect-code",
    RETRIES_ANY_METHOD = "retry-non-idempotent",
    SET_HEADERS = "proxy-set-headers",
    SHOWS_SERVER = "allow-backend-server-header",
    UNDERSCORES = "enable-underscores-in-headers",
}

/// The annotations that take their default from the key of the same name.
const DEFAULTS: [Key; 13] = [
    annotation::FORCE_SSL_REDIRECT,
    annotation::PRESERVE_TRAILING_SLASH,
    annotation::PROXY_CONNECT_TIMEOUT,
    annotation::PROXY_COOKIE_DOMAIN,
    annotation::PROXY_COOKIE_PATH,
    annotation::PROXY_NEXT_UPSTREAM,
    annotation::PROXY_NEXT_UPSTREAM_TRIES,
    annotation::PROXY_READ_TIMEOUT,
    annotation::PROXY_REDIRECT_FROM,
    annotation::PROXY_REDIRECT_TO,
    annotation::PROXY_SEND_TIMEOUT,
    annotation::RELATIVE_REDIRECTS,
    annotation::SSL_REDIRECT,
];

pub fn is_default(key: &str) -> bool {
    DEFAULTS.iter().any(|annotation| annotation.name() == key)
}

pub fn is_guard(key: &str) -> bool {
    [&ALLOWED[..], &[DENIED, BLOCKED, AUTHORIZER, FIREWALL], &BLOCKED_HEADERS.map(|(key, _)| key), &SNIPPETS]
        .iter()
        .any(|it| it.contains(&key))
}

/// Whether it takes effect only from the one ConfigMap that is known to serve an Ingress.
pub fn is_setting(key: &str) -> bool {
    SETTINGS.contains(&key) || is_default(key) || SNIPPETS.contains(&key)
}

/// For a key that is not implemented.
pub fn lacking(key: &str) -> Option<Treatment> {
    Some(match key {
        "generate-request-id" => Treatment::MissingUnless(&["true"], "Envoy gives every request an id"),
        "ssl-protocols" => Treatment::MissingUnless(
            &["TLSv1.2 TLSv1.3", "TLSv1.3 TLSv1.2"],
            "clients are offered the versions of Envoy's listener, by default TLS 1.2 and 1.3",
        ),
        "ssl-ecdh-curve" => Treatment::MissingUnless(&["auto"], "clients are offered the curves of Envoy's listener"),
        "ssl-reject-handshake" => Treatment::Missing("a client that asks for an unknown name may get a certificate"),
        "use-http2" => Treatment::MissingUnless(&["true"], "Envoy's listener offers HTTP/2"),
        "limit-rate"
        | "load-balance"
        | "proxy-http-version"
        | "proxy-next-upstream-timeout"
        | "ssl-ciphers"
        | "stream-snippet"
        | "use-port-in-redirects" => treatment(key),
        _ => return None,
    })
}

/// Whether its value is read.
pub fn is_read(key: &str) -> bool {
    is_guard(key)
        || is_setting(key)
        || lacking(key).is_some()
        || FORWARDING.contains(&key)
        || key.starts_with("global-auth-")
        || matches!(key, ALLOWS_SNIPPETS | FORWARDED_FOR | NO_AUTH_LOCATIONS | "plugins" | "proxy-body-size")
}

/// Whether it is read, is reported with a guard, or only tells the controller which annotations to refuse.
pub fn is_accounted_for(key: &str) -> bool {
    is_read(key) || matches!(key, "annotations-risk-level" | "enable-owasp-modsecurity-crs" | "modsecurity-snippet")
}
