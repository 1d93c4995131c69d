rules:
- {match: {path: {prefix: /strip}}, rewrite: {prefix: /}}
- {match: {path: {prefix: /swap/}}, rewrite: {prefix: /new/}}
- {match: {path: {prefix: /drop}}, rewrite: {query: drop}}
- {match: {path: {regex: '^/r/(\w+)/(?P<rest>.*)$'}}, rewrite: {path: "/${rest}?brand=$1&price=$$5"}}
- {match: {path: {template: "/q/{text}"}}, rewrite: {path: "/q?text=${text}"}}
- {match: {path: {exact: /value}}, rewrite: {path: "/${query.v}/${header.x-v}/${cookie.v}?h=${header.x-v}", query: drop}}
- {match: {path: {exact: /claim}}, rewrite: {path: "/u/${auth.sub}/${auth.n}/${auth.groups}"}}
- {match: {path: {prefix: /host}}, rewrite: {host: "${header.x-tenant}.internal:8080"}}
- {match: {path: {prefix: /sub}}, rewrite: {substitute: {regex: "_(\\w)", with: "-$1"}}}
- {match: {path: {prefix: /group}}, rewrite: {prefix: /g, substitute: {regex: '/v(\d+)/', with: "2", group: 1, once: true}}}
- {match: {path: {prefix: /method}}, rewrite: {method: "${query.m}", query: drop}}
- {match: {path: {prefix: /strict}}, rewrite: {escape: strict}}
- {match: {path: {prefix: /plain}}, rejectEncoded: path}
- {match: {path: {prefix: /spaces}}, rewrite: {path: "/a b/é?c=d e"}}
- {match: {path: {prefix: /keep}}, rewrite: {path: "/${query.v|encoded}/${query.v|form}/${segment.any|joined}", query: drop}}
- {match: {path: {prefix: /whole}}, rewrite: {path: "/v2${request.url}", query: drop}}
- match: {path: {prefix: /tags}, when: {header: x-tag, regex: '^(\w)\w*$', as: tag}}
  rewrite: {path: "/${tag}/${tag[2].1}/-${tag[0]}"}
tests:
- {url: /strip, expect: {path: /}}
- {url: "/strip/?a=b", expect: {path: "/?a=b"}}
- {url: "/strip/a%2Fb%20c?", expect: {path: "/a%2Fb%20c?"}}
- {url: /swap, expect: {path: /new}}
- {url: /swap/, expect: {path: /new/}}
- {url: /swap/a, expect: {path: /new/a}}
- {url: /strip/../x, pathAsIs: true, expect: {status: 400, forwarded: false}}
- {url: /strip/%2e%2E/x, pathAsIs: true, expect: {status: 400}}
- {url: /strip/..%2fx, expect: {status: 400}}
- {url: /strip/..;a/x, pathAsIs: true, expect: {status: 400}}
- {url: /strip/..a/.well-known, expect: {path: /..a/.well-known}}
- {url: "/drop?a=b", expect: {path: /drop}}
- {url: "/r/acme/a/b?x=1", expect: {path: "/a/b?brand=acme&price=$5&x=1"}}
- {url: "/q/a&b=c+d;%41%2F", pathAsIs: true, expect: {path: "/q?text=a%26b%3Dc%2Bd%3B%41%2F"}}
- {url: "/value?v=a/b%3Fc+d", headers: {x-v: "$1&x=${secret.a}", cookie: "v=#"}, expect: {path: "/a%2Fb%3Fc%20d/%241%26x%3D%24%7Bsecret.a%7D/%23?h=%241%26x%3D%24%7Bsecret.a%7D"}}
- {url: /value, expect: {status: 400}}
- {url: "/value?v=..", expect: {status: 400}}
- {url: /claim, auth: {sub: a/b, n: 12345678, groups: [x, y]}, expect: {path: /u/a%2Fb/12345678/x%2Cy}}
- {url: /host, headers: {x-tenant: acme}, expect: {host: "acme.internal:8080"}}
- {url: /host, headers: {x-tenant: evil.example/}, expect: {status: 400, body: "the host is not valid\n"}}
- {url: /host, headers: {x-tenant: "evil.example:80@x"}, expect: {status: 400}}
- {url: /host, expect: {status: 400}}
- {url: "/sub/a_b_c?d_e", expect: {path: "/sub/a-b-c?d_e"}}
- {url: /group/v1/v1/, expect: {path: /g/v2/v1/}}
- {url: "/method?m=PATCH", expect: {method: PATCH, path: /method}}
- {url: "/method?m=POST", method: HEAD, expect: {method: HEAD, status: 200}}
- {url: "/method?m=HEAD", expect: {method: GET}}
- {url: "/method?m=CONNECT", expect: {status: 400}}
- {url: "/method?m=GET+/x", expect: {status: 400}}
- {url: "/strict/(a,b)!", expect: {path: "/strict/%28a,b%29%21"}}
- {url: "/strict/(a%2Fb)", expect: {path: "/strict/(a%2Fb)"}}
- {url: "/plain/a;b", expect: {status: 400}}
- {url: "/plain/a?b=%20", expect: {path: "/plain/a?b=%20"}}
- {url: /spaces, expect: {path: "/a%20b/%C3%A9?c=d%20e"}}
- {url: "/keep/x?v=a+b%C3%A9/c", expect: {path: "/a+b%C3%A9%2Fc/a+b%C3%A9%2Fc/keep%2Cx"}}
- {url: "/whole/a?b=c&d", expect: {path: "/v2/whole/a?b=c&d"}}
- {url: /tags, headers: {x-tag: ["-", one, two]}, expect: {path: /one/t/-}}
---
rules:
- {match: {path: {prefix: /old}}, rewrite: {prefix: /new}, dispatch: true, response: {headers: [{set: x-pass, value: first}]}}
- match: {path: {prefix: /new}}
  rewrite: {prefix: /final}
  request: {headers: [{set: x-seen, value: "${request.path} after ${request.hops}"}]}
  response: {headers: [{set: x-pass, value: second}]}
