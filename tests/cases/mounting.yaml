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
- {url: "http://www.test/app/a", headers: {origin: "null"}, expect: {headers: {origin: "null"}}}
- {url: "http://www.test/app/a", headers: {origin: "http://www.test@evil.test"}, expect: {headers: {origin: "http://www.test@evil.test"}}}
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
---
rules:
- {mount: {at: /app, host: in.test}, backend: app, mapResponses: {locationParameters: [next, redirect_uri]}}
- {mount: /plain}
- {mount: /admin, mapResponses: {keepPublic: false}}
- {mount: {at: /api, to: /api/v2}}
- {mount: "/t/{tenant}"}
- {match: {path: {prefix: /stored}}, rewrite: {prefix: /}, backend: app}
backends: {app: {url: "http://10.0.0.7:8080"}}
tests:
- url: /app/
  reply: {headers: {link: ['</v2?n=1>; rel="next"; title="\"</a>", <http://in.test/b>,<c>', "<//other.test/d>, </unclosed"]}}
  expect: {responseHeaders: {link: ['</app/v2?n=1>; rel="next"; title="\"</a>", </app/b>,<c>', "<//other.test/d>, </unclosed"]}}
- url: "https://www.test:81/app/"
  reply: {status: 401, headers: {www-authenticate: ['Basic realm="Staff", Bearer Realm = "http://in.test/token",service="http://in.test/"', 'Digest xrealm="/a']}}
  expect: {responseHeaders: {www-authenticate: ['Basic realm="Staff", Bearer Realm = "https://www.test:81/app/token",service="http://in.test/"', 'Digest xrealm="/a']}}
- {url: /app/, reply: {status: 302, headers: {location: "/login?next=/a%3Fb%3D1&other=/a&next=b#c"}}, expect: {location: "/app/login?next=%2Fapp%2Fa%3Fb%3D1&other=/a&next=b#c"}}
- {url: /app/, reply: {status: 302, headers: {location: "https://id.test/?redirect_uri=http%3A%2F%2Fin.test%2Fback"}}, expect: {location: "https://id.test/?redirect_uri=http%3A%2F%2Flocalhost%2Fapp%2Fback"}}
- {url: /plain/, reply: {status: 302, headers: {location: "/login?next=/a"}}, expect: {location: "/plain/login?next=/a"}}
- {url: /app/, reply: {status: 302, headers: {location: "http://10.0.0.7:8080/a"}}, expect: {location: /app/a}}
- {url: /plain/, reply: {status: 302, headers: {location: "http://10.0.0.7:8080/a"}}, expect: {location: /app/a}}
- {url: /app/, reply: {status: 302, headers: {location: /app/a, content-location: "http://in.test/app/b", set-cookie: a=1; Path=/app}}, expect: {location: /app/a, responseHeaders: {content-location: /app/b, set-cookie: a=1; Path=/app}}}
- {url: /admin/, reply: {status: 302, headers: {location: /admin/a}}, expect: {location: /admin/admin/a}}
- {url: /api/, reply: {status: 302, headers: {location: /api/v2/a, content-location: /api/b}}, expect: {location: /api/a, responseHeaders: {content-location: /api/b}}}
- {url: '/t/a>;"b/', pathAsIs: true, reply: {headers: {link: </c>}}, expect: {responseHeaders: {link: "</t/a%3E;%22b/c>"}}}
- {url: /stored/, reply: {status: 302, headers: {location: /stored/a, link: </b>}}, expect: {location: /stored/stored/a, responseHeaders: {link: </b>}}}
---
rules:
- mount:
    at: /app
    host: in.test
    script: false
    replace: [{text: '"/dash"', with: '"/app/dash"', types: [text/javascript, text/html]}, {text: Acme, with: "${x}"}]
