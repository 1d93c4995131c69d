//! A second job: put a prefix before the 800 links of a 94 kB page.

use std::io::{Read, Write};

use serde_json::{Value, json};

use crate::figures::Targets;
use crate::load::Nginx;
use crate::support::backend::Backend;
use crate::support::envoy::Envoy;
use crate::support::http::{Connection, request};
use crate::support::listener::filter;

pub const PATH: &str = "/app/page.html";

const LUA: &str =
    r#"text:gsub('href="/', 'href="/app/'):gsub('src="/', 'src="/app/'):gsub('action="/', 'action="/app/')"#;

/// The page, with `prefix` before its links.
pub fn page(prefix: &str) -> String {
    let item = |n: usize| {
        format!(
            "<li class=\"item\"><a href=\"{prefix}/articles/{n}\">Article {n}</a> <img src=\"{prefix}/images/{n}.png\" alt=\"\"> \
             <p>Some words about this article, which go on for a line or so and hold no link of any kind, as most of the text on a page does not.</p></li>\n"
        )
    };
    format!(
        "<!doctype html><html><head><title>A page</title></head><body><ul>\n{}</ul></body></html>",
        (0..400).map(item).collect::<String>()
    )
}

pub fn lua() -> Value {
    lua_mount(LUA)
}

/// A filter that takes `/app` off the path, and replaces the body's `text` by an expression.
pub fn lua_mount(expression: &str) -> Value {
    let code = format!(
        r#"
function envoy_on_request(handle)
  handle:headers():replace(":path", handle:headers():get(":path"):sub(5))
end
function envoy_on_response(handle)
  handle:headers():remove("content-length")
  local body = handle:body()
  local text = body:getBytes(0, body:length())
  body:setBytes(({expression}))
end"#
    );
    filter("lua.v3.Lua", &json!({"default_source_code": {"inline_string": code}}))
}

pub fn config() -> Value {
    json!({"rules": [{"mount": "/app"}]})
}

pub fn streaming(_: &Nginx, _: &[String], targets: &mut Targets) {
    let growth = growth_while_streaming(&config(), "text/html", page(""));
    targets.at_most("Growth after the first 10 MB of a 100 MB page, in MB", growth, 5.0);
}

/// What Envoy's memory gains, in MB, while 100 MB of copies of `text` pass through it.
pub fn growth_while_streaming(config: &Value, kind: &'static str, text: String) -> f64 {
    let copies = 100_000_000 / text.len() + 1;
    let length = copies * text.len();
    let backend = Backend::raw(move |_, connection| {
        let stream = connection.get_mut();
        write!(stream, "HTTP/1.1 200 X\r\ncontent-type: {kind}\r\ncontent-length: {length}\r\n\r\n")?;
        (0..copies).try_for_each(|_| stream.write_all(text.as_bytes()))
    });
    let envoy = Envoy::serving(config, &backend);
    let mut connection = Connection::open(envoy.port());
    connection.write(request("GET", PATH, &[("connection", "close")], "")).head();
    let (mut total, mut levels) = (0, Vec::new());
    while let size @ 1.. = std::io::copy(&mut connection.0.by_ref().take(10_000_000), &mut std::io::sink()).unwrap() {
        total += size as usize;
        levels.push(crate::memory::megabytes(&envoy));
    }
    assert!(total > length + length / 100, "it was not rewritten");
    println!("Resident MB after each 10 MB of {kind}: {levels:.1?}");
    levels.iter().copied().fold(0.0, f64::max) - levels[0]
}
