# Precedence, across rules and routes.
imports:
- from: gateway-api
  document:
    apiVersion: gateway.networking.k8s.io/v1
    kind: HTTPRoute
    metadata: {name: b, namespace: prod, creationTimestamp: "2026-01-01T00:00:00Z"}
    spec:
      rules:
      - backendRefs: [{name: all, port: 80}]
      - {matches: [{path: {value: /v}}, {path: {value: /tie}}], backendRefs: [{name: short, port: 80}]}
      - {matches: [{path: {value: /v/w/}}], backendRefs: [{name: long, port: 80}]}
      - {matches: [{path: {type: Exact, value: /v}}], backendRefs: [{name: exact, port: 80}]}
      - {matches: [{path: {type: RegularExpression, value: '/v/[\w-.]+\.css|/css'}}], backendRefs: [{name: regex, port: 80}]}
      - {matches: [{path: {value: /v}, queryParams: [{name: q, value: "1"}]}], backendRefs: [{name: query, port: 80}]}
      - matches: [{path: {value: /v}, headers: [{name: X-A, type: RegularExpression, value: "a+"}, {name: x-a, value: ignored}]}]
        backendRefs: [{name: header, port: 80}]
      - {matches: [{path: {value: /v}, method: POST}], backendRefs: [{name: method, port: 80}]}
      - {matches: [{path: {value: /split}}], backendRefs: [{name: canary, port: 80, weight: 0}, {name: main, namespace: other, port: 81, weight: 9}]}
      - {matches: [{path: {value: /none}}]}
      - {matches: [{path: {value: /custom}}], filters: [{type: ExtensionRef, extensionRef: {group: x, kind: Y, name: z}}], backendRefs: [{name: all, port: 80}]}
- from: gateway-api
  document:
    apiVersion: v1
    kind: List
    items:
    - {kind: HTTPRoute, metadata: {name: a}, spec: {rules: [{matches: [{path: {value: /tie}}], backendRefs: [{name: newer, port: 80}]}]}}
    - {kind: HTTPRoute, metadata: {name: c}, spec: {hostnames: ["*.test", "*.b.test"], rules: [{matches: [{path: {value: /h}}], backendRefs: [{name: wild, port: 80}]}]}}
    - {kind: HTTPRoute, metadata: {name: d}, spec: {hostnames: [x.test, "*.a.test"], rules: [{backendRefs: [{name: named, port: 80}]}]}}
tests:
- {url: /x, expect: {backend: "all.prod:80", rule: prod/b/0}}
- {url: /vv, expect: {backend: "all.prod:80"}}
- {url: /v/, expect: {backend: "short.prod:80"}}
- {url: /v/w, method: POST, expect: {backend: "long.prod:80"}}
- {url: /v, method: POST, expect: {backend: "exact.prod:80"}}
- {url: /v/a-b.c.css, expect: {backend: "regex.prod:80"}}
- {url: /x/css, expect: {backend: "all.prod:80"}}
- {url: "/v/x?q=1", expect: {backend: "query.prod:80"}}
- {url: "/v/x?q=2&q=1", expect: {backend: "short.prod:80"}}
- {url: "/v/x?q=1", headers: {x-a: aa}, expect: {backend: "header.prod:80"}}
- {url: /v/x, headers: {x-a: ab}, expect: {backend: "short.prod:80"}}
- {url: "/v/x?q=1", method: POST, headers: {x-a: a}, expect: {backend: "method.prod:80"}}
- {url: /tie, expect: {backend: "short.prod:80"}}
- {url: /split, expect: {backend: "main.other:81"}}
- {url: /none, expect: {status: 500, forwarded: false}}
- {url: /custom, expect: {status: 500, forwarded: false}}
- {url: "http://x.test/h", expect: {backend: "named.default:80"}}
- {url: "http://y.a.test/h", expect: {backend: "named.default:80"}}
- {url: "http://y.test/h", expect: {backend: "wild.default:80"}}
- {url: "http://y.test/other", expect: {backend: "all.prod:80"}}
---
# Filters.
imports:
- from: gateway-api
  document:
    kind: HTTPRoute
    metadata: {name: filters}
    spec:
      rules:
      - matches: [{path: {value: /prefix/}}]
        filters: [{type: URLRewrite, urlRewrite: {hostname: in.test, path: {type: ReplacePrefixMatch, replacePrefixMatch: ""}}}]
        backendRefs: [{name: s, port: 80}]
      - matches: [{path: {value: /full}}]
        backendRefs: [{name: s, port: 80, filters: [{type: URLRewrite, urlRewrite: {path: {type: ReplaceFullPath, replaceFullPath: "$1?x"}}}]}]
      - matches: [{path: {value: /host}}]
        filters: [{type: RequestRedirect, requestRedirect: {hostname: new.test, statusCode: 301}}, {type: ResponseHeaderModifier, responseHeaderModifier: {add: [{name: x-r, value: "1"}]}}]
      - {matches: [{path: {value: /scheme}}], filters: [{type: RequestRedirect, requestRedirect: {scheme: https, hostname: new.test}}]}
      - matches: [{path: {value: /headers}}]
        filters:
        - type: RequestHeaderModifier
          requestHeaderModifier: {set: [{name: X-Set, value: "${header.cookie}"}, {name: Host, value: set.test}], add: [{name: X-Add, value: b}], remove: [X-Gone]}
        - {type: CORS, cors: {allowOrigins: ["https://*"]}}
        backendRefs: [{name: s, port: 80}]
