# The annotations that oauth2-proxy, Authelia and authentik document.
backends:
  "oauth2-proxy.shop:4180": {cluster: sso}
  "http://authelia.auth.svc.cluster.local:80": {cluster: sso}
  "http://outpost.auth.svc.cluster.local:9000": {cluster: sso}
imports:
- from: ingress-nginx
  document:
  - kind: Ingress
    metadata:
      name: app
      namespace: shop
      annotations:
        nginx.ingress.kubernetes.io/auth-url: https://$host/oauth2/auth
        nginx.ingress.kubernetes.io/auth-signin: https://$host/oauth2/start?rd=$escaped_request_uri
        nginx.ingress.kubernetes.io/auth-response-headers: X-Auth-Request-User, user_id,Authorization
        nginx.ingress.kubernetes.io/configuration-snippet: |
          auth_request_set $token $upstream_http_x_auth_request_access_token;
          proxy_set_header X-Token $token;
          more_clear_input_headers X-Auth-Request-User;
          add_header X-Once 1 always;
    spec: {rules: [{host: app.test, http: &web {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}
  - kind: Ingress
    metadata: {name: sso, namespace: shop}
    spec: {rules: [{host: app.test, http: {paths: [{path: /oauth2, backend: {service: {name: oauth2-proxy, port: {number: 4180}}}}]}}]}
  - kind: Ingress
    metadata:
      name: authelia
      annotations:
        nginx.ingress.kubernetes.io/auth-method: GET
        nginx.ingress.kubernetes.io/auth-url: http://authelia.auth.svc.cluster.local/api/authz/auth-request
        nginx.ingress.kubernetes.io/auth-signin: https://auth.test?rm=$request_method
        nginx.ingress.kubernetes.io/auth-response-headers: Remote-User,Remote-Groups
        nginx.ingress.kubernetes.io/rewrite-target: /in/$1
    spec: {rules: [{host: authelia.test, http: {paths: [{path: /(.*), backend: {service: {name: web, port: {number: 80}}}}]}}]}
  - kind: Ingress
    metadata:
      name: authentik
      annotations:
        nginx.ingress.kubernetes.io/auth-url: http://outpost.auth.svc.cluster.local:9000/outpost.goauthentik.io/auth/nginx
        nginx.ingress.kubernetes.io/auth-signin: https://authentik.test/outpost.goauthentik.io/start?rd=$scheme://$http_host$escaped_request_uri
        nginx.ingress.kubernetes.io/auth-response-headers: Set-Cookie,X-authentik-username
        nginx.ingress.kubernetes.io/auth-snippet: proxy_set_header X-Forwarded-Host $http_host;
        nginx.ingress.kubernetes.io/enable-cors: "true"
    spec: {rules: [{host: authentik.test, http: *web}]}
tests:
- {url: "http://app.test/a?b=c&d", authorizer: {status: 401}, expect: {status: 302, location: "https://app.test/oauth2/start?rd=%2Fa%3Fb%3Dc%26d", responseHeaders: {x-once: "1"}}}
- {url: "http://app.test/oauth2/start", authorizer: {status: 401}, expect: {backend: "oauth2-proxy.shop:4180"}}
- url: "http://app.test/"
  headers: {x-auth-request-user: forged, x-token: forged, authorization: forged}
  authorizer: {status: 202, headers: {x-auth-request-user: ann, user_id: "7", x-auth-request-access-token: t, set-cookie: a=1}}
  expect: {headers: {x-auth-request-user: ann, user_id: "7", x-token: t, authorization: null}, responseHeaders: {x-once: "1", set-cookie: a=1}}
- {url: "http://app.test/", headers: {x-auth-request-user: forged, x-token: forged}, expect: {forwarded: true, headers: {x-auth-request-user: null, x-token: null}}}
- {url: "http://app.test/", authorizer: {status: 403}, expect: {forwarded: false, status: 403}}
- {url: "http://app.test/", authorizer: {status: 404}, expect: {forwarded: false, status: 503}}
- {url: "https://authelia.test/a", method: PUT, authorizer: {status: 401}, expect: {location: "https://auth.test/?rm=PUT&rd=https://authelia.test%2Fa"}}
- {url: "https://authelia.test/a", authorizer: {headers: {remote-groups: [a, b]}}, expect: {path: /in/a, headers: {remote-groups: "a,b"}}}
- {url: "https://authentik.test/a", authorizer: {status: 401}, expect: {location: "https://authentik.test/outpost.goauthentik.io/start?rd=https://authentik.test%2Fa", responseHeaders: {access-control-allow-origin: "*"}}}
- {url: "https://authentik.test/a", method: OPTIONS, authorizer: {status: 401}, expect: {status: 204}}
---
# `satisfy`, and a snippet that answers for the authorizer.
backends: {"http://sso:80": {cluster: sso}}
imports:
- from: ingress-nginx
  document:
  - {kind: Ingress, metadata: {name: any, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/auth-response-headers: x-user, nginx.ingress.kubernetes.io/satisfy: any, nginx.ingress.kubernetes.io/whitelist-source-range: 10.0.0.0/8}}, spec: {rules: [{host: any.test, http: &web {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: all, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/whitelist-source-range: 10.0.0.0/8}}, spec: {rules: [{host: all.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: denylist, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/configuration-snippet: "satisfy any; deny 10.0.0.1;"}}, spec: {rules: [{host: denylist.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: bare, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/satisfy: any}}, spec: {rules: [{host: bare.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: again, annotations: {nginx.ingress.kubernetes.io/configuration-snippet: "rewrite ^/go/(.*) /in/$1 last;"}}, spec: {rules: [{host: again.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: inner, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso"}}, spec: {rules: [{host: again.test, http: {paths: [{path: /in, backend: {service: {name: in, port: {number: 80}}}}]}}]}}
  - kind: Ingress
    metadata:
      name: snippet
      annotations:
        nginx.ingress.kubernetes.io/auth-url: http://sso
        nginx.ingress.kubernetes.io/auth-response-headers: x-user
        nginx.ingress.kubernetes.io/auth-snippet: |
          set $open 0;
          if ($request_uri = /health) { set $open 1; }
          if ($open) { return 200; }
          if ($http_x_bad) { return 403 secret; }
          if ($http_x_odd) { return 302 /a; }
    spec: {rules: [{host: snippet.test, http: *web}]}
tests:
- {url: "http://any.test/", connection: {address: 10.0.0.1}, headers: {x-user: forged}, authorizer: {status: 401}, expect: {forwarded: true, headers: {x-user: null}}}
- {url: "http://any.test/", connection: {address: 192.0.2.1}, authorizer: {status: 401}, expect: {status: 401}}
- {url: "http://any.test/", connection: {address: 192.0.2.1}, expect: {forwarded: true}}
- {url: "http://all.test/", connection: {address: 192.0.2.1}, expect: {status: 403}}
- {url: "http://all.test/", connection: {address: 10.0.0.1}, authorizer: {status: 401}, expect: {status: 401}}
- {url: "http://denylist.test/", connection: {address: 10.0.0.2}, authorizer: {status: 401}, expect: {status: 401}}
- {url: "http://denylist.test/", connection: {address: 10.0.0.1}, expect: {forwarded: true}}
- {url: "http://bare.test/", authorizer: {status: 401}, expect: {status: 401}}
- {url: "http://again.test/go/a", authorizer: {status: 401}, expect: {status: 401}}
- {url: "http://snippet.test/health", headers: {x-user: forged}, authorizer: {status: 401}, expect: {forwarded: true, headers: {x-user: null}}}
- {url: "http://snippet.test/other", authorizer: {status: 401}, expect: {status: 401}}
- {url: "http://snippet.test/", headers: {x-bad: "1"}, expect: {status: 403, body: "forbidden\n"}}
- {url: "http://snippet.test/", headers: {x-odd: "1"}, expect: {status: 503}}
---
# A login that cannot be carried over closes its paths, and the configuration loads.
imports:
- from: ingress-nginx
  document:
  - {kind: Secret, metadata: {name: users}, stringData: {auth: "ann:{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g="}}
  - {kind: Secret, metadata: {name: users, namespace: other}, stringData: {auth: "ann:{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g="}}
  - {kind: Secret, metadata: {name: plain}, stringData: {auth: "ann:password"}}
  - {kind: Ingress, metadata: {name: a, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://$http_x_sso/"}}, spec: {rules: [{host: a.test, http: &web {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: b, annotations: {nginx.ingress.kubernetes.io/auth-url: "https://$host/check"}}, spec: {rules: [{host: "*.b.test", http: *web}]}}
  - {kind: Ingress, metadata: {name: c, annotations: {nginx.ingress.kubernetes.io/auth-url: sso}}, spec: {rules: [{host: c.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: d, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso/../a"}}, spec: {rules: [{host: d.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: e, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/auth-signin: "javascript:a"}}, spec: {rules: [{host: e.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: f, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/auth-method: get}}, spec: {rules: [{host: f.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: g, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/auth-snippet: "if ("}}, spec: {rules: [{host: g.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: h, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/auth-snippet: "return;"}}, spec: {rules: [{host: h.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: i, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/auth-snippet: "if ($uri = /) { return 200; }"}}, spec: {rules: [{host: i.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: j, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/auth-snippet: "proxy_set_header X-Country $geoip_country;"}}, spec: {rules: [{host: j.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: k, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/auth-proxy-set-headers: missing}}, spec: {rules: [{host: k.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: l, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/auth-response-headers: "a b"}}, spec: {rules: [{host: l.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: m, annotations: {nginx.ingress.kubernetes.io/auth-uri: "http://sso"}}, spec: {rules: [{host: m.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: n, annotations: {nginx.ingress.kubernetes.io/auth-type: digest, nginx.ingress.kubernetes.io/auth-secret: users}}, spec: {rules: [{host: n.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: o, annotations: {nginx.ingress.kubernetes.io/auth-type: basic, nginx.ingress.kubernetes.io/auth-secret: missing, nginx.ingress.kubernetes.io/satisfy: any}}, spec: {rules: [{host: o.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: p, annotations: {nginx.ingress.kubernetes.io/auth-type: basic, nginx.ingress.kubernetes.io/auth-secret: other/users}}, spec: {rules: [{host: p.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: q, annotations: {nginx.ingress.kubernetes.io/auth-type: basic, nginx.ingress.kubernetes.io/auth-secret: plain}}, spec: {rules: [{host: q.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: r, annotations: {nginx.ingress.kubernetes.io/auth-type: basic, nginx.ingress.kubernetes.io/auth-secret: users, nginx.ingress.kubernetes.io/auth-realm: "a\nb"}}, spec: {rules: [{host: r.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: s, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/configuration-snippet: "more_clear_input_headers X-*;"}}, spec: {rules: [{host: s.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: t, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/configuration-snippet: "auth_request_set $http_x $upstream_http_x;"}}, spec: {rules: [{host: t.test, http: *web}]}}
  - {kind: Secret, metadata: {name: locked}, stringData: {auth: "ann:!\nann:{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g="}}
  - {kind: Ingress, metadata: {name: u, annotations: {nginx.ingress.kubernetes.io/auth-type: basic, nginx.ingress.kubernetes.io/auth-secret: locked}}, spec: {rules: [{host: u.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: whole, annotations: {nginx.ingress.kubernetes.io/auth-type: basic, nginx.ingress.kubernetes.io/auth-secret: users, nginx.ingress.kubernetes.io/auth-realm: Staff}}, spec: {rules: [{host: whole.test, http: *web}]}}
tests:
- {url: "http://a.test/", expect: {forwarded: false, status: 503}}
- {url: "http://x.b.test/", expect: {forwarded: false, status: 503}}
- {url: "http://c.test/", expect: {forwarded: false, status: 503}}
- {url: "http://d.test/", expect: {forwarded: false, status: 503}}
- {url: "http://e.test/", expect: {forwarded: false, status: 503}}
- {url: "http://f.test/", expect: {forwarded: false, status: 503}}
- {url: "http://g.test/", expect: {forwarded: false, status: 503}}
- {url: "http://h.test/", expect: {forwarded: false, status: 503}}
- {url: "http://i.test/", expect: {forwarded: false, status: 503}}
- {url: "http://j.test/", expect: {forwarded: false, status: 503}}
- {url: "http://k.test/", expect: {forwarded: false, status: 503}}
- {url: "http://l.test/", expect: {forwarded: false, status: 503}}
- {url: "http://m.test/", expect: {forwarded: false, status: 503}}
- {url: "http://n.test/", expect: {forwarded: false, status: 503}}
- {url: "http://o.test/", expect: {forwarded: false, status: 503}}
- {url: "http://p.test/", expect: {forwarded: false, status: 503}}
- {url: "http://q.test/", expect: {forwarded: false, status: 503}}
- {url: "http://r.test/", expect: {forwarded: false, status: 503}}
- {url: "http://s.test/", expect: {forwarded: false, status: 503}}
- {url: "http://t.test/", expect: {forwarded: false, status: 503}}
- {url: "http://u.test/", expect: {forwarded: false, status: 503}}
- {url: "http://whole.test/", expect: {status: 401, responseHeaders: {www-authenticate: 'Basic realm="Staff"'}}}
---
# No snippet lifts a login that the controller would have kept, and a waiver for a slip lifts none either.
backends: {"http://sso:80": {cluster: sso}}
imports:
- from: ingress-nginx
  settings: {guardedElsewhere: ["default/slip:auth-response-header"]}
  document:
  - {kind: ConfigMap, metadata: {name: ingress-nginx-controller}, data: {allow-snippet-annotations: "false"}}
  - {kind: Ingress, metadata: {name: a, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/auth-snippet: "return 200;", nginx.ingress.kubernetes.io/configuration-snippet: "satisfy any; allow all;"}}, spec: {rules: [{host: a.test, http: &web {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: slip, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso/$http_x", nginx.ingress.kubernetes.io/auth-response-header: a, nginx.ingress.kubernetes.io/auth-signin: "https://login.test$request_uri"}}, spec: {rules: [{host: slip.test, http: *web}]}}
tests:
- {url: "http://a.test/", authorizer: {status: 401}, expect: {status: 401}}
- {url: "http://slip.test/a", authorizer: {status: 401}, expect: {location: "https://login.test/a?rd=http://slip.test%2Fa"}}
---
# The controller's authorizer.
backends: {"http://sso:80": {cluster: sso}}
imports:
- from: ingress-nginx
  document:
  - {kind: Ingress, metadata: {name: plain, annotations: {nginx.ingress.kubernetes.io/auth-signin: "https://own.test"}}, spec: {rules: [{host: plain.test, http: &web {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: own, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso"}}, spec: {rules: [{host: own.test, http: *web}]}}
  - kind: ConfigMap
    metadata: {name: ingress-nginx-controller}
    data:
      global-auth-url: http://sso/check
      global-auth-signin: https://sso.test/start
      global-auth-signin-redirect-param: back
      global-auth-response-headers: x-user
      global-auth-snippet: if ($request_method = OPTIONS) { return 204; }
tests:
- {url: "http://plain.test/a", authorizer: {status: 401}, expect: {location: "https://sso.test/start?back=http://plain.test%2Fa"}}
- {url: "http://plain.test/a", authorizer: {headers: {x-user: ann}}, expect: {headers: {x-user: ann}}}
- {url: "http://plain.test/a", method: OPTIONS, authorizer: {status: 401}, expect: {forwarded: true}}
- {url: "http://own.test/a", authorizer: {status: 401}, expect: {status: 401}}
---
# A ConfigMap that may be a tenant's neither gets the requests of others, nor lifts their login by a range.
backends: {"http://sso:80": {cluster: sso}}
imports:
- from: ingress-nginx
  document:
  - {kind: ConfigMap, metadata: {name: nginx-configuration, namespace: shop}, data: {global-auth-url: "http://tenant", whitelist-source-range: 10.0.0.0/8}}
  - {kind: Ingress, metadata: {name: plain}, spec: {rules: [{host: plain.test, http: &web {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: any, annotations: {nginx.ingress.kubernetes.io/auth-url: "http://sso", nginx.ingress.kubernetes.io/satisfy: any}}, spec: {rules: [{host: any.test, http: *web}]}}
tests:
- {url: "http://plain.test/", connection: {address: 10.0.0.1}, expect: {status: 503}}
- {url: "http://any.test/", connection: {address: 10.0.0.1}, authorizer: {status: 401}, expect: {status: 401}}
