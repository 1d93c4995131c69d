rules:
- {mount: /grafana/}
- {match: {hosts: [tools.test]}, mount: {at: /wiki, to: /w/, host: "wiki.internal:8080"}, backend: wiki}
- {mount: {at: "/t/{tenant}", to: "/tenants/${tenant}"}}
- {mount: /bare, addSlash: false, timeouts: {totalMs: 1000}}
- {match: {path: {regex: "^/([^/]*)/any(/.*)?$"}}, rewrite: {path: /in$2}, addSlash: true}
- {match: {path: {prefix: /stored}}, rewrite: {prefix: /}}
tests:
- {url: "/grafana/d/1?a", reply: {status: 302, headers: {location: /login}}, expect: {path: "/d/1?a", host: localhost, location: /grafana/login}}
- {url: "http://tools.test/wiki/a", expect: {path: /w/a, host: "wiki.internal:8080", backend: wiki}}
- {url: /wiki/a, expect: {path: /wiki/a}}
- {url: /t/acme/a, reply: {status: 302, headers: {location: /tenants/acme/b}}, expect: {path: /tenants/acme/a, location: /t/acme/b}}
- {url: "/grafana?a=b", expect: {status: 308, location: "/grafana/?a=b", forwarded: false}}
- {url: /grafana, method: HEAD, expect: {status: 308, location: /grafana/}}
- {url: /grafana, method: POST, expect: {path: /}}
- {url: /grafana/, expect: {path: /}}
- {url: /t/acme, expect: {location: /t/acme/}}
- {url: /bare, expect: {path: /}}
- {url: /x/any, expect: {location: /x/any/}}
- {url: //any, pathAsIs: true, expect: {location: "http://localhost//any/"}}
- {url: /stored, expect: {path: /}}
---
rules:
- {mount: {at: /app, to: /base, host: "in.test:81"}}
- {mount: /same}
- {mount: {at: /tls, host: tls.test}, backend: tls}
- {mount: {at: /rails, host: in.test}, mapRequests: {scheme: https}}
- {mount: {at: /edited, host: in.test}, request: {headers: [{set: origin, value: "http://in.test"}]}}
- {mount: {at: /off, host: in.test}, mapRequests: false}
- {match: {path: {template: "/t/{tenant}/{rest*}"}}, rewrite: {path: "/${rest}"}, mapRequests: true}
backends: {tls: {url: "https://tls.test"}}
tests:
- {url: "https://www.test/app/a", headers: {origin: "https://WWW.test", referer: "https://www.test/app/b?c"}, expect: {headers: {origin: "http://in.test:81", referer: "http://in.test:81/base/b?c"}}}
- {url: "http://www.test/app/a", headers: {origin: "https://www.test", referer: "https://www.test/"}, expect: {headers: {origin: "http://in.test:81", referer: "http://in.test:81/"}}}
- {url: "https://www.test/app/a", headers: {origin: "http://www.test", referer: "https://www.test/apple"}, expect: {headers: {origin: "http://www.test", referer: "https://www.test/apple"}}}
- {url: "http://www.test/app/a", headers: {origin: "http://www.test:81", referer: "http://www.test.evil.test/app/"}, expect: {headers: {origin: "http://www.test:81", referer: "http://www.test.evil.test/app/"}}}
- {url: "http://www.test/app/a", headers: {origin: "http://in.test:81", referer: "http://in.test:81/"}, expect: {headers: {origin: "null", referer: null}}}
- {url: "http://www.test/app/a", headers: {origin: ["http://www.test", "http://evil.test"]}, expect: {headers: {origin: "http://www.test,http://evil.test"}}}
- {url: "http://www.test/app/a", headers: {origin: "null", referer: "http://www.test@evil.test/app/"}, expect: {headers: {origin: "null", referer: "http://www.test@evil.test/app/"}}}
- {url: "https://www.test/same/a", headers: {origin: "https://www.test", referer: "https://www.test/same"}, expect: {headers: {origin: "https://www.test", referer: "https://www.test/"}}}
- {url: /tls/, headers: {origin: "http://localhost"}, expect: {headers: {origin: "https://tls.test"}}}
- {url: /rails/, headers: {origin: "http://localhost"}, expect: {headers: {origin: "https://in.test"}}}
- {url: /edited/, headers: {origin: "http://localhost"}, expect: {headers: {origin: "http://in.test"}}}
- {url: /off/, headers: {origin: "http://localhost"}, expect: {headers: {origin: "http://localhost"}}}
- {url: /app/a, method: MOVE, headers: {destination: "http://localhost/%61pp/b%20c", if: '</app/a> (<urn:1> ["</app/a>"])'}, expect: {headers: {destination: "http://in.test:81/base/b%20c", if: '</base/a> (<urn:1> ["</app/a>"])'}}}
- {url: /t/a/x, method: COPY, headers: {destination: /t/a/y}, expect: {headers: {destination: /y}}}
- {url: /t/a/x, method: COPY, headers: {destination: /t/b/y}, expect: {status: 502, forwarded: false}}
- {url: /app/a, method: MOVE, headers: {destination: "http://in.test:81/secret"}, expect: {status: 502}}
- {url: /app/a, method: MOVE, headers: {destination: /app/../secret}, expect: {status: 400}}
- {url: /app/a, method: PUT, headers: {destination: Paris}, expect: {headers: {destination: Paris}}}
