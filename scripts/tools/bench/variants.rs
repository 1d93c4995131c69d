//! The ways to do one job: rewrite `/fiction/9780?x=1` to `/books/fiction/9780?x=1` by a pattern with two captures,
//! set two request headers, remove one, set one response header, and look for URLs and cookies to map back.

use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};

use crate::load::{HEADERS, Nginx, PATH};
use crate::support::envoy::Envoy;
use crate::support::http::get;
use crate::support::listener::{bootstrap, cluster, filter, listener, native, patched, routes, wasm};
use crate::support::root;
use crate::{ingress, pages};

const REGEX: &str = r"^/(\w+)/(\w+)$";
const LUA: &str = r#"
function envoy_on_request(handle)
  local headers = handle:headers()
  local category, id, query = headers:get(":path"):match("^/(%w+)/(%w+)(.*)$")
  if category then
    headers:replace(":path", "/books/" .. category .. "/" .. id .. query)
    headers:replace("x-first", "1")
    headers:replace("x-second", "2")
    headers:remove("x-debug")
  end
end
local mapped = {"location", "content-location", "refresh", "set-cookie"}
function envoy_on_response(handle)
  local headers = handle:headers()
  headers:replace("x-done", "yes")
  for _, name in ipairs(mapped) do
    local value = headers:get(name)
    if value then headers:replace(name, (value:gsub("/books/", "/"))) end
  end
end"#;

pub const NAMES: [&str; 30] = [
    "none",
    "routes",
    "routes-100",
    "routes-1000",
    "lua",
    "floor",
    "template",
    "regex",
    "native-template",
    "native-regex",
    "unmatched",
    "prefixes-1000",
    "shared-prefix-1000",
    "no-prefix-1000",
    "any-case-1000",
    "tenants-1000",
    "header-patterns-1000",
    "header-names-1000",
    "ranges-1000",
    "hosted",
    "hosted-10000",
    "map-10",
    "map-100000",
    "ingress-lua",
    "ingress",
    "native-ingress",
    "ingress-2000",
    "page-lua",
    "page-mount",
    "native-page-mount",
];

pub fn job(path: &Value) -> Value {
    json!({
        "match": {"path": path},
        "rewrite": {"path": "/books/$1/$2"},
        "request": {"headers": [{"set": "x-first", "value": "1"}, {"set": "x-second", "value": "2"}, {"remove": "x-debug"}]},
        "response": {"headers": [{"set": "x-done", "value": "yes"}]},
    })
}

pub fn template_job() -> Value {
    job(&json!({"template": "/{category}/{id}"}))
}

/// Routes map no responses. All but the last of them miss.
fn envoy_routes(count: usize) -> Value {
    let set = |name: &str, value: &str| json!({"header": {"key": name, "value": value}, "append_action": "OVERWRITE_IF_EXISTS_OR_ADD"});
    let route = |regex: String| {
        json!({
            "match": {"safe_regex": {"regex": regex}},
            "route": {"cluster": "backend", "regex_rewrite": {"pattern": {"regex": regex}, "substitution": r"/books/\1/\2"}},
            "request_headers_to_add": [set("x-first", "1"), set("x-second", "2")],
            "request_headers_to_remove": ["x-debug"],
            "response_headers_to_add": [set("x-done", "yes")],
        })
    };
    routes(&(1..count).map(|n| format!(r"^/s{n}/(\w+)/(\w+)")).chain([REGEX.into()]).map(route).collect())
}

pub fn redirects(count: usize) -> Value {
    (0..count).map(|n| json!({"from": format!("/archive/{}/an-old-article-{n}", 2000 + n % 25), "to": format!("/articles/a-new-address-{n}")})).collect()
}

/// A hundred hosts, each with exact, prefix, template and regex rules, and last of all the job.
pub fn mixed_rules(count: usize) -> Value {
    let rule = |n: usize| {
        let (host, n) = (format!("h{}.test", n % 100), n / 100);
        let rule = match n % 4 {
            _ if n + 1 == count / 100 => template_job(),
            0 => json!({"match": {"path": {"exact": format!("/fiction/page-{n}")}}, "redirect": {"path": "/moved"}}),
            1 => json!({"match": {"path": {"prefix": format!("/app{n}")}}, "rewrite": {"prefix": "/"}}),
            2 => job(&json!({"template": format!("/{{category}}/part{n}/{{id}}")})),
            _ => job(&json!({"regex": format!(r"^/{}/files{n}/(\w+)/(\w+)$", &host[..2])})),
        };
        patched(rule, &json!({"match": {"hosts": [host]}}))
    };
    (0..count).map(rule).collect()
}

