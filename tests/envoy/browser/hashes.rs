//! Under a deep mount, what a hash allowed still runs, and what it forbade still does not.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};
use sha2::{Digest, Sha256, Sha384};

use super::play_mounted;
use crate::support::backend::Backend;
use crate::support::browser::is_firefox;
use crate::support::http::response;

/// Each adds to the title what it sees.
const INLINE: &str = "document.title += ' inline:' + location.pathname;\r\n";
const FORBIDDEN: &str = "document.title += ' forbidden:' + location.pathname";
const FILE: &str = "document.title += ' file:' + location.pathname";
const ENTRY: &str = "document.title += ' entry:' + location.pathname; import('./part.mjs')";
const PART: &str = "import '/entry.mjs'; import './entry.mjs'; document.title += ' part:' + location.pathname";
const STYLE: &str = "body { background: url(/hit/style) }";
const SHEET: &str = "body { background: url(/tools/app/hit/sheet); --sheet: 1 } a { background: url(/unused) }";
const READS_STYLE: &str =
    "document.title += ' ' + /tools.app.hit.style/.test(getComputedStyle(document.body).background)";

fn hash(text: &str) -> String {
    format!("sha256-{}", STANDARD.encode(Sha256::digest(text.replace("\r\n", "\n"))))
}

/// The path, the header's policy, the page, and its title in the end.
fn cases() -> Vec<(&'static str, String, String, &'static str)> {
    let (inline, file, entry, wrong) = (hash(INLINE), hash(FILE), hash(ENTRY), hash("other"));
    let scripts = format!("<body><script>{FORBIDDEN}</script><script>{INLINE}</script>");
    let meta = |policy: String| format!(r#"<meta http-equiv=Content-Security-Policy content="{policy}">"#);
    let long = format!("sha384-{}", STANDARD.encode(Sha384::digest(INLINE.replace('\r', ""))));
    let added = |hash: &str| {
        format!(
            "<body><script>document.body.append(Object.assign(document.createElement('script'), {{src: '/file.js', integrity: '{hash}'}}))</script>"
        )
    };
    let import_map = |hash: &str| {
        let map = json!({"imports": {"entry": "/entry.mjs"}, "integrity": {"/entry.mjs": hash}});
        format!("<script type=importmap>{map}</script><script type=module>import 'entry'</script>")
    };
    let preload = |hash: &str| {
        format!(
            "<link rel=modulepreload href=/entry.mjs integrity={hash}><script type=module>import '/entry.mjs'</script>"
        )
    };
    let none = String::new;
    vec![
        ("/meta", none(), meta(format!("script-src 'strict-dynamic' '{inline}'")) + &scripts, "ran inline:/meta"),
        ("/long", none(), meta(format!("default-src 'self' '{long}'")) + &scripts, "ran inline:/long"),
        (
            "/style",
            none(),
            meta(format!("style-src '{}'", hash(STYLE)))
                + &format!("<style>{STYLE}</style><body><script>{READS_STYLE}</script>"),
            "ran true",
        ),
        ("/header", format!("script-src '{inline}'"), scripts.clone(), "ran inline:/tools/app/header"),
        (
            "/both",
            format!("script-src '{inline}'"),
            meta(format!("script-src '{inline}'")) + &scripts,
            "ran inline:/tools/app/both",
        ),
        ("/nonces", "script-src 'strict-dynamic' 'nonce-a', script-src 'nonce-b'".into(), scripts.clone(), "ran"),
        (
            "/admitted",
            format!("script-src '{}'", hash("document.title += ' ' + document.URL.split('/').slice(3)")),
            "<script>document.title += ' ' + document.URL.split('/').slice(3)</script>".into(),
            "ran admitted",
        ),
        ("/unsafe", "script-src cdn.test 'unsafe-inline'".into(), scripts, "ran forbidden:/unsafe inline:/unsafe"),
        ("/file", none(), format!("<script src=/file.js integrity={file}></script>"), "ran file:/tools/app/file"),
        ("/wrong-file", none(), format!("<script src=/file.js integrity={wrong}></script>"), "ran"),
        ("/added", none(), added(&file), "ran file:/tools/app/added"),
        (
            "/trusted",
            "require-trusted-types-for 'script'".into(),
            added(&file).replace(
                "'/file.js'",
                "trustedTypes.createPolicy('a', {createScriptURL: (it) => it}).createScriptURL('/file.js')",
            ),
            "ran file:/tools/app/trusted",
        ),
        (
            "/found",
            none(),
            format!(
                r#"<script src=/file.js integrity={file}></script><script>document.title += ' ' + document.querySelector('[src="/file.js"]').src.slice(-7)</script>"#
            ),
            "ran file:/tools/app/found file.js",
        ),
        (
            "/smuggled",
            "script-src 'nonce-a'".into(),
            format!(
                r#"<script type=importmap>{{"integrity": {{"/file.js": "{wrong}"}}}}</script><script nonce=a type=module>import('/file.js')</script>"#
            ),
            "ran file:/smuggled",
        ),
        ("/wrong-added", none(), added(&wrong), "ran"),
        (
            "/fetch",
            none(),
            format!(
                "<script>Promise.all(['/file.js', new Request('/file.js')].map((it) => fetch(it, {{integrity: '{file}'}}))).then(() => document.title += ' true')</script>"
            ),
            "ran true",
        ),
        (
            "/sheet",
            none(),
            format!(
                "<link rel=stylesheet href=sheet.css integrity={}><body><script>document.title += getComputedStyle(document.body).getPropertyValue('--sheet')</script>",
                hash(SHEET)
            ),
            "ran1",
        ),
        (
            "/module",
            none(),
            format!("<script type=module src=/entry.mjs integrity={entry}></script>"),
            "ran entry:/tools/app/module part:/module",
        ),
        ("/map", none(), import_map(&entry), "ran entry:/tools/app/map part:/map"),
        ("/wrong-map", none(), import_map(&wrong), "ran"),
        // Firefox takes no import map after a preload, so there the rewritten module fails its hash.
        (
            "/preload",
            none(),
            preload(&entry),
            if is_firefox() { "ran" } else { "ran entry:/tools/app/preload part:/preload" },
        ),
        ("/wrong-preload", none(), preload(&wrong), "ran"),
    ]
}

#[test]
fn hashes_allow_and_forbid_what_they_did() {
    let backend = Backend::new(|request| {
        let file = |kind: &str, text: &str| response(200, &[("content-type", kind)], text);
        match request.path().as_str() {
            "/" => {
                let titles: Value = cases().into_iter().map(|(path, _, _, title)| (path, title)).collect();
                file("text/html", &format!("<script>cases = {titles}</script>"))
            }
            "/file.js" => file("text/javascript", FILE),
            "/entry.mjs" => file("text/javascript", ENTRY),
            "/part.mjs" => file("text/javascript", PART),
            "/sheet.css" => file("text/css", SHEET),
            path => cases().into_iter().find(|case| case.0 == path).map_or(
                response(204, &[], ""),
                |(_, policy, page, _)| {
                    let headers = [("content-type", "text/html"), ("content-security-policy", &*policy)];
                    response(200, &headers, format!("<!doctype html><html><head><title>ran</title>{page}</html>"))
                },
            ),
        }
    });
    play_mounted("hashes", &json!({"at": "/tools/app", "deep": true}), backend.port);
}
