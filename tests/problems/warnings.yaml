# Each row is a configuration that loads, and then the start of each warning that it must give.
- [{redirects: [{from: /é, to: /a}, {from: /%c3%a9, to: /b}]}, 'redirects[1].from: duplicate source "/%c3%a9": the first, to "/a", wins']
- [{imports: [{from: gateway-api, document: {kind: HTTPRoute, status: {a: 1}, spec: {parentRefs: [{name: g}], rules: [{backendRefs: [{name: a, port: 1}]}]}}}]}]
- - imports: [{from: gateway-api, document: {kind: HTTPRoute, spec: {rules: [{retry: {attempts: 2}, filters: [{type: RequestMirror, requestMirror: {}}], backendRefs: [{name: a, port: 1}, {name: b, port: 1}]}]}}}]
  - 'imports[0].document.spec.rules[0].retry: "retry" is not implemented'
  - "imports[0].document.spec.rules[0].filters[0].requestMirror: RequestMirror is ignored"
- - imports: [{from: oci, document: {requestPolicies: {authentication: {type: JWT}}, routes: [{path: /a, backend: {type: ORACLE_FUNCTIONS_BACKEND, functionId: f}, requestPolicies: {headerTransformations: {filterHeaders: {type: BLOCK, items: [{name: Cookie}]}}}}]}}]
  - 'imports[0].document.requestPolicies.authentication: "authentication" is not implemented: requests that OCI would stop are let through'
  - "imports[0].document.routes[0].backend: ORACLE_FUNCTIONS_BACKEND is not implemented"
  - 'imports[0].document.routes[0].requestPolicies.headerTransformations.filterHeaders.items[0].name: "Cookie" is a protected header'
- - imports: [{from: zowe, document: {services: [{serviceId: a, instanceBaseUrls: ["http://a:1"], routes: [{gatewayUrl: v1.0}], customMetadata: {apiml: {gatewayPort: 1, other: 2}}}]}}]
  - "imports[0].document.services[0]: as documented, a path with %"
  - "imports[0].document.services[0].routes[0].gatewayUrl: Zowe loses a route with a dot"
  - 'imports[0].document.services[0].customMetadata.apiml.other: "apiml.other" is not implemented'
- [{imports: [{from: zowe, follow: docs, document: {services: [{serviceId: a, instanceBaseUrls: ["http://a:1"]}]}}]}]
- - imports:
    - from: tyk-classic
      document:
        CORS: {enable: false, max_age: 24}
        proxy: {target_url: "http://a"}
        version_data:
          not_versioned: true
          versions:
            v:
              use_extended_paths: true
              global_headers: {a: $secret_file.key, b: $tyk_context.path}
              extended_paths:
                black_list: [{path: /admin}]
                url_rewrites: [{path: /, method: GET, rewrite_to: "tyk://gone/", triggers: [{options: {header_matches: {a: {match_rx: b, reverse: true}}}}]}]
  - 'imports[0].document.use_keyless: "authentication" is not implemented: requests that Tyk would stop'
  - 'imports[0].document.version_data.versions.v.extended_paths.black_list: "black_list" is not implemented: requests that Tyk would stop'
  - 'imports[0].document.version_data.versions.v.global_headers.a: "$secret_file.key" is empty: a wasm module cannot read files'
  - 'imports[0].document.version_data.versions.v.global_headers.b: "path" has no value'
  - 'imports[0].document.version_data.versions.v.extended_paths.url_rewrites[0].rewrite_to: no imported API is called "gone"'
  - "imports[0].document.version_data.versions.v.extended_paths.url_rewrites[0].triggers[0].options.header_matches.a.reverse: as documented"