- {match: {path: {prefix: /loop}}, dispatch: true}
- {match: {path: {regex: "^/count/x(x*)$"}}, rewrite: {path: /count/$1}, dispatch: {limit: 2}}
- {match: {path: {prefix: /staged}}, request: {headers: [{set: x-stage, value: one}]}, next: later}
groups:
- name: later
  rules:
  - {match: {when: {all: [{header: x-stage, equals: one}, {query: go}]}}, backend: staged}
request: {query: [{append: once, value: "1"}]}
tests:
- {url: /old/a, expect: {path: "/final/a?once=1", headers: {x-seen: /old/a after 1}, responseHeaders: {x-pass: first}}}
- {url: /old/a, reply: {status: 302, headers: {location: /final/b}}, expect: {location: /old/b}}
- {url: /loop, expect: {status: 500, body: "too many internal hops\n"}}
- {url: /count/xx, expect: {path: "/count/?once=1"}}
- {url: /count/xxx, expect: {status: 500}}
- {url: "/staged?go", expect: {backend: staged}}
- {url: /staged, expect: {path: "/staged?once=1", headers: {x-stage: one, x-rewright-backend: null}}}
---
secrets: {base: {value: ""}}
rules:
- {match: {path: {prefix: /files}}, rewrite: {prefix: "/tenants/${auth.tenant}"}}
- {match: {path: {regex: "^/two(/.*)?$"}}, rewrite: {path: "/t/${query.a}${query.b}$1?c=${query.c}", query: drop}}
- {match: {path: {prefix: /first}}, redirect: {prefix: "${cookie.lang}"}}
- {match: {path: {prefix: /sub}}, rewrite: {substitute: {regex: "^/sub", with: "/t/${header.x-t}"}}}
- {match: {path: {prefix: /part}}, rewrite: {path: "/v${query.v}/${query.v}.json", query: drop}}
- {match: {path: {template: "/rest/{rest*}"}}, rewrite: {path: "/r/${rest|decoded}"}}
- {match: {path: {prefix: /tested}, when: {request: path, regex: "^/tested(?:/(.+))?"}}, rewrite: {path: /r/$1}}
- {match: {path: {prefix: /raw}}, rewrite: {path: "${secret.base|raw}/a"}}
imports:
- from: oci
  document: {routes: [{path: /oci, backend: {type: HTTP_BACKEND, url: "http://in.test/a/${request.query[v]}/b"}}]}
