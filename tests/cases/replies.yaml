rules:
- {match: {path: {prefix: /same}}, redirect: {}}
- {match: {path: {prefix: /secure}}, redirect: {scheme: https, status: 308}}
- {match: {path: {prefix: /host}}, redirect: {host: new.example, prefix: /}}
- {match: {path: {prefix: /port}}, redirect: {port: 80}}
- {match: {path: {template: "/doc/{page}"}}, redirect: {path: "/docs?v=2#${page}"}}
- {match: {path: {prefix: /clean}}, redirect: {prefix: /c}, request: {query: [{remove: utm}]}, response: {headers: [{set: cache-control, value: no-store}]}}
- {match: {path: {prefix: /tenant}}, redirect: {host: "${query.t}.example.com", query: drop}}
- match: {path: {template: "/hello/{name}"}}
  respond: {status: 418, headers: [{name: content-type, value: application/json}, {name: x-name, value: "${name}"}], body: '{"$ref": 1}'}
response: {headers: [{set: x-status, value: "${response.status}"}]}
request: {query: [{set: key, value: for-backends}]}
tests:
- {url: "http://a.test:8080/same?x=1", expect: {status: 302, location: "http://a.test:8080/same?x=1", forwarded: false}}
- {url: "https://a.test:443/same", expect: {location: "https://a.test/same"}}
- {url: "http://[::1]:81/same", expect: {location: "http://[::1]:81/same"}}
- {url: "http://a.test:8080/secure", expect: {status: 308, location: "https://a.test/secure"}}
- {url: "http://a.test:8080/host//x", pathAsIs: true, expect: {location: "http://new.example//x"}}
- {url: "http://a.test:8080/port", expect: {location: "http://a.test/port"}}
- {url: "/doc/intro?a=b", expect: {location: "http://localhost/docs?v=2&a=b#intro"}}
- {url: "/clean?utm=1", expect: {location: "http://localhost/c", responseHeaders: {cache-control: no-store, x-status: "302"}}}
- {url: "/tenant?t=evil.test%23", expect: {status: 400, responseHeaders: {x-status: "400"}}}
- {url: /hello/you, expect: {status: 418, body: '{"$ref": 1}', responseHeaders: {content-type: application/json, x-name: you}}}
---
redirects:
- {from: /summer, to: /sale}
- {from: /summer, host: "*.shop.test", to: /shop-sale, status: 307.0}
- {from: /faq, to: "https://help.test/q?src=faq#top", status: 302}
- {from: /café crème, to: /coffee}
- {from: /%7Euser, to: /user}
- {from: "/page?id=3", to: /three}
- {from: /page, to: /pages}
rules:
- {match: {path: {prefix: /summer}}, backend: summer}
tests:
- {url: "/summer?a=1", expect: {status: 301, location: "/sale?a=1"}}
- {url: "http://eu.shop.test/summer", expect: {status: 307, location: /shop-sale}}
- {url: /summer/, expect: {backend: summer}}
- {url: "/faq?x=1", expect: {status: 302, location: "https://help.test/q?src=faq&x=1#top"}}
- {url: "/faq?", expect: {location: "https://help.test/q?src=faq#top"}}
- {url: /caf%C3%A9%20cr%C3%A8me, expect: {location: /coffee}}
- {url: /caf%c3%a9%20cr%c3%a8me, expect: {location: /coffee}}
- {url: /~user, expect: {location: /user}}
- {url: "/page?id=3", expect: {location: /three}}
- {url: "/page?id=4", expect: {location: "/pages?id=4"}}
---
rules:
- match: {path: {prefix: /api}, methods: [PUT]}
  cors: {allowOrigins: ["https://*.app.test", "http://localhost:3000"], allowMethods: [PUT], allowHeaders: ["*"], exposeHeaders: [etag, "*"], allowCredentials: true, maxAge: 60}
  response: {headers: [{allow: [vary]}]}