- [{rules: [{rewrite: {method: HEAD}}]}, "rules[0].rewrite.method: has no effect"]
- [{response: {headers: [{set: a, value: "${response.header.b|joind}"}]}}, 'response.headers[0].value: ignored: unknown modifier "joind"; did you mean "joined"?']
- [{request: {headers: [{remove: X-Forwarded-Proto}]}}, "request.headers: x-forwarded-proto stays"]
- [{rules: [{match: {when: {header: a, cidr: [10.1.2.3/8]}}}]}, "rules[0].match.when.cidr[0]: this is all of 10.0.0.0/8"]
# Tyk's defaults, and settings whose switch is off.
- - imports:
    - from: tyk-classic
      document:
        use_keyless: true
        strip_auth_data: true
        jwt_signing_method: rsa
        do_not_track: true
        config_data_disabled: true
        custom_middleware: {driver: otto, pre: [], auth_check: {name: ""}}
        custom_middleware_bundle: old.zip
        custom_middleware_bundle_disabled: true
        global_rate_limit: {rate: -1, per: 60}
        enable_ip_whitelisting: true
        enable_ip_blacklisting: false
        blacklisted_ips: [192.0.2.1]
        response_processors: [{name: header_injector, options: {}}]
        cache_options: {enable_cache: true, cache_timeout: 60}
        uptime_tests: {check_list: [], config: {recheck_wait: 5}}
        proxy: {target_url: "http://a", target_list: ["http://b"], service_discovery: {cache_timeout: 60}}
        version_data:
          default_version: v
          versions:
            v: {expires: "2999-12-31 00:00", use_extended_paths: true, extended_paths: {ignored: [{path: /a, method_actions: {GET: {action: no_action}}}]}}
    - from: tyk-oas
      document:
        x-tyk-api-gateway:
          server: {listenPath: {value: /b}, detailedTracing: {enabled: true}}
          upstream: {url: "http://a"}
          middleware: {global: {cache: {enabled: true, timeout: 60}, pluginConfig: {driver: otto}}}
# The same settings, switched on.
- - imports:
    - from: tyk-classic
      document:
        enable_jwt: true
        jwt_signing_method: rsa
        custom_middleware: {pre: [{name: a}]}
        global_rate_limit: {rate: 5, per: 60}
        ip_access_control_disabled: false
        enable_ip_whitelisting: false
        allowed_ips: [192.0.2.1]
        cache_options: {enable_cache: true, cache_all_safe_requests: true}
        uptime_tests: {check_list: [{url: "http://a"}]}
        proxy: {target_url: "http://a"}
        version_data:
          default_version: v
          versions:
            v: {expires: "2030-01-01 00:00", paths: {white_list: [/a]}}
            w: {use_extended_paths: true, extended_paths: {cache: [/a], ignored: [{method_actions: {GET: {action: reply}}}]}}
  - 'imports[0].document.use_keyless: "authentication" is not implemented: requests'
  - 'imports[0].document.custom_middleware: "custom_middleware" is not implemented: requests'
  - 'imports[0].document.global_rate_limit: "global_rate_limit" is not implemented: requests'
  - 'imports[0].document.allowed_ips: "allowed_ips" is not implemented: requests'
  - 'imports[0].document.version_data.versions.v.expires: "expires" is not implemented: requests'
  - 'imports[0].document.version_data.versions.v.paths.white_list: "white_list" is not implemented: requests'
  - 'imports[0].document.version_data.versions.w.extended_paths.cache: "cache" is not implemented, and'
  - 'imports[0].document.version_data.versions.w.extended_paths.ignored: "ignored" is not implemented, and'
  - 'imports[0].document.cache_options: "cache_options" is not implemented, and'
  - 'imports[0].document.uptime_tests: "uptime_tests" is not implemented, and'
