//! The fields that need no warning: they do nothing as they stand, only feed Tyk's records, or belong to a feature
//! that gets a warning of its own. An export has dozens of them.

use serde_json::Value;

use super::api::VENDOR_NAME;
use crate::import::node::{Node, is_inert};

/// A field, and the switches of which one must be on for it to act. With no switch, it never does.
type Switched = (&'static str, &'static [&'static str]);

const UPTIME_TESTS: &[&str] =
    &["/uptime_tests/check_list", "/uptime_tests/config/service_discovery/use_discovery_service"];
const PLUGINS: &[&str] = &[
    "/custom_middleware/pre",
    "/custom_middleware/post",
    "/custom_middleware/post_key_auth",
    "/custom_middleware/response",
    "/custom_middleware/auth_check",
];

const CLASSIC: &[Switched] = &[
    ("/uptime_tests", UPTIME_TESTS),
    ("/proxy/check_host_against_uptime_tests", &[]),
    ("/proxy/service_discovery", &["/proxy/service_discovery/use_discovery_service"]),
    ("/proxy/target_list", &["/proxy/enable_load_balancing"]),
    ("/cache_options", &["/cache_options/enable_cache"]),
    // Endpoints that are cached one by one have their own warning.
    ("/cache_options", &["/cache_options/cache_all_safe_requests"]),
    ("/global_rate_limit", &["/global_rate_limit/rate"]),
    ("/custom_middleware", PLUGINS),
    ("/CORS", &["/CORS/enable"]),
    ("/graphql", &["/graphql/enabled"]),
    ("/request_signing", &["/request_signing/is_enabled"]),
];

const CLASSIC_RECORDS: &str = "id _id org_id slug active tags categories is_oas version_name created_at updated_at \
    do_not_track enable_detailed_recording detailed_tracing expire_analytics_after tag_headers analytics_plugin \
    config_data hook_references contextRef";

/// They do nothing in a keyless API, and any other gets one warning for them all.
const CLASSIC_AUTHENTICATION: &str = "auth auth_configs auth_provider session_provider base_identity_provided_by \
    use_standard_auth use_basic_auth basic_auth use_oauth2 oauth_meta external_oauth notifications use_openid \
    openid_options enable_jwt scopes enable_signature_checking use_go_plugin_auth enable_coprocess_auth \
    custom_plugin_auth_enabled security_requirements disable_quota dont_set_quota_on_create disable_rate_limit";
const AUTHENTICATION_PREFIXES: [&str; 3] = ["jwt_", "hmac_", "session_lifetime"];

const OAS: &[Switched] = &[
    ("/info/dbId", &[]),
    ("/info/orgId", &[]),
    ("/info/state/active", &[]),
    ("/server/detailedActivityLogs", &[]),
    ("/server/detailedTracing", &[]),
    ("/server/gatewayTags", &[]),
    ("/upstream/uptimeTests", &["/upstream/uptimeTests/tests", "/upstream/uptimeTests/serviceDiscovery"]),
    ("/middleware/global/trafficLogs", &[]),
    ("/middleware/global/ignoreCase", &[]),
    ("/middleware/global/cache", &["/middleware/global/cache/cacheAllSafeRequests"]),
    ("/middleware/global/pluginConfig", &["/middleware/global/pluginConfig/bundle"]),
];

/// Tyk writes -1 for no limit.
fn is_on(value: &Value, pointer: &str) -> bool {
    value.pointer(pointer).is_some_and(|it| !is_inert(it) && it.as_i64() != Some(-1))
}

fn accept_switched_off(node: &Node<'_>, fields: &[Switched]) {
    for (field, _) in fields.iter().filter(|(_, switches)| !switches.iter().any(|it| is_on(node.value, it))) {
        node.accept_at(field);
    }
}

pub fn accept_classic(definition: &Node<'_>) {
    let (value, accept) = (definition.value, |key: &str| definition.accept_at(&format!("/{key}")));
    accept_switched_off(definition, CLASSIC);
    CLASSIC_RECORDS.split(' ').chain(CLASSIC_AUTHENTICATION.split(' ')).for_each(accept);
    for (key, setting) in value.as_object().into_iter().flatten() {
        if key.ends_with("_disabled") || AUTHENTICATION_PREFIXES.iter().any(|prefix| key.starts_with(prefix)) {
            accept(key);
        }
        if let Some(feature) = key.strip_suffix("_disabled").filter(|_| *setting == true) {
            accept(feature);
        }
    }
    let switches_off = [("/use_keyless", "strip_auth_data"), ("/disable_rate_limit", "global_rate_limit")];
    switches_off.into_iter().filter(|(switch, _)| is_on(value, switch)).for_each(|(_, field)| accept(field));
    // `use_mutual_tls_auth` has the warning.
    ["client_certificates", "client_certificate_refs"].into_iter().for_each(accept);
    for (switch, list) in [("enable_ip_whitelisting", "allowed_ips"), ("enable_ip_blacklisting", "blacklisted_ips")] {
        accept(switch);
        // Later releases have one switch for both lists, which is on unless it is given.
        let is_off = match value.get("ip_access_control_disabled") {
            Some(disabled) => *disabled == true && !is_on(value, &format!("/{switch}")),
            None => value.get(switch).is_some_and(|on| *on == false),
        };
        if is_off {
            accept(list);
        }
    }
    // Without options, a processor only lets the transforms of the endpoints run.
    let processors = value.get("response_processors").and_then(Value::as_array).into_iter().flatten();
    for (index, _) in processors.enumerate().filter(|(_, processor)| !is_on(processor, "/options")) {
        accept(&format!("response_processors/{index}"));
    }
}

pub fn accept_classic_version(version: &Node<'_>, definition: &Value) {
    let accept = |pointer: &str| version.accept_at(pointer);
    let idle = ["/name", "/ignore_endpoint_case", "/paths/ignored"];
    idle.into_iter()
        .chain(["/extended_paths/track_endpoints", "/extended_paths/do_not_track_endpoints"])
        .for_each(accept);
    if is_on(version.value, "/use_extended_paths") {
        accept("/paths");
    }
    if !is_on(definition, "/cache_options/enable_cache") {
        ["/extended_paths/cache", "/extended_paths/advance_cache_config"].into_iter().for_each(accept);
    }
    if is_on(version.value, "/global_size_limit_disabled") {
        ["/global_size_limit_disabled", "/global_size_limit"].into_iter().for_each(accept);
    }
    // An ignored endpoint is spared authentication, as all are here. But it can also be a mock.
    let ignored = version.value.pointer("/extended_paths/ignored").and_then(Value::as_array).into_iter().flatten();
    let actions = ignored.filter_map(|endpoint| endpoint.get("method_actions")?.as_object()).flatten();
    if actions.filter_map(|(_, method)| method.get("action")).all(|action| action != "reply") {
        accept("/extended_paths/ignored");
    }
}

pub fn accept_oas(extension: &Node<'_>) {
    accept_switched_off(extension, OAS);
    // Unlike its namesake under `server`, this stops no request.
    let credentials = extension.get("upstream").get("authentication");
    if !credentials.asks_for_nothing() {
        credentials.warn("authentication to the upstream is not implemented, so it gets no credentials");
    }
    credentials.accept();
}

pub fn accept_oas_operation(operation: &Node<'_>) {
    ["/ignoreAuthentication", "/trackEndpoint", "/doNotTrackEndpoint"].iter().for_each(|it| operation.accept_at(it));
}

/// Loading has no clock, so only a date in another century counts as never. Tyk's own samples have the year 3000.
pub fn expires(date: &Node<'_>) -> bool {
    let year = date.str().split_once('-').and_then(|(year, _)| year.parse::<u16>().ok());
    !matches!(date.str(), "" | "-1") && year.is_none_or(|year| year < 2100)
}

pub fn warn_if_expires(parent: &Node<'_>, key: &str) {
    if expires(&parent.get(key)) {
        parent.get(key).warn_unguarded(key, VENDOR_NAME);
    }
}
