static_resources:
  listeners:
  - name: rewright
    address:
      socket_address:
        address: "0.0.0.0"
        port_value: 10000
    per_connection_buffer_limit_bytes: 1048576
    enable_reuse_port: false
    socket_options:
    - description: SO_KEEPALIVE on Linux
      level: 1
      name: 9
      int_value: 1
    filter_chains:
    - filters:
      - name: envoy.filters.network.http_connection_manager
        typed_config:
          "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
          stat_prefix: rewright
          use_remote_address: true
          normalize_path: true
          merge_slashes: true
          request_headers_timeout: 30s
          http_protocol_options:
            accept_http_10: true
            default_host_for_http_10: no-host.invalid
            ignore_http_11_upgrade:
            - safe_regex:
                regex: (?i)([^w].*)?
            - safe_regex:
                regex: (?i)w([^e].*)?
            - safe_regex:
                regex: (?i)we([^b].*)?
            - safe_regex:
                regex: (?i)web([^s].*)?
            - safe_regex:
                regex: (?i)webs([^o].*)?
            - safe_regex:
                regex: (?i)webso([^c].*)?
            - safe_regex:
                regex: (?i)websoc([^k].*)?
            - safe_regex:
                regex: (?i)websock([^e].*)?
            - safe_regex:
                regex: (?i)websocke([^t].*)?
            - safe_regex:
                regex: (?i)websocket.+
          http2_protocol_options:
            max_concurrent_streams: 100
            initial_stream_window_size: 1048576
            initial_connection_window_size: 4194304
          server_header_transformation: PASS_THROUGH
          upgrade_configs:
          - upgrade_type: websocket
          route_config:
            name: rewright
            virtual_hosts:
            - name: all
              domains:
              - "*"
              routes:
              - match:
                  prefix: /
                  headers:
                  - name: x-rewright-backend
                    string_match:
                      exact: shop
                route:
                  cluster: shop
              - match:
                  prefix: /
                  headers:
                  - name: x-rewright-backend
                    string_match:
                      exact: wiki
                route:
                  cluster: wiki
              - match:
                  prefix: /
                direct_response:
                  status: 404
                  body:
                    inline_string: |
                      no backend
          http_filters:
          - name: rewright
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.filters.http.wasm.v3.Wasm
              config:
                name: rewright
                failure_policy: FAIL_RELOAD
                vm_config:
                  vm_id: rewright
                  runtime: envoy.wasm.runtime.v8
                  code:
                    local:
                      filename: /etc/envoy/rewright.wasm
                configuration:
                  "@type": type.googleapis.com/google.protobuf.StringValue
                  value: |
                    {
                      "redirects": [{"from": "/summer", "to": "/shop/sale"}],
                      "rules": [
                        {
                          "name": "wiki",
                          "match": {"path": {"prefix": "/wiki"}},
                          "rewrite": {"prefix": "/", "host": "wiki:10001"},
                          "backend": "wiki"
                        },
                        {
                          "name": "shop",
                          "match": {"path": {"prefix": "/shop"}},
                          "rewrite": {"prefix": "/", "host": "shop:10001"},
                          "request": {
                            "headers": [{"set": "x-channel", "value": "web"}, {"remove": "x-debug"}],
                            "query": [{"remove": "utm"}, {"default": "currency", "value": "eur"}]
                          },
                          "backend": "shop"
                        }
                      ],
                      "backends": {"wiki": {"url": "http://wiki:10001"}, "shop": {"url": "http://shop:10001"}}
                    }
          - name: envoy.filters.http.router
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
  clusters:
  - name: shop
    type: STRICT_DNS
    dns_lookup_family: V4_PREFERRED
    connect_timeout: 5s
    circuit_breakers:
      thresholds:
      - max_connections: 1000000000
        max_pending_requests: 1000000000
        max_requests: 1000000000
        max_retries: 1000000000
    load_assignment:
      cluster_name: shop
      endpoints:
      - lb_endpoints:
        - endpoint:
            address:
              socket_address:
                address: shop
                port_value: 10001
  - name: wiki
    type: STRICT_DNS
    dns_lookup_family: V4_PREFERRED
    connect_timeout: 5s
    circuit_breakers:
      thresholds:
      - max_connections: 1000000000
        max_pending_requests: 1000000000
        max_requests: 1000000000
        max_retries: 1000000000
    load_assignment:
      cluster_name: wiki
      endpoints:
      - lb_endpoints:
        - endpoint:
            address:
              socket_address:
                address: wiki
                port_value: 10001
overload_manager:
  resource_monitors:
  - name: envoy.resource_monitors.global_downstream_max_connections
    typed_config:
      "@type": type.googleapis.com/envoy.extensions.resource_monitors.downstream_connections.v3.DownstreamConnectionsConfig
      max_active_downstream_connections: 50000
