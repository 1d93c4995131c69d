# The demo that scripts/run starts, from the root of the checkout, in front of echo.yaml.
static_resources:
  listeners:
  - address:
      socket_address: {address: 127.0.0.1, port_value: 10000}
    enable_reuse_port: false
    filter_chains:
    - filters:
      - name: envoy.filters.network.http_connection_manager
        typed_config:
          "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
          stat_prefix: demo
          use_remote_address: true
          normalize_path: true
          merge_slashes: true
          http_protocol_options:
            accept_http_10: true
            default_host_for_http_10: no-host.invalid
            # The demo has no WebSockets, so every request for an upgrade is served as an ordinary request.
            ignore_http_11_upgrade: [{safe_regex: {regex: ".*"}}]
          route_config:
            virtual_hosts:
            - name: all
              domains: ["*"]
              routes:
              - match: {prefix: /}
                route: {cluster: echo}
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
                    local: {filename: target/rewright.wasm}
                configuration:
                  "@type": type.googleapis.com/google.protobuf.StringValue
                  value: |
                    {
                      "redirects": [{"from": "/summer", "to": "/sale"}],
                      "rules": [
                        {"name": "page", "mount": "/demo"},
                        {
                          "name": "grafana",
                          "match": {"path": {"prefix": "/grafana"}},
                          "rewrite": {"prefix": "/", "host": "grafana.internal:3000"}
                        },
                        {
                          "name": "tenants",
                          "match": {"path": {"template": "/t/{tenant}/{rest*}"}},
                          "rewrite": {"path": "/${rest}"},
                          "request": {"headers": [{"set": "x-tenant", "value": "${tenant}"}, {"remove": "x-debug"}]}
                        }
                      ]
                    }
          - name: envoy.filters.http.router
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
  clusters:
  - name: echo
    load_assignment:
      cluster_name: echo
      endpoints:
      - lb_endpoints:
        - endpoint:
            address:
              socket_address: {address: 127.0.0.1, port_value: 10001}
