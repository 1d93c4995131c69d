//! What becomes of a directive that is not implemented.

use super::AnnotationSource;
use crate::import::ingress_nginx::syntax::Directive;
use crate::problem::Quoted;

/// These tune nginx, and change nothing that a client or a backend relies on. One that ends in `_` is a prefix.
const TUNING: &str = "access_log aio chunked_transfer_encoding client_body_ client_header_ client_max_body_size \
    brotli brotli_ error_log etag grpc_buffer_size grpc_socket_keepalive gzip gzip_ http2_ ignore_invalid_headers \
    keepalive_ large_client_header_buffers lingering_ log_not_found log_subrequest opentelemetry opentelemetry_ \
    opentracing opentracing_ output_buffers port_in_redirect postpone_output proxy_buffer_size proxy_buffering \
    proxy_buffers proxy_busy_buffers_size proxy_cache_bypass proxy_headers_hash_ proxy_http_version \
    proxy_ignore_client_abort proxy_max_temp_file_size proxy_next_upstream proxy_next_upstream_ proxy_no_cache \
    proxy_pass_header proxy_request_buffering proxy_socket_keepalive proxy_ssl_session_reuse proxy_temp_ resolver \
    resolver_timeout rewrite_log send_timeout sendfile server_tokens ssl_buffer_size ssl_session_ ssl_stapling \
    ssl_stapling_ sub_filter_last_modified tcp_nodelay tcp_nopush uninitialized_variable_warn \
    autoindex if_modified_since index max_ranges proxy_force_ranges proxy_ssl_ciphers proxy_ssl_verify_depth \
    reset_timedout_connection root satisfy server_name_in_redirect types";

/// These change a result, but cannot stop a request.
const HARMLESS: &str = "absolute_redirect add_trailer auth_request_set body_filter_by_lua body_filter_by_lua_ charset \
    charset_types error_page grpc_connect_timeout grpc_read_timeout grpc_send_timeout header_filter_by_lua \
    header_filter_by_lua_ limit_rate limit_rate_after log_by_lua log_by_lua_ mirror mirror_request_body \
    proxy_cache proxy_cache_ proxy_connect_timeout proxy_cookie_flags proxy_ignore_headers proxy_intercept_errors \
    proxy_read_timeout proxy_send_timeout proxy_ssl_name proxy_ssl_protocols proxy_ssl_server_name proxy_ssl_verify \
    recursive_error_pages ssl_ciphers ssl_ecdh_curve ssl_prefer_server_ciphers ssl_protocols underscores_in_headers";

const RATE_LIMITS: &str = "limit_conn limit_conn_ limit_req limit_req_";

pub fn is_in(list: &str, name: &str) -> bool {
    list.split(' ').any(|known| known == name || (known.ends_with('_') && name.starts_with(known)))
}

/// What leaving a directive out does.
pub enum Loss {
    Tuning,
    RateLimit,
    Harmless,
    /// It may stop or divert a request, as far as is known.
    Guard,
}

pub fn loss(directive: &Directive) -> Loss {
    let (name, is_off) = (directive.name.as_str(), directive.arguments == ["off"]);
    let switches = "auth_basic auth_request modsecurity proxy_cache proxy_ssl_verify ssl_verify_client";
    match name {
        _ if is_in(TUNING, name) || (is_off && is_in(switches, name)) => Loss::Tuning,
        _ if is_in(RATE_LIMITS, name) => Loss::RateLimit,
        _ if is_in(HARMLESS, name) => Loss::Harmless,
        _ => Loss::Guard,
    }
}

/// Reports it. True if the requests that reach it must get 503.
pub fn closes(directive: &Directive, source: AnnotationSource<'_>) -> bool {
    let cause = format!("{} is not implemented", Quoted(&directive.name));
    match loss(directive) {
        Loss::Tuning => source.notice(format_args!("{cause}, and only tunes nginx")),
        Loss::RateLimit => source.leave_open(format_args!("{cause}: requests past the limit are let through")),
        Loss::Harmless => source.gap(format_args!("{cause}, and is ignored")),
        Loss::Guard => return source.guard(format_args!("{cause}, and can stop or divert a request")),
    }
    false
}
