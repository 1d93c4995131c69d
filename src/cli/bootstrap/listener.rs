//! The listener, with settings that are safe at the edge.

use std::net::SocketAddr;

use serde_json::{Value, json};

use super::{TYPE, compressor, socket};

/// Names the filter, its plugin, the route configuration and the statistics.
pub const NAME: &str = "rewright";

pub struct Listener {
    pub address: SocketAddr,
    /// The key and the value by which the connection manager gets its routes.
    pub routes: (&'static str, Value),
    /// The same for the filter's configuration.
    pub filter: (&'static str, Value),
    pub compresses: bool,
    pub body_limit: u32,
}

impl Listener {
    pub fn to_value(&self) -> Value {
        let router = json!({"name": "envoy.filters.http.router", "typed_config": {"@type": format!("{TYPE}extensions.filters.http.router.v3.Router")}});
        let filters = [
            self.compresses.then(compressor::filter),
            Some(json!({"name": NAME, self.filter.0: self.filter.1})),
            Some(router),
        ];
        let manager = json!({
            "@type": format!("{TYPE}extensions.filters.network.http_connection_manager.v3.HttpConnectionManager"),
            "stat_prefix": NAME,
            // With this Envoy strips its own steering headers from clients.
            "use_remote_address": true,
            "normalize_path": true,
            "merge_slashes": true,
            "request_headers_timeout": "30s",
            // Otherwise Envoy would overwrite a rule's edit of `server`.
            "server_header_transformation": "PASS_THROUGH",
            "upgrade_configs": [{"upgrade_type": "websocket"}],
            self.routes.0: self.routes.1,
            "http_filters": filters.into_iter().flatten().collect::<Value>(),
        });
        json!({
            "name": NAME,
            "address": socket(&self.address.ip().to_string(), self.address.port()),
            // Envoy buffers no more of a body than this, and a retry needs the whole of one too.
            "per_connection_buffer_limit_bytes": self.body_limit.max(1 << 20),
            // Otherwise a second proxy on the same port would start, and silently take half the requests.
            "enable_reuse_port": false,
            "filter_chains": [{"filters": [{"name": "envoy.filters.network.http_connection_manager", "typed_config": manager}]}],
        })
    }
}

pub fn route_configuration(routes: Vec<Value>) -> Value {
    json!({"name": NAME, "virtual_hosts": [{"name": "all", "domains": ["*"], "routes": routes}]})
}

pub fn overload_manager() -> Value {
    let limit = json!({
        "@type": format!("{TYPE}extensions.resource_monitors.downstream_connections.v3.DownstreamConnectionsConfig"),
        "max_active_downstream_connections": 50_000,
    });
    json!({"resource_monitors": [{"name": "envoy.resource_monitors.global_downstream_max_connections", "typed_config": limit}]})
}
