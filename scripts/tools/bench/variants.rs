//! The ways to do one job: rewrite `/fiction/9780?x=1` to `/books/fiction/9780?x=1` by a pattern with two captures,
//! set two request headers, remove one, and set one response header.

use std::process::Command;

use serde_json::{Value, json};

use crate::load::{HEADERS, Nginx, PATH};
use crate::pages;
use crate::support::envoy::Envoy;
use crate::support::http::get;
use crate::support::listener::{bootstrap, cluster, filter, listener, patched, rewright, routes};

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
function envoy_on_response(handle)
  handle:headers():replace("x-done", "yes")
end"#;

pub const NAMES: [&str; 17] = [
    "page-lua",
    "page-mount",
    "none",
    "routes",
    "lua",
    "template",
    "regex",
    "template-mapped",
    "unmatched",
    "routes-10",
    "routes-100",
    "routes-1000",
    "unanchored-1000",
    "regex-1000",
    "regex-1000-no-prefix",
    "hosted",
    "hosted-10000",
];

/// The other variants map no response, so here that is switched off.
pub fn job(path: &Value) -> Value {
    json!({
        "match": {"path": path},
        "rewrite": {"path": "/books/$1/$2"},
        "request": {"headers": [{"set": "x-first", "value": "1"}, {"set": "x-second", "value": "2"}, {"remove": "x-debug"}]},
        "response": {"headers": [{"set": "x-done", "value": "yes"}]},
        "mapResponses": false,
    })
}

pub fn template_job() -> Value {
    job(&json!({"template": "/{category}/{id}"}))
}

/// `count - 1` patterns that miss, and then the one that matches.
fn patterns(count: usize, has_prefix: bool) -> impl Iterator<Item = String> {
    let other = move |n: usize| {
        if has_prefix { format!(r"^/section{n}/(\w+)/(\w+)$") } else { format!(r"^/(\w+)/(\w+)/part{n}$") }
    };
    (1..count).map(other).chain([REGEX.to_owned()])
}

/// A route's regex must match the whole path, so its anchors change nothing but the cost.
fn envoy_routes(count: usize, is_anchored: bool) -> Value {
    let set = |name: &str, value: &str| json!({"header": {"key": name, "value": value}, "append_action": "OVERWRITE_IF_EXISTS_OR_ADD"});
    let route = |regex: String| {
        json!({
            "match": {"safe_regex": {"regex": if is_anchored { &regex } else { regex.trim_matches(['^', '$']) }}},
            "route": {"cluster": "backend", "regex_rewrite": {"pattern": {"regex": regex}, "substitution": r"/books/\1/\2"}},
            "request_headers_to_add": [set("x-first", "1"), set("x-second", "2")],
            "request_headers_to_remove": ["x-debug"],
            "response_headers_to_add": [set("x-done", "yes")],
        })
    };
    routes(&patterns(count, true).map(route).collect())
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
    let regexes = |count: usize, has_prefix: bool| {
        patterns(count, has_prefix).map(|regex| job(&json!({"regex": regex}))).collect::<Value>()
    };
    match name {
        "template" => json!({"rules": [template_job()]}),
        "template-mapped" => json!({"rules": [patched(template_job(), &json!({"mapResponses": true}))]}),
        "regex" => json!({"rules": regexes(1, true)}),
        "regex-1000" => json!({"rules": regexes(1_000, true)}),
        "regex-1000-no-prefix" => json!({"rules": regexes(1_000, false)}),
        "unmatched" => json!({"rules": [job(&json!({"template": "/other/{category}/{id}"}))]}),
        "hosted" => json!({"rules": [patched(template_job(), &json!({"match": {"hosts": ["h42.test"]}}))]}),
        "hosted-10000" => json!({"redirects": redirects(100_000), "rules": mixed_rules(10_000)}),
        other => panic!("there is no variant {other}; there are {NAMES:?}"),
    }
}

/// Starts a variant, and checks that it does the job.
pub fn start(name: &str, nginx: &Nginx, command: Command) -> Envoy {
    let listener = match name.split_once('-').unwrap_or((name, "1")) {
        ("none", _) => listener(Vec::new(), &json!({})),
        (kind @ ("routes" | "unanchored"), count) => {
            listener(Vec::new(), &envoy_routes(count.parse().unwrap(), kind == "routes"))
        }
        ("page", kind) => listener(vec![if kind == "lua" { pages::lua() } else { pages::mount() }], &json!({})),
        ("lua", _) => {
            listener(vec![filter("lua.v3.Lua", &json!({"default_source_code": {"inline_string": LUA}}))], &json!({}))
        }
        _ => listener(vec![rewright(&config(name))], &json!({})),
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