tests:
- {url: "/prefix/a?b", reply: {status: 302, headers: {location: /c}}, expect: {path: "/a?b", host: in.test, location: /c}}
- {url: /prefix, expect: {path: /}}
- {url: "/full/a?b", expect: {path: "/$1%3Fx?b"}}
- {url: "http://old.test:8080/host?a", expect: {status: 301, location: "http://new.test:8080/host?a", responseHeaders: {x-r: "1"}}}
- {url: "https://old.test/host", expect: {location: "https://new.test/host"}}
- {url: "http://old.test:8080/scheme", expect: {status: 302, location: "https://new.test/scheme"}}
- {url: /headers, headers: {x-set: a, x-add: a, x-gone: a}, expect: {host: set.test, headers: {x-set: "${header.cookie}", x-add: [a, b], x-gone: null}}}
- {url: /headers, method: OPTIONS, headers: {origin: "https://a.test", access-control-request-method: GET}, expect: {responseHeaders: {access-control-max-age: "5"}}}
---
# The four examples of GEP-726, in its spellings.
imports:
- from: gateway-api
  mapResponses: true
  document:
    kind: HTTPRoute
    apiVersion: gateway.networking.k8s.io/v1alpha2
    metadata: {name: gep}
    spec:
      rules:
      - matches: [{path: {type: Prefix, value: /foo}, method: HEAD}]
        filters: [{type: RequestRedirect, requestRedirect: {hostname: foo.com, path: {type: ReplacePrefixMatch, value: /bar}}}]
      - matches: [{path: {type: Prefix, value: /foo}}]
        filters: [{type: URLRewrite, requestRewrite: {hostname: example.net, path: {type: ReplacePrefixMatch, substitution: /bar}}}]
      - matches: [{path: {type: Prefix, value: /foo}, method: PUT}]
        filters: [{type: RequestRewrite, requestRewrite: {path: {type: RegularExpression, pattern: /foo/(.*)/baz, substitution: other}}}]
      - matches: [{path: {type: Prefix, value: /foo}, method: POST}, {method: POST}]
        filters: [{type: RequestRewrite, requestRewrite: {path: {type: ReplacePrefix, pattern: /foo, substitution: /bar}}}]
      - matches: [{path: {type: Prefix, value: /abs}}]
        filters: [{type: URLRewrite, requestRewrite: {path: {type: Absolute, substitution: /all}}}]
