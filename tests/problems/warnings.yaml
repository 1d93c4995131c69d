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