- {mount: {at: /base, to: /b}}
- {mount: /links, mapResponses: {bodies: false}}
- {mount: /policy, response: {headers: [{set: content-security-policy, value: "script-src 'nonce-${request.id}'"}]}}
- {match: {path: {template: "/t/{tenant}/{rest*}"}}, rewrite: {path: "/${rest}"}, mapResponses: {bodies: true, script: true}}
- {match: {path: {prefix: /stored}}, rewrite: {prefix: /}}
tests:
- {url: /app/, reply: {body: '<a href="/dash">Acme</a><img src=//IN.test/a><a href="http://localhost/a">'}, expect: {body: '<a href="/app/dash">${x}</a><img src=/app/a><a href="http://localhost/a">'}}
- {url: /app/a.js, reply: {headers: {content-type: application/javascript}, body: 'go("/dash", "/b") // Acme'}, expect: {body: 'go("/app/dash", "/b") // Acme'}}
- {url: /app/a.css, reply: {headers: {content-type: "Text/CSS; charset=latin1"}, body: "a{b:url(/c)}"}, expect: {body: "a{b:url(/app/c)}"}}
- {url: /app/, method: PROPFIND, reply: {status: 207, headers: {content-type: text/xml}, body: "<D:href>/a</D:href>"}, expect: {body: "<D:href>/app/a</D:href>"}}
- {url: /app/, reply: {headers: {content-type: text/xml}, body: "<href>/a</href>"}, expect: {body: "<href>/a</href>"}}
- {url: /app/, reply: {status: 404, body: "<a href=/>"}, expect: {body: "<a href=/app/>"}}
- {url: /base/, reply: {body: "<a href=/b/a><a href=/c><a href='/\\b'>"}, expect: {body: "<a href=/base/a><a href=/c><a href='/\\b'>"}}
- {url: /stored/, headers: {accept-encoding: gzip}, reply: {body: "<html><a href=/a>"}, expect: {body: "<html><a href=/a>", headers: {accept-encoding: gzip}}}
- {url: "https://www.test/app/", reply: {body: "<base href=//cdn.test/><a href=/a><a href=//in.test/b>"}, expect: {body: "<base href=//cdn.test/><a href=/a><a href=https://www.test/app/b>"}}
- {url: /app/, reply: {body: "<base href=http://localhost/app/><a href=/a>"}, expect: {body: "<base href=http://localhost/app/><a href=/app/a>"}}
- {url: /app/, reply: {headers: {content-type: application/xhtml+xml}, body: '<script src="/a.js"/><a href="/b"/>'}, expect: {body: '<script src="/app/a.js"/><a href="/app/b"/>'}}
# What passes unchanged.
- {url: /app/, reply: {status: 206, body: "<a href=/a>"}, expect: {body: "<a href=/a>"}}
- {url: /app/, reply: {headers: {content-encoding: gzip, etag: '"1"'}, body: "<a href=/a>"}, expect: {body: "<a href=/a>", responseHeaders: {etag: '"1"'}}}
- {url: /app/, reply: {headers: {cache-control: [private, No-Transform]}, body: "<a href=/a>"}, expect: {body: "<a href=/a>"}}
- {url: /app/, reply: {headers: {content-disposition: "attachment; filename=a"}, body: "<a href=/a>"}, expect: {body: "<a href=/a>"}}
- {url: /app/, reply: {headers: {content-type: "text/html;charset=utf-16"}, body: "<a href=/a>"}, expect: {body: "<a href=/a>"}}
# What the backend is asked for.
- {url: /base/a.json, headers: {accept-encoding: br, sec-fetch-dest: document}, expect: {headers: {accept-encoding: identity}}}
- {url: /base/a, expect: {headers: {accept-encoding: identity}}}
- {url: /base/a, headers: {accept-encoding: br, accept: "text/css,*/*;q=0.1"}, expect: {headers: {accept-encoding: identity}}}
- {url: /base/a.html, headers: {accept-encoding: br, accept: "application/json, */*"}, expect: {headers: {accept-encoding: identity}}}
- {url: /base/a.png, method: PROPFIND, headers: {accept-encoding: br}, expect: {headers: {accept-encoding: identity}}}
- {url: /base/a, headers: {accept-encoding: br, accept: "application/json, */*"}, expect: {headers: {accept-encoding: br}}}
- {url: /base/a, headers: {accept-encoding: br, sec-fetch-dest: script}, expect: {headers: {accept-encoding: br}}}
- {url: /base/a.js, headers: {accept-encoding: br, accept: "*/*"}, expect: {headers: {accept-encoding: br}}}
- {url: /app/a.js, headers: {accept-encoding: br, accept: "*/*"}, expect: {headers: {accept-encoding: identity}}}
# The script.
- {url: /base/, reply: {body: "<html><head><title>"}, expect: {bodyContains: ['<html><head><script src="/base/_rewright/mount.js?v=', '" data-backend="/b"></script><title>']}}
- {url: /links/, reply: {body: "<head><a href=/a>"}, expect: {bodyContains: ["></script><a href=/a>"]}}
- {url: /policy/, reply: {body: "<head>"}, expect: {bodyContains: [' nonce="']}}
- {url: /base/, reply: {headers: {content-security-policy: "default-src 'none'"}, body: "<head><a href=/b>"}, expect: {body: "<head><a href=/base>", responseHeaders: {content-security-policy: "default-src 'none'"}}}
- {url: /base/, reply: {headers: {content-security-policy: "script-src https://cdn.test"}, body: "<head>"}, expect: {body: "<head>"}}
- {url: /base/, reply: {headers: {content-security-policy: "script-src localhost/base/"}, body: "<head>"}, expect: {bodyContains: ["<head><script"]}}
- {url: /base/, headers: {sec-fetch-dest: document}, reply: {headers: {content-type: "text/html; charset=unicode"}, body: "<p>"}, expect: {body: "<p>"}}
- {url: /base/, reply: {body: "<tr>"}, expect: {body: "<tr>"}}
- {url: /base/, headers: {sec-fetch-dest: iframe}, reply: {body: "<p>"}, expect: {bodyContains: ["></script><p>"]}}
- {url: /base/w.js, headers: {sec-fetch-dest: worker}, reply: {headers: {content-type: text/javascript}, body: "own()"}, expect: {bodyContains: ['"prefix":"/base"', "; own()"], responseHeaders: {vary: Sec-Fetch-Dest}}}
- {url: /base/_rewright/mount.js, expect: {forwarded: false, status: 200, responseHeaders: {cache-control: no-cache}}}
- {url: /t/a/_rewright/mount.js, expect: {forwarded: false, status: 200}}
- {url: /base/a/_rewright/mount.js, expect: {forwarded: true}}
- {url: /app/_rewright/mount.js, expect: {forwarded: true}}
- url: "/t/\"'><b>(&lt;,\\/"
  pathAsIs: true
  reply: {body: "<head><a href=/a style=b:url(/c)>"}
  expect: {bodyContains: ['src="/t/%22%27%3E%3Cb%3E%28%26lt%3B%2C%5C/_rewright', "<a href=/t/%22%27%3E%3Cb%3E%28%26lt%3B%2C%5C/a style=b:url(/t/%22%27%3E%3Cb%3E%28%26lt%3B%2C%5C/c)>"]}
