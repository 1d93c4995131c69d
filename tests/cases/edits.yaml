request: {headers: [{remove: x-internal}]}
response: {headers: [{set: x-frame-options, value: DENY}]}
secrets: {key: {value: secret-key}}
rules:
- match: {path: {prefix: /headers}}
  request:
    headers:
    - {set: X-Set, value: "${query.v}"}
    - {set: x-copy, value: "${header.x-set}"}
    - {set: x-kept, value: "${query.v}", keepIfInvalid: true}
    - {append: x-list, values: [b, c]}
    - {default: x-lang, value: en}
    - {rename: x-old, to: x-new}
    - {replace: x-ua, regex: '(\d)\.\d', with: "$1.x"}
    - {set: x-internal, value: "${secret.key} ${connection.address} ${request.method} ${request.host} ${request.port}"}
- match: {path: {prefix: /allow}}
  request: {headers: [{set: x-a, value: "1"}, {set: x-b, value: "2"}, {allow: [X-A, accept]}]}
  response: {headers: [{allow: [etag]}, {set: x-frame-options, value: SAMEORIGIN}]}
  backend: allowed
- match: {path: {prefix: /query}}
  request:
    query:
    - {set: s, value: "${header.x-v}&"}
    - {remove: "a b"}
    - {default: d, value: "1"}
    - {append: l, value: "2"}
    - {rename: old, to: "new name"}
    - {replace: r, regex: "^x", with: "y&"}
- {match: {path: {prefix: /only}}, request: {query: [{allow: [a]}]}}
- {match: {path: {prefix: /sort}}, request: {query: [{normalize: true}]}}
- match: {path: {template: "/response/{id}"}}
  response:
    headers:
    - {append: set-cookie, value: "id=${id}"}
    - {set: x-was, value: "${response.header.server} ${response.status} ${header.x-trace}"}
    - {remove: server}
- {match: {path: {prefix: /steer}}, timeouts: {totalMs: 2000}, retry: {statuses: [502, 503], times: 2}, compress: {when: {query: zip}}}
tests:
- {url: "/headers?v=a+b", headers: {x-set: ["1", "2"]}, expect: {headers: {x-set: a b, x-copy: "1", x-kept: a b}}}
- {url: "/headers?v=a%0D%0Ax-admin:+1", headers: {x-set: forged, x-kept: own}, expect: {headers: {x-set: null, x-admin: null, x-kept: own}}}
- {url: "/headers?v=%00", expect: {headers: {x-set: null}}}
- {url: "/headers?v=+", headers: {x-set: forged}, expect: {headers: {x-set: null}}}
- {url: /headers, headers: {x-list: a}, expect: {headers: {x-list: [a, b, c], x-lang: en, x-new: null}}}
- {url: /headers, headers: {x-lang: de, x-old: ["1", "2"], x-new: "0"}, expect: {headers: {x-lang: de, x-old: null, x-new: ["1", "2"]}}}
- {url: /headers, headers: {x-ua: [a/1.2 b/3.4, c]}, expect: {headers: {x-ua: [a/1.x b/3.x, c]}}}
- {url: "http://Shop.test/headers", headers: {x-internal: forged}, expect: {headers: {x-internal: secret-key 127.0.0.1 GET shop.test 80}}}
- {url: /other, headers: {x-internal: forged}, expect: {headers: {x-internal: null}, responseHeaders: {x-frame-options: DENY}}}
- {url: /allow, body: text, headers: {accept: "*/*", cookie: a=b}, expect: {backend: allowed, headers: {x-a: "1", x-b: null, accept: "*/*", cookie: null}}}
- {url: /allow, reply: {headers: {etag: "1", x-b: "2", content-encoding: br}}, expect: {responseHeaders: {etag: "1", x-b: null, content-encoding: br, x-frame-options: SAMEORIGIN}}}
- {url: "/query?k=%7e+&s=1&a+b=1&&s=2&a%20b&old&old=%2B&r=x1&d=", headers: {x-v: "a=b"}, expect: {path: "/query?k=%7e+&s=a%3Db%26&&new%20name&new%20name=%2B&r=y%261&d=&l=2"}}
- {url: /query, expect: {path: "/query?s=%26&d=1&l=2"}}
- {url: "/only?b=1&a=1&%61=2", expect: {path: "/only?a=1&%61=2"}}
- {url: "/only?b=1", expect: {path: /only}}
- {url: "/sort?b=2&a=x%20y&b=1&c", expect: {path: "/sort?a=x+y&b=2&b=1&c="}}
- {url: /response/7, headers: {x-trace: t}, reply: {status: 404, headers: {server: app, set-cookie: a=1}}, expect: {responseHeaders: {set-cookie: [a=1, id=7], x-was: app 404 t, server: null}}}
- {url: "/steer?zip", headers: {x-rewright-hash: mine}, expect: {headers: {x-rewright-compress: gzip, x-rewright-hash: null}}}
- {url: /steer, headers: {x-rewright-compress: gzip}, expect: {headers: {x-rewright-compress: null}}}
---
rules:
- match: {path: {prefix: /plain}}
backends:
  default: {instances: [{url: "http://a.test", id: a}, {url: "http://b.test", id: b}], instanceHeader: x-instance, sticky: {by: ["${cookie.s}"]}}
