# The worked example of the vendor's page, as documented and as the gateway has it.
imports:
- from: tyk-oas
  document: &books
    paths: {"/{category}/{id}": {get: {operationId: book}}}
    x-tyk-api-gateway:
      info: {name: books}
      server: {listenPath: {value: /}}
      upstream: {url: "http://books.test"}
      middleware:
        operations:
          book:
            urlRewrite:
              enabled: true
              pattern: '/(\w+)/(\w+)'
              rewriteTo: books-service/$1/$2
              triggers:
              - condition: all
                rewriteTo: regional-books-service/$tyk_context.trigger-0-region-0/$1/$2
                rules: [{in: query, name: region, pattern: '\w+'}, {in: header, name: X-Preview, pattern: "true", negate: true}]
              - {condition: any, rewriteTo: preview-books-service/$1/$2, rules: [{in: header, name: X-Preview, pattern: "true"}]}
- from: tyk-classic
  follow: gateway
  document:
    use_keyless: true
    domain: gateway.test
    proxy: {listen_path: /, target_url: "http://books.test"}
    version_data:
      not_versioned: true
      versions:
        Default:
          use_extended_paths: true
          extended_paths:
            url_rewrites:
            - path: /{category}/{id}
              method: GET
              match_pattern: '/(\w+)/(\w+)'
              rewrite_to: books-service/$1/$2
              triggers:
              - on: all
                rewrite_to: regional-books-service/$tyk_context.trigger-0-region-0/$1/$2
                options: {query_val_matches: {region: {match_rx: '\w+'}}, header_matches: {X-Preview: {match_rx: "true", reverse: true}}}
tests:
- {url: "/fiction/9780?region=us", expect: {path: /regional-books-service/us/fiction/9780, host: books.test, backend: "books.test:80"}}
- {url: /fiction/9780, headers: {x-preview: "true"}, expect: {path: /preview-books-service/fiction/9780}}
- {url: /fiction/9780, expect: {path: /books-service/fiction/9780}}
- {url: "/fiction/9780?region=us-east+1", expect: {path: /regional-books-service/us-east+1/fiction/9780}}
- {url: "/fiction/9780?a", method: POST, expect: {path: "/fiction/9780?a"}}
- {url: "http://gateway.test/fiction/9780?region=us", expect: {path: /books-service/fiction/9780}}
- {url: "http://gateway.test/fiction/9780?region=us-east", headers: {x-preview: "no"}, expect: {path: /regional-books-service/us/fiction/9780}}
---
secrets: {token: {value: secret-token}}
imports:
- from: tyk-classic
  mapResponses: true
  document:
    api_id: id1
    name: Shop
    use_keyless: true
    enable_context_vars: true
    proxy: {listen_path: /api/, strip_listen_path: true, target_url: "http://up.test/base/?k=1"}
    version_data:
      not_versioned: true
      versions:
        Default:
          use_extended_paths: true
          global_headers: {X-Mode: global, X-Key: $secret_conf.token, X-Who: "$tyk_meta.user $tyk_context.remote_addr $tyk_context.cookies_my_id"}
          global_headers_remove: [X-Drop]
          global_response_headers: {X-Order: global}
          extended_paths:
            internal: [{path: /hidden, method: POST}]
            transform_headers: [{path: /mode, method: GET, add_headers: {X-Mode: endpoint}}]
            transform_response_headers: [{path: /mode, method: GET, add_headers: {X-Order: endpoint, X-Own: "1"}}]
            url_rewrites:
            - {path: ^/first, method: GET, match_pattern: never, rewrite_to: /no}
            - {path: /first, method: GET, match_pattern: first, rewrite_to: /no}
            - {path: /carry, method: GET, match_pattern: '/carry/([\w-.]+)(.*)', rewrite_to: "/api/c/$1$2#lost"}
            - {path: /rel, method: GET, match_pattern: /rel/(.*), rewrite_to: api/$1}
            - {path: /two, method: GET, match_pattern: "/two-pass/(.*)", rewrite_to: /$1}
            - {path: /into, method: GET, match_pattern: "/into/([^?]*)", rewrite_to: "/q?v=$1"}
            - {path: /ten, method: GET, match_pattern: "/ten/(a)(b)(c)(d)(e)(f)(g)(h)(i)(j)", rewrite_to: /$1/$10/$11}
            - {path: /full, method: GET, match_pattern: /full/(.*), rewrite_to: "https://other.test/x/$1"}
            - {path: /vars, method: GET, match_pattern: vars, rewrite_to: "/$tyk_context.path_parts/$tyk_context.request_data_q/$tyk_context.headers_X_Foo?s=$secret_conf.token"}
            - {path: /jump, method: GET, match_pattern: "/jump(.*)", rewrite_to: "tyk://self/hidden?method=POST&z=1&a=2"}
            - {path: /pass, method: GET, match_pattern: "/pass(.*)", rewrite_to: "tyk://inner-api/in$1"}
            - {path: /again, method: GET, match_pattern: /again/x(x*), rewrite_to: "tyk://self/again/$1?loop_limit=1"}
            - path: /mode
              method: GET
              match_pattern: mode
              rewrite_to: /basic
              triggers: [{on: any, options: {header_matches: {x-mode: {match_rx: endpoint}}}, rewrite_to: /saw/$tyk_context.headers_X_Mode}]
            - path: /kinds
              method: POST
              match_pattern: kinds
              rewrite_to: /none
              triggers:
              - {on: any, options: {session_meta_matches: {tier: {match_rx: "^g(o)"}}}, rewrite_to: /meta/$tyk_context.trigger-0-tier-0/$tyk_context.trigger-0-tier-0-0}
              - {on: any, options: {request_context_matches: {headers_X_C: {match_rx: c}}}, rewrite_to: /context/$tyk_context.trigger-1-headers_X_C}
              - {on: any, options: {path_part_matches: {p: {match_rx: '^n(\d)$'}}}, rewrite_to: /part/$tyk_context.trigger-2-p-1-0}
              - {on: all, options: {query_val_matches: {x: {match_rx: "1"}, y: {match_rx: "1"}}}, rewrite_to: /both}
              - {on: any, options: {payload_matches: {match_rx: '{id}=(\d)'}}, rewrite_to: /body/$tyk_context.trigger-4-payload-1-0}