---
# A client's part of a prefix means nothing in a body. Configured text keeps its spelling.
rules:
- {mount: "/@c++/{name}"}
- mount: "/pair/{name}"
  mapResponses: {locations: [{from: /old, to: "/new/${name}/a?b=c"}]}
- {mount: "/{tenant}"}
tests:
- url: "/&sol;other.test/c"
  reply: {headers: {location: /d}, body: "<head><iframe srcdoc='<a href=/a>'></iframe><svg><style>a{b:url(/b)}</style>"}
  expect:
    location: "/&sol;other.test/d"
    bodyContains: ['src="/%26sol%3Bother.test/_rewright', "href=/%26sol%3Bother.test/a>", "url(/%26sol%3Bother.test/b)"]
- {url: "/a!$&*+,;=:@%20/s.css", reply: {headers: {content-type: text/css}, body: "url(/a)"}, expect: {body: "url(/a%21%24%26%2A%2B%2C%3B%3D%3A%40%20/a)"}}
- {url: "/&gt;/w.js", headers: {sec-fetch-dest: worker}, reply: {headers: {content-type: text/javascript}, body: "a()"}, expect: {bodyContains: ['"prefix":"/%26gt%3B"']}}
- {url: "/@c++/a+b/", reply: {body: "<a href=/a>"}, expect: {body: "<a href=/@c++/a%2Bb/a>"}}
- {url: "/pair/&rpar;/", reply: {body: "<a href=/old>"}, expect: {body: "<a href=/new/%26rpar%3B/a?b=c>"}}
---
# Captures are numbered as written. The number after the last has the meaning that stored configurations gave it.
rules:
- mount: "/a/{name}"
  match: {when: {header: x-a, regex: "(.)(.)"}}
  request: {headers: [{set: x-seen, value: "$1 $2 $3 $4"}]}
