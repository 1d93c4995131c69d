# Hosts and paths.
unmatched: reject
imports:
- from: ingress-nginx
  document:
    kind: List
    items:
    - kind: Ingress
      metadata:
        name: shop
        namespace: prod
        annotations: {nginx.ingress.kubernetes.io/server-alias: 'store.test, *.cdn.test old.* ~^s\d+\.test$'}
      spec:
        rules:
        - host: shop.test
          http:
            paths:
            - {path: /cart, backend: &cart {service: {name: cart, port: {number: 80}}}}
            - {path: /cart, pathType: Exact, backend: &web {service: {name: web, port: {name: http}}}}
            - {path: /help/, pathType: Prefix, backend: *web}
            - {path: /a b%, pathType: Prefix, backend: *cart}
        - {host: "*.shop.test", http: {paths: [{backend: *web}]}}
    - {kind: Ingress, spec: {ingressClassName: traefik, rules: [{host: other.test, http: {paths: [{backend: *web}]}}]}}
    - apiVersion: extensions/v1beta1
      kind: Ingress
      metadata: {name: old, annotations: {nginx.ingress.kubernetes.io/from-to-www-redirect: true}}
      spec: {backend: {serviceName: rest, servicePort: 81}, rules: [{host: www.old.example}]}
tests:
- {url: "http://SHOP.test:81/cart/1", expect: {rule: prod/shop, backend: "cart.prod:80", host: "SHOP.test:81"}}
- {url: "http://shop.test/cart", expect: {backend: "web.prod:http"}}
- {url: "http://shop.test/carts", expect: {status: 404}}
- {url: "http://shop.test//x/..%2Fcart%2F1", pathAsIs: true, expect: {backend: "cart.prod:80", path: "//x/..%2Fcart%2F1"}}
- {url: "http://shop.test/%2563art", expect: {status: 404}}
- {url: "http://shop.test/a%20b%25/c", expect: {backend: "cart.prod:80"}}
- {url: "http://shop.test/..%2F", expect: {status: 400}}
- {url: "http://shop.test/cart/%zz", pathAsIs: true, expect: {status: 400}}
- {url: "http://shop.test:81/help?q=1", expect: {status: 301, location: "http://shop.test/help/?q=1"}}
- {url: "http://shop.test/help?", expect: {location: "http://shop.test/help/"}}
- {url: "http://store.test/cart/", expect: {backend: "cart.prod:80"}}
- {url: "http://a.b.cdn.test/cart/", expect: {backend: "cart.prod:80"}}
- {url: "http://old.example.org/cart/", expect: {backend: "cart.prod:80"}}
- {url: "http://s12.test/cart/", expect: {backend: "cart.prod:80"}}
- {url: "http://eu.shop.test/x", expect: {backend: "web.prod:http"}}
- {url: "http://a.eu.shop.test/x", expect: {status: 404}}
- {url: "http://other.test/", expect: {status: 404}}
- {url: "http://www.old.example/x", expect: {backend: "rest.default:81"}}
- {url: "https://old.example/x/", expect: {status: 308, location: "https://www.old.example:443/x"}}
- url: "http://shop.test:81/cart/"
  headers: {x_user: a, proxy: b, x-real-ip: 192.0.2.1, x-forwarded-host: c, x-rewright-backend: d}
  connection: {address: 10.0.0.7}
  expect:
    headers: {x_user: null, proxy: null, x-real-ip: 10.0.0.7, x-forwarded-for: 10.0.0.7, x-forwarded-host: "shop.test:81", x-forwarded-port: "81", x-original-forwarded-host: c}
    responseHeaders: {strict-transport-security: null}
- {url: "https://shop.test/cart/", expect: {responseHeaders: {strict-transport-security: "max-age=31536000; includeSubDomains"}}}
---
# Patterns, rewrites and redirects.
imports:
- from: ingress-nginx
  document:
  - kind: Ingress
    metadata:
      name: a
      annotations:
        nginx.ingress.kubernetes.io/rewrite-target: $2
        nginx.ingress.kubernetes.io/x-forwarded-prefix: /$1
        nginx.ingress.kubernetes.io/upstream-vhost: $service_name.$namespace:$service_port
    spec: {rules: [{host: a.test, http: {paths: [{path: "/(v[12])(?!/internal)(.*)", backend: &web {service: {name: web, port: {number: 80}}}}]}}]}
  - kind: Ingress
    metadata: {name: plain, creationTimestamp: "2025-01-01T00:00:00Z"}
    spec: {rules: [{host: a.test, http: {paths: [{path: /up, pathType: Exact, backend: {service: {name: up, port: {number: 80}}}}]}}]}
  - kind: Ingress
    metadata: {name: b, annotations: {nginx.ingress.kubernetes.io/rewrite-target: "/100%/$1?q=$1&$$?"}}
    spec: {rules: [{host: b.test, http: {paths: [{path: "/(.+)", backend: *web}]}}]}
  - kind: Ingress
    metadata:
      name: c
      annotations:
        nginx.ingress.kubernetes.io/temporal-redirect: "https://to.test/$1$is_args$args"
        nginx.ingress.kubernetes.io/use-regex: "True"
        nginx.ingress.kubernetes.io/app-root: /home
    spec: {rules: [{host: c.test, http: {paths: [{path: "/old/(.*)", backend: *web}]}}]}
  - kind: Ingress
    metadata: {name: d, annotations: {nginx.ingress.kubernetes.io/permanent-redirect: /new, nginx.ingress.kubernetes.io/relative-redirects: "true"}}
    spec: {rules: [{host: d.test}]}
  - kind: Ingress
    metadata: {name: e}
    spec: {tls: [{}], rules: [{host: e.test, http: {paths: [{backend: *web}, {path: /.well-known/acme-challenge/t, backend: *web}]}}]}
