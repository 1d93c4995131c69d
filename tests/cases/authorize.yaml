rules:
- match: {path: {prefix: /app}}
  authorize: {backend: sso, path: "/check?for=${request.url}", copy: [X-User, x-groups], signIn: "https://sso.test/start?rd=${request.url}"}
  request: {headers: [{set: x-who, value: "${header.x-user}${header.x_user}"}]}
  response: {headers: [{set: x-edit, value: "1"}, {set: x-who, value: "${header.x-user}"}]}
  cors: {allowOrigins: ["https://a.test"]}
- {match: {path: {prefix: /plain}}, authorize: {backend: sso}, maxBodyBytes: 3}
- {match: {path: {prefix: /own}}, authorize: {backend: sso, signIn: "${request.scheme}://${request.authority}?rd=${query.a}"}, respond: {status: 200, body: secret}}
- {match: {path: {prefix: /roles}}, authorize: {backend: sso, copy: [x-role]}, next: roles}
- {match: {path: {prefix: /tenant}}, authorize: {backend: sso, path: "/${query.name}/check"}}
- {mount: /wiki, authorize: {backend: sso, signIn: "/login?next=${request.path}"}}
groups:
- name: roles
  rules:
  - {match: {when: {header: x-role, equals: admin}}, authorize: {backend: sso}}
  - {respond: {status: 403}}
tests:
- url: /app/a
  headers: {x-user: forged, x_user: forged, x-groups: forged}
  authorizer: {status: 204, headers: {x-user: ann, x-other: "1", set-cookie: "session=2"}}
  expect:
    headers: {x-user: ann, x-who: ann, x_user: null, x-groups: null, x-other: null}
    responseHeaders: {set-cookie: "session=2", x-who: ann, x-user: null}
- {url: /app/a, headers: {x-user: forged}, expect: {headers: {x-user: null, x-who: null}, responseHeaders: {x-who: null}}}
- url: /app/a?b=1&c
  authorizer: {status: 401, headers: {set-cookie: "state=1", x-other: "1"}, body: "no"}
  expect:
    forwarded: false
    status: 302
    location: https://sso.test/start?rd=%2Fapp%2Fa%3Fb%3D1%26c
    body: ""
    responseHeaders: {set-cookie: "state=1", x-other: null, x-edit: "1"}
- {url: /app/a, authorizer: {status: 403, body: "<p>No"}, expect: {forwarded: false, status: 403, body: "<p>No", responseHeaders: {content-type: text/html}}}
- {url: /app/a, authorizer: {status: 303, headers: {location: "https://sso.test/"}}, expect: {forwarded: false, status: 303, location: "https://sso.test/"}}
- {url: /plain, authorizer: {status: 401, headers: {www-authenticate: Bearer}}, expect: {forwarded: false, status: 401, responseHeaders: {www-authenticate: Bearer}}}
- {url: /plain, authorizer: {status: 400}, expect: {forwarded: false, status: 503}}
- {url: /plain, authorizer: {status: 404}, expect: {forwarded: false, status: 503}}
- {url: /plain, authorizer: {status: 500, body: trace}, expect: {forwarded: false, status: 503, body: "the authorizer gave no verdict\n"}}
- {url: /plain, body: abc, expect: {forwarded: true}}
- {url: /plain, body: abcd, expect: {status: 413}}
# Only a preflight that the rule answers needs no leave.
- {url: /app/a, method: OPTIONS, headers: {origin: "https://a.test", access-control-request-method: GET}, authorizer: {status: 403}, expect: {status: 200, forwarded: false}}
- {url: /plain, method: OPTIONS, headers: {origin: "https://a.test", access-control-request-method: GET}, authorizer: {status: 403}, expect: {status: 403}}
- {url: "/tenant?name=a", expect: {forwarded: true}}
- {url: "/tenant?name=..", expect: {forwarded: false, status: 400}}
- {url: /own, expect: {body: secret}}
- {url: "http://a.test:81/own?a=%26%23", authorizer: {status: 401}, expect: {location: "http://a.test:81/?rd=%26%23"}}
- {url: /roles, authorizer: {headers: {x-role: admin}}, expect: {forwarded: true}}
- {url: /roles, headers: {x-role: admin}, expect: {status: 403}}
- {url: /wiki/a, authorizer: {status: 401}, expect: {location: "/login?next=%2Fwiki%2Fa"}}
- {url: /wiki/a, authorizer: {headers: {set-cookie: "a=1; Path=/sso"}}, expect: {path: /a, responseHeaders: {set-cookie: "a=1; Path=/sso"}}}
