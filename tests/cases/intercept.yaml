rules:
- mount: /app
  intercept:
  - {statuses: [404], fetch: {backend: pages, path: /index.html}, status: 200}
  - {statuses: [500], fetch: {backend: pages, path: "/${response.status}.html"}}
  - {statuses: [403], status: 404}
  - statuses: [401, 404]
    respond: {status: 302, headers: [{name: location, value: "/login?s=${response.status}&q=${query.q}"}]}
  - {statuses: [502], respond: {status: 503, headers: [{name: content-type, value: text/html}], body: "<a href=/status>"}}
  response: {headers: [{set: x-edit, value: "${response.status}"}]}
- {match: {path: {prefix: /passes}}, intercept: [{statuses: [500, 501], respond: {status: 200, body: outer}}], next: inner}
- {match: {path: {prefix: /own}}, respond: {status: 404}}
- {intercept: [{statuses: [404], fetch: {path: /index.html}, status: 200}]}
groups:
- {name: inner, rules: [{intercept: [{statuses: [500], respond: {status: 200, body: inner}}]}]}
tests:
- url: /app/books/7
  reply: {status: 404, headers: {x-first: "1"}, body: missing}
  fetched: {headers: {x-second: "1", cache-control: no-cache}, body: "<a href=/a>"}
  expect: {path: /books/7, status: 200, body: "<a href=/app/a>", responseHeaders: {x-first: null, x-second: "1", x-edit: "200", cache-control: no-cache}}
- {url: /app/a, reply: {status: 404, body: "<a href=/b>"}, fetched: {status: 500}, expect: {status: 404, body: "<a href=/app/b>", responseHeaders: {x-edit: "404"}}}
- {url: /app/a, reply: {status: 404, body: first}, fetched: {status: 404, body: second}, expect: {status: 404, body: first}}
- {url: /app/a, reply: {status: 404}, fetched: {status: 302, headers: {location: /}}, expect: {status: 404, location: null}}
- {url: /app/a, reply: {status: 500}, fetched: {headers: {cache-control: max-age=9}, body: sorry}, expect: {status: 500, body: sorry, responseHeaders: {cache-control: null}}}
- {url: /app/a, reply: {status: 500}, fetched: {status: 500, body: sorry}, expect: {status: 500, body: sorry}}
- {url: /app/a, reply: {status: 403, body: "<a href=/b>"}, expect: {status: 404, body: "<a href=/app/b>"}}
- {url: /app/a?q=1, reply: {status: 401, headers: {www-authenticate: Basic}}, expect: {status: 302, location: "/app/login?s=401&q=1", responseHeaders: {www-authenticate: null}}}
- {url: /app/a, reply: {status: 502, body: trace}, expect: {status: 503, body: "<a href=/app/status>"}}
- {url: /app/a, reply: {status: 418, body: tea}, expect: {status: 418, body: tea}}
- {url: /passes, reply: {status: 500}, expect: {body: inner}}
- {url: /passes, reply: {status: 501}, expect: {body: outer}}
- {url: /own, expect: {status: 404}}
- {url: /books/7, reply: {status: 404}, fetched: {body: index}, expect: {status: 200, body: index}}
---
# The module's own answers, and what must survive their replacement.
rules:
- match: {path: {prefix: /password}}
  authorize: {basic: {realm: Staff, users: "ann:{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g="}}
  intercept: [{statuses: [401], from: [rules, backend], fetch: {backend: pages, path: /401.html}}]
- match: {path: {prefix: /asked}}
  authorize: {backend: sso, variables: {next: "${response.header.location}"}}
  maxBodyBytes: 3
  cors: {allowOrigins: ["*"]}
  intercept:
  - {statuses: [401], from: [rules], respond: {status: 302, headers: [{name: location, value: "${var.next}"}]}}
  - {statuses: [403], from: [rules], status: 404}
  - {statuses: [200, 413], from: [rules], fetch: {backend: pages, path: /}}
- {authorize: {backend: sso}, intercept: [{statuses: [401, 403], respond: {status: 401, body: own}}]}
tests:
- {url: /password, fetched: {body: a page}, expect: {forwarded: false, status: 401, body: a page, responseHeaders: {www-authenticate: 'Basic realm="Staff"'}}}
- url: /asked
  authorizer: {status: 401, headers: {location: "https://sso.test/", set-cookie: state=1, www-authenticate: Bearer}}
  expect: {forwarded: false, status: 302, location: "https://sso.test/", responseHeaders: {set-cookie: state=1, www-authenticate: null}}
- {url: /asked, authorizer: {status: 403, body: nobody}, expect: {forwarded: false, status: 404, body: nobody}}
- {url: /asked, reply: {status: 403}, expect: {forwarded: true, status: 403}}
- {url: /asked, body: abcd, fetched: {body: a page}, expect: {forwarded: false, status: 413, body: a page}}
- {url: /asked, method: OPTIONS, headers: {origin: "https://a.test", access-control-request-method: GET}, fetched: {body: a page}, expect: {status: 200, body: ""}}
- {url: /, authorizer: {status: 403, body: nobody}, expect: {status: 403, body: nobody}}
- {url: /, reply: {status: 401, headers: {www-authenticate: Bearer}}, expect: {body: own, responseHeaders: {www-authenticate: Bearer}}}
