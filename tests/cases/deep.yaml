rules:
- mount: {at: /app, deep: true}
- mount: /plain
- mount: {at: /text, deep: true, replace: [{text: secret, with: "", types: ["*/*"]}]}
- {mount: {at: /edits, deep: true}, request: {query: [{set: added, value: "1"}]}}
- {match: {path: {prefix: /long}}, rewrite: {prefix: /}, mapResponses: {bodies: true, script: true, deep: true}}
tests:
# Scripts.
- {url: /app/a.js, headers: {accept-encoding: br}, reply: {headers: {content-type: text/javascript}, body: location.a}, expect: {body: "(typeof $rewright==\"function\"?$rewright:v=>v)(location,0).a", headers: {accept-encoding: identity}}}
- {url: /long/a.js, reply: {headers: {content-type: text/javascript}, body: "import '/b.js'"}, expect: {body: "import '/long/b.js'"}}
- {url: /plain/a.js, reply: {headers: {content-type: text/javascript}, body: location.a}, expect: {body: location.a}}
- {url: /app/a, headers: {sec-fetch-dest: script}, reply: {headers: {content-type: text/plain}, body: location.a}, expect: {bodyContains: [$rewright], responseHeaders: {vary: Sec-Fetch-Dest}}}
- {url: /app/a.js, reply: {headers: {content-type: text/plain}, body: location.a}, expect: {body: location.a}}
- {url: /app/a, headers: {sec-fetch-dest: script}, reply: {headers: {content-type: application/json}, body: location.a}, expect: {body: location.a}}
- {url: /app/w.js, headers: {sec-fetch-dest: worker}, reply: {headers: {content-type: text/javascript}, body: location.a}, expect: {bodyContains: ["scope.location.href", "; (typeof $rewright==\"function\"?$rewright:v=>v)(location,0).a"]}}
- url: /app/
  reply: {body: "<p onclick='location.a' only=location.a><script type=' Module'>location.b</script><script type=text/template>location.c</script>"}
  expect: {body: "<p onclick='(typeof&#32;$rewright==&#34;function&#34;?$rewright:v=&#62;v)(location,0).a' only=location.a><script type=' Module'>(typeof $rewright==\"function\"?$rewright:v=>v)(location,0).b</script><script type=text/template>location.c</script>"}
- {url: /plain/, reply: {body: "<p onclick=location.a><script>location.b</script>"}, expect: {body: "<p onclick=location.a><script>location.b</script>"}}
- {url: /app/, reply: {body: "<iframe srcdoc='<script>a</script>'>"}, expect: {bodyContains: ["srcdoc='&#60;script&#32;src=&#34;/app/_rewright/mount.js"]}}
- {url: /app/, reply: {headers: {content-security-policy: "script-src 'nonce-n1'"}, body: "<iframe srcdoc='<script>a</script>'>"}, expect: {body: "<iframe srcdoc='<script>a</script>'>"}}
- {url: /app/, reply: {body: "<svg><script>a=&quot;location.b&quot;</script></svg>"}, expect: {body: "<svg><script>a=&quot;location.b&quot;</script></svg>"}}
- {url: /app/, reply: {body: "<svg><script>a&&location.b</script></svg>"}, expect: {bodyContains: [$rewright]}}
- {url: /app/, reply: {body: &arrow "<svg><script>({location}) =&gt; 1</script></svg>"}, expect: {body: *arrow}}
- {url: /app/, reply: {body: &and "<svg><script>var {location} = a &amp;&amp; b</script></svg>"}, expect: {body: *and}}
- {url: /app/_rewright/mount.js, expect: {bodyContains: [$rewrightImport]}}
# What stops a plain mount.
- {url: /app/, reply: {headers: {cache-control: no-transform}, body: "<a href=/a>"}, expect: {body: "<a href=/app/a>", responseHeaders: {cache-control: no-transform}}}
- {url: /app/a.js, reply: {headers: {content-type: text/javascript, content-disposition: attachment}, body: location.a}, expect: {body: location.a}}
# A copy from before the mount was deep is not kept.
- {url: /app/a.js, headers: {if-none-match: '"1"'}, expect: {headers: {if-none-match: null}}}
- {url: "/app/a.js?_rewright=unchanged", headers: {if-none-match: '"1"'}, reply: {status: 304, headers: {cache-control: public}}, expect: {responseHeaders: {cache-control: "public, private"}}}
- {url: /app/a.js, method: PUT, headers: {if-none-match: "*"}, expect: {headers: {if-none-match: "*"}}}
- {url: /app/a.png, headers: {if-none-match: '"1"'}, expect: {headers: {if-none-match: '"1"'}}}
# Other files.
- {url: /app/a.svg, reply: {headers: {content-type: image/svg+xml}, body: '<svg><style/><image href="/a"/></svg>'}, expect: {body: '<svg><style/><image href="/app/a"/></svg>'}}
- {url: /plain/a.svg, reply: {headers: {content-type: image/svg+xml}, body: '<image href="/a"/>'}, expect: {body: '<image href="/a"/>'}}
- {url: /app/m, reply: {headers: {content-type: application/manifest+json}, body: '{"scope":"/"}'}, expect: {body: '{"scope":"/app/"}'}}
- {url: /app/m.json, headers: {sec-fetch-dest: manifest}, reply: {headers: {content-type: application/json}, body: '{"scope":"/"}'}, expect: {body: '{"scope":"/app/"}', responseHeaders: {vary: Sec-Fetch-Dest}}}
- {url: /app/m.json, reply: {headers: {content-type: application/json}, body: '{"scope":"/"}'}, expect: {body: '{"scope":"/"}'}}
- {url: /app/r, reply: {headers: {content-type: application/speculationrules+json}, body: '{"urls":["/a"]}'}, expect: {body: '{"urls":["/app/a"]}'}}
- url: /app/
  reply: {headers: {speculation-rules: '"/r", "s"'}, body: '<script type=speculationrules>{"urls":["/a"]}</script>'}
  expect: {responseHeaders: {speculation-rules: '"/app/r", "s"'}, body: '<script type=speculationrules>{"urls":["/app/a"]}</script>'}
