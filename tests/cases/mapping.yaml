rules:
- {match: {path: {prefix: /shop}}, rewrite: {prefix: /store, host: "store.internal:8080"}}
- {match: {path: {prefix: /pay}}, rewrite: {prefix: /, host: pay.internal}}
- {match: {hosts: [id.test], path: {template: "/sso/{rest*}"}}, rewrite: {path: "/auth/${rest}", host: id.internal}}
- {match: {hosts: ["*.wild.test"]}, rewrite: {host: wild.internal}}
- {match: {path: {prefix: /raw}}, rewrite: {prefix: /, host: raw.internal}, mapResponses: false}
- {match: {path: {prefix: /app}}, rewrite: {prefix: /}}
- {match: {path: {prefix: /aware}}, rewrite: {prefix: /, host: aware.internal}, forwardedPrefix: true}
- {match: {path: {template: "/t/{tenant}/{rest*}"}}, rewrite: {path: "/app/${rest}?t=${tenant}"}}
- {match: {path: {regex: "^/opt(?:/(.*))?$"}}, rewrite: {path: /o/$1}}
- {match: {path: {regex: "^/img-(.*)$"}}, rewrite: {path: /files/$1}}
- {match: {path: {exact: /fixed}}, rewrite: {path: /index.php, host: fixed.internal}}
- {match: {path: {prefix: /}}, rewrite: {prefix: /root}}
tests:
- {url: /shop, reply: {status: 302, headers: {location: "http://STORE.internal:8080/store/a%2f?b=/store#/store"}}, expect: {location: "/shop/a%2f?b=/store#/store"}}
- {url: /shop, reply: {status: 301, headers: {location: "//store.internal/store"}}, expect: {location: /shop}}
- {url: /shop, reply: {status: 302, headers: {location: "http://store.internal:9090/store"}}, expect: {location: "http://store.internal:9090/store"}}
- {url: /shop, reply: {status: 302, headers: {location: "http://store.internal@evil.test/store"}}, expect: {location: "http://store.internal@evil.test/store"}}
- {url: /shop, reply: {status: 302, headers: {location: /storefront}}, expect: {location: /storefront}}
- {url: /shop, reply: {status: 302, headers: {location: store/a}}, expect: {location: store/a}}
- {url: /shop, reply: {status: 302, headers: {location: "ftp://store.internal/store"}}, expect: {location: "ftp://store.internal/store"}}
- {url: /shop, reply: {status: 201, headers: {location: /store/7}}, expect: {location: /shop/7}}
- {url: /shop, reply: {status: 202, headers: {location: /store/7, content-location: /store/8}}, expect: {location: /shop/7, responseHeaders: {content-location: /shop/8}}}
- {url: /shop, reply: {headers: {refresh: "5; URL = '/store/a' "}}, expect: {responseHeaders: {refresh: "5; URL = '/shop/a'"}}}
- {url: /shop, reply: {headers: {refresh: "0,/store"}}, expect: {responseHeaders: {refresh: "0,/shop"}}}
- {url: /shop, reply: {headers: {refresh: "30"}}, expect: {responseHeaders: {refresh: "30"}}}
- {url: /shop, reply: {status: 302, headers: {location: "https://pay.internal"}}, expect: {location: /pay/}}
- {url: "http://www.test:81/shop", reply: {status: 302, headers: {location: "http://id.internal/auth/in"}}, expect: {location: "http://id.test:81/sso/in"}}
- {url: /shop, reply: {status: 302, headers: {location: "http://wild.internal/a"}}, expect: {location: "http://wild.internal/a"}}
- {url: /shop, reply: {status: 302, headers: {location: "http://raw.internal/a"}}, expect: {location: "http://raw.internal/a"}}
- {url: /raw, reply: {status: 302, headers: {location: /a}}, expect: {location: /a}}
- {url: "http://a.wild.test/x", reply: {status: 302, headers: {location: "http://wild.internal/y"}}, expect: {location: /y}}
- url: "http://www.test:81/shop"
  reply: {headers: {set-cookie: ["a=/store;  PATH = /store/x ;Domain=.Store.Internal; Secure", "Path=/store; Path=/", "c=1; Domain=other.test; Path=/else"]}}
  expect: {responseHeaders: {set-cookie: ["a=/store;  PATH = /shop/x ;Domain=www.test; Secure", "Path=/store; Path=/", "c=1; Domain=other.test; Path=/else"]}}