tests:
- {url: /foo/abc, method: HEAD, expect: {location: "http://foo.com/bar/abc"}}
- {url: "http://example.com/foo/abc", reply: {status: 302, headers: {location: /bar/d}}, expect: {host: example.net, path: /bar/abc, location: /foo/d}}
- {url: /foo/bar/baz, method: PUT, expect: {path: /foo/other/baz}}
- {url: /foo/baz, method: POST, expect: {path: /bar/baz}}
- {url: /food, method: POST, expect: {path: /food}}
- {url: /abs/x, expect: {path: /all}}
---
# With the Gateway at hand: protocols, hostnames and allowed routes.
unmatched: reject
imports:
- from: gateway-api
  document:
    kind: List
    items:
    - kind: Gateway
      metadata: {name: edge}
      spec:
        listeners:
        - {name: http, port: 80, protocol: HTTP, hostname: "*.shop.test"}
        - {name: https, port: 443, protocol: HTTPS, hostname: "*.shop.test", tls: {certificateRefs: [{name: shop}]}}
        - {name: admin, port: 443, protocol: HTTPS, hostname: admin.shop.test}
        - {name: labs, port: 443, protocol: HTTPS, hostname: "*.labs.shop.test"}
        - {name: open, port: 80, protocol: HTTP, hostname: open.test, allowedRoutes: {namespaces: {from: All}}}
        - name: teams
          port: 80
          protocol: HTTP
          hostname: teams.test
          allowedRoutes: {namespaces: {from: Selector, selector: {matchLabels: {edge: "yes"}}}}
        - {name: grpc, port: 80, protocol: HTTP, hostname: grpc.test, allowedRoutes: {kinds: [{kind: GRPCRoute}]}}
        - {name: tcp, port: 5432, protocol: TCP}
    - {kind: Namespace, metadata: {name: blue, labels: {edge: "yes"}}}
    - {kind: Namespace, metadata: {name: red}}
    - kind: HTTPRoute
      metadata: {name: a-move}
      spec: {parentRefs: [{name: edge, sectionName: http}], rules: [{filters: [{type: RequestRedirect, requestRedirect: {scheme: https}}]}]}
    - {kind: HTTPRoute, metadata: {name: shop}, spec: {parentRefs: [{name: edge, sectionName: https}], rules: [{backendRefs: [{name: shop, port: 80}]}]}}
    - kind: HTTPRoute
      metadata: {name: admin}
      spec: {parentRefs: [{name: edge, sectionName: admin}], rules: [{matches: [{path: {value: /admin}}], backendRefs: [{name: admin, port: 80}]}]}
    - kind: HTTPRoute
      metadata: {name: by-port}
      spec: {parentRefs: [{name: edge, port: 443}], hostnames: ["*.test", other.example], rules: [{matches: [{path: {value: /port}}], backendRefs: [{name: port, port: 80}]}]}
    - {kind: HTTPRoute, metadata: {name: all}, spec: {parentRefs: [{name: edge}], rules: [{matches: [{path: {value: /all}}], backendRefs: [{name: all, port: 80}]}]}}
    - kind: HTTPRoute
      metadata: {name: r, namespace: blue}
      spec: {parentRefs: [{name: edge, namespace: default}], rules: [{matches: [{path: {value: /blue}}], backendRefs: [{name: s, port: 80}]}]}
    - kind: HTTPRoute
      metadata: {name: r, namespace: red}
      spec: {parentRefs: [{name: edge, namespace: default}], rules: [{matches: [{path: {value: /red}}], backendRefs: [{name: s, port: 80}]}]}
tests:
- {url: "http://www.shop.test/a", expect: {status: 302, location: "https://www.shop.test/a"}}
- {url: "https://www.shop.test/a", expect: {backend: "shop.default:80"}}
- {url: "https://shop.test/a", expect: {status: 404}}
- {url: "https://www.shop.test/admin", expect: {backend: "shop.default:80"}}
- {url: "https://admin.shop.test/admin", expect: {backend: "admin.default:80"}}
- {url: "http://admin.shop.test/admin", expect: {status: 302}}
- {url: "https://Admin.shop.test:443/a", expect: {status: 404}}
- {url: "https://x.labs.shop.test/a", expect: {status: 404}}
- {url: "https://x.labs.shop.test/port", expect: {backend: "port.default:80"}}
- {url: "https://other.example/port", expect: {status: 404}}
- {url: "http://www.shop.test/all", expect: {backend: "all.default:80"}}
- {url: "https://admin.shop.test/all", expect: {backend: "all.default:80"}}
- {url: "http://open.test/all", expect: {backend: "all.default:80"}}
- {url: "https://open.test/all", expect: {status: 404}}
- {url: "http://grpc.test/all", expect: {status: 404}}
- {url: "http://open.test/red", expect: {backend: "s.red:80"}}
- {url: "http://teams.test/blue", expect: {backend: "s.blue:80"}}
- {url: "http://teams.test/red", expect: {status: 404}}
- {url: "https://www.shop.test/blue", expect: {backend: "shop.default:80"}}
---
# A chosen Gateway and listener, neither of which is given.
unmatched: reject
imports:
- from: gateway-api
  settings: {gateway: infra/public, listener: https}
  document:
    kind: HTTPRoute
    metadata: {name: shop}
    spec: {parentRefs: [{name: private}, {name: public, namespace: infra}], rules: [{matches: [{path: {value: /shop}}], backendRefs: [{name: shop, port: 80}]}]}