fn config(name: &str) -> Value {
    let regex_job = job(&json!({"regex": REGEX}));
    // 999 rules that miss, with their numbers in place of each N, and then the job.
    let after = |matches: Value| {
        let miss = patched(regex_job.clone(), &json!({"match": matches, "rewrite": {"path": "/books/$1"}})).to_string();
        let misses = (1..1_000).map(|n| serde_json::from_str(&miss.replace('N', &n.to_string())).unwrap());
        json!({"rules": misses.chain([regex_job.clone()]).collect::<Vec<Value>>()})
    };
    let after_pattern = |regex: &str| after(json!({"path": {"regex": regex}}));
    match name {
        "template" => json!({"rules": [template_job()]}),
        "regex" => json!({"rules": [regex_job]}),
        "prefixes-1000" => after_pattern(r"^/sN/(\w+)/(\w+)"),
        "shared-prefix-1000" => after_pattern(r"^/fiction/(\w+)/partN$"),
        "no-prefix-1000" => after_pattern(r"^/(\w+)/(\w+)/partN$"),
        "any-case-1000" => after_pattern(r"(?i)^/sN(/|$)(.*)"),
        "tenants-1000" => after(json!({"when": {"header": "x-tenant", "equals": "tN"}})),
        "header-patterns-1000" => after(json!({"when": {"header": "x-tenant", "regex": "(?i)^tN$"}})),
        "header-names-1000" => after(json!({"when": {"header": "x-tenant-N"}})),
        "ranges-1000" => after(json!({"when": {"connection": "address", "cidr": ["2001:db8:N::/48"]}})),
        "map-10" | "map-100000" => {
            let others = (1..name["map-".len()..].parse().unwrap()).map(|n: usize| (format!("key{n}"), "other"));
            let entries: Value = others.chain([("fiction".into(), "fiction")]).collect();
            let rule = patched(template_job(), &json!({"rewrite": {"path": "/books/${1|map:m}/$2"}}));
            json!({"maps": {"m": {"entries": entries}}, "rules": [rule]})
        }
        "ingress" => ingress::ingresses(1),
        "ingress-2000" => ingress::ingresses(2_000),
        "unmatched" => json!({"rules": [job(&json!({"template": "/other/{category}/{id}"}))]}),
        "hosted" => json!({"rules": [patched(template_job(), &json!({"match": {"hosts": ["h42.test"]}}))]}),
        "hosted-10000" => json!({"redirects": redirects(100_000), "rules": mixed_rules(10_000)}),
        other => panic!("there is no variant {other}; there are {NAMES:?}"),
    }
}

/// The module that only makes the job's host calls. It never reads its configuration.
pub fn floor(config: &Value) -> Value {
    wasm(&root().join("target/floor.wasm"), config, &json!({}))
}

#[derive(Clone, Copy)]
pub enum Build {
    Wasm,
    Native,
    /// The wasm module that `BASELINE` names.
    Baseline,
}

impl Build {
    fn file(self) -> PathBuf {
        match self {
            Self::Wasm => root().join("target/rewright.wasm"),
            Self::Native => root().join("target/librewright.so"),
            Self::Baseline => std::path::absolute(std::env::var_os("BASELINE").unwrap_or("none".into())).unwrap(),
        }
    }

    pub fn is_there(self) -> bool {
        self.file().is_file()
    }

    pub fn filter(self, config: &Value) -> Value {
        if let Self::Native = self { native(&self.file(), config) } else { wasm(&self.file(), config, &json!({})) }
    }
}

/// Starts a variant, and checks that it does the job. `native-` or `baseline-` before a name picks another build.
pub fn start(name: &str, nginx: &Nginx, command: Command) -> Envoy {
    let (build, name) = match name.split_once('-') {
        Some(("native", name)) => (Build::Native, name),
        Some(("baseline", name)) => (Build::Baseline, name),
        _ => (Build::Wasm, name),
    };
    let alone = |filter: Value| listener(vec![filter], &json!({}));
    let listener = match name.split_once('-').unwrap_or((name, "1")) {
        ("none", _) => listener(Vec::new(), &json!({})),
        ("routes", count) => listener(Vec::new(), &envoy_routes(count.parse().unwrap())),
        ("floor", _) => alone(floor(&json!({}))),
        ("page", "lua") => alone(pages::lua()),
        ("page", _) => alone(build.filter(&pages::config())),
        ("ingress", "lua") => alone(ingress::lua()),
        ("lua", _) => alone(filter("lua.v3.Lua", &json!({"default_source_code": {"inline_string": LUA}}))),
        _ => alone(build.filter(&config(name))),
    };
    let envoy = Envoy::launch(command, bootstrap(vec![listener], vec![cluster("backend", nginx.port)])).unwrap();
    if name.starts_with("page") {
        let wanted = pages::page("/app");
        assert!(get(envoy.port(), pages::PATH, &[]).text().ends_with(wanted.split_once("<head>").unwrap().1));
        return envoy;
    }
    let answer = get(envoy.port(), PATH, &HEADERS);
    let wanted = if matches!(name, "none" | "unmatched") {
        ("/fiction/9780?x=1   1", None)
    } else {
        ("/books/fiction/9780?x=1 1 2 ", Some("yes"))
    };
    assert_eq!((answer.text().as_str(), answer.header("x-done").as_deref()), wanted, "{name}");
    envoy
}
