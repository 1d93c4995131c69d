//! Files as people keep and save them.

mod vendors;

use serde_json::{Value, json};

use crate::check::assert_findings;
use crate::support::command::{Folder, Ran};

pub fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes_of).collect()
}

/// By standard input, so that no name gives the kind away.
pub fn converted(bytes: &[u8], flags: &[&str]) -> Value {
    Ran::of(&mut Folder::empty().command(&[&["convert", "-"], flags].concat()), bytes).json()
}

#[test]
fn every_usual_encoding_and_line_end_gives_the_same_rules() {
    let samples = [
        "{\n\"redirects\": [{\"from\": \"/café\", \"to\": \"/b\"}]\n}\n",
        "redirects:\n- from: /café\n  to: /b\n",
        "Old URL,New URL\n/café,/b\n",
    ];
    for text in samples {
        let marked = format!("\u{feff}{text}");
        let variants = [
            text.into(),
            marked.clone().into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            text.chars().map(|c| c as u8).collect(),
        ];
        for bytes in variants {
            assert_eq!(
                converted(&bytes, &[]),
                json!({"version": 1, "redirects": [{"from": "/café", "to": "/b"}]}),
                "{bytes:?}"
            );
        }
    }
}

#[test]
fn a_code_page_is_never_guessed_in_silence() {
    let cyrillic = b"/a,/b\n/\xe4\xe0,/c\n";
    assert_findings(&Folder::with("sheet", cyrillic), &["sheet"], &["2 warning the file is not Unicode"]);
    assert_eq!(converted(cyrillic, &["--encoding", "windows-1251"])["redirects"][1]["from"], "/да");
}

#[test]
fn json_under_a_hash_comment_is_read_as_yaml() {
    let rows = json!([{"from": "/a", "to": "/b"}, {"from": "/c", "to": "/d"}]);
    assert_eq!(converted(format!("# exported\n{rows}").as_bytes(), &[])["redirects"], rows);
}

#[test]
fn a_common_slip_is_named_in_the_error() {
    let cases = [
        ("version:\u{a0}1\nrules: []", "line 1 has a no-break space"),
        ("```yaml\nrules: []\n```", "line 1 has a Markdown fence"),
        ("// exported\n{\n\"version\": 1\n}", "line 1 has a // comment"),
        (
            "// a\n// b\n[{\"from\": \"/a\", \"to\": \"/b\"}, {\"from\": \"/c\", \"to\": \"/d\"}]",
            "line 1 has a // comment",
        ),
        (
            "```json\n[\n{\"from\":\"/a\",\"to\":\"/b\"},\n{\"from\":\"/c\",\"to\":\"/d\"}\n]\n```",
            "line 1 has a Markdown fence",
        ),
        (
            "/* a */\n[{\"from\": \"/a\", \"to\": \"/b\"}, {\"from\": \"/c\", \"to\": \"/d\"}]",
            "line 1 has a /* comment",
        ),
        ("a: \"^/\\d\"", "put patterns in single quotes"),
        ("a: {set: a, value: ${header.b}}", "needs quotes"),
        ("rules: [{match: {path: /a}}]", "an object (keys: exact, prefix, template, regex)"),
    ];
    for (text, wanted) in cases {
        let printed = Folder::with("file", text).run(&["check", "file"]).out;
        assert!(printed.contains(wanted), "{printed}");
    }
}

#[test]
fn a_file_that_cannot_be_read_gets_a_message_with_the_cause() {
    let cases: [(&[u8], &str); 9] = [
        (b"Old URL,New URL\n", "1 warning the sheet has no rows"),
        (b"PK\x03\x04", "null error this is a workbook"),
        (b"\x7fELF\0\0", "null error this is not a text file"),
        (b"/\xc3\xa9,/a\n/\xff,/b", "null error line 2 is not valid UTF-8"),
        (b"{\n\"rules\": [],\n}", "3 error not valid JSON: trailing comma"),
        (b"{\"rules\": [],\n\"rules\": []}", "2 error the key \"rules\" is given twice"),
        (b"rules: []\nrules: []", "2 error the key \"rules\" is given twice"),
        (b"just words", "1 error this is not a configuration"),
        (b"# nothing yet\n", "null warning the file is empty"),
    ];
    for (bytes, wanted) in cases {
        assert_findings(&Folder::with("file", bytes), &["file"], &[wanted]);
    }
}