- from: gateway-api
  document:
    kind: HTTPRouteList
    items:
    - {kind: HTTPRoute, spec: {parentRefs: [{name: private}], rules: [{matches: [{path: {value: /admin}}], backendRefs: [{name: s, port: 80}]}]}}
    - {kind: HTTPRoute, spec: {parentRefs: [{name: public}], rules: [{matches: [{path: {value: /namesake}}], backendRefs: [{name: s, port: 80}]}]}}
    - {kind: HTTPRoute, spec: {parentRefs: [{group: "", kind: Service, name: public, namespace: infra}], rules: [{matches: [{path: {value: /mesh}}], backendRefs: [{name: s, port: 80}]}]}}
    - {kind: HTTPRoute, spec: {rules: [{matches: [{path: {value: /orphan}}], backendRefs: [{name: s, port: 80}]}]}}
    - {kind: HTTPRoute, spec: {parentRefs: [{name: public, namespace: infra, sectionName: http}], rules: [{filters: [{type: RequestRedirect, requestRedirect: {scheme: https}}]}]}}
tests:
- {url: /shop, expect: {backend: "shop.default:80"}}
- {url: /admin, expect: {status: 404}}
- {url: /namesake, expect: {status: 404}}
- {url: /mesh, expect: {status: 404}}
- {url: /orphan, expect: {status: 404}}
---
# Kinds of backend, grants, policies for TLS and timeouts.
backends:
  "own.default": {url: "http://own.test"}
imports:
- from: gateway-api
  document:
    kind: List
    items:
    - kind: HTTPRoute
      spec:
        rules:
        - {matches: [{path: {value: /bucket}}], backendRefs: [{group: storage.test, kind: Bucket, name: b}]}
        - {matches: [{path: {value: /own}}], backendRefs: [{group: storage.test, kind: Bucket, name: own}]}
        - {matches: [{path: {value: /service}}], backendRefs: [{group: core, name: s, port: 80}]}
        - {matches: [{path: {value: /import}}], backendRefs: [{group: multicluster.x-k8s.io, kind: ServiceImport, name: s, port: 80}]}
        - {matches: [{path: {value: /named}}], backendRefs: [{name: s, namespace: one, port: 80}]}
        - {matches: [{path: {value: /unnamed}}], backendRefs: [{name: t, namespace: one, port: 80}]}
        - {matches: [{path: {value: /any}}], backendRefs: [{name: t, namespace: all, port: 80}]}
        - {matches: [{path: {value: /others}}], backendRefs: [{name: s, namespace: others, port: 80}]}
        - {matches: [{path: {value: /ungranted}}], backendRefs: [{name: s, namespace: none, port: 80}]}
        - {matches: [{path: {value: /no-ca}}], backendRefs: [{name: no-ca, port: 443}]}
        - {matches: [{path: {value: /year}}], timeouts: {request: 8760h}, backendRefs: [{name: s, port: 80}]}
    - kind: HTTPRoute
      spec: {parentRefs: [{group: "", kind: Service, name: s}], rules: [{matches: [{path: {value: /mesh}}], backendRefs: [{name: s, namespace: none, port: 80}]}]}
    - kind: ReferenceGrant
      metadata: {namespace: one}
      spec: {from: [{group: gateway.networking.k8s.io, kind: HTTPRoute, namespace: default}], to: [{group: "", kind: Service, name: s}, {group: "", kind: Secret}]}
    - kind: ReferenceGrant
      metadata: {namespace: all}
      spec: {from: [{group: gateway.networking.k8s.io, kind: HTTPRoute, namespace: default}], to: [{group: "", kind: Service}]}
    - kind: ReferenceGrant
      metadata: {namespace: others}
      spec:
        from: [{group: gateway.networking.k8s.io, kind: HTTPRoute, namespace: prod}, {group: gateway.networking.k8s.io, kind: GRPCRoute, namespace: default}]
        to: [{group: "", kind: Service}]
    - kind: BackendTLSPolicy
      spec: {targetRefs: [{group: "", kind: Service, name: no-ca}], validation: {hostname: a.test, caCertificateRefs: [{group: "", kind: ConfigMap, name: gone}]}}