- from: tyk-classic
  mapResponses: true
  document:
    name: "Inner API #private"
    use_keyless: true
    internal: true
    proxy: {listen_path: /inner, target_url: "http://inner.test", preserve_host_header: true}
tests:
- {url: "/api/a(b)?c", expect: {path: "/base/a%28b%29?k=1&c", host: up.test, rule: Shop}}
- {url: /api/, expect: {path: "/base?k=1"}}
- {url: /id1/x, expect: {path: "/base/id1/x?k=1"}}
- {url: /apix, expect: {path: /apix, host: localhost}}
- {url: /inner, expect: {headers: {x-rewright-backend: null}}}
- {url: /api/x, reply: {status: 302, headers: {location: "http://up.test/base/y"}}, expect: {location: /api/y}}
- {url: /api/x, headers: {x-drop: "1", x-forwarded-for: "10.0.0.1, 10.0.0.2", cookie: my-id=7}, auth: {user: u}, expect: {headers: {x-drop: null, x-key: secret-token, x-who: u 10.0.0.1 7}}}
- {url: "/api/$secret_conf.token?a=$secret_conf.token", expect: {path: "/base/$secret_conf.token?k=1&a=$secret_conf.token"}}
- {url: /api/rel/$secret_conf.token, expect: {path: "/base/api/$secret_conf.token?k=1"}}
- {url: /api/first, expect: {path: "/base/first?k=1"}}
- {url: "/api/first?%zz", expect: {status: 500}}
- {url: "/api/carry/a-b.c/d?e=f&g", reply: {status: 302, headers: {location: /base/c/a-b.c/z}}, expect: {path: "/base/c/a-b.c/d?k=1&e=f&g", location: /api/carry/a-b.c/z}}
- {url: "/api/two%2Dpass/a%2Fb%3Fadmin=1", pathAsIs: true, expect: {path: "/base/a/b%3Fadmin=1?k=1"}}
- {url: /api/into/a&admin=1, expect: {path: "/base/q?k=1&v=a%26admin%3D1"}}
- {url: /api/ten/abcdefghij, expect: {path: "/base/a/j/?k=1"}}
- {url: /api/full/y, expect: {path: "/x/y?k=1", host: other.test, backend: "other.test:443"}}
- {url: "/api/vars?q=a+b", headers: {x-foo: "http://evil.test/"}, expect: {path: "/base/api%2Cvars/a+b/http%3A%2F%2Fevil.test%2F?k=1&s=secret-token"}}
- {url: /api/hidden, method: POST, expect: {status: 403}}
- {url: "/api/jump?x", expect: {method: POST, path: "/base/hidden?k=1&a=2&z=1"}}
- {url: "/api/pass?method=DELETE&b", expect: {method: GET, path: "/in?b=", host: localhost, backend: "inner.test:80", responseHeaders: {x-order: null}}}
- {url: /api/again/xx, expect: {path: "/base/again/?k=1"}}
- {url: /api/again/xxx, expect: {status: 500}}
- {url: /api/mode, headers: {x-mode: client}, expect: {path: "/base/saw/client?k=1", headers: {x-mode: endpoint}, responseHeaders: {x-order: global, x-own: "1"}}}
- {url: /api/kinds, method: POST, auth: {tier: gold}, expect: {path: "/base/meta/gold/o?k=1"}}
- {url: /api/kinds, method: POST, headers: {x-c: abc}, expect: {path: "/base/context/abc?k=1"}}
- {url: /api/kinds/n1/x/n2, method: POST, expect: {path: "/base/part/2?k=1"}}
- {url: "/api/kinds?x=1&y=1", method: POST, expect: {path: "/base/both?k=1"}}
- {url: "/api/kinds?x=1&x=1", method: POST, expect: {path: "/base/none?k=1"}}
- {url: /api/kinds, body: "{id}=1 {id}=2", expect: {path: "/base/body/2?k=1"}}
---
# Versions, listen paths and the gateway's settings.
secrets: {base: {value: "http://kept.test:81/in/"}}
imports:
- from: tyk-classic
  document:
    api_definition:
      use_keyless: true
      proxy: {listen_path: /h, strip_listen_path: true, target_url: "http://v1.test"}
      definition: {location: header, key: X-Version, strip_versioning_data: true}
      version_data: {default_version: v1, versions: {v1: {}, v2: {override_target: "http://v2.test"}}}