tests:
- {url: /files/x, auth: {tenant: acme}, expect: {path: /tenants/acme/x}}
- {url: /files/acme/x, expect: {status: 400, forwarded: false, body: "a value that the path needs is missing\n"}}
- {url: /files/acme/x, auth: {tenant: ""}, expect: {status: 400}}
- {url: /two/acme, expect: {status: 400}}
- {url: /two, expect: {status: 400}}
- {url: "/two/x?b=acme", expect: {path: "/t/acme/x?c="}}
- {url: /first/x, expect: {status: 400}}
- {url: /sub/acme, expect: {status: 400}}
- {url: /sub/x, headers: {x-t: acme}, expect: {path: /t/acme/x}}
- {url: /part, expect: {path: /v/.json}}
- {url: /rest, expect: {path: /r/}}
- {url: /tested, expect: {path: /r/}}
- {url: /raw, secrets: {base: ""}, expect: {path: /a}}
- {url: /oci, expect: {path: /a//b}}
---
rules:
- {match: {path: {prefix: /in}}, redirect: {path: "/login?next=${request.url}", query: drop}}
- {match: {path: {prefix: /carry}}, rewrite: {path: "/new?a=1&${request.query}", query: drop}}
- {match: {path: {prefix: /kept}}, rewrite: {path: "/new?p=${request.path|encoded}", query: drop}}
- {match: {path: {prefix: /rest}, when: {request: query, regex: "^old&(.*)$"}}, rewrite: {path: "/new?$1", query: drop}}
- {match: {path: {prefix: /id}, when: {variable: request.query, regex: "^id=(.*)$"}}, rewrite: {path: "/item/$1?id=$1", query: drop}}
- {match: {path: {prefix: /url}, when: {request: url, regex: '\?id=(.*)$'}}, rewrite: {path: "/item/$1?id=$1", query: drop}}
- {match: {path: {prefix: /var}, when: {variable: request.path, regex: "^/var/(.*)$"}}, rewrite: {path: /new/$1}}
- {match: {path: {regex: "^/twice/(.*)$"}, when: {variable: "1", regex: "^v./(.*)$"}}, rewrite: {path: /new/$2}}
- {match: {path: {prefix: /encoded}, when: {variable: "query.v|encoded", regex: "^(.*)$"}}, rewrite: {path: /new/$1, query: drop}}
- {match: {path: {template: "/edit/{name}"}}, request: {query: [{replace: q, regex: ^me$, with: "${name}"}]}}
- {match: {path: {prefix: /pair}}, mapResponses: {locations: [{from: /login, to: "/sso?next=${request.url}"}]}}
tests:
- {url: "/in/a%20b?x=1&admin=%26", expect: {location: "http://localhost/login?next=%2Fin%2Fa%2520b%3Fx%3D1%26admin%3D%2526"}}
- {url: "/carry?b=%26&c", expect: {path: "/new?a=1&b=%26&c"}}
- {url: "/kept/a%20b&c", expect: {path: "/new?p=/kept/a%20b%26c"}}
- {url: "/rest?old&a=1&b=x%20y", expect: {path: "/new?a=1&b=x%20y"}}
- {url: "/id?id=a%20b/c&admin=1", expect: {path: "/item/a%20b%2Fc&admin=1?id=a%20b/c%26admin=1"}}
- {url: "/url?id=a%20b/c&admin=1", expect: {path: "/item/a%20b%2Fc&admin=1?id=a%20b/c%26admin=1"}}
- {url: /var/a%20b/c, reply: {status: 302, headers: {location: /new/d}}, expect: {path: /new/a%20b/c, location: /var/d}}
- {url: /twice/v1/a%20b/c, expect: {path: /new/a%20b/c}}
- {url: "/encoded?v=a%20b", expect: {path: /new/a%20b}}
- {url: "/edit/a%20b+c?q=me", expect: {path: "/edit/a%20b+c?q=a%20b%2Bc"}}
- {url: "/pair?a=1&b=2", reply: {status: 302, headers: {location: /login}}, expect: {location: "/sso?next=%2Fpair%3Fa%3D1%26b%3D2"}}
---
maps:
  region: {entries: {de: eu, é: "a/b c"}, default: na}
  page: {entries: {old: /new/page, "": /home}}
rules:
- {match: {path: {regex: ^/up/(.*)$}}, rewrite: {path: "/${1|upper}"}}
- {match: {path: {regex: ^/low/(.*)$}}, rewrite: {path: "/in/${1|lower}"}}
- {match: {path: {template: "/chain/{key}"}}, rewrite: {path: "/${key|decoded|lower|map:region|upper}"}}
- {match: {path: {template: "/bare/{key}"}}, rewrite: {path: "/a/${key|map:page}/b"}}
- {match: {path: {exact: /go}, when: {variable: "query.id|map:page"}}, redirect: {path: "${query.id|map:page|raw}", query: drop}}
- {match: {when: {variable: "header.x-role|lower", equals: admin}}, respond: {status: 403}}
- {response: {headers: [{set: x-region, value: "${response.header.x-country|lower|map:region}"}]}}
tests:
- {url: "/up/caf%c3%a9-%zz?q=a", pathAsIs: true, expect: {path: "/CAF%c3%a9-%ZZ?q=a"}}
- {url: "/low/Docs/Caf%C3%A9?Q=A", reply: {status: 302, headers: {location: /in/login}}, expect: {path: "/in/docs/caf%C3%A9?Q=A", location: /low/login}}
- {url: /chain/D%45, expect: {path: /EU}}
- {url: /chain/%C3%A9, expect: {path: /A%2FB%20C}}
- {url: /chain/other, expect: {path: /NA}}
- {url: /bare/old, expect: {path: /a/%2Fnew%2Fpage/b}}
- {url: /bare/other, expect: {status: 400}}
- {url: "/go?id=old", expect: {location: "http://localhost/new/page"}}
- {url: /go, expect: {location: "http://localhost/home"}}
- {url: "/go?id=//evil.test", expect: {forwarded: true}}
- {url: /, headers: {x-role: [user, ADMIN]}, expect: {status: 403}}
- {url: /, reply: {headers: {x-country: DE}}, expect: {responseHeaders: {x-region: eu}}}
