# Pages from a default backend.
backends: {"errors.default:8080": {cluster: pages}, "fallback.ingress:80": {cluster: pages}, "http://sso:80": {cluster: sso}}
imports:
- from: ingress-nginx
  settings: {defaultBackendService: ingress/fallback}
  document:
  - {kind: Service, metadata: {name: errors}, spec: {ports: [{port: 8080}, {port: 9090}]}}
  - {kind: Service, metadata: {name: fallback, namespace: ingress}, spec: {ports: [{port: 80}]}}
  - {kind: ConfigMap, metadata: {name: ingress-nginx-controller}, data: {custom-http-errors: "401,404,413", proxy-body-size: "4"}}
  - {kind: Ingress, metadata: {name: global}, spec: {rules: [{host: global.test, http: {paths: [{path: /a, backend: &service {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: own, annotations: {nginx.ingress.kubernetes.io/custom-http-errors: "403, 500", nginx.ingress.kubernetes.io/default-backend: errors, nginx.ingress.kubernetes.io/denylist-source-range: 192.0.2.1, nginx.ingress.kubernetes.io/configuration-snippet: "if ($arg_text) { return 403 text; } more_set_headers 'X-Edit: 1';"}}, spec: {rules: [{host: own.test, http: &web {paths: [{backend: *service}]}}]}}
  - {kind: Ingress, metadata: {name: login, annotations: {nginx.ingress.kubernetes.io/custom-http-errors: "403", nginx.ingress.kubernetes.io/auth-url: "http://sso"}}, spec: {rules: [{host: login.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: missing, annotations: {nginx.ingress.kubernetes.io/custom-http-errors: "500", nginx.ingress.kubernetes.io/default-backend: missing}}, spec: {rules: [{host: missing.test, http: *web}]}}
tests:
- {url: "http://global.test/a", reply: {status: 404, body: first}, fetched: &missing {status: 404, body: page}, expect: {status: 404, body: page}}
- {url: "http://global.test/a", reply: {status: 404, body: first}, fetched: {body: page}, expect: {status: 200, body: page}}
- {url: "http://global.test/a", reply: {status: 404, body: first}, fetched: {status: 503}, expect: {status: 404, body: first}}
- {url: "http://global.test/a", body: "12345", fetched: {status: 413, body: page, headers: {server: a}}, expect: {forwarded: false, status: 413, body: page, responseHeaders: {server: null}}}
- {url: "https://global.test/a", body: "12345", fetched: {status: 413}, expect: {responseHeaders: {strict-transport-security: "max-age=31536000; includeSubDomains"}}}
- {url: "http://global.test/a", reply: {status: 401, headers: {www-authenticate: Basic}}, fetched: {status: 401, body: page}, expect: {body: page, responseHeaders: {www-authenticate: Basic}}}
- {url: "http://global.test/unlisted", expect: {rule: default/global, backend: "fallback.ingress:80"}}
- {url: "http://own.test/", reply: {status: 404, body: first}, fetched: *missing, expect: {body: first}}
- {url: "http://own.test/", reply: {status: 500}, fetched: {status: 500, body: page}, expect: {status: 500, body: page, responseHeaders: {x-edit: "1"}}}
- {url: "http://own.test/", connection: {address: 192.0.2.1}, fetched: &denied {status: 403, body: page}, expect: {forwarded: false, status: 403, body: page, responseHeaders: {x-edit: "1"}}}
- {url: "http://own.test/?text=1", fetched: *denied, expect: {body: text}}
- {url: "http://login.test/", authorizer: {status: 403}, fetched: *denied, expect: {forwarded: false, body: page}}
- {url: "http://missing.test/", reply: {status: 500, body: first}, expect: {body: first}}
---
# `error_page`.
backends: {"web.default:80": {cluster: pages}, "http://pages.test:80": {cluster: pages}}
imports:
- from: ingress-nginx
  document:
  - {kind: Ingress, metadata: {name: spa, annotations: {nginx.ingress.kubernetes.io/configuration-snippet: "proxy_intercept_errors on; error_page 404 =200 /index.html; error_page 500 /50x.html; error_page 403 = /index.html;", nginx.ingress.kubernetes.io/denylist-source-range: 192.0.2.1}}, spec: {rules: [{host: spa.test, http: &web {paths: [{backend: &service {service: {name: web, port: {number: 80}}}}]}}]}}
  - {kind: Ingress, metadata: {name: tested, annotations: {nginx.ingress.kubernetes.io/configuration-snippet: "proxy_intercept_errors on; error_page 404 =200 /admin;", nginx.ingress.kubernetes.io/server-snippet: "if ($uri ~ ^/admin) { return 403; }"}}, spec: {rules: [{host: tested.test, http: *web}]}}
  - {kind: Ingress, metadata: {name: quiet, annotations: {nginx.ingress.kubernetes.io/configuration-snippet: "error_page 403 404 https://help.test/?from=$host; deny 192.0.2.1;"}}, spec: {rules: [{host: quiet.test, http: *web}]}}
  - kind: Ingress
    metadata:
      name: named
      annotations:
        nginx.ingress.kubernetes.io/server-snippet: |
          proxy_intercept_errors on;
          error_page 500 501 @text;
          error_page 401 = @text;
          error_page 404 @away;
          error_page 410 =200 /far.html;
          error_page 403 @guarded;
          error_page 418 /private/a;
          error_page 429;
          if ($arg_stop) { return 500; }
          location @text { default_type application/json; return 202 '{"host": "$server_name"}'; }
          location @away { return 301 /home; }
          location = /far.html { proxy_pass http://pages.test; }
          location @guarded { deny all; proxy_pass http://pages.test; }
    spec: {rules: [{host: named.test, http: *web}]}
  - {kind: Ingress, metadata: {name: inner, annotations: {nginx.ingress.kubernetes.io/configuration-snippet: "error_page 502 =301 https://a.test;", nginx.ingress.kubernetes.io/allowlist-source-range: 0.0.0.0/0}}, spec: {rules: [{host: named.test, http: {paths: [{path: /private, backend: *service}]}}]}}
tests:
- {url: "http://spa.test/books/7", reply: {status: 404}, fetched: &page {body: page}, expect: {status: 200, body: page}}
- {url: "http://spa.test/", reply: {status: 500}, fetched: *page, expect: {status: 500, body: page}}
- {url: "http://spa.test/", connection: {address: 192.0.2.1}, fetched: *page, expect: {status: 403, body: "forbidden\n"}}
- {url: "http://quiet.test/", connection: {address: 192.0.2.1}, expect: {status: 302, location: "https://help.test/?from=quiet.test"}}
- {url: "http://tested.test/", reply: {status: 404, body: first}, fetched: *page, expect: {status: 404, body: first}}
- {url: "http://quiet.test/", reply: {status: 404}, expect: {status: 404}}
- {url: "http://named.test/", reply: {status: 501}, expect: {status: 501, body: '{"host": "named.test"}', responseHeaders: {content-type: application/json}}}
- {url: "http://named.test/?stop=1", expect: {forwarded: false, status: 500, body: '{"host": "named.test"}'}}
- {url: "http://named.test/", reply: {status: 401}, expect: {status: 202}}
- {url: "http://named.test/", reply: {status: 404}, expect: {status: 301, location: "http://named.test/home"}}
- {url: "http://named.test/", reply: {status: 410}, fetched: *page, expect: {status: 200, body: page}}
- {url: "http://named.test/", reply: {status: 403, body: first}, fetched: *page, expect: {body: first}}
- {url: "http://named.test/", reply: {status: 418, body: first}, fetched: *page, expect: {body: first}}
- {url: "http://named.test/private", reply: {status: 404, body: first}, expect: {body: first}}
- {url: "http://named.test/private", reply: {status: 502}, expect: {status: 301, location: "https://a.test"}}