- - imports:
    - from: tyk-classic
      document:
      - {protocol: tls, proxy: {target_url: "db:1"}}
      - {proxy: {target_url: "tcp://db:1"}}
      - {graphql: {enabled: true, execution_mode: supergraph}, proxy: {target_url: ""}}
      - {x-tyk-streaming: {streams: {}}, x-tyk-api-gateway: {}}
      - {proxy: {target_url: "", service_discovery: {use_discovery_service: true}}}
      - {kind: TykOasApiDefinition, spec: {tykOAS: {configmapRef: {name: gone, keyName: a}}}}
      - {kind: ApiDefinition, metadata: {labels: {tyk.io/template: "true"}}, spec: {proxy: {target_url: "http://a"}}}
      - {kind: ApiDefinition, spec: {use_keyless: true, proxy: {target_internal: {target: {name: gone}}}}}
      - {use_keyless: true, proxy: {enable_load_balancing: true, target_list: [a, a, b, c/other]}}
  - "imports[0].document[0]: a TCP API cannot run here, and is left out (2 times)"
  - "imports[0].document[2]: an API of the GraphQL engine cannot run here"
  - "imports[0].document[3]: a Streams API cannot run here"
  - "imports[0].document[4]: an API whose servers only service discovery knows cannot run here"
  - 'imports[0].document[5].spec.tykOAS.configmapRef: the ConfigMap "default/gone" is not given'
  - "imports[0].document[6]: a template for Ingresses cannot run here"
  - 'imports[0].document[7].spec.proxy.target_internal: no imported API is called "default/gone"'
  - "imports[0].document[8].proxy.target_list[3]: this target is left out"
- - imports:
    - from: tyk-oas
      document:
      - {kind: TykOasApiDefinition, spec: {clientCertificate: {enabled: true}, tykOAS: {configmapRef: {name: m, keyName: a}}}}
      - kind: ConfigMap
        metadata: {name: m}
        data: {a: '{"x-tyk-api-gateway": {"server": {"listenPath": {}, "authentication": {"enabled": true}}, "upstream": {"url": "http://a", "authentication": {"enabled": true}}}}'}
  - 'imports[0].document[0].spec.clientCertificate: "clientCertificate" is not implemented: requests'
  - 'imports[0].document[1].data.a.x-tyk-api-gateway.server.authentication: "authentication" is not implemented: requests'
  - "imports[0].document[1].data.a.x-tyk-api-gateway.upstream.authentication: authentication to the upstream"
# OCI's defaults, and one warning for a guard in any spelling.
- - imports:
    - from: oci
      document:
        logging_policies: {execution_log: {log_level: INFO}}
        request_policies: {mutual_tls: {allowed_sans: [a], is_verified_certificate_required: false}}
        routes:
        - path: /a
          backend: {type: HTTP_BACKEND, url: "http://a", send_timeout_in_seconds: 10.0}
          request_policies:
            authorization: {type: AUTHENTICATION_ONLY}
            header_validations: {validation_mode: PERMISSIVE, headers: [{name: a}]}
            response_cache_lookup: {type: SIMPLE_LOOKUP_POLICY, is_enabled: false}
- - imports:
    - {from: oci, document: {routes: [], request_policies: {rate_limiting: {rate_key: TOTAL}}}}
    - {from: oci, document: {deployment: {specification: {routes: [], requestPolicies: {rateLimiting: {rateKey: TOTAL}}}}}}
    - from: oci
      document:
        routes:
        - {path: /a, backend: {type: HTTP_BACKEND, url: "http://a", send_timeout_in_seconds: 3}, request_policies: {authorization: {type: ANY_OF}}}
  - 'imports[0].document.request_policies.rate_limiting: "rateLimiting" is not implemented: requests that OCI would stop are let through, unless another Envoy filter stops them (2 times)'
  - 'imports[2].document.routes[0].request_policies.authorization: "authorization" is not implemented: requests'
  - 'imports[2].document.routes[0].backend.send_timeout_in_seconds: "sendTimeoutInSeconds" is not implemented'
- [{imports: [{from: zowe, follow: docs, document: {additionalServiceMetadata: [], services: [{serviceId: a, instanceBaseUrls: ["http://a:1"], customMetadata: {team.name: a}}]}}]}]
- [{rules: [{mount: {at: /a, deep: true}, forwardedPrefix: true}]}, "rules[0].mount.deep: hides the prefix from scripts"]
