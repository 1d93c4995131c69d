//! `proxy-next-upstream`: when a request is tried on another endpoint.

use super::annotations::Annotations;
use super::catalog as key;
use crate::config::Retry;

const CAUSES: &str = "error timeout";
const TRIES: u32 = 3;
/// The most that Envoy is asked for. To nginx, 0 tries is no limit.
const MOST_RETRIES: u32 = 20;
/// nginx sends any but `POST`, `PATCH` and `LOCK` again.
const IDEMPOTENT: [&str; 7] = ["GET", "HEAD", "PUT", "DELETE", "OPTIONS", "TRACE", "PROPFIND"];

/// `retries_any_method` is the controller's `retry-non-idempotent`.
pub fn read(annotations: &Annotations<'_>, retries_any_method: bool) -> Option<Retry> {
    let causes = annotations.text(key::PROXY_NEXT_UPSTREAM).unwrap_or_else(|| CAUSES.into());
    let has = |cause: &str| causes.split_whitespace().any(|it| it == cause);
    let status = |cause: &str| cause.strip_prefix("http_")?.parse().ok().filter(|status| (400..=599).contains(status));
    let statuses: Vec<u16> = causes.split_whitespace().filter_map(status).collect();
    let tries = annotations.number(key::PROXY_NEXT_UPSTREAM_TRIES).unwrap_or(TRIES);
    let times = tries.checked_sub(1).map_or(MOST_RETRIES, |times| times.min(MOST_RETRIES));
    let methods: &[&str] = if retries_any_method || has("non_idempotent") { &["*"] } else { &IDEMPOTENT };
    let methods = methods.iter().filter(|_| !statuses.is_empty()).map(|it| (*it).into()).collect();
    let connections = has("error") || has("timeout");
    let is_on = !has("off") && times > 0 && (connections || !statuses.is_empty());
    is_on.then_some(Retry { statuses, methods, connections, times: Some(times) })
}
