//! The listeners, with settings that are safe at the edge.

use std::net::SocketAddr;

use serde_json::{Value, json};

use super::{access_log, compressor, http1, socket};
use crate::cli::arguments::Listening;
use crate::cli::deploy::{NAME, TYPE, insert};

pub const TLS_NAME: &str = "rewright-tls";

pub struct Listener<'l> {
    pub flags: &'l Listening,
    pub access_log: Option<&'l str>,
    /// The key and the value by which the connection manager gets its routes.
    pub routes: (&'static str, Value),
    /// The same for the filter's configuration.
    pub filter: (&'static str, Value),
    pub compresses: bool,
    pub body_limit: u32,
    /// Whether a client's `X-Request-ID` goes on, as in ingress-nginx.
    pub keeps_request_id: bool,
}

impl Listener<'_> {
    /// The plain listener, and the listener for TLS if there is one.
    pub fn to_values(&self) -> Vec<Value> {
        let plain = self.at(NAME, self.flags.listen, None);
        let secure = self.flags.listen_tls.map(|address| self.at(TLS_NAME, address, Some(self.tls())));
        [plain].into_iter().chain(secure).collect()
    }

    fn manager(&self) -> Value {
        let router = json!({"name": "envoy.filters.http.router", "typed_config": {"@type": format!("{TYPE}extensions.filters.http.router.v3.Router")}});
        let mut filters = Vec::from_iter(self.access_log.map(|_| access_log::filter()));
        filters.extend(self.compresses.then(compressor::filters).into_iter().flatten());
        filters.extend([json!({"name": NAME, self.filter.0: self.filter.1}), router]);
        let mut manager = json!({
            "@type": format!("{TYPE}extensions.filters.network.http_connection_manager.v3.HttpConnectionManager"),
            "stat_prefix": NAME,
            // With this Envoy strips its own steering headers from clients.
            "use_remote_address": true,
            "normalize_path": true,
            "merge_slashes": true,
            "request_headers_timeout": "30s",
            "http_protocol_options": http1::options(),
            "http2_protocol_options": {"max_concurrent_streams": 100, "initial_stream_window_size": 1 << 20, "initial_connection_window_size": 4 << 20},
            // Otherwise Envoy would overwrite a rule's edit of `server`.
            "server_header_transformation": "PASS_THROUGH",
            "upgrade_configs": [{"upgrade_type": http1::UPGRADE}],
            self.routes.0: self.routes.1,
            "http_filters": filters,
        });
        if self.flags.trusted_hops > 0 {
            insert(&mut manager, "xff_num_trusted_hops", self.flags.trusted_hops);
        }
        if self.keeps_request_id {
            insert(&mut manager, "preserve_external_request_id", true);
        }
        if self.flags.drop_underscore_headers {
            insert(
                &mut manager,
                "common_http_protocol_options",
                json!({"headers_with_underscores_action": "DROP_HEADER"}),
            );
        }
        if let Some(file) = self.access_log {
            insert(&mut manager, "access_log", json!([access_log::logger(file)]));
        }
        manager
    }

    fn at(&self, name: &str, address: SocketAddr, tls: Option<Value>) -> Value {
        let mut chain = json!({"filters": [{"name": "envoy.filters.network.http_connection_manager", "typed_config": self.manager()}]});
        let mut listener = json!({
            "name": name,
            "address": socket(&address.ip().to_string(), address.port()),
            // Envoy buffers no more of a body than this, and can retry only a request whose whole body it has.
            "per_connection_buffer_limit_bytes": self.body_limit.max(1 << 20),
            // Otherwise a second proxy on the same port would start, and silently take half the requests.
            "enable_reuse_port": false,
            // Nothing else would end a silent stream without a timeout once its client is gone.
            "socket_options": [{"description": "SO_KEEPALIVE on Linux", "level": 1, "name": 9, "int_value": 1}],
        });
        if let Some(tls) = tls {
            // The inspector finds the server name, for `connection.sni`.
            let inspector =
                json!({"@type": format!("{TYPE}extensions.filters.listener.tls_inspector.v3.TlsInspector")});
            insert(
                &mut listener,
                "listener_filters",
                json!([{"name": "envoy.filters.listener.tls_inspector", "typed_config": inspector}]),
            );
            insert(&mut chain, "transport_socket", tls);
            insert(&mut chain, "transport_socket_connect_timeout", "30s");
        }
        insert(&mut listener, "filter_chains", json!([chain]));
        listener
    }

    fn tls(&self) -> Value {
        let Listening { tls_cert, tls_key, tls_client_ca, .. } = self.flags;
        let pair = |(cert, key)| json!({"certificate_chain": {"filename": cert}, "private_key": {"filename": key}});
        let certificates: Value = tls_cert.iter().zip(tls_key).map(pair).collect();
        let mut common = json!({"alpn_protocols": ["h2", "http/1.1"], "tls_certificates": certificates});
        if let Some(file) = tls_client_ca {
            insert(&mut common, "validation_context", json!({"trusted_ca": {"filename": file}}));
        }
        let kind = format!("{TYPE}extensions.transport_sockets.tls.v3.DownstreamTlsContext");
        json!({"name": "envoy.transport_sockets.tls", "typed_config": {"@type": kind, "common_tls_context": common}})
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
