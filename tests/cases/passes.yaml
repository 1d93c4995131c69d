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
