//! Past a limit the refusal is quick and clear. Most cases run under a cap on memory and on processor time.

use serde_json::{Value, json};

use crate::support::command::{Folder, Ran};
use crate::support::ingress::ingress;

fn list(item: &str, length: usize) -> String {
    format!("[{}]", vec![item; length].join(","))
}

#[test]
fn input_past_a_limit_is_refused_within_the_caps() {
    let matching = |patterns: Vec<String>| {
        json!({"rules": patterns.iter().map(|it| json!({"match": {"path": {"regex": it}}})).collect::<Value>()})
            .to_string()
    };
    let laughs: String =
        (1..40).map(|level| format!("a{level}: &a{level} [*a{0}, *a{0}, *a{0}]\n", level - 1)).collect();
    let group = |rules: usize| format!("{{\"name\": \"g\", \"rules\": {}}}", list("{}", rules));
    let cases = [
        (" ".repeat(33 << 20), "larger than the limit of 33554432 bytes"),
        ("[".repeat(100_000) + &"]".repeat(100_000), "nested deeper than the limit of 64"),
        (format!("a: {}{}", "[".repeat(100_000), "]".repeat(100_000)), "nested deeper than the limit of 64"),
        (format!("a0: &a0 [x]\n{laughs}"), "which may expand to 1000000 values"),
        (format!("{{\"rules\": [{}{{}}]}}", "{},".repeat(100_000)), "100001 items; the limit is 100000"),
        (matching(vec!["a".repeat(8_193)]), "the pattern has 8193 bytes; the limit is 8192"),
        (matching(vec!["(a)".repeat(65)]), "more than 64 groups"),
        (matching(vec!["((a{999}){999}){999}".into()]), "exceeded size limit"),
        (
            matching((0..257).map(|number| format!("{number}a{{999}}")).collect()),
            "more than the limit of 256 large patterns",
        ),
        (format!("{{\"rules\": [{}{{}}]}}", "{\"x\": 1},".repeat(50_000)), "only the first 1000 errors are listed"),
        (
            format!("{{\"groups\": [{}]}}", vec![group(60_000); 2].join(",")),
            "more than the limit of 100000 rules in all",
        ),
        (
            format!("{{{}\"rules\": []}}", (0..1_001).map(|n| format!("\"k{n}\": 1,")).collect::<String>()),
            "limit of 1000 keys",
        ),
        ("rules: [{dispatch: {limit: 65}}]".into(), "must be from 1 to 64"),
    ];
    for (content, wanted) in cases {
        let ran = Folder::with("file", content).shell("ulimit -v 2000000 -t 60; rewright check file");
        assert!(ran.code == 1 && ran.out.contains(wanted), "{wanted}: {} {:.600} {}", ran.code, ran.out, ran.err);
    }
}

#[test]
fn many_hosts_with_long_conditions_load_within_the_caps() {
    let hosts: Value = (0..10_000).map(|n| format!("h{n}.test")).collect();
    let rule = |n: usize| {
        let ranges: Value =
            (0..5_000).map(|part| json!({"header": "x", "cidr": [format!("2001:db8:{n}:{part}::/64")]})).collect();
        json!({"match": {"hosts": hosts, "when": {"any": ranges}}})
    };
    let content = json!({"rules": (0..10).map(rule).collect::<Value>()}).to_string();
    let ran = Folder::with("file", content)
        .shell("ulimit -v 2000000 -t 60; rewright explain file http://h9999.test/ -H 'x: 2001:db8:7:4999::1'");
    assert!(ran.code == 0 && ran.out.contains("match rules[7]"), "{} {:.600} {}", ran.code, ran.out, ran.err);
}