tests:
- {url: "http://a.test/V1/a%2Fb%3f%24?c=%2F", expect: {path: "/a/b%3F$?c=%2F", host: "web.default:80", headers: {x-forwarded-prefix: /V1, x-forwarded-host: a.test}}}
- {url: "http://a.test/v1/a", reply: {status: 302, headers: {location: /b}}, expect: {location: /b}}
- {url: "http://a.test/v1/%69nternal", expect: {forwarded: false}}
- {url: "http://a.test/v2", expect: {status: 500}}
- {url: "http://a.test/UPPER", expect: {backend: "up.default:80", path: /UPPER}}
- {url: "http://b.test/a&b?c", expect: {path: "/100%25/a&b?q=a%26b&$$"}}
- {url: "http://c.test/old/a%0Db%0Ac?d", expect: {status: 302, location: "https://to.test/a%0Db?d"}}
- {url: "http://c.test/unlisted", expect: {location: "https://to.test/"}}
- {url: "http://c.test:81/?a", expect: {location: "http://c.test:81/home"}}
- {url: "http://d.test/x?y", expect: {status: 301, location: /new}}
- {url: "http://e.test:81/a/", expect: {status: 308, location: "https://e.test/a"}}
- {url: "http://e.test/", expect: {location: "https://e.test"}}
- {url: "https://e.test/a/", expect: {path: /a/}}
- {url: "http://e.test/.well-known/acme-challenge/t", expect: {forwarded: true}}
- {url: "http://unknown.test/%2e%2e%2f", expect: {forwarded: true, backend: null}}
---
# Responses, CORS and limits.
imports:
- from: ingress-nginx
  settings: {defaults: {proxy-body-size: "4"}, hsts: false}
  document:
  - {kind: ConfigMap, metadata: {name: extra}, data: {X-Price: $5}}
  - kind: Ingress
    metadata:
      name: a
      annotations:
        nginx.ingress.kubernetes.io/custom-headers: extra
        nginx.ingress.kubernetes.io/proxy-redirect-from: '~^http://[^/]+:8080(/.*)$'
        nginx.ingress.kubernetes.io/proxy-redirect-to: /app$1
        nginx.ingress.kubernetes.io/proxy-cookie-path: '/ "/app/; Secure"'
        nginx.ingress.kubernetes.io/proxy-cookie-domain: in.test $host
        nginx.ingress.kubernetes.io/enable-cors: "true"
        nginx.ingress.kubernetes.io/cors-allow-origin: "https://*.ui.test"
        nginx.ingress.kubernetes.io/whitelist-source-range: 127.0.0.0/8, 10.0.0.0/8
        nginx.ingress.kubernetes.io/denylist-source-range: 10.1.0.0/16
    spec: {rules: [{http: {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}
tests:
- url: "https://a.test/"
  reply: {status: 201, headers: {location: "http://pod:8080/x", refresh: "1; URL=http://pod:8080/y", set-cookie: "path=/; path=/; Domain=.IN.test"}}
  expect:
    location: "https://a.test/app/x"
    responseHeaders: {refresh: "1; URL=/app/y", set-cookie: "path=/; path=/app/; Secure; Domain=.a.test", x-price: $5, strict-transport-security: null}
- {url: /, headers: {origin: "https://A.ui.test"}, expect: {responseHeaders: {access-control-allow-origin: "https://A.ui.test", access-control-max-age: "1728000"}}}
- {url: /, headers: {origin: "https://a.b.ui.test"}, expect: {responseHeaders: {access-control-allow-origin: null}}}
- {url: /, headers: {origin: "http://evil.test/https://a.ui.test"}, expect: {responseHeaders: {access-control-allow-origin: null}}}
- {url: /, method: OPTIONS, headers: {origin: "https://a.ui.test"}, connection: {address: 192.0.2.1}, expect: {status: 204}}
- {url: /, connection: {address: 192.0.2.1}, expect: {status: 403, responseHeaders: {x-price: $5}}}
- {url: /, connection: {address: 10.1.0.1}, expect: {status: 403}}
- {url: /, connection: {address: 10.2.0.1}, expect: {forwarded: true}}
- {url: /, body: "1234", expect: {forwarded: true}}
- {url: /, body: "12345", expect: {status: 413}}
---
# Canaries and affinity.
imports:
- from: ingress-nginx
  document:
  - kind: Ingress
    metadata: {name: main, annotations: {nginx.ingress.kubernetes.io/affinity: cookie, nginx.ingress.kubernetes.io/session-cookie-name: pin}}
    spec: {rules: [{http: {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}
  - kind: Ingress
    metadata:
      name: canary
      annotations:
        nginx.ingress.kubernetes.io/canary: "true"
        nginx.ingress.kubernetes.io/canary-by-header: x-canary
        nginx.ingress.kubernetes.io/canary-by-cookie: beta
        nginx.ingress.kubernetes.io/canary-weight: "100"
    spec: {rules: [{http: {paths: [{backend: {service: {name: next, port: {number: 80}}}}]}}]}
tests:
- {url: /, expect: {backend: "next.default:80"}}
- {url: /, headers: {x-canary: never, cookie: beta=always}, expect: {backend: "web.default:80"}}
- {url: /, headers: {x-canary: "", cookie: BETA=never}, expect: {backend: "web.default:80"}}
- {url: /, headers: {x-canary: always, cookie: pin=m-1}, expect: {backend: "web.default:80", responseHeaders: {set-cookie: null}}}
- {url: /, headers: {x-canary: never, cookie: pin=c-1}, expect: {backend: "next.default:80"}}
---
# Guards that are not implemented.
imports:
- from: ingress-nginx
  settings: {guardedElsewhere: [default/sso]}
  document:
  - kind: Ingress
    metadata: {name: basic, annotations: {nginx.ingress.kubernetes.io/auth-type: basic, nginx.ingress.kubernetes.io/affinity: cookie, nginx.ingress.kubernetes.io/force-ssl-redirect: "true"}}
    spec: {rules: [{host: a.test, http: {paths: [{path: /basic, backend: &web {service: {name: web, port: {number: 80}}}}]}}]}
  - kind: Ingress
    metadata: {name: sso, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso/check"}}
    spec: {rules: [{host: a.test, http: {paths: [{path: /sso, backend: *web}]}}]}
  - kind: Ingress
    metadata: {name: open, annotations: {nginx.ingress.kubernetes.io/limit-rps: "5", nginx.ingress.kubernetes.io/enable-modsecurity: "false"}}
    spec: {rules: [{host: a.test, http: {paths: [{backend: *web}]}}, {host: b.test, http: {paths: [{backend: *web}]}}]}
  - kind: Ingress
    metadata: {name: mutual, annotations: {nginx.ingress.kubernetes.io/auth-tls-secret: default/ca}}
    spec: {rules: [{host: b.test, http: {paths: [{path: /m, backend: *web}]}}]}
  - kind: Ingress
    metadata: {name: ranges, annotations: {nginx.ingress.kubernetes.io/allowlist-source-range: "127.0.0.1, office"}}
    spec: {rules: [{host: c.test, http: {paths: [{backend: *web}]}}]}
  - kind: Ingress
    metadata: {name: lua, annotations: {nginx.ingress.kubernetes.io/configuration-snippet: "access_by_lua_block { ngx.exit(403) }"}}
    spec: {rules: [{host: d.test, http: {paths: [{backend: *web}]}}]}
  - kind: Ingress
    metadata: {name: geo, annotations: {nginx.ingress.kubernetes.io/server-snippet: "if ($geoip_country_code = XX) { return 403; }"}}
    spec: {rules: [{host: e.test, http: {paths: [{backend: *web}]}}]}
tests:
- {url: "https://a.test/basic/x", expect: {status: 503}}
- {url: "https://a.test/x/..%2F%62asic", expect: {status: 503}}
- {url: "http://a.test/basic", expect: {status: 308}}
- {url: "http://a.test/sso", expect: {forwarded: true}}
- {url: "http://a.test/", expect: {forwarded: true}}
- {url: "http://b.test/", expect: {status: 503}}
- {url: "http://c.test/", expect: {status: 503}}
- {url: "http://d.test/", expect: {status: 503}}
- {url: "http://e.test/", expect: {status: 503}}
---
# A waiver of one guard leaves the other guards closed.
imports:
- from: ingress-nginx
  settings: {guardedElsewhere: ["default/one:auth-url", "default/two:auth-url", "default/lua:access_by_lua_block", "default/more:access_by_lua_block", "default/any:auth-url", "*:enable-modsecurity"]}
  document:
  - kind: Ingress
    metadata: {name: one, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/auth-signin: "http://sso/in"}}
    spec: {rules: [{host: one.test, http: &web {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}
  - kind: Ingress
    metadata: {name: two, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/auth-type: basic}}
    spec: {rules: [{host: two.test, http: *web}]}
  - kind: Ingress
    metadata: {name: lua, annotations: {nginx.ingress.kubernetes.io/configuration-snippet: "access_by_lua_block { check() }"}}
    spec: {rules: [{host: lua.test, http: *web}]}
  - kind: Ingress
    metadata: {name: more, annotations: {nginx.ingress.kubernetes.io/configuration-snippet: "access_by_lua_block { check() } auth_request /check;"}}
    spec: {rules: [{host: more.test, http: *web}]}
  - kind: Ingress
    metadata: {name: firewall, annotations: {nginx.ingress.kubernetes.io/enable-owasp-core-rules: "true"}}
    spec: {rules: [{host: firewall.test, http: *web}]}
  - kind: Ingress
    metadata: {name: mutual, annotations: {nginx.ingress.kubernetes.io/enable-modsecurity: "true", nginx.ingress.kubernetes.io/auth-tls-secret: default/ca}}
    spec: {rules: [{host: mutual.test, http: *web}]}
  - kind: Ingress
    metadata: {name: any, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/satisfy: any, nginx.ingress.kubernetes.io/allowlist-source-range: 10.0.0.0/8}}
    spec: {rules: [{host: any.test, http: *web}]}
tests:
- {url: "http://one.test/", expect: {forwarded: true}}
- {url: "http://two.test/", expect: {status: 503}}
- {url: "http://lua.test/", expect: {forwarded: true}}
- {url: "http://more.test/", expect: {status: 503}}
- {url: "http://firewall.test/", expect: {forwarded: true}}
- {url: "http://mutual.test/", expect: {status: 503}}
- {url: "http://any.test/", expect: {forwarded: true}}
---
# An empty annotation lifts no default.
backends: {"http://sso:80": {cluster: sso}}
imports:
- from: ingress-nginx
  settings: {defaults: {allowlist-source-range: 10.0.0.0/8}}
  document:
  - kind: Ingress
    metadata: {name: older, annotations: {nginx.ingress.kubernetes.io/whitelist-source-range: ""}}
    spec: {rules: [{host: older.test, http: &web {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}
  - kind: Ingress
    metadata: {name: newer, annotations: {nginx.ingress.kubernetes.io/allowlist-source-range: ""}}
    spec: {rules: [{host: newer.test, http: *web}]}
  - kind: Ingress
    metadata: {name: both, annotations: {nginx.ingress.kubernetes.io/allowlist-source-range: "", nginx.ingress.kubernetes.io/whitelist-source-range: 192.0.2.0/24}}
    spec: {rules: [{host: both.test, http: *web}]}
  - kind: Ingress
    metadata: {name: blank, annotations: {nginx.ingress.kubernetes.io/whitelist-source-range: " "}}
    spec: {rules: [{host: blank.test, http: *web}]}
  - kind: Ingress
    metadata: {name: comma, annotations: {nginx.ingress.kubernetes.io/denylist-source-range: ","}}
    spec: {rules: [{host: comma.test, http: *web}]}
- from: ingress-nginx
  settings: {defaults: {auth-url: "http://sso"}}
  document:
    kind: Ingress
    metadata: {name: login, annotations: {nginx.ingress.kubernetes.io/auth-url: ""}}
    spec: {rules: [{host: login.test, http: *web}]}
tests:
- {url: "http://older.test/", connection: {address: 192.0.2.1}, expect: {status: 403}}
- {url: "http://older.test/", connection: {address: 10.0.0.1}, expect: {forwarded: true}}
- {url: "http://newer.test/", connection: {address: 10.0.0.1}, expect: {status: 503}}
- {url: "http://both.test/", connection: {address: 10.0.0.1}, expect: {status: 403}}
- {url: "http://both.test/", connection: {address: 192.0.2.1}, expect: {forwarded: true}}
- {url: "http://blank.test/", connection: {address: 10.0.0.1}, expect: {status: 503}}
- {url: "http://comma.test/", connection: {address: 10.0.0.1}, expect: {status: 503}}
- {url: "http://login.test/", authorizer: {status: 401}, expect: {status: 401}}
---
# The ranges of the controller's ConfigMap, which is in another import.
imports:
- from: ingress-nginx
  document:
  - {kind: Ingress, metadata: {name: plain}, spec: {rules: [{host: plain.test, http: &web {paths: [{backend: &service {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: own, annotations: {nginx.ingress.kubernetes.io/allowlist-source-range: 192.0.2.0/24}}, spec: {rules: [{host: own.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: deny, annotations: {nginx.ingress.kubernetes.io/denylist-source-range: 10.2.0.0/16}}, spec: {rules: [{host: deny.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: empty, annotations: {nginx.ingress.kubernetes.io/whitelist-source-range: ""}}, spec: {rules: [{host: empty.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: moved, annotations: {nginx.ingress.kubernetes.io/permanent-redirect: "https://b.test/"}}, spec: {rules: [{host: moved.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: rest}, spec: {defaultBackend: *service}}
  - {kind: Ingress, metadata: {name: canary, annotations: {nginx.ingress.kubernetes.io/canary: "true", nginx.ingress.kubernetes.io/canary-weight: "100", nginx.ingress.kubernetes.io/allowlist-source-range: 0.0.0.0/0}}, spec: {rules: [{host: plain.test, http: {paths: [{backend: {service: {name: next, port: {number: 80}}}}]}}]}}
- from: ingress-nginx
  document:
    kind: ConfigMapList
    items:
    - metadata: {name: public, namespace: edge, labels: {app.kubernetes.io/name: ingress-nginx, app.kubernetes.io/component: controller}}
      data: {whitelist-source-range: "10.0.0.0/8, 2001:db8::/32", denylist-source-range: 10.1.0.0/16}
    - {metadata: {name: settings, namespace: shop}, data: {denylist-source-range: 0.0.0.0/0}}
tests:
- {url: "http://plain.test/", connection: {address: 10.0.0.1}, expect: {forwarded: true}}
- {url: "http://plain.test/", connection: {address: 10.1.0.1}, expect: {status: 403}}
- {url: "http://plain.test/", connection: {address: 192.0.2.1}, expect: {status: 403}}
- {url: "http://own.test/", connection: {address: 192.0.2.1}, expect: {forwarded: true}}
- {url: "http://own.test/", connection: {address: 10.0.0.1}, expect: {status: 403}}
- {url: "http://deny.test/", connection: {address: 10.1.0.1}, expect: {forwarded: true}}
- {url: "http://deny.test/", connection: {address: 10.2.0.1}, expect: {status: 403}}
- {url: "http://deny.test/", connection: {address: 192.0.2.1}, expect: {status: 403}}
- {url: "http://empty.test/", connection: {address: 192.0.2.1}, expect: {status: 403}}
- {url: "http://moved.test/", connection: {address: 192.0.2.1}, expect: {status: 301}}
- {url: "http://unlisted.test/", connection: {address: 192.0.2.1}, expect: {status: 403}}
- {url: "http://unlisted.test/", connection: {address: 10.0.0.1}, expect: {forwarded: true}}
---
# `block-cidrs` holds where no other list does, and the ConfigMap sets the size of a body.
imports:
- from: ingress-nginx
  document:
  - {kind: Ingress, metadata: {name: plain}, spec: {rules: [{host: plain.test, http: &web {paths: [{backend: &service {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: own, annotations: {nginx.ingress.kubernetes.io/allowlist-source-range: 10.0.0.0/8, nginx.ingress.kubernetes.io/proxy-body-size: 1k}}, spec: {rules: [{host: own.test, http: *web}]}}
  - {kind: ConfigMap, metadata: {name: nginx-load-balancer-microk8s-conf}, data: {block-cidrs: "10.1.0.0/16,192.0.2.1", whitelist-source-range: "", global-auth-url: "", enable-modsecurity: "false", proxy-body-size: "4"}}
tests:
- {url: "http://plain.test/", connection: {address: 192.0.2.1}, expect: {status: 403}}
- {url: "http://plain.test/", connection: {address: 192.0.2.2}, expect: {forwarded: true}}
- {url: "http://own.test/", connection: {address: 10.1.0.1}, expect: {forwarded: true}}
- {url: "http://plain.test/", connection: {address: 10.0.0.1}, body: "12345", expect: {status: 413}}
- {url: "http://own.test/", connection: {address: 10.0.0.1}, body: "12345", expect: {forwarded: true}}
---
# A malformed range in the ConfigMap closes the paths that inherit it.
imports:
- from: ingress-nginx
  document:
  - {kind: Ingress, metadata: {name: plain}, spec: {rules: [{host: plain.test, http: &web {paths: [{backend: &service {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: own, annotations: {nginx.ingress.kubernetes.io/whitelist-source-range: 10.0.0.0/8}}, spec: {rules: [{host: own.test, http: *web}]}}
  - {kind: ConfigMap, metadata: {name: ingress-nginx-controller}, data: {allowlist-source-range: "10.0.0.0/8 office"}}
tests:
- {url: "http://plain.test/", connection: {address: 10.0.0.1}, expect: {status: 503}}
- {url: "http://own.test/", connection: {address: 10.0.0.1}, expect: {forwarded: true}}
---
# Authentication for the whole controller.
backends: {"http://sso:80": {cluster: sso}}
imports:
- from: ingress-nginx
  settings: {guardedElsewhere: [default/whole, "default/single:global-auth-url", "default/wrong:auth-url", "default/own:auth-url"]}
  document:
  - {kind: Ingress, metadata: {name: plain}, spec: {rules: [{host: plain.test, http: &web {paths: [{backend: &service {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: out, annotations: {nginx.ingress.kubernetes.io/enable-global-auth: "false"}}, spec: {rules: [{host: out.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: slip, annotations: {nginx.ingress.kubernetes.io/enable-global-auth: "no", nginx.ingress.kubernetes.io/auth-url: ""}}, spec: {rules: [{host: slip.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: whole}, spec: {rules: [{host: whole.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: single}, spec: {rules: [{host: single.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: wrong}, spec: {rules: [{host: wrong.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: own, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso"}}, spec: {rules: [{host: own.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: solver, annotations: {nginx.ingress.kubernetes.io/auth-type: basic}}, spec: {rules: [{host: plain.test, http: {paths: [{path: /.well-known/acme-challenge/a, backend: *service}]}}]}}
  - {kind: Ingress, metadata: {name: rest}, spec: {defaultBackend: *service}}
  - {kind: List, items: [{kind: List, items: [{kind: ConfigMap, metadata: {name: rke2-ingress-nginx-controller}, data: {global-auth-url: "http://sso"}}]}]}
tests:
- {url: "http://plain.test/", authorizer: {status: 401}, expect: {status: 401}}
- {url: "http://plain.test/.well-known/acme-challenge/a", authorizer: {status: 401}, expect: {forwarded: true}}
- {url: "http://plain.test/.well-known/acme-challenge/b", authorizer: {status: 401}, expect: {status: 401}}
- {url: "http://out.test/", authorizer: {status: 401}, expect: {forwarded: true}}
- {url: "http://slip.test/", authorizer: {status: 401}, expect: {status: 401}}
- {url: "http://whole.test/", authorizer: {status: 401}, expect: {forwarded: true}}
- {url: "http://single.test/", authorizer: {status: 401}, expect: {forwarded: true}}
- {url: "http://wrong.test/", authorizer: {status: 401}, expect: {status: 401}}
- {url: "http://own.test/", authorizer: {status: 401}, expect: {forwarded: true}}
- {url: "http://unlisted.test/", authorizer: {status: 401}, expect: {status: 401}}
---
# `no-auth-locations` replaces its default, and lifts no range.
backends: {"http://sso:80": {cluster: sso}}
imports:
- from: ingress-nginx
  settings: {guardedElsewhere: ["default/any:auth-url"]}
  document:
  - {kind: Ingress, metadata: {name: plain}, spec: {rules: [{host: plain.test, http: &web {paths: [{backend: &service {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: open}, spec: {rules: [{host: plain.test, http: {paths: [{path: /open/a, backend: *service}]}}]}}
  - {kind: Ingress, metadata: {name: solver}, spec: {rules: [{host: plain.test, http: {paths: [{path: /.well-known/acme-challenge/a, backend: *service}]}}]}}
  - {kind: Ingress, metadata: {name: any, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/satisfy: any, nginx.ingress.kubernetes.io/allowlist-source-range: 10.0.0.0/8}}, spec: {rules: [{host: any.test, http: {paths: [{path: /open, backend: *service}]}}]}}
  - {kind: ConfigMap, metadata: {name: ingress-nginx-controller}, data: {global-auth-url: "http://sso", no-auth-locations: "/health, /open,"}}
tests:
- {url: "http://plain.test/", authorizer: {status: 401}, expect: {status: 401}}
- {url: "http://plain.test/open/a", authorizer: {status: 401}, expect: {forwarded: true}}
- {url: "http://plain.test/.well-known/acme-challenge/a", authorizer: {status: 401}, expect: {status: 401}}
- {url: "http://any.test/open", connection: {address: 192.0.2.1}, expect: {status: 403}}
---
# Each class has the guards of its own release, and an Ingress without a class has them all.
imports:
- from: ingress-nginx
  settings: {guardedElsewhere: ["default/waived:server-snippet/return"]}
  document:
  - {kind: Ingress, metadata: {name: classless}, spec: {rules: [{host: classless.test, http: &web {paths: [{backend: &service {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: IngressClass, metadata: {name: firewall, labels: {app.kubernetes.io/instance: firewall}}, spec: {controller: firewall.test/ingress-nginx}}
  - {kind: ConfigMap, metadata: {name: firewall-ingress-nginx-controller, labels: {app.kubernetes.io/instance: firewall}}, data: {enable-modsecurity: "true"}}
  - {kind: Ingress, metadata: {name: firewall}, spec: {ingressClassName: firewall, rules: [{host: firewall.test, http: *web}]}}
  - {kind: IngressClass, metadata: {name: agents, labels: {app.kubernetes.io/instance: agents}}, spec: {controller: agents.test/ingress-nginx}}
  - {kind: ConfigMap, metadata: {name: agents-ingress-nginx-controller, labels: {app.kubernetes.io/instance: agents}}, data: {block-user-agents: "~*bot"}}
  - {kind: Ingress, metadata: {name: agents}, spec: {ingressClassName: agents, rules: [{host: agents.test, http: *web}]}}
  - {kind: IngressClass, metadata: {name: referers, labels: {app.kubernetes.io/instance: referers}}, spec: {controller: referers.test/ingress-nginx}}
  - {kind: ConfigMap, metadata: {name: referers-ingress-nginx-controller, labels: {app.kubernetes.io/instance: referers}}, data: {block-referers: spam.test}}
  - {kind: Ingress, metadata: {name: referers}, spec: {ingressClassName: referers, rules: [{host: referers.test, http: *web}]}}
  - {kind: IngressClass, metadata: {name: snippet, labels: {app.kubernetes.io/instance: snippet}}, spec: {controller: snippet.test/ingress-nginx}}
  - {kind: ConfigMap, metadata: {name: snippet-ingress-nginx-controller, labels: {app.kubernetes.io/instance: snippet}}, data: {server-snippet: "if ($http_x) { return 403; }"}}
  - {kind: Ingress, metadata: {name: snippet}, spec: {ingressClassName: snippet, rules: [{host: snippet.test, http: *web}]}}
  - {kind: IngressClass, metadata: {name: broken, labels: {app.kubernetes.io/instance: broken}}, spec: {controller: broken.test/ingress-nginx}}
  - {kind: ConfigMap, metadata: {name: broken-ingress-nginx-controller, labels: {app.kubernetes.io/instance: broken}}, data: {http-snippet: "deny all"}}
  - {kind: Ingress, metadata: {name: broken}, spec: {ingressClassName: broken, rules: [{host: broken.test, http: *web}]}}
  - {kind: IngressClass, metadata: {name: headers, labels: {app.kubernetes.io/instance: headers}}, spec: {controller: headers.test/ingress-nginx}}
  - {kind: ConfigMap, metadata: {name: headers-ingress-nginx-controller, labels: {app.kubernetes.io/instance: headers}}, data: {location-snippet: "add_header a b;", http-snippet: "map $host $a { default 0; }"}}
  - {kind: Ingress, metadata: {name: headers}, spec: {ingressClassName: headers, rules: [{host: headers.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: waived}, spec: {ingressClassName: snippet, rules: [{host: waived.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: off-wall, annotations: {nginx.ingress.kubernetes.io/enable-modsecurity: "false"}}, spec: {ingressClassName: firewall, rules: [{host: off-wall.test, http: *web}]}}
tests:
- {url: "http://classless.test/", expect: {status: 503}}
- {url: "http://firewall.test/", expect: {status: 503}}
- {url: "http://agents.test/", headers: {user-agent: a bot}, expect: {status: 403}}
- {url: "http://agents.test/", headers: {referer: spam.test, x: "1"}, expect: {forwarded: true}}
- {url: "http://referers.test/", headers: {referer: spam.test}, expect: {status: 403}}
- {url: "http://snippet.test/", headers: {x: "1"}, expect: {status: 403}}
- {url: "http://broken.test/", expect: {status: 503}}
- {url: "http://headers.test/", expect: {forwarded: true}}
- {url: "http://waived.test/", headers: {x: "1"}, expect: {forwarded: true}}
- {url: "http://off-wall.test/", expect: {forwarded: true}}
---
# A request must pass the ranges of every ConfigMap that may apply.
imports:
- from: ingress-nginx
  document:
  - {kind: Ingress, metadata: {name: plain}, spec: {rules: [{host: plain.test, http: &web {paths: [{backend: &service {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: ConfigMap, metadata: {name: ingress-nginx-controller}, data: {whitelist-source-range: "10.0.0.0/8, 192.0.2.1"}}
  - {kind: ConfigMap, metadata: {name: ingress-nginx-controller}, data: {whitelist-source-range: "10.1.0.0/16, 192.0.2.2"}}
tests:
- {url: "http://plain.test/", connection: {address: 10.1.0.1}, expect: {forwarded: true}}
- {url: "http://plain.test/", connection: {address: 192.0.2.1}, expect: {status: 403}}
- {url: "http://plain.test/", connection: {address: 192.0.2.2}, expect: {status: 403}}
---
# Ranges judge the client that the controller would have seen, unless a waiver leaves that to Envoy.
imports:
- from: ingress-nginx
  settings: {guardedElsewhere: ["default/trusting:use-forwarded-headers"]}
  document:
  - {kind: Ingress, metadata: {name: plain}, spec: {rules: [{host: plain.test, http: &web {paths: [{backend: &service {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: trusting}, spec: {rules: [{host: trusting.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: own, annotations: {nginx.ingress.kubernetes.io/denylist-source-range: 203.0.113.0/24}}, spec: {rules: [{host: own.test, http: *web}]}}
  - {kind: ConfigMap, metadata: {name: ingress-nginx-controller}, data: {denylist-source-range: 192.0.2.0/24, use-forwarded-headers: "true", proxy-real-ip-cidr: "10.0.0.0/8,127.0.0.0/8"}}
tests:
- {url: "http://plain.test/", expect: {forwarded: true}}
- {url: "http://plain.test/", headers: {x-forwarded-for: "192.0.2.1, 10.0.0.1, 10.0.0.2"}, expect: {status: 403}}
- {url: "http://trusting.test/", headers: {x-forwarded-for: "192.0.2.1, 10.0.0.1, 10.0.0.2"}, expect: {forwarded: true}}
- {url: "http://own.test/", headers: {x-forwarded-for: "192.0.2.1, 10.0.0.1, 10.0.0.2"}, expect: {forwarded: true}}
---
# Another header may name that client.
imports:
- from: ingress-nginx
  document:
  - {kind: Ingress, metadata: {name: plain}, spec: {rules: [{host: plain.test, http: &web {paths: [{backend: &service {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: ConfigMap, metadata: {name: ingress-nginx-controller}, data: {block-cidrs: 192.0.2.0/24, enable-real-ip: "true", forwarded-for-header: X-Client}}
tests:
- {url: "http://plain.test/", expect: {forwarded: true}}
- {url: "http://plain.test/", headers: {x-client: 192.0.2.1}, expect: {status: 403}}
---
# Where it is not known which ConfigMap is in charge, its ranges cannot judge a client behind a proxy.
imports:
- from: ingress-nginx
  document:
  - {kind: Ingress, metadata: {name: plain}, spec: {rules: [{host: plain.test, http: {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: ConfigMap, metadata: {name: nginx-configuration}, data: {block-cidrs: 192.0.2.0/24, enable-real-ip: "true", forwarded-for-header: X-Client}}
tests:
- {url: "http://plain.test/", expect: {forwarded: true}}
- {url: "http://plain.test/", headers: {x-client: 192.0.2.1}, expect: {status: 503}}
---
# Classes that name one controller share its ConfigMap. A class without any gets the others' guards, and no exemption.
backends: {"http://sso:80": {cluster: sso}}
imports:
- from: ingress-nginx
  document:
  - {kind: IngressClass, metadata: {name: main, labels: {app.kubernetes.io/instance: main}}, spec: {controller: k8s.io/ingress-nginx}}
  - {kind: IngressClass, metadata: {name: alias, labels: {app.kubernetes.io/instance: platform}}, spec: {controller: k8s.io/ingress-nginx}}
  - {kind: IngressClass, metadata: {name: apart, labels: {app.kubernetes.io/instance: apart}}, spec: {controller: apart.test/ingress-nginx}}
  - {kind: ConfigMap, metadata: {name: ingress-nginx-controller, labels: {app.kubernetes.io/instance: main}}, data: {whitelist-source-range: 10.0.0.0/8, no-auth-locations: /}}
  - {kind: Ingress, metadata: {name: alias, annotations: &login {nginx.ingress.kubernetes.io/auth-url: "http://sso"}}, spec: {ingressClassName: alias, rules: [{host: alias.test, http: &web {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: apart, annotations: *login}, spec: {ingressClassName: apart, rules: [{host: apart.test, http: *web}]}}
tests:
- {url: "http://alias.test/", connection: {address: 192.0.2.1}, expect: {status: 403}}
- {url: "http://alias.test/", connection: {address: 10.0.0.1}, authorizer: {status: 401}, expect: {forwarded: true}}
- {url: "http://apart.test/", connection: {address: 192.0.2.1}, expect: {status: 403}}
- {url: "http://apart.test/", connection: {address: 10.0.0.1}, authorizer: {status: 401}, expect: {status: 401}}
---
# A ConfigMap that is only guessed at adds guards, and lifts none.
backends: {"http://sso:80": {cluster: sso}}
imports:
- from: ingress-nginx
  document:
  - {kind: ConfigMap, metadata: {name: nginx-configuration, namespace: shop}, data: {no-auth-locations: /, whitelist-source-range: 10.0.0.0/8}}
  - {kind: Ingress, metadata: {name: login, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso"}}, spec: {rules: [{host: login.test, http: &web {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: deny, annotations: {nginx.ingress.kubernetes.io/server-snippet: "deny 10.0.0.2;"}}, spec: {rules: [{host: deny.test, http: *web}]}}
tests:
- {url: "http://login.test/", connection: {address: 10.0.0.1}, authorizer: {status: 401}, expect: {status: 401}}
- {url: "http://deny.test/", connection: {address: 10.0.0.1}, expect: {forwarded: true}}
- {url: "http://deny.test/", connection: {address: 10.0.0.2}, expect: {status: 403}}
- {url: "http://deny.test/", connection: {address: 192.0.2.1}, expect: {status: 403}}
---
# A pattern that only nginx can take closes its own host, and no other. A canary's only loses its wish.
imports:
- from: ingress-nginx
  document:
  - kind: Ingress
    metadata: {name: ahead, annotations: {nginx.ingress.kubernetes.io/use-regex: "true", nginx.ingress.kubernetes.io/server-alias: alias.test}}
    spec:
      rules:
      - {host: ahead.test, http: {paths: [{path: "/((?!admin).)*$", backend: &service {service: {name: web, port: {number: 80}}}}]}}
      - {host: second.test, http: &web {paths: [{backend: *service}]}}
  - {kind: Ingress, metadata: {name: a-neighbour}, spec: {rules: [{host: ahead.test, http: {paths: [{path: /docs, backend: *service}]}}]}}
  - {kind: Ingress, metadata: {name: behind, annotations: {nginx.ingress.kubernetes.io/configuration-snippet: 'if ($uri ~ (?<=a)b) { return 403; }'}}, spec: {rules: [{host: behind.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: large, annotations: {nginx.ingress.kubernetes.io/server-snippet: 'location ~ "(a{1000}){1000}" { deny all; }'}}, spec: {rules: [{host: large.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: plain}, spec: {rules: [{host: plain.test, http: *web}]}}
  - kind: Ingress
    metadata: {name: canary, annotations: {nginx.ingress.kubernetes.io/canary: "true", nginx.ingress.kubernetes.io/canary-weight: "100", nginx.ingress.kubernetes.io/canary-by-header: x-try, nginx.ingress.kubernetes.io/canary-by-header-pattern: "("}}
    spec: {rules: [{host: plain.test, http: {paths: [{backend: {service: {name: next, port: {number: 80}}}}]}}]}
tests:
- {url: "http://ahead.test/a", expect: {forwarded: false, status: 503}}
- {url: "http://ahead.test/docs", expect: {forwarded: false, status: 503}}
- {url: "http://alias.test/", expect: {forwarded: false, status: 503}}
- {url: "http://second.test/", expect: {forwarded: true}}
- {url: "http://behind.test/", expect: {forwarded: false, status: 503}}
- {url: "http://large.test/", expect: {forwarded: false, status: 503}}
- {url: "http://plain.test/", expect: {backend: "next.default:80"}}
- {url: "http://plain.test/", headers: {x-try: "("}, expect: {backend: "web.default:80"}}
---
# Another endpoint is tried after a failed connection, and after a status where the method allows.
imports:
- from: ingress-nginx
  document:
  - {kind: Ingress, metadata: {name: plain}, spec: {rules: [{host: plain.test, http: &web {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: never, annotations: {nginx.ingress.kubernetes.io/proxy-next-upstream: "off"}}, spec: {rules: [{host: never.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: once, annotations: {nginx.ingress.kubernetes.io/proxy-next-upstream-tries: "1"}}, spec: {rules: [{host: once.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: status, annotations: {nginx.ingress.kubernetes.io/proxy-next-upstream: "error http_502", nginx.ingress.kubernetes.io/proxy-next-upstream-tries: "0"}}, spec: {rules: [{host: status.test, http: *web}]}}
tests:
- {url: "http://plain.test/", method: POST, expect: {headers: {x-envoy-max-retries: "2", x-envoy-retriable-status-codes: null}}}
- {url: "http://never.test/", expect: {headers: {x-envoy-max-retries: null}}}
- {url: "http://once.test/", expect: {headers: {x-envoy-max-retries: null}}}
- {url: "http://status.test/", method: POST, expect: {headers: {x-envoy-max-retries: "20", x-envoy-retriable-status-codes: null}}}
