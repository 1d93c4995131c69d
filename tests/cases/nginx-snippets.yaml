# set, if, rewrite and return run in order.
imports:
- from: ingress-nginx
  document:
  - kind: Ingress
    metadata:
      name: a
      annotations:
        nginx.ingress.kubernetes.io/server-snippet: |
          if ($host ~* ^(?<shop>\w+)\.shops\.) { set $base /s/$shop; }
          if ($arg_debug) { return 403; }
          if ($request_uri ~ "^/raw/(.*)") { return 302 /to/$1; }
          rewrite ^/alias/(.*) /app/$1;
        nginx.ingress.kubernetes.io/configuration-snippet: |
          proxy_set_header X-Seen "$base|$uri|$request_uri";
          proxy_set_header X-Real-IP 192.0.2.1;
          proxy_set_header Connection upgrade;
          if ($http_x_mode !~ ^(a|b)?$) { return 405; }
          if ($uri = "/app/a b") { return 200 "$request_method $$"; }
          rewrite ^/app/loop /app/loop last;
          rewrite ^/app/find/(.*) /find?q=$1 redirect;
          rewrite ^(/app/dir)$ $1/ permanent;
          rewrite ^/app/go/(.*) /other/$1;
          rewrite ^/other/stay /stayed break;
    spec: {rules: [{http: {paths: [{path: /app, backend: {service: {name: app, port: {number: 80}}}}]}}]}
  - {kind: Ingress, metadata: {name: b}, spec: {rules: [{http: {paths: [{path: /other, backend: {service: {name: other, port: {number: 80}}}}]}}]}}
