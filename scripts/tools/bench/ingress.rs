//! A third job: one Ingress with `rewrite-target` and a snippet, and all that its controller does for a request.

use serde_json::{Value, json};

use crate::load::{HEADERS, PATH};
use crate::support::backend::Backend;
use crate::support::envoy::Envoy;
use crate::support::http::{Message, get};
use crate::support::ingress::{imported, ingress};
use crate::support::listener::{filter, rewright};

const LUA: &str = r#"
local steering = {"^x%-rewright%-", "^x%-envoy%-upstream%-", "^x%-envoy%-retr", "^x%-envoy%-max%-retries", "^x%-envoy%-hedge%-"}
local function is_unwanted(name)
  if name == "proxy" or name:find("_", 1, true) then return true end
  if name:sub(1, 2) ~= "x-" then return false end
  for _, pattern in ipairs(steering) do
    if name:find(pattern) then return true end
  end
end
local function decode(digits) return string.char(tonumber(digits, 16)) end
local function move(headers, from, to)
  local value = headers:get(from)
  if value then headers:replace(to, value) else headers:remove(to) end
end
function envoy_on_request(handle)
  local headers = handle:headers()
  local authority = headers:get(":authority")
  local host, port = authority:match("^([^:]*):?(%d*)$")
  if not host or host:lower() ~= "h42.test" then return end
  local path, query = headers:get(":path"):match("^([^?]*)(.*)$")
  local category, id = path:gsub("%%(%x%x)", decode):gsub("//+", "/"):match("^/([%w_]+)/([%w_]+)$")
  if not category then return handle:respond({[":status"] = "404"}, "not found\n") end
  if tonumber(headers:get("content-length") or 0) > 1048576 then return handle:respond({[":status"] = "413"}, "") end
  local unwanted = {}
  for name in pairs(headers) do
    if is_unwanted(name) then unwanted[#unwanted + 1] = name end
  end
  for _, name in ipairs(unwanted) do headers:remove(name) end
  local address = handle:streamInfo():downstreamRemoteAddress():match("^%[?(.-)%]?:%d+$")
  local scheme = headers:get("x-forwarded-proto")
  move(headers, "x-forwarded-for", "x-original-forwarded-for")
  move(headers, "x-forwarded-host", "x-original-forwarded-host")
  headers:replace(":path", "/books/" .. category .. "/" .. id .. query)
  headers:replace("x-real-ip", address)
  headers:replace("x-forwarded-for", address)
  headers:replace("x-forwarded-host", authority)
  headers:replace("x-forwarded-port", port ~= "" and port or scheme == "https" and "443" or "80")
  headers:replace("x-forwarded-scheme", scheme)
  headers:replace("x-scheme", scheme)
  headers:replace("x-first", "1")
  headers:replace("x-second", "2")
  headers:remove("x-debug")
  headers:replace("x-envoy-upstream-rq-timeout-ms", "0")
  headers:replace("x-envoy-upstream-rq-per-try-timeout-ms", "60000")
  headers:replace("x-envoy-retry-on", "connect-failure,refused-stream,reset-before-request")
  headers:replace("x-envoy-max-retries", "2")
  headers:replace("x-rewright-backend", "web0.default:80")
  if scheme == "https" then handle:streamInfo():dynamicMetadata():set("lua", "https", true) end
end
function envoy_on_response(handle)
  local headers = handle:headers()
  headers:remove("server")
  if handle:streamInfo():dynamicMetadata():get("lua") then
    headers:replace("strict-transport-security", "max-age=31536000; includeSubDomains")
  end
  headers:replace("x-done", "yes")
end"#;

/// Four on each host, with a Service each. The job's has the shortest path of its host, and so is tried last.
pub fn ingresses(count: usize) -> Value {
    let snippet = r#"proxy_set_header x-first 1; proxy_set_header x-second 2; proxy_set_header x-debug ""; more_set_headers "x-done: yes";"#;
    let one = |n: usize| {
        let host = format!("h{}.test", (42 + n / 4) % 500);
        let path = if n.is_multiple_of(4) { r"/(\w+)/(\w+)$".into() } else { format!("/service-{n}(/|$)(.*)") };
        let annotations = [("rewrite-target", "/books/$1/$2"), ("configuration-snippet", snippet)];
        ingress(&format!("web{n}"), &host, &[&path], &annotations)
    };
    imported(&(0..count).map(one).collect::<Vec<_>>())
}

/// The filter, once it has been seen to send the backend and the client what the module sends them.
pub fn lua() -> Value {
    let lua = filter("lua.v3.Lua", &json!({"default_source_code": {"inline_string": LUA}}));
    let stable = |message: Message| {
        let mut headers = message.headers;
        headers.retain(|(name, _)| {
            !["x-request-id", "date", "content-length"].contains(&&**name) && !name.ends_with("-time")
        });
        headers.sort();
        (message.start, headers)
    };
    let [by_lua, by_the_module] = [lua.clone(), rewright(&ingresses(1))].map(|filter| {
        let manager = json!({"server_header_transformation": "PASS_THROUGH"});
        let envoy = Envoy::with_filters(vec![filter], &manager, &Backend::echo("echo"));
        let odd =
            [("a_b", "1"), ("x-forwarded-for", "10.0.0.1"), ("x-forwarded-proto", "https"), ("x-rewright-hash", "1")];
        [get(envoy.port(), PATH, &HEADERS), get(envoy.port(), "/fiction//%39?x", &[&HEADERS[..], &odd].concat())]
            .map(|answer| [stable(answer.echoed()), stable(answer)])
    });
    assert_eq!(by_lua, by_the_module);
    lua
}
