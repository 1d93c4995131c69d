//! A second job: put a prefix before the 800 links of a 94 kB page.

use std::io::{Read, Write};

use serde_json::{Value, json};

use crate::figures::Targets;
use crate::load::Nginx;
use crate::support::backend::Backend;
use crate::support::envoy::Envoy;
use crate::support::http::{Connection, request};
use crate::support::listener::{filter, rewright};

pub const PATH: &str = "/app/page.html";

const LUA: &str = r#"
function envoy_on_request(handle)
  handle:headers():replace(":path", handle:headers():get(":path"):sub(5))
end
function envoy_on_response(handle)
  handle:headers():remove("content-length")
  local body = handle:body()
  local page = body:getBytes(0, body:length())
  page = page:gsub('href="/', 'href="/app/'):gsub('src="/', 'src="/app/'):gsub('action="/', 'action="/app/')
  body:setBytes(page)
end"#;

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
    filter("lua.v3.Lua", &json!({"default_source_code": {"inline_string": LUA}}))
}

pub fn config() -> Value {
    json!({"rules": [{"mount": "/app"}]})
}

pub fn mount() -> Value {
    rewright(&config())
}

/// Envoy's memory while a page of 100 MB passes through it.
pub fn streaming(_: &Nginx, _: &[String], targets: &mut Targets) {
    let copies = 100_000_000 / page("").len() + 1;
    let backend = Backend::raw(move |_, connection| {
        let (page, stream) = (page(""), connection.get_mut());
        write!(stream, "HTTP/1.1 200 X\r\ncontent-type: text/html\r\ncontent-length: {}\r\n\r\n", copies * page.len())?;
        (0..copies).try_for_each(|_| stream.write_all(page.as_bytes()))
    });
    let envoy = Envoy::serving(&config(), &backend);
    let mut connection = Connection::open(envoy.port());
    connection.write(request("GET", PATH, &[("connection", "close")], "")).head();
    let (mut total, mut levels) = (0, Vec::new());
    while let size @ 1.. = std::io::copy(&mut connection.0.by_ref().take(10_000_000), &mut std::io::sink()).unwrap() {
        total += size as usize;
        levels.push(crate::memory::megabytes(&envoy));
    }
    assert!(total >= copies * page("/app").len());
    println!("Resident MB after each 10 MB of the page: {levels:.1?}");
    let highest = levels.iter().copied().fold(0.0, f64::max);
    targets.at_most("Growth after the first 10 MB of a 100 MB page, in MB", highest - levels[0], 5.0);
}