#[test]
fn a_long_list_of_bad_items_is_refused_before_its_items_are_built() {
    let cases = [
        (r#"{"tests": LIST}"#, list("1", 4_000_000), "a list has more than the limit of 2000000 items"),
        (r#"{"tests": LIST}"#, list("{}", 1_000_000), "only the first 1000 errors are listed"),
        (r#"{"tests": [LIST]}"#, list("[[[[0]]]]", 799_000), "`tests` has more than the limit of 2000000 values"),
        (r#"{"tests": [LIST]}"#, list(r#"{"a":0}"#, 50_000), "tests[0]: more than the limit of 100000 values"),
        ("tests: LIST", list("1", 1_000_000), "only the first 1000 errors are listed"),
        (r#"{"rules": LIST}"#, list("{}", 1_000_000), "rules: 1000000 items; the limit is 100000"),
        (r#"{"groups": [{"name": "g", "rules": LIST}]}"#, list("{}", 1_000_000), "rules: 1000000 items"),
        (r#"{"request": {"headers": LIST}}"#, list("{}", 1_000_000), "more than the limit of 500000 objects"),
        (r#"{"rules": [{"match": {"when": {"any": LIST}}}]}"#, list("{}", 1_000_000), "limit of 500000 objects"),
    ];
    for (outline, items, wanted) in cases {
        let ran =
            Folder::with("file", outline.replace("LIST", &items)).shell("ulimit -v 500000 -t 90; rewright check file");
        assert!(ran.code == 1 && ran.out.contains(wanted), "{outline}: {} {:.600} {}", ran.code, ran.out, ran.err);
    }
}

#[test]
fn yaml_is_read_no_further_than_the_last_value_that_tests_may_have() {
    let ran = Folder::with("file", format!("tests: {}", list("{a}", 1_000_001)))
        .shell("ulimit -v 1000000 -t 180; rewright check file");
    assert!(ran.code == 1 && ran.out.contains("`tests` has more than the limit of 2000000 values"), "{:.600}", ran.out);
}

#[test]
fn a_rule_after_the_last_value_is_refused_and_not_dropped() {
    // With the rule, its `match` and the list, these are all the values that a configuration may have.
    let full = format!(r#"{{"match": {{"methods": {}}}}}"#, list("\"GET\"", 2_000_000 - 3));
    let ran = Folder::with("file", format!(r#"{{"rules": [{full}, {{"respond": {{"status": 403}}}}]}}"#))
        .shell("ulimit -v 2000000 -t 90; rewright explain file /");
    assert!(ran.code == 1 && ran.err.contains("rules[1]: more than the limit of 2000000 values"), "{:.600}", ran.err);
}

#[test]
fn a_resource_too_large_for_kubernetes_is_refused_with_advice() {
    let sheet = |rows: usize, query: &str| -> String {
        (0..rows).map(|number| format!("/old/page-{number},/new/page-{number}{query}\n")).collect()
    };
    let istio = |name: &str, text: String| Folder::with(name, text).run(&["istio", name, "--image", "a", "--json"]);
    // Kubernetes stores each key of a map twice, and `&` in six bytes.
    let entries: Value = (0..40_000).map(|number| (format!("key-{number}"), format!("v-{number}"))).collect();
    let map = json!({"maps": {"large": {"entries": entries}}}).to_string();
    for ran in [istio("a.csv", sheet(40_000, "")), istio("a.csv", sheet(19_000, "?a&b&c&d&e&f")), istio("a.json", map)]
    {
        assert!(ran.code == 1 && ran.out.is_empty() && ran.err.contains("several resources"), "{}", ran.err);
    }
    let needs_server_side = |ran: Ran| ran.err.contains("--server-side") && ran.code == 0;
    assert!(needs_server_side(istio("a.csv", sheet(27_000, ""))));
    assert!(needs_server_side(istio("a.csv", sheet(3_300, "?a&b&c&d&e&f"))));
    assert!(!needs_server_side(istio("a.csv", sheet(5_000, ""))));
}

#[test]
fn explain_answers_as_the_module_does_where_trying_every_rule_is_too_costly() {
    let rows: String = (0..12_000).map(|n| format!("\"~*/old{n}/(.*)$\" /new{n}/$1;\n")).collect();
    let line = format!("rewright explain rows.map /old11999/{} | tail -n 1", "a".repeat(200));
    assert!(Folder::with("rows.map", format!("map $uri $to {{\n{rows}}}")).shell(&line).ok().contains("/new11999/a"));
}

#[test]
fn a_small_ingress_cannot_ask_for_unbounded_work() {
    let snippet = "add_header a b; if ($arg_a) { return 403; }\n".repeat(600);
    let paths: Vec<String> = (0..2_000).map(|number| format!("/p{number}")).collect();
    let paths: Vec<&str> = paths.iter().map(String::as_str).collect();
    let strong: String =
        (1..2_000).map(|length| format!("location ^~ /{} {{ return 403; }}", "p".repeat(length % 2))).collect();
    let long = format!("/{}", "a".repeat(60_000));
    for annotation in [("configuration-snippet", &*snippet), ("server-snippet", &strong), ("permanent-redirect", &long)]
    {
        let file = ingress("web", "a.test", &paths, &[annotation]).to_string();
        let ran = Folder::with("file", file).shell("ulimit -v 2000000 -t 120; rewright check file");
        assert!(
            ran.code == 1 && ran.out.contains("more than the limit of 200000 edits"),
            "{:.600}{}",
            ran.out,
            ran.err
        );
        assert!(!ran.out.contains("is not in `groups`") && !ran.out.contains("carried over whole"), "{:.600}", ran.out);
    }
}

#[test]
fn error_pages_never_take_a_cluster_past_the_limit() {
    let page = format!("location @a {{ return 200 {}; }}", "a".repeat(25_000));
    let snippet = format!("proxy_intercept_errors on; error_page 404 405 406 407 408 @a; {page}");
    let paths: Vec<String> = (0..500).map(|number| format!("/p{number}")).collect();
    let paths: Vec<&str> = paths.iter().map(String::as_str).collect();
    let file = ingress("web", "a.test", &paths, &[("server-snippet", &snippet)]).to_string();
    let said = Folder::with("file", file).shell("ulimit -v 2000000 -t 120; rewright check file").ok();
    assert!(said.contains("past a limit, so this page is left out") && !said.contains("1 of 1"), "{said:.900}");
}

#[test]
fn the_edits_of_a_page_for_413_never_take_a_cluster_past_the_limit() {
    let headers: String = (0..300).map(|number| format!("more_set_headers 'x-{number}: $uri';")).collect();
    let annotations =
        [("configuration-snippet", headers.as_str()), ("custom-http-errors", "413"), ("default-backend", "pages")];
    let service = json!({"kind": "Service", "metadata": {"name": "pages"}, "spec": {"ports": [{"port": 80}]}});
    let check = |count: usize| {
        let paths: Vec<String> = (0..count).map(|number| format!("/p{number}")).collect();
        let web = ingress("web", "a.test", &paths.iter().map(String::as_str).collect::<Vec<_>>(), &annotations);
        Folder::with("file", json!({"kind": "List", "items": [web, service]}).to_string()).run(&["check", "file"]).ok()
    };
    assert!(!check(10).contains("left out"));
    assert!(check(250).contains("past a limit, so this page is left out"));
}