- {url: "http://www.test/app", reply: {status: 301, headers: {location: "https://www.test/login"}}, expect: {location: "https://www.test/app/login"}}
- {url: "https://www.test/app", reply: {status: 301, headers: {location: "http://www.test/login"}}, expect: {location: /app/login}}
- {url: /aware/x, headers: {x-forwarded-prefix: /evil}, reply: {status: 302, headers: {location: /aware/y}}, expect: {headers: {x-forwarded-prefix: /aware}, location: /aware/y}}
- {url: /aware/x, reply: {status: 302, headers: {location: "http://aware.internal/aware/y", set-cookie: "a=1; Path=/aware"}}, expect: {location: /aware/y, responseHeaders: {set-cookie: "a=1; Path=/aware"}}}
- {url: /aware/x, reply: {status: 302, headers: {location: /y}}, expect: {location: /aware/y}}
- {url: /t/acme/a/b, reply: {status: 302, headers: {location: /app/login}}, expect: {location: /t/acme/login}}
- {url: /t/acme, reply: {status: 302, headers: {location: /app/login}}, expect: {location: /t/acme/login}}
- {url: "/t/a;Domain=evil.test/x", reply: {headers: {set-cookie: "s=1; Path=/app"}}, expect: {responseHeaders: {set-cookie: "s=1; Path=/app"}}}
- {url: /opt, reply: {status: 302, headers: {location: /o/login}}, expect: {location: /opt/login}}
- {url: /img-a, reply: {status: 302, headers: {location: /files/b}}, expect: {location: /img-b}}
- {url: /fixed, reply: {status: 302, headers: {location: /login, set-cookie: "a=1; Domain=fixed.internal"}}, expect: {location: /login, responseHeaders: {set-cookie: "a=1; Domain=localhost"}}}
- {url: /x, reply: {status: 302, headers: {location: /root}}, expect: {location: /}}
- {url: /x, reply: {status: 302, headers: {location: /root//evil.test}}, expect: {location: "http://localhost//evil.test"}}
- {url: /x, reply: {status: 302, headers: {location: '/root/\evil.test'}}, expect: {location: 'http://localhost/\evil.test'}}
---
rules:
- match: {path: {template: "/{tenant}/{rest*}"}}
  rewrite: {path: "/${rest}"}
  mapResponses:
    locations:
    - {from: "http://legacy.internal/app", to: "https://${request.authority}/${tenant}"}
    - {regex: '^/item\.php\?id=(\d+)$', to: /items/$1}
    - {from: /strip, to: ""}
    cookiePaths: [{regex: "^/$", to: "/${tenant}"}]
    cookieDomains: [{from: legacy.internal, to: ""}, {regex: '^(\w+)\.corp$', to: $1.example.com}]
tests:
- {url: "http://www.test:81/a/x", reply: {status: 302, headers: {location: "http://legacy.internal/app/y?z"}}, expect: {location: "https://www.test:81/a/y?z"}}
- {url: /a/x, reply: {status: 302, headers: {location: "http://legacy.internal/apple"}}, expect: {location: "http://legacy.internal/apple"}}
- {url: /a/x, reply: {status: 302, headers: {location: "/item.php?id=7"}}, expect: {location: /items/7}}
- {url: /a/x, reply: {status: 302, headers: {location: /strip//evil.test}}, expect: {location: "http://localhost//evil.test"}}
- {url: /a/x, reply: {status: 302, headers: {location: /derived}}, expect: {location: /a/derived}}
- {url: /a/x, reply: {headers: {set-cookie: ["s=1; Domain=.Legacy.internal; Path=/", "t=2; domain=eu.corp"]}}, expect: {responseHeaders: {set-cookie: ["s=1; Path=/a", "t=2; domain=eu.example.com"]}}}
---
rules:
- {match: {path: {prefix: /old}}, rewrite: {host: in.test, substitute: {regex: ^/old, with: /new}}}
- {match: {path: {prefix: /shop}}, rewrite: {prefix: /my_store, substitute: {regex: _, with: "--"}}}
- {match: {path: {prefix: /shrink}}, rewrite: {prefix: /a/b, substitute: {regex: ^/a, with: ""}}}
- {match: {path: {prefix: /across}}, rewrite: {prefix: /a, substitute: {regex: "^/a/v1(/.*)", with: /one$1}}}
- {match: {path: {prefix: /pages}}, rewrite: {prefix: /p, substitute: {regex: '\.html$', with: ""}}}
- {match: {path: {prefix: /cut}}, rewrite: {substitute: {regex: ^/cut/, with: ""}}, forwardedPrefix: true}
- {match: {path: {prefix: /strict}}, rewrite: {prefix: /(a), escape: strict}}
- {match: {path: {prefix: /again}}, rewrite: {prefix: /shop}, dispatch: true}
tests:
- {url: /old/cart, reply: {status: 302, headers: {location: "http://in.test/new/login", set-cookie: a=1; Path=/new}}, expect: {location: /old/login, responseHeaders: {set-cookie: a=1; Path=/old}}}
- {url: /old, reply: {status: 302, headers: {location: /new/}}, expect: {location: /old/}}
- {url: /shop/x, reply: {status: 302, headers: {location: /my--store/login}}, expect: {location: /shop/login}}
- {url: /shop/a_b/c, reply: {status: 302, headers: {location: /my--store/a--b/d, content-location: /my--store/e}}, expect: {location: /shop/a_b/d, responseHeaders: {content-location: /shop/e}}}
- {url: /shop/x, reply: {status: 302, headers: {location: "http://in.test/old/x"}}, expect: {location: "http://in.test/old/x"}}
- {url: /shrink/x/y, reply: {status: 302, headers: {location: /b/z}}, expect: {path: /b/x/y, location: /shrink/z}}
- {url: /across/v1/x/y, reply: {status: 302, headers: {location: /one/z}}, expect: {location: /across/v1/z}}
- {url: /pages/a.html, reply: {status: 302, headers: {location: /p/a/edit}}, expect: {path: /p/a, location: /pages/a/edit}}
- {url: /cut/a, reply: {status: 302, headers: {location: /b}}, expect: {path: /a, headers: {x-forwarded-prefix: /cut}, location: /cut/b}}
- {url: /strict/x, reply: {status: 302, headers: {location: /(a)/y}}, expect: {path: /%28a%29/x, location: /strict/y}}
- {url: /again/a_b, reply: {status: 302, headers: {location: /my--store/c}}, expect: {location: /again/c}}
---
rules:
- mapResponses:
    locations:
    - {from: "http://legacy.test/", to: /shop}
    - {from: "http://root.test", to: /}
    - {from: /gone, to: ""}
    - {from: /files/, to: /img-}
    - {from: /t, to: "/${header.x-tenant}"}
    cookiePaths: [{from: /app, to: /}, {from: /, to: /shop}]
tests:
- {url: /, reply: {status: 302, headers: {location: "http://legacy.test/cart", content-location: "http://legacy.test/?a"}}, expect: {location: /shop/cart, responseHeaders: {content-location: "/shop?a"}}}
- {url: /, reply: {status: 302, headers: {location: "http://root.test/pay"}}, expect: {location: /pay}}
- {url: /, reply: {status: 302, headers: {location: "/gone?a"}}, expect: {location: "/?a"}}
- {url: /, reply: {status: 302, headers: {location: /files/a}}, expect: {location: /img-a}}
- {url: /, reply: {status: 302, headers: {location: /t/a}}, expect: {location: /a}}
- {url: /, reply: {headers: {set-cookie: [a=1; Path=/cart, b=1; Path=/app/x, c=1; Path=/]}}, expect: {responseHeaders: {set-cookie: [a=1; Path=/shop/cart, b=1; Path=/x, c=1; Path=/shop]}}}
- {url: /, reply: {headers: {set-cookie: [__Host-a=1; Path=/, __HOST-b=1; path=/]}}, expect: {responseHeaders: {set-cookie: [__Host-a=1; Path=/, __HOST-b=1; path=/]}}}
---
rules:
- match: {path: {prefix: /a}}
  rewrite: {prefix: /b}
  mapResponses: {locations: [{from: "http://in.test", to: "https://${request.authority}/a"}]}
  response: {headers: [{set: x-first, value: "1"}]}
  dispatch: {forgetResponseEdits: true}
tests:
- {url: /a/x, reply: {status: 302, headers: {location: "http://in.test/y"}}, expect: {location: "https://localhost/a/y", responseHeaders: {x-first: null}}}
---
rules:
- {match: {path: {prefix: /two}}, backend: two}
- {match: {path: {prefix: /off}}, backend: two, mapResponses: false}
- {match: {path: {prefix: /own}}, rewrite: {host: own.test}}
backends:
  two: {instances: [{url: "http://one.test:81"}, {url: "http://two.test:81"}], instanceHost: true}
  default: {url: "http://lone.test:82", instanceHost: true}
tests:
- {url: /two, reply: {status: 302, headers: {location: "http://two.test:81/login"}}, expect: {location: /login}}
- {url: /off, reply: {status: 302, headers: {location: "http://two.test:81/login"}}, expect: {location: "http://two.test:81/login"}}
- {url: /other, reply: {status: 302, headers: {location: "http://lone.test:82/a"}}, expect: {host: "lone.test:82", location: /a}}
- {url: /other, reply: {status: 302, headers: {location: "http://one.test:81/two/a"}}, expect: {location: /two/a}}
- {url: /own, expect: {host: own.test}}
