//! How messages name an Ingress, and when a command writes nothing.

use serde_json::json;

use super::{assert_finds, run, with};
use crate::support::command::Folder;
use crate::support::ingress::ingress;
use crate::support::listener::patched;

#[test]
fn a_message_names_the_ingress_and_the_annotation() {
    let items = [ingress("b", "b.test", &["/"], &[]), with("/", &[("configuration-snippet", "return;")])];
    let said = run(&items, "check").out;
    assert!(said.contains("error: default/web: configuration-snippet: line 1") && !said.contains("items["), "{said}");
    assert!(said.contains("Migration: 1 of 2") && said.ends_with("without: the part that has an error\n"), "{said}");
    let said = run(&[with("/", &[("affinity", "cookie")])], "istio --image r.test/m").err;
    assert!(said.contains("proxy-read-timeout") && !said.contains("readMs") && !said.contains("sticky"), "{said}");
}

#[test]
fn with_strict_a_closed_path_writes_nothing() {
    let open = ingress("b", "b.test", &["/"], &[("limit-rps", "5")]);
    let closed = [open.clone(), with("/((?!admin).)*$", &[("use-regex", "true")])];
    for line in ["envoy", "istio --image r.test/m"] {
        assert!(run(&closed, line).ok().contains("b.test"));
        assert!(run(std::slice::from_ref(&open), &format!("{line} --strict")).ok().contains("b.test"));
        let ran = run(&closed, &format!("{line} --strict"));
        assert!(ran.code == 1 && ran.out.is_empty() && ran.err.contains("error: default/web: "), "{ran:?}");
    }
}

#[test]
fn strict_sees_a_closed_path_behind_any_number_of_warnings() {
    let noisy =
        |number| ingress(&format!("n{number}"), "b.test", &["/"], &[("proxy-body-size", &format!("{number}MB"))]);
    let on_own_host =
        |number| patched(noisy(number), &json!({"spec": {"rules": [{"host": format!("h{number}.test")}]}}));
    let late = patched(
        with("/", &[("auth-type", "digest")]),
        &json!({"metadata": {"creationTimestamp": "2030-01-01T00:00:00Z"}}),
    );
    let items: Vec<_> = (0..1_100).map(on_own_host).chain([late]).collect();
    for line in ["envoy --strict", "check"] {
        let ran = run(&items, line);
        assert!(ran.code == 1 && (ran.out + &ran.err).contains("\"digest\" is not implemented"), "{line}");
    }
}

#[test]
fn a_missing_namespace_and_a_file_of_other_classes_get_a_warning() {
    let mut bare = with("/", &[]);
    bare["metadata"].as_object_mut().unwrap().remove("namespace");
    assert_finds(&[bare], &["warning: this Ingress has no namespace"]);
    let other = patched(ingress("b", "b.test", &["/"], &[]), &json!({"spec": {"ingressClassName": "public"}}));
    let folder = Folder::with("web.json", with("/", &[]).to_string()).and("other.json", other.to_string());
    let said = folder.shell("rewright envoy web.json other.json").err;
    assert!(
        said.contains("other.json: warning: every Ingress in this file is skipped")
            && !said.contains("web.json: warning"),
        "{said}"
    );
}
