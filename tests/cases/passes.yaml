# A variable stays a value, whatever it was made of.
rules:
- match: {path: {regex: "^/v/(.*)"}}
  variables: {text: "/a?b", path: "/p/$1", header: "/${header.x-a}", url: "${request.url}", empty: "${header.x-none}"}
  next: swap
- {match: {path: {exact: /label}, when: {header: x-a, regex: "(.)b", as: var}}, rewrite: {path: "/${var.1}"}}
groups:
- name: swap
  rules:
  - {match: {when: {query: swap}}, variables: {text: "${var.path}", path: "${var.text}"}, next: use}
  - next: use
- name: use
  rules:
  - {match: {when: {variable: var.empty}}, respond: {status: 500}}
  - {match: {when: {query: use, equals: path}}, rewrite: {path: "${var.path}", query: drop}}
  - {match: {when: {query: use, equals: header}}, rewrite: {path: "/${var.header}", query: drop}}
  - {match: {when: {query: use, equals: url}}, rewrite: {path: "/?next=${var.url}", query: drop}}
  - {match: {when: {query: use, equals: empty}}, rewrite: {path: "/${var.empty}/x"}}
  - response: {headers: [{set: x-path, value: "${var.path}"}]}
tests:
- {url: "/v/a%2Fb/c?use=path", expect: {path: /p/a%2Fb/c}}
- {url: "/v/a?use=path&swap", expect: {path: "/a?b"}}
- {url: "/v/a?use=header", headers: {x-a: "b/c?d"}, expect: {path: /%2Fb%2Fc%3Fd}}
- {url: "/v/a?use=url&b", expect: {path: "/?next=%2Fv%2Fa%3Fuse%3Durl%26b"}}
- {url: "/v/a?use=empty", expect: {status: 400}}
- {url: /v/a, expect: {responseHeaders: {x-path: /p/a}}}
- {url: /label, headers: {x-a: ab}, expect: {path: /a}}
---
# A variable that doubles with each hop is stopped.
rules: [{variables: {a: "${var.a}${var.a}x"}, dispatch: {limit: 64}}]
tests: [{url: /, expect: {status: 400}}]
---
# A normalised path is for one pass, and is forwarded only by a rule that changes the URL.
rules: [{next: normal}]
groups:
- name: normal
  normalizePaths: true
  rules:
  - {match: {path: {prefix: /host}}, rewrite: {host: other.test}}
  - {match: {path: {prefix: /strip}}, rewrite: {prefix: /in}}
  - {match: {path: {exact: /api}}, respond: {status: 204}}
  - {match: {path: {regex: "^/one/(.)(.*)$"}}, rewrite: {path: "/$2?c=$1"}}
  - {match: {path: {regex: "^/two/100%$"}}, respond: {status: 202}}
  - next: sent
- {name: sent, rules: [{match: {path: {regex: "%2f"}}, respond: {status: 201}}]}
tests:
- {url: //host/a%2fb, pathAsIs: true, expect: {host: other.test, path: //host/a%2fb}}
- {url: /strip/a, reply: {status: 302, headers: {location: /in/b}}, expect: {path: /in/a, location: /strip/b}}
- {url: /strip/a%20b, reply: {status: 302, headers: {location: /in/b}}, expect: {path: /in/a%20b, location: /strip/b}}
- {url: "//strip%2fa?b=%2f", pathAsIs: true, expect: {path: "/in/a?b=%2f"}}
- {url: /%2561pi, expect: {path: /%2561pi}}
- {url: /one/%c3%a9%25x, expect: {path: "/%25x?c=%C3%A9"}}
- {url: /one/%ff%20, expect: {path: "/%20?c=%FF"}}
- {url: /two/100%25, expect: {status: 202}}
- {url: /a%2fb, expect: {status: 201}}
- {url: /a%2f..%2f.., expect: {status: 400}}
- {url: /a%zz, pathAsIs: true, expect: {status: 400}}
---
# An edit to the query leaves the path as it was sent, also where rules see its normal form.
request: {query: [{remove: utm}]}
rules: [{next: site}]
groups:
- {name: site, normalizePaths: true, rules: [{match: {path: {prefix: /own}}, request: {query: [{set: a, value: b}]}}]}
tests:
- {url: "/x%2Fy?id=1&utm=2", expect: {path: "/x%2Fy?id=1"}}
- {url: "/own%2Fy", expect: {path: "/own%2Fy?a=b"}}
---
# The top-level edits to the query come before a rule's in any pass, and no later rewrite undoes them.
request: {query: [{set: env, value: top}, {append: n, value: "1"}, {remove: admin}]}
rules:
- {match: {path: {prefix: /own}}, request: {query: [{set: env, value: rule}]}, next: later}
- {next: later}
groups:
- name: later
  rules:
  - {match: {path: {exact: /own/again}}, rewrite: {path: "/b?${request.query}", query: drop}}
  - {match: {path: {exact: /own/moved}}, rewrite: {path: /b}}
tests:
- {url: "/own?admin", expect: {path: "/own?env=rule&n=1"}}
- {url: "/own/moved?admin", expect: {path: "/b?env=rule&n=1"}}
- {url: "/own/again?admin", expect: {path: "/b?env=top&n=1"}}
- {url: "/other?admin", expect: {path: "/other?env=top&n=1"}}
---
# No edit of a later pass takes away what steers Envoy.
rules: [{compress: true, next: later}]
groups: [{name: later, rules: [{request: {headers: [{allow: [accept]}, {removeMatching: ^x-}]}}]}]
tests:
- {url: /, headers: {x-a: "1"}, expect: {headers: {x-rewright-compress: gzip, x-a: null}}}
