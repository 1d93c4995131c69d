//! Every annotation that has an effect, and what becomes of it.

use self::Family::{Authorizer, ClientCertificate, Firewall};
use self::Treatment::{Guard, Idle, Implemented, Missing, MissingUnless, RateLimit, Tuning};

/// An annotation's name without its prefix. Only the table below makes a key, so all that is read is declared there.
#[derive(Clone, Copy, PartialEq)]
pub struct Key(&'static str);

impl Key {
    pub fn name(self) -> &'static str {
        self.0
    }
}

#[derive(Clone, Copy)]
pub enum Treatment {
    Implemented,
    /// It is not implemented, and can stop a request.
    Guard(Family),
    RateLimit,
    /// It is not implemented, which changes what clients or backends see as the text says.
    Missing(&'static str),
    /// The same, but for these values, which Envoy has anyway.
    MissingUnless(&'static [&'static str], &'static str),
    /// It tunes nginx, and is named like a guard.
    Tuning,
    /// It tunes nginx, or the controller does not know it.
    Idle,
}

impl Treatment {
    /// What changes because this value is not carried over.
    pub fn loss(self, text: &str) -> Option<&'static str> {
        match self {
            Missing(result) if boolean(text) != Some(false) => Some(result),
            MissingUnless(usual, result) if !usual.contains(&text) => Some(result),
            _ => None,
        }
    }
}

/// Annotations that make one guard together.
#[derive(Clone, Copy, PartialEq)]
pub enum Family {
    /// An `auth-*` that the controller 1.15 does not have.
    Authorizer,
    ClientCertificate,
    Firewall,
}

/// A row that starts with a constant's name also makes that `Key`. The compiler reports a key that nothing reads.
macro_rules! declare {
    ($($($key:ident =)? $name:literal: $treatment:expr,)*) => {
        $($(pub const $key: Key = Key($name);)?)*
        const TREATMENTS: &[(&str, Treatment)] = &[$(($name, $treatment)),*];
    };
}