- from: tyk-classic
  document:
    use_keyless: true
    proxy: {listen_path: "/u/{tenant:[a-z]{2}}/", strip_listen_path: true, target_url: "http://v1.test"}
    definition: {location: url, strip_path: true}
    version_data: {versions: {v1: {}, v2: {override_target: "http://v2.test"}}}
- from: tyk-oas
  document:
    x-tyk-api-gateway:
      info: {id: base, versioning: {enabled: true, name: v1, default: self, location: url-param, key: v, versions: [{name: v2, id: child}]}}
      server: {listenPath: {value: /o/, strip: true}}
      upstream: {url: "http://v1.test"}
- from: tyk-oas
  document: {x-tyk-api-gateway: {info: {id: child, state: {internal: true}}, server: {listenPath: {value: /child/, strip: true}}, upstream: {url: "http://v2.test"}}}
- from: tyk-oas
  settings: {enable_path_prefix_matching: true, enable_path_suffix_matching: true, enable_strict_routes: true}
  document:
    paths: {"/{any}/get": {get: {operationId: wide}}, /a/get: {get: {operationId: narrow}}}
    x-tyk-api-gateway:
      server: {listenPath: {value: /s, strip: true}}
      upstream: {url: "secrets://base"}
      middleware: {operations: {wide: {urlRewrite: {enabled: true, pattern: get, rewriteTo: /wide}}, narrow: {urlRewrite: {enabled: true, pattern: get, rewriteTo: /narrow}}}}