- {match: {path: {prefix: /open}}, cors: {allowOrigins: ["*"], allowMethods: ["*"]}}
tests:
- url: /api
  method: OPTIONS
  headers: {origin: "https://a.b.app.test", access-control-request-method: PUT, access-control-request-headers: x-a}
  expect:
    forwarded: false
    status: 200
    responseHeaders: {access-control-allow-origin: "https://a.b.app.test", access-control-allow-credentials: "true", access-control-expose-headers: etag, access-control-allow-methods: PUT, access-control-allow-headers: x-a, access-control-max-age: "60"}
- {url: /api, method: OPTIONS, headers: {origin: "https://app.test", access-control-request-method: PUT}, expect: {status: 403, responseHeaders: {access-control-allow-origin: null}}}
- {url: /api, method: PUT, headers: {origin: "http://localhost:3000"}, expect: {responseHeaders: {access-control-allow-origin: "http://localhost:3000", vary: Origin}}}
- {url: /api, method: PUT, headers: {origin: "https://a.app.test:8443"}, expect: {forwarded: true, responseHeaders: {access-control-allow-origin: null}}}
- {url: /api, method: PUT, headers: {origin: "https://a.app.test.evil.test"}, expect: {responseHeaders: {access-control-allow-origin: null}}}
- {url: /open, method: OPTIONS, headers: {origin: "null", access-control-request-method: PATCH}, expect: {responseHeaders: {access-control-allow-methods: PATCH, access-control-allow-credentials: null}}}
- {url: /open, method: OPTIONS, headers: {origin: "https://x.test"}, expect: {forwarded: true}}
- {url: /open, reply: {headers: {access-control-allow-origin: "*", vary: "accept, origin"}}, expect: {responseHeaders: {access-control-allow-origin: null, vary: "accept, origin"}}}
---
rules:
- {match: {path: {prefix: /any}}, cors: {allowOrigins: ["*"], allowCredentials: true}}
- {match: {path: {prefix: /named}}, cors: {allowOrigins: ["*", "null"], allowCredentials: true}}
- match: {path: {prefix: /edited}}
  cors: {allowOrigins: ["https://a.test"], allowMethods: [PUT], maxAge: 600}
  response: {headers: [{set: access-control-max-age, value: "5"}, {remove: access-control-allow-methods}, {set: access-control-expose-headers, value: x-own}]}
tests:
- {url: /any, headers: {origin: "null"}, expect: {responseHeaders: {access-control-allow-origin: "null", access-control-allow-credentials: null}}}
- {url: /any, method: OPTIONS, headers: {origin: "null", access-control-request-method: GET}, expect: {status: 200, responseHeaders: {access-control-allow-credentials: null}}}
- {url: /named, headers: {origin: "null"}, expect: {responseHeaders: {access-control-allow-credentials: "true"}}}
- url: /any
  headers: {origin: "https://a.test"}
  reply: {headers: {access-control-expose-headers: x-secret, access-control-allow-methods: DELETE, access-control-allow-private-network: "true"}}
  expect: {responseHeaders: {access-control-allow-credentials: "true", access-control-expose-headers: null, access-control-allow-methods: null, access-control-allow-private-network: null}}
- {url: /edited, method: OPTIONS, headers: {origin: "https://a.test", access-control-request-method: PUT}, expect: {responseHeaders: {access-control-max-age: "5", access-control-allow-methods: PUT}}}
- {url: /edited, headers: {origin: "https://a.test"}, reply: {headers: {access-control-expose-headers: x-secret}}, expect: {responseHeaders: {access-control-expose-headers: x-own}}}
---
# A limit on the body comes before the rule's answer.
rules:
- {match: {path: {prefix: /old}}, maxBodyBytes: 0, redirect: {path: /new}}
- maxBodyBytes: 3
tests:
- {url: /, body: abc, expect: {forwarded: true}}
- {url: /, body: abcd, expect: {status: 413}}
- {url: /old, body: a, expect: {status: 413}}
- {url: /old, expect: {status: 302}}
