# Examples 1, 2 and 5 of the vendor's page. 3 and 4 run behind the real filters, in tests/envoy/identity.rs.
imports:
- from: oci
  document:
    pathPrefix: /marketing
    specification:
      routes:
      - path: /one
        backend: &weather {type: HTTP_BACKEND, url: "https://api.weather.test"}
        requestPolicies: {queryParameterTransformations: {setQueryParameters: {items: [{name: region, values: ["${request.headers[region]}"]}]}}}
      - path: /two
        backend: *weather
        requestPolicies: {headerTransformations: {setHeaders: {items: [{name: region, values: "${request.headers[locale]}"}]}}}
      - path: /five
        backend: *weather
        requestPolicies: {queryParameterTransformations: {setQueryParameters: {items: [{name: country, values: [usa], ifExists: SKIP}]}}}
tests:
- {url: /marketing/one, headers: {region: west}, expect: {host: api.weather.test, path: "/?region=west", backend: "api.weather.test:443"}}
- {url: /marketing/one, headers: {region: "a&admin=1 b"}, expect: {path: "/?region=a%26admin=1%20b"}}
- {url: "/marketing/one?region=own", expect: {path: "/?region=own"}}
- {url: /marketing/two, headers: {locale: west}, expect: {headers: {region: west}}}
- {url: /marketing/two, headers: {region: own}, expect: {headers: {region: own}}}
- {url: /marketing/five, expect: {path: "/?country=usa"}}
- {url: "/marketing/five?country=canada", expect: {path: "/?country=canada"}}
---
imports:
- from: oci
  settings: {pathPrefix: /v1}
  document:
    requestPolicies: {cors: {allowedOrigins: ["https://app.test"], allowedMethods: [PUT]}}
    routes:
    - {path: "/{any*}", methods: [GET], backend: {type: STOCK_RESPONSE_BACKEND, status: 302, headers: [{name: Location, value: "https://${request.host}/$"}]}}
    - {path: "/files/{name}", methods: [GET, PUT], backend: {type: HTTP_BACKEND, url: "http://files.test:8080/f/${request.path[name]}/${request.query[v]}?k=1"}}
    - path: /me
      backend: {type: HTTP_BACKEND, url: "http://me.test"}
      requestPolicies:
        headerTransformations:
          setHeaders:
            items:
            - {name: X-User, values: ["${request.auth[user][id]}"], ifExists: SKIP}
            - {name: X-Tenant, values: ["${request.subdomain[example.com]}", fixed], ifExists: APPEND}
            - {name: Cookie, values: [forced=1]}
            - {name: Host, values: ["${request.headers[Host]}"]}
          renameHeaders: {items: [{from: X-Old, to: X-New}]}
          filterHeaders: {type: ALLOW, items: [{name: x-user}, {name: x-tenant}, {name: x-new}]}
      responsePolicies:
        headerTransformations: {filterHeaders: {type: BLOCK, items: [{name: Server}, {name: X-Frame-Options}]}}
- from: oci
  document:
    data:
      path-prefix: /cli
      specification:
        routes:
        - path: /
          backend: {type: HTTP_BACKEND, url: "http://cli.test/x"}
          request-policies: {query-parameter-transformations: {rename-query-parameters: {items: [{from: a, to: b}]}}}
tests:
- {url: "http://a.test/v1/else", expect: {status: 302, location: "https://a.test/$"}}
- {url: "/v1/files/a%20b?v=x+y/z", reply: {status: 302, headers: {location: /f/c}}, expect: {path: "/f/a%20b/x+y%2Fz?k=1&v=x+y/z", host: "files.test:8080", location: /f/c}}
- {url: "/v1/files/a?v=%2e%2e", expect: {status: 400}}
- {url: /v1/files/a, method: OPTIONS, headers: {origin: "https://app.test", access-control-request-method: PUT}, expect: {responseHeaders: {access-control-allow-methods: PUT}}}
- {url: /v1/me, headers: {x-user: forged}, expect: {headers: {x-user: null}}}
- {url: /v1/me, headers: {x-user: forged}, auth: {user: {id: u1}}, expect: {headers: {x-user: u1}}}
- url: "http://cars.example.com/v1/me"
  headers: {cookie: a=1, x-old: v, x-junk: j}
  reply: {headers: {server: app, x-frame-options: DENY}}
  expect: {host: cars.example.com, headers: {x-tenant: [cars, fixed], cookie: a=1, x-new: v, x-junk: null, forwarded: for=127.0.0.1}, responseHeaders: {server: null, x-frame-options: DENY}}
- {url: "/cli/?a=1", expect: {path: "/x?b=1"}}
---
# As the SDK for Python writes a deployment, with `null` for all that is not set.
imports:
- from: oci
  document:
    path_prefix: /py
    display_name: shop
    specification:
      request_policies: {cors: {allowed_origins: ["https://a.test"], max_age_in_seconds: null}, rate_limiting: null}
      routes:
      - path: /cart
        backend: {type: HTTP_BACKEND, url: "http://shop.test/cart", is_ssl_verify_disabled: false, read_timeout_in_seconds: 10.0}
        request_policies:
          header_transformations:
            set_headers: {items: [{name: x-team, values: [a], if_exists: SKIP}, {name: x-new, values: [b]}]}
            rename_headers: {items: [{_from: x-old, to: x-renamed}]}
            filter_headers: null
          query_parameter_transformations: {filter_query_parameters: {type: BLOCK, items: [{name: debug}]}}
        response_policies: {header_transformations: {set_headers: {items: [{name: x-by, values: [oci]}]}}}
tests:
- url: /py/cart?debug=1&id=2
  headers: {x-team: own, x-old: c, origin: "https://a.test"}
  reply: {status: 200}
  expect:
    path: /cart?id=2
    headers: {x-team: own, x-new: b, x-renamed: c, x-old: null}
    responseHeaders: {x-by: oci, access-control-allow-origin: "https://a.test"}
- {url: /cart, expect: {backend: null}}