# Markers.
- url: /app/
  reply: {body: "<script src=/a?b#c integrity=x></script><link integrity=x href=d><link href=//cdn.test/e integrity=x><link href=data:f integrity=x><link href=g integrity=''><link rel=modulepreload href=h integrity=x>"}
  expect: {body: "<script src=/app/a?b&#38;_rewright=unchanged#c integrity=x></script><link integrity=x href=d?_rewright=unchanged><link href=//cdn.test/e integrity=x><link href=data:f integrity=x><link href=g integrity=''><link rel=modulepreload href=h integrity=x>"}
- url: /app/a.js?b&_rewright=unchanged
  headers: {if-none-match: '"0"'}
  reply: {headers: {content-type: text/javascript, etag: '"1"', cache-control: max-age=9}, body: location.a}
  expect: {path: /a.js?b, headers: {if-none-match: '"0"'}, body: location.a, responseHeaders: {etag: '"1"', cache-control: "max-age=9, private"}}
- {url: /edits/a.js?_rewright=unchanged, reply: {headers: {content-type: text/javascript}, body: location.a}, expect: {path: /a.js?added=1, body: location.a}}
- {url: /text/a.js?_rewright=unchanged, reply: {headers: {content-type: text/javascript}, body: location.secret}, expect: {path: /a.js, body: location.}}
- {url: /app/?_rewright=unchanged, headers: {sec-fetch-dest: document}, reply: {body: "<a href=/a>"}, expect: {bodyContains: ["<a href=/app/a>"]}}
- {url: /app/w.js?_rewright=worker, reply: {headers: {content-type: text/javascript}, body: own()}, expect: {path: /w.js, bodyContains: ['"prefix":"/app"']}}
- {url: /app/a.js?_rewright=other, expect: {path: /a.js?_rewright=other}}
- {url: /plain/a.js?_rewright=unchanged, expect: {path: /a.js?_rewright=unchanged}}
# Policies.
- {url: /app/, reply: {headers: {content-security-policy: "script-src 'none'"}, body: "<head>"}, expect: {body: "<head>", responseHeaders: {content-security-policy: "script-src 'none'"}}}
- url: /app/
  reply: {headers: {content-security-policy: "script-src 'unsafe-inline'"}, body: "<head>"}
  expect: {bodyContains: ["<head><script>(function rewright"], responseHeaders: {content-security-policy: "script-src 'unsafe-inline'"}}
- url: /app/
  reply: {headers: {content-security-policy: "script-src cdn.test", content-encoding: br}, body: "<head>"}
  expect: {body: "<head>", responseHeaders: {content-security-policy: "script-src cdn.test"}}
- {url: /app/, reply: {headers: {content-security-policy: "script-src cdn.test", last-modified: x}, body: "<head>"}, expect: {responseHeaders: {last-modified: null}}}