tests:
- {url: /plain, headers: {x-instance: b}, expect: {headers: {x-rewright-instance: b, x-rewright-backend: null}, responseHeaders: {x-instance: b}}}
- {url: /other, headers: {x-instance: c}, expect: {status: 404}}
- {url: /other, headers: {cookie: s=ann}, expect: {headers: {x-rewright-hash: e6f79d19051ffcb8-0}}}
- {url: /other, headers: {x-rewright-hash: "1", x-rewright-instance: a, x-rewright-backend: x}, expect: {headers: {x-rewright-hash: null, x-rewright-instance: null, x-rewright-backend: null}}}
---
response:
  headers:
  - {set: x-joined, value: "${response.header.x-a|joined}"}
  - {set: x-loose, value: "${response.header.X_A|loose|decoded}"}
tests:
- {url: /, reply: {headers: {x-a: [a%20b, c]}}, expect: {responseHeaders: {x-joined: "a%20b,c", x-loose: a b}}}
---
rules:
- {match: {path: {prefix: /empty}}, request: {headers: [{replace: x-a, regex: ^drop$, with: " "}]}, response: {headers: [{replace: x-a, regex: ".+", with: ""}]}}
- {match: {path: {prefix: /remove}}, request: {headers: [{rename: X-Forwarded-Proto, to: x-scheme}]}}
- {match: {path: {prefix: /set}}, request: {headers: [{set: x-forwarded-proto, value: "${header.x-proto}"}]}}
- {match: {path: {prefix: /again}}, request: {headers: [{remove: x-forwarded-proto}, {append: x-forwarded-proto, value: https}]}}
tests:
- {url: /empty, headers: {x-a: drop}, reply: {headers: {x-a: b}}, expect: {headers: {x-a: null}, responseHeaders: {x-a: null}}}
- {url: /empty, headers: {x-a: [drop, keep]}, expect: {headers: {x-a: keep}}}
- {url: /remove, expect: {status: 200, headers: {x-forwarded-proto: http, x-scheme: http}}}
- {url: /set, expect: {status: 200, headers: {x-forwarded-proto: http}}}
- {url: /again, expect: {status: 200, headers: {x-forwarded-proto: https}}}
---
request: {headers: [{set: x-corp-own, value: a}, {removeMatching: "^x-corp-|proto|host|path"}], query: [{removeMatching: ^utm_}]}
response: {headers: [{removeMatching: "^x-|^content-length$|status"}]}
tests:
- {url: /, headers: {X-Corp-A: ["1", "2"], x-other: b}, expect: {host: localhost, headers: {x-corp-a: null, x-corp-own: null, x-other: b, x-forwarded-proto: http}}}
- {url: "/p?utm_a=1&id=%7e+7&%75tm_b&a=utm_", expect: {path: "/p?id=%7e+7&a=utm_"}}
- {url: "/p?utm_a=1", expect: {path: /p}}
- {url: /, reply: {headers: {X-A: b}, body: text}, expect: {status: 200, body: text, responseHeaders: {x-a: null}}}
---
request:
  headers: [{default: authorization, value: "Bearer ${cookie.jwt}", when: {cookie: jwt}}, {remove: x-beta}]
response:
  headers:
  - {remove: content-type}
  - {default: cache-control, value: max-age=600, when: {response: status, regex: ^2}}
  - {set: x-frame-options, value: DENY, when: {all: [{responseHeader: Content-Type, regex: ^text/html}, {not: {query: embed}}]}}
  - {set: x-bare, value: "1", when: {any: [{responseHeader: x-a, present: false}, {responseHeader: x-a, equals: b, first: true}]}}
  - {set: x-language, value: "${short}", when: {header: accept-language, regex: '^(?P<short>\w\w)'}}
rules:
- {match: {path: {exact: /old}}, redirect: {path: /new}, request: {query: [{set: beta, value: "1", when: {header: x-beta}}]}}
- {match: {path: {prefix: /v1}}, rewrite: {prefix: /v2}, next: later}
groups:
- name: later
  rules:
  - request: {query: [{set: beta, value: "1", when: {all: [{header: x-beta, equals: "yes"}, {request: path, regex: ^/v1}]}}]}