tests:
- {url: /bucket, expect: {status: 500, forwarded: false}}
- {url: /own, expect: {backend: own.default}}
- {url: /service, expect: {backend: "s.default:80"}}
- {url: /import, expect: {backend: "s.default:80-ServiceImport"}}
- {url: /named, expect: {backend: "s.one:80"}}
- {url: /unnamed, expect: {status: 500, forwarded: false}}
- {url: /any, expect: {backend: "t.all:80"}}
- {url: /others, expect: {status: 500, forwarded: false}}
- {url: /ungranted, expect: {status: 500, forwarded: false}}
- {url: /mesh, expect: {backend: "s.none:80"}}
- {url: /no-ca, expect: {status: 500, forwarded: false}}
- {url: /year, expect: {backend: "s.default:80"}}
---
# Shares that come to the same whichever is drawn.
imports:
- from: gateway-api
  mapResponses: true
  document:
    kind: HTTPRoute
    spec:
      rules:
      - {matches: [{path: {value: /drained}}], backendRefs: [{name: a, port: 80, weight: 0}, {name: b, port: 80, weight: 0}]}
      - {matches: [{path: {value: /unused}}], backendRefs: [{kind: Bucket, name: a, weight: 0}, {name: b, port: 80}]}
      - {matches: [{path: {value: /invalid}}], backendRefs: [{kind: Bucket, name: a}, {kind: Bucket, name: b}]}
      - matches: [{path: {value: /plain}}]
        filters: [{type: URLRewrite, urlRewrite: {path: {type: ReplacePrefixMatch, replacePrefixMatch: /v1}}}]
        backendRefs: [{name: a, port: 80}, {name: b, port: 80}]
      - matches: [{path: {value: /own}}]
        filters:
        - {type: URLRewrite, urlRewrite: {path: {type: ReplacePrefixMatch, replacePrefixMatch: /v2}}}
        - {type: RequestHeaderModifier, requestHeaderModifier: {add: [{name: x-a, value: rule}]}}
        - {type: CORS, cors: {allowOrigins: ["https://a.test"]}}
        backendRefs:
        - {name: a, port: 80, filters: [{type: RequestHeaderModifier, requestHeaderModifier: {add: [{name: x-a, value: own}]}}]}
        - name: b
          port: 80
          filters:
          - {type: RequestHeaderModifier, requestHeaderModifier: {add: [{name: x-a, value: own}]}}
          - {type: URLRewrite, urlRewrite: {path: {type: ReplacePrefixMatch, replacePrefixMatch: /v2/}}}
tests:
- {url: /drained, expect: {status: 500, forwarded: false}}
- {url: /unused, expect: {backend: "b.default:80"}}
- {url: /invalid, expect: {status: 500, forwarded: false}}
- {url: /plain/x, reply: {status: 302, headers: {location: /v1/y}}, expect: {path: /v1/x, location: /plain/y}}
- {url: /own/x, reply: {status: 302, headers: {location: /v2/y}}, expect: {path: /v2/x, headers: {x-a: [rule, own]}, location: /own/y}}
- {url: /own, method: OPTIONS, headers: {origin: "https://a.test", access-control-request-method: GET}, expect: {forwarded: false, responseHeaders: {access-control-max-age: "5"}}}