- {mount: "/b/{name}", request: {headers: [{set: x-seen, value: "$1 $2"}]}}
tests:
- {url: /a/n/rest, headers: {x-a: yz}, expect: {headers: {x-seen: n y z z}}}
- {url: /b/n/rest, expect: {headers: {x-seen: n rest}}}
---
# Edits come before the body, but an encoding is still there when its header has gone.
rules:
- {mount: /freed, response: {headers: [{set: cache-control, value: private}, {remove: content-disposition}, {remove: content-encoding}]}}
- {mount: /fixed, response: {headers: [{append: cache-control, value: no-transform}]}}
tests:
- {url: /freed/, reply: {headers: {cache-control: no-transform, content-disposition: attachment}, body: "<a href=/a>"}, expect: {body: "<a href=/freed/a>"}}
- {url: /freed/, reply: {headers: {content-encoding: br}, body: "<a href=/a>"}, expect: {body: "<a href=/a>"}}
- {url: /fixed/, reply: {headers: {cache-control: private}, body: "<a href=/a>"}, expect: {body: "<a href=/a>"}}
---
# Dot segments stop at the backend's root, and so at the prefix.
rules: [{mount: /p}, {mount: {at: /q/r, to: /w}}, {mount: "/t/{name}"}]
tests:
- {url: /p/, reply: {status: 302, headers: {location: "/../a?b/../c"}}, expect: {location: "/p/a?b/../c"}}
- {url: /p/, reply: {status: 302, headers: {location: /a/../b}}, expect: {location: /p/a/../b}}
- {url: /p/, reply: {status: 302, headers: {location: /..//other.test}}, expect: {location: /p//other.test}}
- {url: /p/a, reply: {status: 302, headers: {location: ../b}}, expect: {location: /p/b}}
- {url: /p/a/b, reply: {status: 302, headers: {location: ../c}}, expect: {location: ../c}}
- {url: /p/a/b, reply: {status: 302, headers: {location: c/../../%2e%2e/d}}, expect: {location: /p/d}}
- {url: /t/n/a/b, reply: {status: 302, headers: {location: ../c, content-location: ../../d}}, expect: {location: ../c, responseHeaders: {content-location: /t/n/d}}}
- {url: /q/r/a, reply: {status: 302, headers: {location: ../w/b}}, expect: {location: /q/r/b}}
- {url: /q/r/a, reply: {status: 302, headers: {location: /x/../w/b}}, expect: {location: /q/r/b}}
- {url: /p/, reply: {body: "<a href=/../a><a href=../b>"}, expect: {body: "<a href=/p/a><a href=../b>"}}
---
# One URL has one body, or says what the body varies by.
rules: [{mount: /p}, {mount: {at: /plain, script: false}}]
tests:
- url: /p/
  headers: {sec-fetch-dest: image, accept-encoding: gzip}
  reply: {headers: {content-encoding: gzip, cache-control: max-age=60, cdn-cache-control: max-age=60, vary: Accept-Encoding}, body: "<a href=/a>"}
  expect: {responseHeaders: {cache-control: no-store, cdn-cache-control: null, vary: "Accept-Encoding,Sec-Fetch-Dest,Upgrade-Insecure-Requests,Accept"}}
- {url: /plain/, reply: {headers: {content-encoding: gzip, cache-control: max-age=60}, body: a}, expect: {responseHeaders: {cache-control: max-age=60, vary: null}}}
- {url: /plain/a.png, reply: {headers: {content-encoding: gzip, cache-control: no-transform}, body: a}, expect: {responseHeaders: {cache-control: no-transform}}}
- {url: /p/, reply: {body: "<p>"}, expect: {responseHeaders: {vary: "Sec-Fetch-Dest,Upgrade-Insecure-Requests"}}}
- {url: /p/a.js, reply: {headers: {content-type: text/javascript, etag: '"1"'}, body: a()}, expect: {body: a(), responseHeaders: {vary: Sec-Fetch-Dest, etag: '"1"'}}}
- {url: /p/a.js, headers: {sec-fetch-dest: worker, if-none-match: '"1"', if-modified-since: a}, expect: {headers: {if-none-match: null, if-modified-since: null}}}
- {url: /p/, headers: {if-modified-since: a}, reply: {status: 304, headers: {etag: '"1"', vary: Cookie}}, expect: {responseHeaders: {etag: null, vary: "Cookie,Sec-Fetch-Dest,Upgrade-Insecure-Requests"}}}
- {url: /plain/, headers: {if-modified-since: a, sec-fetch-dest: image}, reply: {status: 304, headers: {etag: '"1"'}}, expect: {responseHeaders: {etag: null}}}
- {url: /p/, headers: {if-none-match: '"1"'}, reply: {status: 304, headers: {etag: '"1"'}}, expect: {responseHeaders: {etag: '"1"', vary: null}}}
- {url: /p/a, headers: {range: bytes=5-, if-range: "Thu, 01 Jan 2026 00:00:00 GMT"}, expect: {headers: {range: null, if-range: null}}}
- {url: /p/a, headers: {range: bytes=5-, if-range: '"1"', sec-fetch-dest: document}, expect: {headers: {range: bytes=5-, if-range: '"1"'}}}
- {url: /p/a.css, headers: {range: bytes=5-}, expect: {headers: {range: null}}}
- {url: /p/a, headers: {range: bytes=5-, accept: text/html}, expect: {headers: {range: null}}}
- {url: /p/a, headers: {range: "bytes=0-1,5-"}, expect: {headers: {range: null}}}
- {url: /p/a.zip, headers: {range: bytes=5-, if-range: "Thu, 01 Jan 2026 00:00:00 GMT"}, expect: {headers: {range: bytes=5-}}}
- {url: /plain/a, headers: {range: bytes=5-}, reply: {status: 206, body: a}, expect: {headers: {range: bytes=5-}, responseHeaders: {cache-control: no-store, vary: Range}}}
- {url: /plain/a, headers: {range: bytes=5-}, reply: {status: 206, headers: {content-type: video/mp4}}, expect: {responseHeaders: {cache-control: null, vary: null}}}