tests:
- {url: /, headers: {cookie: jwt=t}, expect: {headers: {authorization: Bearer t}, responseHeaders: {cache-control: max-age=600, x-bare: "1", x-language: null}}}
- {url: /, reply: {status: 404, headers: {x-a: [a, b]}}, expect: {headers: {authorization: null}, responseHeaders: {cache-control: null, x-bare: null}}}
- {url: /, headers: {accept-language: de-CH}, reply: {body: a}, expect: {responseHeaders: {x-frame-options: DENY, x-language: de}}}
- {url: "/?embed", reply: {body: a}, expect: {responseHeaders: {x-frame-options: null}}}
- {url: /old, headers: {x-beta: "yes"}, expect: {location: "http://localhost/new?beta=1", responseHeaders: {cache-control: null, x-bare: "1"}}}
- {url: /v1/a, headers: {x-beta: "yes"}, expect: {path: "/v2/a?beta=1", headers: {x-beta: null}}}
- {url: /v1/a, expect: {path: /v2/a}}
---
rules:
- match: {path: {exact: /drop}}
  request: {cookies: [{remove: sso}, {rename: __Host-id, to: id}, {removeMatching: ^_ga}]}
- match: {path: {exact: /write}}
  request: {cookies: [{set: user, value: "${query.u}"}, {default: lang, value: en}, {append: a, value: "2", when: {cookie: a}}]}
- match: {path: {exact: /allow}}
  request: {cookies: [{allow: [a]}, {replace: a, regex: "^v1\\.", with: "${query.u}"}]}
- match: {path: {exact: /harden}}
  response: {cookies: [{remove: debug}, {rename: id, to: __Host-id}, {amend: "*", secure: true, httpOnly: true, sameSite: Lax}]}
- match: {path: {template: "/t/{tenant}/{rest*}"}}
  rewrite: {path: "/${rest}"}
  response: {cookies: [{amend: a, path: "/t/${tenant}", domain: "", secure: false, maxAge: 60}, {replace: b, regex: "1", with: "2"}]}
- match: {path: {exact: /seen}}
  respond: {status: 204}
  response: {cookies: [{set: from, value: "${query.u}", path: /, httpOnly: true}, {default: gone, value: "; Max-Age=0"}]}
tests:
- {url: /drop, headers: {cookie: "a=1;sso=x; SSO=y;; sso ; _ga_1=z; b=2=3"}, expect: {headers: {cookie: "a=1; SSO=y; b=2=3"}}}
- {url: /drop, headers: {cookie: [sso=x, _ga=y]}, expect: {headers: {cookie: null}}}
- {url: /drop, headers: {cookie: "id=forged; __Host-id=7"}, expect: {headers: {cookie: id=7}}}
- {url: /drop, headers: {cookie: "a=1;b=2"}, expect: {headers: {cookie: "a=1;b=2"}}}
- {url: "/write?u=x;+admin=1,%22%0a", headers: {cookie: "user=a; a=1; user=b"}, expect: {headers: {cookie: "user=x%3B%20admin=1%2C%22%0A; a=1; lang=en; a=2"}}}
- {url: "/write?u=%22q%22", expect: {headers: {cookie: 'user="q"; lang=en'}}}
- {url: /write, headers: {cookie: "user=forged; lang="}, expect: {headers: {cookie: "lang="}}}
- {url: "/allow?u=;", headers: {cookie: "b=1; a=v1.x; c"}, expect: {headers: {cookie: a=%3Bx}}}
- url: /harden
  reply: {headers: {set-cookie: ["a=1; Path=/;", debug=1, "id=Secure; samesite=None; secure; Max-Age=5"]}}
  expect: {responseHeaders: {set-cookie: ["a=1; Path=/; Secure; HttpOnly; SameSite=Lax", "__Host-id=Secure; samesite=Lax; secure; Max-Age=5; HttpOnly"]}}
- {url: /harden, expect: {responseHeaders: {set-cookie: null}}}
- url: /t/x;Domain=evil.test/
  reply: {headers: {set-cookie: ["a=1; Secure; domain=in.test; PATH=/", "b=1; Max-Age=1"]}}
  expect: {responseHeaders: {set-cookie: ["a=1; PATH=/t/x%3BDomain=evil.test; Max-Age=60", "b=2; Max-Age=1"]}}
- {url: "/seen?u=a;Domain=b", expect: {responseHeaders: {set-cookie: ["from=a%3BDomain=b; Path=/; HttpOnly", "gone=; Max-Age=0"]}}}
- {url: /seen, expect: {responseHeaders: {set-cookie: "gone=; Max-Age=0"}}}