tests:
- {url: /h/a, expect: {host: v1.test, path: /a}}
- {url: /hello, headers: {x-version: v2}, expect: {host: v2.test, path: /ello, headers: {x-version: null}}}
- {url: /h/a, headers: {x-version: v3}, expect: {status: 403}}
- {url: /u/de/v2/a, expect: {host: v2.test, path: /a}}
- {url: /u/de/a, expect: {status: 403}}
- {url: /u/deu/v2/a, expect: {path: /u/deu/v2/a}}
- {url: /o/a, expect: {host: v1.test, path: /a}}
- {url: "/o/a?v=v2", expect: {host: v2.test, path: "/a?v=v2"}}
- {url: "/o/a?v=v3", expect: {status: 404}}
- {url: /s/a/get, secrets: &base {base: "http://kept.test:81/in/"}, expect: {host: "kept.test:81", path: /in/narrow}}
- {url: /s/b/get, secrets: *base, expect: {path: /in/wide}}
- {url: /s/b/getter, secrets: *base, expect: {path: /in/b/getter}}
- {url: /sb/get, expect: {path: /sb/get}}
---
# The dashboard's envelopes, Tyk Sync's, and the gateway's own list. The content says which format each has.
imports:
- from: tyk-classic
  document:
    pages: 1
    apis:
    - {api_model: {}, sort_by: 3, api_definition: {use_keyless: true, proxy: {listen_path: /a, target_url: "http://a.test"}}}
    - api_definition: {is_oas: true, proxy: {listen_path: /b, target_url: "http://stale.test"}}
      oas: {x-tyk-api-gateway: {server: {listenPath: {value: /b}}, upstream: {url: "http://b.test"}}}
    - api_definition: {protocol: tcp, listen_port: 6000, proxy: {listen_path: /tcp, target_url: "db.test:6379"}}
    - api_definition: {graphql: {enabled: true, execution_mode: executionEngine}, proxy: {listen_path: /engine, target_url: ""}}
    - api_definition: {graphql: {enabled: true, execution_mode: proxyOnly}, proxy: {listen_path: /graph, target_url: "http://graph.test"}}
- {from: tyk-oas, document: {oas: {x-tyk-api-gateway: {server: {listenPath: {value: /c}}, upstream: {url: "http://c.test"}}}}}
- {from: tyk-classic, document: [{proxy: {listen_path: /d, target_url: "http://d.test"}}, {proxy: {listen_path: /mock, target_url: ""}}]}
- {from: tyk-classic, document: {Status: OK, Message: [{api_definition: {proxy: {listen_path: /f, target_url: "http://f.test"}}}]}}
tests:
- {url: /a, expect: {backend: "a.test:80"}}
- {url: /b, expect: {backend: "b.test:80"}}
- {url: /c, expect: {backend: "c.test:80"}}
- {url: /d, expect: {backend: "d.test:80"}}
- {url: /f, expect: {backend: "f.test:80"}}
- {url: /graph, expect: {backend: "graph.test:80"}}
- {url: /tcp, expect: {backend: null, path: /tcp}}
- {url: /engine, expect: {backend: null, path: /engine}}
- {url: /mock, expect: {status: 500}}
---
# Schemes, load balancing, and versions that no request can name.
imports:
- from: tyk-classic
  document:
  - proxy: {listen_path: /ws, target_url: "ws://chat.test:81/room"}
  - proxy: {listen_path: /secure, target_url: "WSS://chat.test"}
  - proxy: {listen_path: /grpc, target_url: "h2c://grpc.test:9000"}
  - name: pool
    proxy: {listen_path: /pool, strip_listen_path: true, target_url: unused, enable_load_balancing: true, target_list: ["a.test/v1", "http://b.test/v1/"]}
  - name: kept
    proxy: {listen_path: /kept, preserve_host_header: true, enable_load_balancing: true, target_list: ["http://a.test", "http://b.test"]}
  - {protocol: https, proxy: {listen_path: /one, enable_load_balancing: true, target_list: [one.test, one.test]}}
  - proxy: {listen_path: /off, target_url: "http://off.test", target_list: ["http://a.test", "http://b.test"]}
  - x-tyk-api-gateway:
      server: {listenPath: {value: /drained}}
      upstream: {url: "", loadBalancing: {enabled: true, targets: [{url: "http://a.test", weight: 0}, {url: "http://b.test", weight: 2}]}}
  - proxy: {listen_path: /unplaced, target_url: "http://v1.test"}
    definition: {key: version, strip_versioning_data: true}
    version_data: {default_version: v2, versions: {v1: {}, v2: {override_target: "http://v2.test"}}}
  - {proxy: {listen_path: /no-default, target_url: "http://v1.test"}, definition: {location: header, key: ""}, version_data: {versions: {v1: {}}}}
