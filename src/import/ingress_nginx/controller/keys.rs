//! The keys of the controller's ConfigMap that can stop a request.

pub const ALLOWED: [&str; 2] = ["whitelist-source-range", "allowlist-source-range"];
pub const DENIED: &str = "denylist-source-range";
pub const BLOCKED: &str = "block-cidrs";
pub const AUTHORIZER: &str = "global-auth-url";
pub const FIREWALL: &str = "enable-modsecurity";
pub const BLOCKED_HEADERS: [&str; 2] = ["block-user-agents", "block-referers"];
pub const SNIPPETS: [&str; 3] = ["http-snippet", "server-snippet", "location-snippet"];
pub const FORWARDING: [&str; 3] = ["use-proxy-protocol", "use-forwarded-headers", "enable-real-ip"];
pub const FORWARDED_FOR: &str = "forwarded-for-header";

pub fn is_guard(key: &str) -> bool {
    [&ALLOWED[..], &[DENIED, BLOCKED, AUTHORIZER, FIREWALL], &BLOCKED_HEADERS, &SNIPPETS]
        .iter()
        .any(|it| it.contains(&key))
}

/// Whether its value is read.
pub fn is_read(key: &str) -> bool {
    is_guard(key)
        || FORWARDING.contains(&key)
        || matches!(key, FORWARDED_FOR | "no-auth-locations" | "plugins" | "proxy-body-size")
}

/// Whether it is read, is reported with a guard, or only tells the controller which annotations to refuse.
pub fn is_accounted_for(key: &str) -> bool {
    is_read(key)
        || key.starts_with("global-auth-")
        || matches!(
            key,
            "allow-snippet-annotations"
                | "annotations-risk-level"
                | "enable-owasp-modsecurity-crs"
                | "modsecurity-snippet"
        )
}
