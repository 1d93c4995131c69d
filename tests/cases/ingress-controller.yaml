# The settings in the controller's ConfigMap.
imports:
- from: ingress-nginx
  document:
  - {kind: ConfigMap, metadata: {name: added, namespace: ingress}, data: {X-Added: $host}}
  - {kind: ConfigMap, metadata: {name: sent, namespace: ingress}, data: {X-Sent: $namespace, X-Number: 5}}
  - kind: ConfigMap
    metadata: {name: ingress-nginx-controller, namespace: ingress}
    data:
      add-headers: ingress/added
      proxy-set-headers: ingress/sent
      hide-headers: X-Powered-By, X-Trace
      hsts-max-age: "60"
      hsts-include-subdomains: "false"
      hsts-preload: "true"
      force-ssl-redirect: "true"
      http-redirect-code: "301"
      no-tls-redirect-locations: /plain
      block-user-agents: '~*bot,curl/1,~^a\\.b'
      block-referers: "~spam"
      http-snippet: |
        geo $office { default 0; 10.0.0.0/8 1; }
        map $http_x_tier $tier { default free; gold paid; ~^p(.*)$ paid; }
      server-snippet: location = /robots.txt { return 200 none; }
      location-snippet: |
        proxy_set_header X-Tier $tier;
        if ($office) { more_set_headers "X-Office: 1"; }
  - {kind: Ingress, metadata: {name: plain, namespace: shop}, spec: {rules: [{host: a.test, http: {paths: [{backend: &service {service: {name: web, port: {number: 80}}}}, {path: /plain, backend: *service}]}}]}}
  - {kind: Ingress, metadata: {name: own, annotations: {nginx.ingress.kubernetes.io/force-ssl-redirect: "false"}}, spec: {rules: [{host: own.test, http: {paths: [{backend: *service}]}}]}}
tests:
- url: "https://a.test/"
  reply: {headers: {x-powered-by: a, x-trace: b, server: c}}
  expect:
    headers: {x-sent: shop, x-number: "5", x-tier: free}
    responseHeaders: {x-added: a.test, x-powered-by: null, x-trace: null, server: null, x-office: null, strict-transport-security: "max-age=60; preload"}
- {url: "https://a.test/", headers: {x-tier: GOLD}, connection: {address: 10.0.0.1}, expect: {headers: {x-tier: paid}, responseHeaders: {x-office: "1"}}}
- {url: "https://a.test/", headers: {x-tier: plus}, expect: {headers: {x-tier: paid}}}
- {url: "http://a.test/a", expect: {status: 301, location: "https://a.test/a", responseHeaders: {x-added: a.test}}}
- {url: "http://a.test/plain", expect: {forwarded: true}}
- {url: "http://own.test/", expect: {forwarded: true}}
- {url: "http://own.test/robots.txt", expect: {status: 200, body: none}}
- {url: "http://own.test/", headers: {user-agent: A BOT}, expect: {status: 403}}
- {url: "http://own.test/", headers: {user-agent: curl/1}, expect: {status: 403}}
- {url: "http://own.test/", headers: {user-agent: curl/12}, expect: {forwarded: true}}
- {url: "http://own.test/", headers: {user-agent: a.b}, expect: {status: 403}}
- {url: "http://own.test/", headers: {referer: "http://spam.test"}, expect: {status: 403}}
---
# A map of the path cannot judge a path that has been rewritten since.
imports:
- from: ingress-nginx
  document:
  - {kind: ConfigMap, metadata: {name: ingress-nginx-controller}, data: {http-snippet: "map $uri $admin { ~^/admin 1; } map $admin $bad { 1 1; }"}}
  - {kind: Ingress, metadata: {name: a, annotations: {nginx.ingress.kubernetes.io/configuration-snippet: &guard "if ($bad) { return 403; }"}}, spec: {rules: [{host: a.test, http: &web {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: b, annotations: {nginx.ingress.kubernetes.io/configuration-snippet: *guard, nginx.ingress.kubernetes.io/server-snippet: "rewrite ^/old/(.*) /$1;"}}, spec: {rules: [{host: b.test, http: *web}]}}
tests:
- {url: "http://a.test/admin", expect: {status: 403}}
- {url: "http://a.test/", expect: {forwarded: true}}
- {url: "http://b.test/old/admin", expect: {status: 503}}
---
# A ConfigMap with a mistake gives only its guards, and the configuration loads.
imports:
- from: ingress-nginx
  document:
  - {kind: ConfigMap, metadata: {name: ingress-nginx-controller}, data: {proxy-cookie-path: /a, hsts: [a], global-auth-url: "http://sso"}}
  - {kind: Ingress, metadata: {name: a}, spec: {rules: [{host: a.test, http: &web {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: b, annotations: {nginx.ingress.kubernetes.io/enable-global-auth: "false"}}, spec: {rules: [{host: b.test, http: *web}]}}
tests:
- {url: "http://a.test/", expect: {status: 503}}
- {url: "http://b.test/", expect: {forwarded: true}}
---
# A ConfigMap that may be a tenant's sets nothing for others.
imports:
- from: ingress-nginx
  document:
  - {kind: ConfigMap, metadata: {name: nginx-configuration, namespace: shop}, data: {hide-headers: X-Frame-Options, hsts: "false", location-snippet: "add_header X-Cookie $http_cookie;"}}
  - {kind: Ingress, metadata: {name: plain}, spec: {rules: [{host: a.test, http: {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}}
tests:
- url: "https://a.test/"
  headers: {cookie: a=1}
  reply: {headers: {x-frame-options: DENY}}
  expect: {responseHeaders: {x-frame-options: DENY, x-cookie: null, strict-transport-security: "max-age=31536000; includeSubDomains"}}
