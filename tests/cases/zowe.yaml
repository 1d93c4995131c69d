imports:
- from: zowe
  document:
    services:
    - serviceId: Pets
      instanceBaseUrls: ["http://pets-1:8080/app", "http://pets-2:8080/app"]
      routes:
      - {gatewayUrl: ui, serviceRelativeUrl: /}
      - {gatewayUrl: api, serviceRelativeUrl: /old}
      - {gatewayUrl: /api/v2/, serviceRelativeUrl: /v2}
      customMetadata:
        apiml: {lb.type: headerRequest, response: {headers: "X-A: b:c, X-Frame-Options:DENY"}}
        apiml.headersToIgnore: "X-Secret , X-Other"
        apiml.corsEnabled: true
        apiml.corsAllowedOrigins: "https://a.test,https://b.test"
    - serviceId: users
      instanceBaseUrls: ["https://users:443"]
      routes: [{gatewayUrl: api/v1}]
      customMetadata: {apiml.enableUrlEncodedCharacters: "TRUE", apiml.response.compress: true, apiml.response.compressRoutes: "**/zip/**, /users/api/v1/*.js?n"}
tests:
- {url: "/pets/api/v2/x?y", expect: {path: "/app/v2/x?y", host: "pets-1:8080", backend: pets, headers: {x-forwarded-prefix: null}}}
- {url: /pets/api/v20, expect: {path: /app/old/v20}}
- {url: /pets/ui, expect: {path: /app}}
- {url: /pets/ui/pets/ui, expect: {path: /app/pets/ui}}
- {url: /Pets/ui, expect: {path: /Pets/ui}}
- {url: /pets/ui/a%20b, expect: {status: 400}}
- {url: "/pets/ui/a?b=%20", expect: {path: "/app/a?b=%20"}}
- url: "http://gw.test:7554/users/api/v1/a%20b"
  headers: {x-forwarded-host: forged, x-certificate-commonname: root}
  expect: {headers: {x-forwarded-host: "gw.test:7554", x-forwarded-port: "7554", x-forwarded-prefix: /users/api/v1, x-certificate-commonname: null, forwarded: 'proto=http;host="gw.test:7554";for=127.0.0.1'}}
- {url: /pets/ui, headers: {x-secret: "1", origin: "https://b.test"}, reply: {headers: {x-a: own}}, expect: {headers: {x-secret: null, origin: null}, responseHeaders: {x-a: "b:c", access-control-allow-origin: "https://b.test"}}}
- {url: /pets/ui, method: OPTIONS, headers: {origin: "https://c.test", access-control-request-method: GET}, expect: {status: 403}}
- {url: /pets/ui, headers: {x-instanceid: "STATIC-pets-2:Pets:8080"}, expect: {responseHeaders: {x-instanceid: "STATIC-pets-2:Pets:8080"}}}
- {url: /pets/ui, headers: {x-instanceid: nobody}, expect: {status: 404}}
- {url: /any/path, headers: {x-forward-to: users}, expect: {path: /any/path, backend: users, headers: {x-forward-to: null}}}
- {url: /users/api/v1/zip, expect: {headers: {x-rewright-compress: gzip}}}
- {url: /users/api/v1/a.json, expect: {headers: {x-rewright-compress: gzip}}}
- {url: /users/api/v1/b/a.json, expect: {headers: {x-rewright-compress: null}}}
- {url: /pets/api/v2, reply: {status: 302, headers: {location: "https://PETS-2:8080/app/v2/a?b#c"}}, expect: {location: "/pets/api/v2/a?b#c"}}
- {url: /pets/api/v2, reply: {status: 302, headers: {location: /app/old/a}}, expect: {location: /pets/api/a}}
- {url: /pets/api/v2, reply: {status: 302, headers: {location: /app/else}}, expect: {location: /pets/ui/else}}
- {url: /pets/api/v2, reply: {status: 302, headers: {location: /app/older}}, expect: {location: /app/older}}
- {url: /pets/api/v2, reply: {status: 302, headers: {location: "https://users:443/me"}}, expect: {location: /users/api/v1/me}}
- {url: /pets/api/v2, reply: {status: 302, headers: {location: "https://users/me"}}, expect: {location: "https://users/me"}}
- {url: /pets/api/v2, reply: {status: 201, headers: {location: /app/v2/7, set-cookie: "a=1; Path=/app/v2"}}, expect: {location: /app/v2/7, responseHeaders: {set-cookie: "a=1; Path=/app/v2"}}}
---
imports:
- from: zowe
  follow: gateway
  document:
    services:
    - {serviceId: open, instanceBaseUrls: ["http://a:1"], routes: [{gatewayUrl: ""}]}
    - {serviceId: strict, instanceBaseUrls: ["http://b:1"], routes: [{gatewayUrl: ""}], customMetadata: {apiml.enableUrlEncodedCharacters: null}}
tests:
- {url: /open/a%20b, expect: {path: /a%20b}}
- {url: "/strict/a?b=%20", expect: {status: 400}}
