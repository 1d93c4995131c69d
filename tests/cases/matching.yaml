# Each document of a case table is a configuration with its examples.
rules:
- {name: exact, match: {path: {exact: /a}}}
- {name: prefix, match: {path: {prefix: /a/}}}
- {name: template, match: {path: {template: "/t/{x}/end"}}}
- {name: rest, match: {path: {template: "/r/{rest*}"}}}
- {name: regex, match: {path: {regex: '\.php$'}}}
- {name: accent, match: {path: {exact: /café au lait}}}
- {name: wildcard, match: {hosts: ["*.example.com", "Other.test:8080"]}}
- {name: methods, match: {methods: [PUT, DELETE]}}
unmatched: reject
tests:
- {url: "/a?x=1", expect: {rule: exact, path: "/a?x=1"}}
- {url: /a/, expect: {rule: prefix, status: 200}}
- {url: /a/b/c, expect: {rule: prefix, status: 200}}
- {url: /ab, expect: {status: 404, forwarded: false, body: "no rule matches\n"}}
- {url: /A, expect: {status: 404}}
- {url: /t/1/end, expect: {rule: template, status: 200}}
- {url: /t//end, pathAsIs: true, expect: {status: 404}}
- {url: /t/1/2/end, expect: {status: 404}}
- {url: /t/1/end/, expect: {status: 404}}
- {url: /r, expect: {rule: rest, status: 200}}
- {url: /r/1/2, expect: {rule: rest, status: 200}}
- {url: /rr, expect: {status: 404}}
- {url: /x/index.php, expect: {rule: regex, status: 200}}
- {url: "/x?file=index.php", expect: {status: 404}}
- {url: /caf%C3%A9%20au%20lait, expect: {rule: accent, status: 200}}
- {url: "http://a.b.EXAMPLE.com:81/", expect: {rule: wildcard, host: "a.b.EXAMPLE.com:81"}}
- {url: "http://a.example.com./", expect: {rule: wildcard, status: 200}}
- {url: "http://other.test/", expect: {rule: wildcard, status: 200}}
- {url: "http://example.com/", expect: {status: 404}}
- {url: "http://badexample.com/", expect: {status: 404}}
- {url: /, method: DELETE, expect: {rule: methods, status: 200}}
---
rules:
- {backend: equals, match: {when: {header: X-Env, equals: test}}}
- {backend: present, match: {when: {header: x-flag}}}
- {backend: query, match: {when: {query: "a b", equals: "c&d"}}}
- {backend: first, match: {when: {query: only, equals: "1", first: true}}}
- {backend: cookie, match: {when: {cookie: beta, regex: "^y"}}}
- {backend: segment, match: {when: {segment: 2, equals: "x y"}}}
- {backend: segments, match: {when: {segment: any, equals: hidden}}}
- {backend: not, match: {path: {prefix: /not}, when: {not: {header: x-preview, equals: "true"}}}}
- {backend: not-regex, match: {path: {prefix: /some}, when: {header: x-tag, notRegex: "^a$"}}}
- {backend: nested, match: {when: {all: [{query: n}, {any: [{header: x-a}, {cookie: b}]}, {query: m, present: false}]}}}
- {backend: admin, match: {when: {auth: realm.roles, equals: admin}}}
- {backend: dotted, match: {when: {auth: "https://example.com/tier", equals: "2"}}}
- {backend: local, match: {path: {prefix: /local}, when: {connection: address, regex: '^127\.'}}}
- {backend: plain, match: {path: {prefix: /scheme}, when: {request: scheme, equals: http}}}
- {backend: body, match: {path: {prefix: /body}, when: {body: true, regex: '"kind":"(?P<kind>\w+)"'}}, rewrite: {path: "/${kind}/$1"}}
- {backend: empty, match: {path: {prefix: /body}, when: {body: true, present: false}}}
- {backend: form, match: {path: {prefix: /form}, when: {variable: form.user, equals: "a b"}}}
- {backend: none}
body: {maxBytes: 64}
tests:
- {url: /, headers: {x-env: [prod, test]}, expect: {backend: equals}}
- {url: /, headers: {x-env: Test}, expect: {backend: none}}
- {url: /, headers: {x-flag: ""}, expect: {backend: present}}
- {url: "/?a+b=x&a%20b=c%26d", expect: {backend: query}}
- {url: "/?only=1&only=2", expect: {backend: first}}
- {url: "/?only=2&only=1", expect: {backend: none}}
- {url: /, headers: {cookie: "a=1; beta=yes"}, expect: {backend: cookie}}
- {url: /, headers: {cookie: "notbeta=yes; beta=no"}, expect: {backend: none}}
- {url: /1/x%20y/3, expect: {backend: segment}}
- {url: /1/2/hidden, expect: {backend: segments}}
- {url: /not, expect: {backend: not}}
- {url: /not, headers: {x-preview: ["false", "true"]}, expect: {backend: none}}
- {url: /some, headers: {x-tag: [a, b]}, expect: {backend: not-regex}}
- {url: /some, expect: {backend: none}}
- {url: "/?n", headers: {cookie: b=}, expect: {backend: nested}}
- {url: "/?n&m=", headers: {x-a: "1"}, expect: {backend: none}}
- {url: /, auth: {realm: {roles: [user, admin]}}, expect: {backend: admin}}
- {url: /, auth: {realm: {roles: [user]}}, expect: {backend: none}}
- {url: /, auth: {"https://example.com/tier": 2}, expect: {backend: dotted}}
- {url: /local, expect: {backend: local}}
- {url: /scheme, expect: {backend: plain}}
- {url: "https://localhost/scheme", expect: {backend: none}}
- {url: /body, body: '{"kind":"order"}', expect: {backend: body, path: /order/order}}
- {url: /body, expect: {backend: empty}}
- {url: /body, body: other, expect: {backend: none}}
- {url: /body, body: "0123456789012345678901234567890123456789012345678901234567890123456789", expect: {status: 413, forwarded: false}}
- {url: /else, body: "0123456789012345678901234567890123456789012345678901234567890123456789", expect: {backend: none}}
- {url: /form, body: user=a+b, headers: {content-type: application/x-www-form-urlencoded}, expect: {backend: form}}
- {url: /form, body: user=a+b, headers: {content-type: text/plain}, expect: {backend: none}}
---
rules:
- {match: {path: {prefix: /named}}, backend: shop}
tests:
- {url: /named, headers: {x-rewright-backend: [admin, other]}, expect: {backend: shop}}
- {url: /other, headers: {x-rewright-backend: admin}, expect: {headers: {x-rewright-backend: null}}}
---
tests:
- {name: an empty configuration, url: "/a%2fb;c?d=e+f&&g", headers: {x-a: ["1", "2"]}, expect: {path: "/a%2fb;c?d=e+f&&g", headers: {x-a: ["1", "2"]}}}
---
rules:
- {match: {path: {prefix: /café}}, rewrite: {prefix: /th%C3%A9}}
- {match: {path: {exact: /%7Euser}}, backend: exact}
- {match: {path: {template: "/@admin/{id}/a%2fb"}}, rewrite: {path: "/${id}"}}
- {match: {path: {regex: "^/%61s-sent"}}, backend: regex}
unmatched: reject
tests:
- {url: /c%61f%c3%a9/%7e%c3, pathAsIs: true, expect: {path: /th%C3%A9/%7e%c3}}
- {url: /caf%c3%a9/a, reply: {status: 302, headers: {location: /th%c3%a9/b}}, expect: {location: /caf%c3%a9/b}}
- {url: /caf%c3%a9%2Fa, expect: {status: 404}}
- {url: /~user, expect: {backend: exact}}
- {url: /%7eus%65r, pathAsIs: true, expect: {backend: exact, path: /%7eus%65r}}
- {url: /%40%61dmin/%37/a%2Fb, pathAsIs: true, expect: {path: /%37}}
- {url: /@admin/7/a/b, expect: {status: 404}}
- {url: /%61s-sent, pathAsIs: true, expect: {backend: regex}}
- {url: /as-sent, expect: {status: 404}}
---
rules:
- {match: {path: {exact: /own}, when: {connection: address, cidr: [127.0.0.0/8]}}, respond: {status: 204}}
- {match: {when: {header: x-ip, cidr: [192.0.2.0/24, "2001:db8::/32"]}}, respond: {status: 403}}
tests:
- {url: /own, connection: {address: 127.0.0.1}, expect: {status: 204}}
- {url: /, headers: {x-ip: ["10.0.0.1", "::ffff:192.0.2.7"]}, expect: {status: 403}}
- {url: /, headers: {x-ip: "2001:DB8::1"}, expect: {status: 403}}
- {url: /, headers: {x-ip: 192.0.3.0}, expect: {forwarded: true}}
- {url: /, expect: {forwarded: true}}
---
maps: {region: {entries: {de: eu}, default: na}}
backends: {shop-eu: {}, shop-na: {}}
rules:
- {match: {path: {exact: /named}}, backend: shop-admin}
- {match: {path: {exact: /dollar}}, backend: a$1}
- {match: {path: {template: "/pick/{pool}"}}, backend: shop-$1}
- {backend: "shop-${header.x-country|lower|map:region}"}
tests:
- {url: /, headers: {x-country: DE}, expect: {backend: shop-eu}}
- {url: /, expect: {backend: shop-na}}
- {url: /pick/eu, expect: {backend: shop-eu}}
- {url: /pick/admin, expect: {status: 404, forwarded: false}}
- {url: /dollar, expect: {backend: a$1}}
---
# Modifiers apply to each value, until `joined` makes one value of them.
maps: {size: {entries: {s: small, l: large, "s,l": both}}}
rules:
- {match: {when: {variable: "header.x-role|decoded", equals: root}}, respond: {status: 403}}
- request: {headers: [{set: x-each, value: "${query.n|lower|map:size|joined}"}, {set: x-all, value: "${query.n|joined|map:size}"}]}
  response: {headers: [{set: x-each, value: "${response.header.x-n|map:size|joined|upper}"}]}
tests:
- {url: /, headers: {x-role: [guest, r%6fot]}, expect: {status: 403}}
- {url: "/?n=s&n=l", expect: {headers: {x-each: "small,large", x-all: both}}}
- {url: "/?n=S&n=m&n=l", reply: {headers: {x-n: [s, l]}}, expect: {headers: {x-each: "small,large", x-all: null}, responseHeaders: {x-each: "SMALL,LARGE"}}}
