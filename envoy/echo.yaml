# A backend for the demos. It answers with the request that it got, and redirects /account to its own /login.
# A browser that asks for / gets a page whose links take the root for their own.
# It listens on every address of its container. scripts/run puts 127.0.0.1 in place of that.
static_resources:
  listeners:
  - address:
      socket_address: {address: 0.0.0.0, port_value: 10001}
    enable_reuse_port: false
    filter_chains:
    - filters:
      - name: envoy.filters.network.http_connection_manager
        typed_config:
          "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
          stat_prefix: echo
          generate_request_id: false
          route_config: {}
          http_filters:
          - name: envoy.filters.http.lua
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.filters.http.lua.v3.Lua
              default_source_code:
                inline_string: |
                  local page = [[<!doctype html><title>Rewright</title><link rel="stylesheet" href="/demo.css">
                  <h1>A mounted page</h1>
                  <p>The backend wrote <a href="/account">this link</a> as <code>/account</code>.
                  <p>Its script fetched <code>/api/hello</code>, and the backend got:
                  <pre></pre>
                  <script>
                    fetch("/api/hello").then((it) => it.text()).then((it) => document.querySelector("pre").append(it));
                  </script>]]

                  function envoy_on_request(handle)
                    local headers = handle:headers()
                    local host, path = headers:get(":authority"), headers:get(":path")
                    if path == "/account" then
                      handle:respond({[":status"] = "302", location = "http://" .. host .. "/login"}, "")
                    elseif path == "/" and (headers:get("accept") or ""):find("text/html") then
                      handle:respond({[":status"] = "200", ["content-type"] = "text/html"}, page)
                    elseif path == "/demo.css" then
                      handle:respond({[":status"] = "200", ["content-type"] = "text/css"}, "body {font-family: sans-serif}")
                    end
                    local lines = {headers:get(":method") .. " " .. path, "host: " .. host}
                    for name, value in pairs(headers) do
                      if name:sub(1, 1) ~= ":" then table.insert(lines, name .. ": " .. value) end
                    end
                    local name = os.getenv("ECHO_NAME") or "echo"
                    handle:respond({[":status"] = "200", ["x-served-by"] = name}, table.concat(lines, "\n") .. "\n")
                  end
          - name: envoy.filters.http.router
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