tests:
- {url: /ws/1, expect: {backend: "chat.test:81", host: "chat.test:81", path: /room/ws/1}}
- {url: /secure, expect: {backend: "chat.test:443", host: chat.test}}
- {url: /grpc, expect: {backend: "grpc.test:9000"}}
- {url: /pool/x, expect: {backend: tyk/pool/targets, path: /v1/x}}
- {url: "http://public.test/kept", expect: {backend: tyk/kept/targets, host: public.test}}
- {url: /one, expect: {backend: "one.test:443"}}
- {url: /off, expect: {backend: "off.test:80"}}
- {url: /drained, expect: {backend: "b.test:80"}}
- {url: "/unplaced?version=v1", headers: {version: v1}, expect: {host: v2.test, path: "/unplaced?version=v1"}}
- {url: /no-default, expect: {status: 403}}
---
# The operator's resources, which name each other by namespace and name.
imports:
- from: tyk-classic
  document:
    kind: List
    items:
    - kind: ApiDefinition
      metadata: {name: door, namespace: shop}
      spec:
        proxy: {listen_path: /door, target_internal: {target: {name: till, namespace: other}}}
        version_data:
          not_versioned: true
          versions:
            Default:
              use_extended_paths: true
              extended_paths:
                url_rewrites:
                - path: /pay
                  method: GET
                  match_pattern: /door/pay/(\w+)
                  rewrite_to: /overruled
                  rewrite_to_internal: {target: {name: till}, path: sum/$1, query: unit=eur}
                  triggers:
                  - on: all
                    options: {header_matches: {X-Beta: {match_rx: "1"}}}
                    rewrite_to_internal: {target: {name: beta}, path: /$1}
                - {path: /lost, method: GET, match_pattern: lost, rewrite_to_internal: {target: {name: till, namespace: third}}}
    - {kind: ApiDefinition, metadata: {name: till, namespace: shop}, spec: {name: Till, internal: true, version_data: {}, proxy: {target_url: "http://till.test"}}}
    - {kind: ApiDefinition, metadata: {name: till, namespace: other}, spec: {name: Till, internal: true, proxy: {target_url: "http://other.test"}}}
    - {kind: ApiDefinition, metadata: {name: model, labels: {template: "true"}}, spec: {proxy: {target_url: "http://model.test"}}}
    - kind: TykOasApiDefinition
      metadata: {name: base, namespace: shop}
      spec:
        tykOAS: {configmapRef: {name: apis, keyName: base.json}}
        customDomain: {enabled: true, name: api.test}
        versioning:
          enabled: true
          name: v1
          default: v1
          location: header
          key: x-version
          versions: [{name: v2, tykOasApiDefinitionRef: beta, namespace: shop}, {name: v3, tykOasApiDefinitionRef: {name: beta}}]
    - {kind: TykOasApiDefinition, metadata: {name: beta}, spec: {tykOAS: {configmapRef: {name: apis, namespace: shop, keyName: beta.json}}}}
- from: tyk-oas
  document:
    kind: ConfigMap
    metadata: {name: apis, namespace: shop}
    data:
      base.json: '{"x-tyk-api-gateway": {"server": {"listenPath": {"value": "/base"}}, "upstream": {"url": "http://base.test"}}}'
      beta.json: '{"x-tyk-api-gateway": {"server": {"listenPath": {"value": "/beta"}}, "upstream": {"url": "http://no.test", "url": "http://beta.test"}}}'
tests:
- {url: /door/pay/7, expect: {host: till.test, path: "/sum/7?unit=eur"}}
- {url: /door/pay/7, headers: {x-beta: "1"}, expect: {host: beta.test, path: /7}}
- {url: /door/in, expect: {host: other.test, path: /door/in}}
- {url: /door/lost, expect: {status: 500}}
- {url: "http://api.test/base", expect: {host: base.test}}
- {url: "http://api.test/base", headers: {x-version: v2}, expect: {host: beta.test}}
- {url: "http://api.test/base", headers: {x-version: v3}, expect: {host: beta.test}}
- {url: /base, expect: {backend: null}}
