//! Real applications' minified scripts, through a deep mount.

use serde_json::json;

use crate::support::backend::Backend;
use crate::support::browser::package;
use crate::support::command::Folder;
use crate::support::envoy::Envoy;
use crate::support::eventually;
use crate::support::http::{get, response};

/// Parses each file in the folder as a classic script, or else as a module, and runs none.
const PARSE: &str = r#"
const fs = require("fs"), vm = require("vm");
for (const name of fs.readdirSync(".").filter((it) => it.endsWith(".js"))) {
  const text = fs.readFileSync(name, "utf8");
  try { new vm.Script(text) } catch { try { new vm.SourceTextModule(text) } catch (error) { console.log(name, error.message) } }
}"#;

#[test]
fn real_bundles_are_followed_to_their_ends_and_still_parse() {
    let (packages, folder) = (package("bundles"), Folder::with("parse.cjs", PARSE));
    let listed = folder.shell(&format!("cd '{packages}' && find . -name '*.js' -size +20k -not -name '*.dev.js'")).ok();
    let root = packages.clone();
    let backend = Backend::new(move |request| {
        response(200, &[("content-type", "text/javascript")], std::fs::read(root.clone() + &request.path()).unwrap())
    });
    let envoy = Envoy::serving(&json!({"rules": [{"mount": {"at": "/app", "deep": true}}]}), &backend);
    let (files, mut changed): (Vec<&str>, _) = (listed.lines().map(|file| &file[1..]).collect(), 0);
    for file in &files {
        let body = get(envoy.port(), &format!("/app{file}"), &[]).body;
        if body != std::fs::read(packages.clone() + file).unwrap() {
            folder.write(&file.replace('/', "_"), body);
            changed += 1;
        }
    }
    assert!(changed >= 20, "{changed} of {}", files.len());
    assert_eq!(folder.shell("node --no-warnings --experimental-vm-modules parse.cjs").ok(), "");
    let count = |name: &str| envoy.counter(&format!("{name}_bodies"));
    eventually("the counters", || count("mapped"), |mapped| *mapped == files.len() as u64);
    assert_eq!(count("skipped"), 0);
}
