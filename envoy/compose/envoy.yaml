static_resources:
  listeners:
  - name: rewright
    address:
      socket_address:
        address: "0.0.0.0"
        port_value: 10000
    per_connection_buffer_limit_bytes: 1048576
    enable_reuse_port: false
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