#[test]
fn kubernetes_files_may_hold_lists_and_other_kinds() {
    let route = |name: &str| json!({"kind": "HTTPRoute", "metadata": {"name": name}, "spec": {"rules": [{"matches": [{"path": {"value": format!("/{name}")}}], "backendRefs": [{"name": name, "port": 80}]}]}});
    let list = json!({"apiVersion": "v1", "kind": "List", "items": [{"kind": "Gateway", "metadata": {"name": "g"}}, route("bb")]});
    let folder = Folder::with("all.yaml", format!("---\n{}\n---\n# empty\n---\n{list}\n", route("a")));
    assert_findings(&folder, &["all.yaml"], &["6 notice skipped the Gateway \"g\""]);
    let rules = folder.run(&["convert", "all.yaml"]).json()["rules"].take();
    assert_eq!([&rules[0]["backend"], &rules[1]["backend"]], ["bb.default:80", "a.default:80"]);
}

#[test]
fn each_vendor_s_document_is_recognised_by_its_content() {
    for fixture in crate::support::examples::fixtures().into_iter().filter(|fixture| fixture.get("rules").is_none()) {
        let folder = Folder::with("document", fixture["imports"][0]["document"].to_string())
            .and("examples", json!({"tests": fixture["tests"]}).to_string());
        assert!(folder.run(&["test", "document", "examples"]).ok().ends_with(" passed, 0 failed\n"));
    }
}

#[test]
fn flags_give_a_bare_document_the_options_of_an_import() {
    let specification =
        json!({"routes": [{"path": "/a", "backend": {"type": "HTTP_BACKEND", "url": "http://a"}}]}).to_string();
    let rule =
        converted(specification.as_bytes(), &["--setting", "pathPrefix=/v1", "--map-responses"])["rules"][0].take();
    assert_eq!((&rule["match"]["path"]["template"], &rule["mapResponses"]), (&json!("/v1/a"), &Value::Null));
}

#[test]
fn several_files_are_joined_and_a_conflict_is_an_error() {
    let file = |name: &str, more: &str| {
        format!(
            "rules: [{{backend: {name}, match: {{hosts: [{name}]}}}}]\nbackends: {{{name}: {{url: 'http://{name}'}}}}\n{more}"
        )
    };
    let folder = Folder::with("a", file("a", "unmatched: reject"))
        .and("b", file("b", ""))
        .and("c", file("c", "unmatched: pass"));
    let joined = folder.run(&["convert", "a", "b"]).json();
    assert_eq!((&joined["rules"][1]["backend"], joined["backends"].as_object().unwrap().len()), (&json!("b"), 2));
    assert_findings(&folder, &["a", "c"], &["3 error \"unmatched\" has another value at a:3"]);
}

#[test]
fn one_line_of_flow_yaml_is_no_sheet() {
    let route = "{kind: HTTPRoute, spec: {rules: [{matches: [{path: {value: /a}}, {path: {value: /b}}], backendRefs: [{group: '', name: a, port: 80}]}]}}";
    assert_eq!(
        Folder::with("route.yaml", route).run(&["convert", "route.yaml"]).json()["rules"].as_array().unwrap().len(),
        2
    );
}

#[test]
fn what_is_not_read_is_named_and_not_half_read() {
    let forgetful = "kind: Gateway\napiVersion: gateway.networking.k8s.io/v1\nmetadata: {name: a, namespace: infra}\n---\nkind: HTTPRoute\nspec: {parentRefs: [{name: a}], rules: [{backendRefs: [{name: b, port: 80}]}]}";
    let cases = [
        ("# moved\nRedirect 301 /old /new", "file:2: error: Apache's directives are not read"),
        ("kind: GRPCRoute\nmetadata: {name: a}", "warning: skipped the GRPCRoute"),
        (forgetful, "needs `namespace: \"infra\"`"),
    ];
    for (content, wanted) in cases {
        let ran = Folder::with("file", content).run(&["check", "--strict", "file"]);
        assert!(ran.code == 1 && ran.out.contains(wanted), "{}", ran.out);
    }
}

#[test]
fn only_a_comment_that_names_cloudflare_pages_gives_its_meanings() {
    let location = |comment: &str| {
        let folder = Folder::with("_redirects", format!("# {comment}\n/a /b?c=1\n"));
        folder.shell("rewright explain _redirects '/a?d=2' | grep -e ' 30[12]' -e location").ok()
    };
    let (pages, netlify) = (location("Cloudflare Pages"), location("purge Cloudflare's cache"));
    assert!(pages.contains("302") && pages.ends_with("/b?c=1\n"), "{pages}");
    assert!(netlify.contains("301") && netlify.ends_with("/b?c=1&d=2\n"), "{netlify}");
}