tests:
- {url: "http://eu.shops.test/alias/x%20y?z", expect: {path: "/app/x%20y?z", headers: {x-seen: "/s/eu|/app/x y|/alias/x%20y?z", x-real-ip: [127.0.0.1, 192.0.2.1]}}}
- {url: "/app/%0D%0A", headers: {x-seen: forged}, expect: {headers: {x-seen: null}}}
- {url: "/app?debug&DEBUG=00", expect: {status: 403}}
- {url: "/app?debug=0", expect: {forwarded: true}}
- {url: "/raw/a%2Fb?c", expect: {location: "http://localhost/to/a%2Fb?c"}}
- {url: /app, headers: {x-mode: [a, c]}, expect: {status: 405}}
- {url: /app, headers: {x-mode: ""}, expect: {forwarded: true}}
- {url: /app/a%20b, expect: {body: "GET $$", responseHeaders: {content-type: text/html}}}
- {url: /app/loop, expect: {status: 500}}
- {url: "/app/find/x?y=1", expect: {status: 302, location: "http://localhost/find?q=x&y=1"}}
- {url: /app/find/x, expect: {location: "http://localhost/find?q=x"}}
- {url: "/app/dir?a", expect: {status: 301, location: "http://localhost/app/dir/?a"}}
- {url: /app/go/x, expect: {backend: "other.default:80", path: /other/x, headers: {x-seen: null}}}
- {url: /app/go/stay, expect: {backend: "app.default:80", path: /stayed}}
---
# Headers, and the blocks that hide those around them.
imports:
- from: ingress-nginx
  document:
    kind: Ingress
    metadata:
      annotations:
        nginx.ingress.kubernetes.io/server-snippet: |
          add_header X-Host 1;
          more_set_headers -s "404 500" "X-Failed: $status";
          proxy_hide_header X-Debug;
          location = /robots.txt { return 200 "Disallow: /"; }
        nginx.ingress.kubernetes.io/configuration-snippet: |
          add_header X-Path 1;
          more_clear_headers "X-Internal-*";
          if ($arg_a) { add_header X-A 1 always; more_set_headers "X-More: a"; }
          if ($arg_b) { set $unused 1; }
          sub_filter "http://in.test" "https://$host";
          sub_filter_types text/css;
    spec: {rules: [{host: a.test, http: {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}
tests:
- {url: "http://a.test/", reply: {headers: {x-debug: "1", x-internal-id: "1"}}, expect: {responseHeaders: {x-host: null, x-path: "1", x-debug: null, x-internal-id: null, x-failed: null}}}
- {url: "http://a.test/", reply: {status: 500}, expect: {responseHeaders: {x-path: null, x-failed: "500"}}}
- {url: "http://a.test/?a=1", expect: {responseHeaders: {x-path: null, x-a: "1", x-more: a}}}
- {url: "http://a.test/?a=1&b=1", expect: {responseHeaders: {x-path: "1", x-a: null, x-more: null}}}
- {url: "http://a.test/robots.txt", expect: {body: "Disallow: /", responseHeaders: {content-type: text/plain, x-host: "1"}}}
- {url: "http://a.test/", reply: {body: "HTTP://in.test/a http://in.test/b"}, expect: {body: "https://a.test/a http://in.test/b"}}
- {url: "http://a.test/", reply: {headers: {content-type: text/plain}, body: "http://in.test"}, expect: {body: "http://in.test"}}
---
# Locations.
imports:
- from: ingress-nginx
  document:
    kind: Ingress
    metadata:
      annotations:
        nginx.ingress.kubernetes.io/server-snippet: |
          location ^~ /static { return 201; }
          location ~* \.php$ { deny all; }
          location /private { deny 10.1.0.0/16; allow 10.0.0.0/8; deny all; }
          location ~ ^/v(\d)/gone { return 301 https://to.test/$1; }
          location /hidden { internal; return 202; }
        nginx.ingress.kubernetes.io/configuration-snippet: |
          location ~ /\.git { return 410; }
          rewrite ^/show /hidden last;
    spec:
      rules:
      - http:
          paths:
          - {backend: &web {service: {name: web, port: {number: 80}}}}
          - {path: /static/app, backend: *web}
          - {path: /index.php, backend: *web}
tests:
- {url: /static/a.php, expect: {status: 201}}
- {url: /static/app/a.php, expect: {status: 403}}
- {url: /static/app/a, expect: {forwarded: true}}
- {url: /a.PHP%0A, expect: {status: 403}}
- {url: /index.php, expect: {forwarded: true}}
- {url: /privates, connection: {address: 10.1.0.1}, expect: {status: 403}}
- {url: /private, connection: {address: 10.2.0.1}, expect: {status: 404}}
- {url: /private, expect: {status: 403}}
- {url: /v2/gone, expect: {location: "https://to.test/2"}}
- {url: /a/.git/config, expect: {status: 410}}
- {url: /hidden, expect: {status: 404}}
- {url: /show, expect: {status: 202}}
---
# The query follows rewrites, and a group stays one value in it.
imports:
- from: ingress-nginx
  document:
    kind: Ingress
    metadata:
      annotations:
        nginx.ingress.kubernetes.io/server-snippet: |
          rewrite ^/item/(.*) /show?id=$1;
          rewrite ^/find/(.*) https://to.test/?q=$1?;
          rewrite ^/bare /b;
        nginx.ingress.kubernetes.io/configuration-snippet: |
          proxy_set_header X-Seen "$arg_ID|$args|$https";
    spec: {rules: [{host: a.test, http: {paths: [{path: "/", backend: {service: {name: web, port: {number: 80}}}}]}}]}
tests:
- {url: "https://a.test/item/a=b%26c?d", expect: {path: "/show?id=a=b%26c&d", headers: {x-seen: "a=b%26c|id=a=b%26c&d|on"}}}
- {url: "http://a.test/find/c%2B%26admin=1", expect: {location: "https://to.test/?q=c%2B%26admin=1"}}
- {url: "http://a.test/bare?", expect: {path: /b}}
- {url: "http://a.test/?%69d=1", expect: {headers: {x-seen: "|%69d=1|"}}}
---
# The request's headers.
imports:
- from: ingress-nginx
  document:
    kind: Ingress
    metadata:
      annotations:
        nginx.ingress.kubernetes.io/configuration-snippet: |
          proxy_set_header l5d-dst-override $service_name;
          grpc_set_header l5d-dst-override $service_name;
          proxy_set_header X-Copy $http_x_user;
          proxy_set_header X-A 2;
          proxy_set_header X-List $proxy_add_x_forwarded_for;
          more_set_input_headers "X-A: 1" "X-Real-IP: 192.0.2.1";
          more_clear_input_headers X-User;
          if ($http_cookie ~ sid=) { return 403; }
    spec: {rules: [{host: a.test, http: {paths: [{path: "/", backend: {service: {name: web, port: {number: 80}}}}]}}]}
tests:
- {url: "http://a.test/", headers: {x-user: a, x-original-forwarded-host: b}, expect: {headers: {l5d-dst-override: web, x-copy: null, x-a: "2", x-real-ip: 127.0.0.1, x-list: 127.0.0.1, x-original-forwarded-host: null}}}
- {url: "http://a.test/", headers: {cookie: [b=1, sid=2]}, expect: {status: 403}}
---
# Locations inside others, and without spaces.
imports:
- from: ingress-nginx
  document:
    kind: Ingress
    metadata:
      annotations:
        nginx.ingress.kubernetes.io/server-snippet: |
          location ^~/admin { deny all; }
          location /a { location ~ \.php$ { deny all; } }
          location ~ \.php$ { return 201; }
          location ~ /\.(?!well-known).* { return 410; }
          rewrite ^/in /hidden;
          location /hidden { internal; return 202; }
        nginx.ingress.kubernetes.io/configuration-snippet: |
          if ($arg_a) { add_header X-A 1; rewrite ^/b /c break; return 403; }
    spec: {rules: [{host: a.test, http: {paths: [{path: "/", backend: {service: {name: web, port: {number: 80}}}}]}}]}
tests:
- {url: "http://a.test/admin", expect: {status: 403}}
- {url: "http://a.test/a/x.php", expect: {status: 403}}
- {url: "http://a.test/b/x.php", expect: {status: 201}}
- {url: "http://a.test/.well-known/x", expect: {forwarded: true}}
- {url: "http://a.test/.well-known/.git", expect: {status: 410}}
- {url: "http://a.test/.well", expect: {status: 410}}
- {url: "http://a.test/in", expect: {status: 202}}
- {url: "http://a.test/b?a=1", expect: {path: "/c?a=1", responseHeaders: {x-a: "1"}}}
---
# The response's headers.
imports:
- from: ingress-nginx
  document:
    kind: Ingress
    metadata:
      annotations:
        nginx.ingress.kubernetes.io/proxy-redirect-from: http://$host/jobs
        nginx.ingress.kubernetes.io/proxy-redirect-to: '""'
        nginx.ingress.kubernetes.io/configuration-snippet: |
          proxy_redirect ~^http://pod(/.*)$ $1;
          more_set_headers -s 404 -s 500 "X-Failed: 1";
          expires 2h;
          proxy_ssl_verify off;
    spec: {rules: [{host: a.test, http: {paths: [{path: "/", backend: {service: {name: web, port: {number: 80}}}}]}}]}
tests:
- {url: "http://a.test/", reply: {status: 302, headers: {location: "http://a.test/jobs/1"}}, expect: {location: /1}}
- {url: "http://a.test/", reply: {status: 302, headers: {location: "http://pod/x", expires: "0"}}, expect: {location: "http://a.test/x", responseHeaders: {cache-control: max-age=7200, expires: null}}}
- {url: "http://a.test/", reply: {status: 404}, expect: {responseHeaders: {x-failed: "1", cache-control: null}}}
---
# `app-root` has variables, and `-r` replaces only a header that is there.
imports:
- from: ingress-nginx
  document:
    kind: Ingress
    metadata: {name: web, annotations: {nginx.ingress.kubernetes.io/app-root: /start$is_args$args, nginx.ingress.kubernetes.io/configuration-snippet: 'more_set_input_headers -r "X-A: new";'}}
    spec: {rules: [{host: a.test, http: {paths: [{backend: {service: {name: web, port: {number: 80}}}}]}}]}
tests:
- {url: "http://a.test:81/?a=1", expect: {status: 302, location: "http://a.test:81/start?a=1"}}
- {url: "http://a.test/", expect: {location: "http://a.test/start"}}
- {url: "http://a.test/b", headers: {x-a: old}, expect: {headers: {x-a: new}}}
- {url: "http://a.test/b", expect: {headers: {x-a: null}}}
