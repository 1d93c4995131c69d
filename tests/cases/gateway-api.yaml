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
      - {matches: [{path: {value: /split}}], backendRefs: [{name: canary, port: 80, weight: 1}, {name: main, namespace: other, port: 81, weight: 9}]}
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