declare! {
    AFFINITY = "affinity": Implemented,
    ALLOWLIST_SOURCE_RANGE = "allowlist-source-range": Implemented,
    APP_ROOT = "app-root": Implemented,
    "auth-always-set-cookie": Implemented,
    AUTH_METHOD = "auth-method": Implemented,
    AUTH_PROXY_SET_HEADERS = "auth-proxy-set-headers": Implemented,
    AUTH_REALM = "auth-realm": Implemented,
    AUTH_REQUEST_REDIRECT = "auth-request-redirect": Implemented,
    AUTH_RESPONSE_HEADERS = "auth-response-headers": Implemented,
    AUTH_SECRET = "auth-secret": Implemented,
    AUTH_SECRET_TYPE = "auth-secret-type": Implemented,
    AUTH_SIGNIN = "auth-signin": Implemented,
    AUTH_SIGNIN_REDIRECT_PARAM = "auth-signin-redirect-param": Implemented,
    AUTH_SNIPPET = "auth-snippet": Implemented,
    AUTH_TYPE = "auth-type": Implemented,
    AUTH_URL = "auth-url": Implemented,
    BACKEND_PROTOCOL = "backend-protocol": Implemented,
    CANARY = "canary": Implemented,
    CANARY_BY_COOKIE = "canary-by-cookie": Implemented,
    CANARY_BY_HEADER = "canary-by-header": Implemented,
    CANARY_BY_HEADER_PATTERN = "canary-by-header-pattern": Implemented,
    CANARY_BY_HEADER_VALUE = "canary-by-header-value": Implemented,
    CANARY_WEIGHT = "canary-weight": Implemented,
    CANARY_WEIGHT_TOTAL = "canary-weight-total": Implemented,
    CONFIGURATION_SNIPPET = "configuration-snippet": Implemented,
    CORS_ALLOW_CREDENTIALS = "cors-allow-credentials": Implemented,
    CORS_ALLOW_HEADERS = "cors-allow-headers": Implemented,
    CORS_ALLOW_METHODS = "cors-allow-methods": Implemented,
    CORS_ALLOW_ORIGIN = "cors-allow-origin": Implemented,
    CORS_EXPOSE_HEADERS = "cors-expose-headers": Implemented,
    CORS_MAX_AGE = "cors-max-age": Implemented,
    CUSTOM_HEADERS = "custom-headers": Implemented,
    CUSTOM_HTTP_ERRORS = "custom-http-errors": Implemented,
    DEFAULT_BACKEND = "default-backend": Implemented,
    DENYLIST_SOURCE_RANGE = "denylist-source-range": Implemented,
    DISABLE_PROXY_INTERCEPT_ERRORS = "disable-proxy-intercept-errors": Implemented,
    ENABLE_CORS = "enable-cors": Implemented,
    ENABLE_GLOBAL_AUTH = "enable-global-auth": Implemented,
    FORCE_SSL_REDIRECT = "force-ssl-redirect": Implemented,
    FROM_TO_WWW_REDIRECT = "from-to-www-redirect": Implemented,
    PERMANENT_REDIRECT = "permanent-redirect": Implemented,
    PERMANENT_REDIRECT_CODE = "permanent-redirect-code": Implemented,
    PRESERVE_TRAILING_SLASH = "preserve-trailing-slash": Implemented,
    PROXY_BODY_SIZE = "proxy-body-size": Implemented,
    PROXY_CONNECT_TIMEOUT = "proxy-connect-timeout": Implemented,
    PROXY_COOKIE_DOMAIN = "proxy-cookie-domain": Implemented,
    PROXY_COOKIE_PATH = "proxy-cookie-path": Implemented,
    PROXY_NEXT_UPSTREAM = "proxy-next-upstream": Implemented,
    PROXY_NEXT_UPSTREAM_TRIES = "proxy-next-upstream-tries": Implemented,
    PROXY_READ_TIMEOUT = "proxy-read-timeout": Implemented,
    PROXY_REDIRECT_FROM = "proxy-redirect-from": Implemented,
    PROXY_REDIRECT_TO = "proxy-redirect-to": Implemented,
    PROXY_SEND_TIMEOUT = "proxy-send-timeout": Implemented,
    PROXY_SSL_VERIFY = "proxy-ssl-verify": Implemented,
    RELATIVE_REDIRECTS = "relative-redirects": Implemented,
    REWRITE_TARGET = "rewrite-target": Implemented,
    SATISFY = "satisfy": Implemented,
    SERVER_ALIAS = "server-alias": Implemented,
    SERVER_SNIPPET = "server-snippet": Implemented,
    SESSION_COOKIE_DOMAIN = "session-cookie-domain": Implemented,
    SESSION_COOKIE_EXPIRES = "session-cookie-expires": Implemented,
    SESSION_COOKIE_MAX_AGE = "session-cookie-max-age": Implemented,
    SESSION_COOKIE_NAME = "session-cookie-name": Implemented,
    SESSION_COOKIE_PATH = "session-cookie-path": Implemented,
    SESSION_COOKIE_SAMESITE = "session-cookie-samesite": Implemented,
    SESSION_COOKIE_SECURE = "session-cookie-secure": Implemented,
    SSL_REDIRECT = "ssl-redirect": Implemented,
    TEMPORAL_REDIRECT = "temporal-redirect": Implemented,
    TEMPORAL_REDIRECT_CODE = "temporal-redirect-code": Implemented,
    UPSTREAM_HASH_BY = "upstream-hash-by": Implemented,
    UPSTREAM_VHOST = "upstream-vhost": Implemented,
    USE_REGEX = "use-regex": Implemented,
    WHITELIST_SOURCE_RANGE = "whitelist-source-range": Implemented,
    X_FORWARDED_PREFIX = "x-forwarded-prefix": Implemented,

    "auth-cache-duration": Tuning,
    "auth-cache-key": Tuning,
    "auth-keepalive": Tuning,
    "auth-keepalive-requests": Tuning,
    "auth-keepalive-share-vars": Tuning,
    "auth-keepalive-timeout": Tuning,

    AUTH_TLS_SECRET = "auth-tls-secret": Guard(ClientCertificate),
    AUTH_TLS_VERIFY_CLIENT = "auth-tls-verify-client": Guard(ClientCertificate),
    ENABLE_MODSECURITY = "enable-modsecurity": Guard(Firewall),
    ENABLE_OWASP_CORE_RULES = "enable-owasp-core-rules": Guard(Firewall),
    MODSECURITY_SNIPPET = "modsecurity-snippet": Guard(Firewall),

    "global-rate-limit": RateLimit,
    "limit-connections": RateLimit,
    "limit-rpm": RateLimit,
    "limit-rps": RateLimit,

    "affinity-canary-behavior": MissingUnless(&["sticky"], "a user's cookie keeps the choice of the canary too"),
    "affinity-mode": MissingUnless(&["balanced"], "some users move to another endpoint when endpoints are added"),
    "connection-proxy-header": Missing("Envoy sets Connection itself"),
    "limit-rate": Missing("responses are not slowed down"),
    "load-balance": MissingUnless(&["round_robin"], "Envoy's own setting chooses the endpoint"),
    "mirror-target": Missing("no copies of requests are sent"),
    "proxy-http-version": MissingUnless(&["1.1"], "the backend gets HTTP/1.1"),
    "proxy-next-upstream-timeout": Missing("only the number of tries is limited"),
    "proxy-ssl-ciphers": Missing("the backend is offered Envoy's ciphers"),
    "proxy-ssl-protocols": Missing("the backend is offered Envoy's versions of TLS"),
    "proxy-ssl-name": Missing("the backend is asked for the name of its Service"),
    "proxy-ssl-secret": Missing("the backend gets no client certificate, and its authorities are not used"),
    "session-cookie-change-on-failure": Missing("a user's cookie stays after their endpoint has failed"),
    "session-cookie-conditional-samesite-none": Missing("old browsers get SameSite=None too"),
    "ssl-ciphers": Missing("clients are offered the ciphers of Envoy's listener"),
    "ssl-prefer-server-ciphers": MissingUnless(&["true"], "Envoy's listener chooses the cipher"),
    "ssl-passthrough": Missing("Envoy ends TLS, so the backend sees no client certificate"),
    "stream-snippet": Missing("only HTTP is served"),
    "upstream-hash-by-subset": Missing("each key goes to one endpoint, and not to any of a subset"),
    "use-port-in-redirects": Missing("redirects have no port"),
}

/// The spellings of each list of source ranges. The controller reads the second only if the first has no text.
pub const ALLOWED: &[Key] = &[ALLOWLIST_SOURCE_RANGE, WHITELIST_SOURCE_RANGE];
pub const DENIED: &[Key] = &[DENYLIST_SOURCE_RANGE];

/// An unknown annotation that is named like a guard counts as a guard.
pub fn treatment(name: &str) -> Treatment {
    match TREATMENTS.iter().find(|(known, _)| *known == name) {
        Some((_, treatment)) => *treatment,
        None if name.starts_with("auth-tls-") => Guard(ClientCertificate),
        None if name.starts_with("auth-") => Guard(Authorizer),
        None => Idle,
    }
}

/// A switch, as Go reads it.
pub fn boolean(text: &str) -> Option<bool> {
    match text {
        "1" | "t" | "T" | "true" | "True" | "TRUE" => Some(true),
        "0" | "f" | "F" | "false" | "False" | "FALSE" => Some(false),
        _ => None,
    }
}
