//! Runs the tables in `tests/cases`, on the host and on wasm32. The integration tests play them through Envoy too.

use serde_json::Value;
#[cfg(target_arch = "wasm32")]
use wasm_bindgen_test::wasm_bindgen_test as test;

use super::{ExampleRequest, differences, run};
use crate::config::Example;
use crate::load::load;
use crate::problem::{Problems, Severity};

fn documents(yaml: &str) -> Vec<Value> {
    let documents =
        serde_saphyr::from_multiple_with_options(yaml, serde_saphyr::options! { strict_booleans: true }).unwrap();
    assert_ne!(documents, Vec::<Value>::new());
    documents
}

fn listed(problems: &Problems, severity: Severity) -> Vec<String> {
    for problem in problems.iter().filter(|problem| problem.severity.is_warning()) {
        assert_eq!(problem.severity == Severity::OpenGuard, problem.cause.contains("let through"), "{problem}");
    }
    let is_listed = |found: Severity| found == severity || (found.is_warning() && severity.is_warning());
    problems.iter().filter(|problem| is_listed(problem.severity)).map(ToString::to_string).collect()
}

/// Each document is a configuration with its examples.
fn check_examples(yaml: &str) {
    let mut failures = Vec::new();
    for document in documents(yaml) {
        let mut problems = Problems::default();
        let rule_set = load(document.to_string().as_bytes(), &mut problems);
        assert_eq!(listed(&problems, Severity::Error), Vec::<String>::new());
        let examples: Vec<Example> = serde_json::from_value(document["tests"].clone()).unwrap();
        for example in examples {
            assert_ne!(example.expect, Default::default(), "{} expects nothing", example.url);
            let exchange =
                run(&rule_set, &ExampleRequest::new(&example, &rule_set).unwrap(), example.reply.as_ref(), None);
            let wrong = differences(&example.expect, &exchange, &rule_set);
            failures.extend(
                wrong.iter().map(|it| format!("{}: {} wanted {}, got {}", example.url, it.what, it.wanted, it.got)),
            );
        }
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

/// Each row is a configuration, and the start of each problem of that severity which it has.
fn check_problems(yaml: &str, severity: Severity) {
    let mut failures = Vec::new();
    for row in documents(yaml).iter().flat_map(|rows| rows.as_array().unwrap()) {
        let (config, wanted) = row.as_array().unwrap().split_first().unwrap();
        let mut problems = Problems::default();
        load(config.as_str().map_or_else(|| config.to_string(), str::to_owned).as_bytes(), &mut problems);
        let got = listed(&problems, severity);
        let is_listed = |wanted: &Value| got.iter().any(|got| got.starts_with(wanted.as_str().unwrap()));
        if got.len() != wanted.len()
            || !wanted.iter().all(is_listed)
            || problems.has_errors() != (severity == Severity::Error)
        {
            failures
                .push(format!("wanted {wanted:?}\n   got {got:?} {:?}", listed(&problems, Severity::Error).first()));
        }
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

macro_rules! tables {
    ($($name:ident: $file:literal,)*) => {$(
        #[test]
        fn $name() {
            check_examples(include_str!(concat!("../../tests/", $file)));
        }
    )*};
}

tables! {
    matching: "cases/matching.yaml",
    rewriting: "cases/rewriting.yaml",
    passes: "cases/passes.yaml",
    replies: "cases/replies.yaml",
    edits: "cases/edits.yaml",
    mapping: "cases/mapping.yaml",
    mounting: "cases/mounting.yaml",
    deep: "cases/deep.yaml",
    intercept: "cases/intercept.yaml",
    authorize: "cases/authorize.yaml",
    gateway_api: "cases/gateway-api.yaml",
    tyk: "cases/tyk.yaml",
    oci: "cases/oci.yaml",
    zowe: "cases/zowe.yaml",
    ingress_nginx: "cases/ingress-nginx.yaml",
    ingress_controller: "cases/ingress-controller.yaml",
    ingress_error_pages: "cases/ingress-error-pages.yaml",
    ingress_logins: "cases/ingress-logins.yaml",
    nginx_snippets: "cases/nginx-snippets.yaml",
}

/// Found, not listed, so that none can be forgotten. The tests in Envoy play them as wasm.
#[cfg(with_command)]
#[test]
fn every_stored_configuration_gives_its_results() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1")).unwrap();
    let files: Vec<_> =
        folder.map(|entry| entry.unwrap().path()).filter(|it| it.extension() == Some("json".as_ref())).collect();
    assert!(files.len() >= 20);
    for file in files {
        println!("{}", file.display());
        check_examples(&std::fs::read_to_string(file).unwrap());
    }
}

#[test]
fn mistakes_are_refused_with_their_place_and_cause() {
    check_problems(include_str!("../../tests/problems/errors.yaml"), Severity::Error);
}

#[test]
fn nothing_is_ignored_without_a_warning() {
    check_problems(include_str!("../../tests/problems/warnings.yaml"), Severity::Warning);
}
