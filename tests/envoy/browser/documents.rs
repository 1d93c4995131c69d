//! The files beside a page that a browser reads URLs from: SVG, web manifests and speculation rules.

use serde_json::json;

use super::play_mounted;
use crate::support::backend::Backend;
use crate::support::http::{Message, response};

const PAGE: &str = r#"<!doctype html><link rel=manifest href=/app.webmanifest><object data=/picture.svg></object>"#;
const PICTURE: &str =
    r#"<svg xmlns="http://www.w3.org/2000/svg"><image href="/hit/image" width="9" height="9"/></svg>"#;
const MANIFEST: &str = r#"{"name": "An application", "start_url": "/start?a=1", "scope": "/"}"#;
const INLINE_RULES: &str = r#"<script type=speculationrules>{"prefetch": [{"urls": ["/hit/inline"]}]}</script>"#;

/// Plays a journey under a deep mount, and returns the paths that the backend was asked for.
fn paths_after(journey: &str) -> Vec<String> {
    let backend = Backend::new(|request| {
        let of_type = |kind: &str, body: &str| response(200, &[("content-type", kind)], body);
        match request.path().as_str() {
            "/" => of_type("text/html", PAGE),
            "/picture.svg" => of_type("image/svg+xml", PICTURE),
            "/app.webmanifest" => of_type("application/manifest+json", MANIFEST),
            "/rules.json" => of_type("application/speculationrules+json", r#"{"prefetch": [{"urls": ["/hit/file"]}]}"#),
            "/ahead" => {
                response(200, &[("content-type", "text/html"), ("speculation-rules", "\"/rules.json\"")], INLINE_RULES)
            }
            _ => of_type("text/html", ""),
        }
    });
    play_mounted(journey, &json!({"at": "/tools/app", "deep": true}), backend.port);
    backend.take_seen().iter().map(Message::path).collect()
}

#[test]
fn an_svg_file_s_links_are_mapped() {
    assert!(paths_after("picture").contains(&"/hit/image".into()));
}

#[test]
fn chromium_finds_the_prefix_in_a_manifest_and_in_speculation_rules() {
    let paths = paths_after("manifest_and_speculation");
    assert!(["/hit/inline", "/hit/file"].iter().all(|path| paths.iter().any(|seen| seen == path)), "{paths:?}");
}
