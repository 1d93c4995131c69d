//! The lints take time in proportion to the rules, and still find the mistake in the last rule. Each case runs under a
//! cap on processor time.

use serde_json::{Value, json};

use crate::support::command::Folder;

const RULES: usize = 10_000;

fn check(config: &Value) -> String {
    let ran = Folder::with("file", config.to_string()).shell("ulimit -v 2000000 -t 40; rewright check file");
    assert!(matches!(ran.code, 0 | 1), "{} {:.600} {}", ran.code, ran.out, ran.err);
    ran.out
}

fn many(count: usize, item: impl Fn(usize) -> Value) -> Vec<Value> {
    (0..count).map(item).collect()
}

fn range(number: usize) -> Value {
    json!({"connection": "address", "cidr": [format!("2001:db8:{number:x}::/48")]})
}

#[test]
fn the_last_of_many_rules_is_found_to_be_shadowed_whatever_tells_them_apart() {
    let equal = |key: &str, name: &str, n: usize| json!({key: name, "equals": n.to_string()});
    let shapes: [&dyn Fn(usize) -> Value; 7] = [
        &|n| json!({"when": equal("header", "x", n)}),
        &|n| json!({"when": {"cookie": format!("c{n}")}, "path": {"exact": "/a"}}),
        &|n| json!({"when": range(n)}),
        &|n| json!({"methods": ["GET", format!("M{n}")]}),
        &|n| json!({"hosts": ["a.test", format!("h{n}.test")]}),
        &|n| json!({"path": {"regex": format!("^/a/\\d+/{n}$")}}),
        &|n| json!({"when": {"all": [equal("query", "a", n % 30), equal("query", "b", n / 30 % 30), equal("query", "c", n / 900)]}}),
    ];
    for shape in shapes {
        let rules = many(RULES + 1, |n| json!({"match": shape(n.min(RULES - 1)), "redirect": {"host": "b.test"}}));
        let said = check(&json!({"rules": rules}));
        let wanted = format!("rules[{RULES}]: shadowed by rules[{}]", RULES - 1);
        assert!(said.contains(&wanted) && said.matches("shadowed").count() == 1, "{}: {said:.600}", shape(0));
    }
}

#[test]
fn one_rule_with_many_tests_and_edits_has_its_last_mistakes_found() {
    let tests = many(RULES, |n| json!({"header": format!("h{n}"), "equals": "a", "first": n + 1 < RULES}));
    let edits = many(RULES + 1, |n| json!({"set": format!("x{n}"), "value": format!("is ${{header.h{n}}}")}));
    let said = check(&json!({"rules": [{"match": {"when": {"all": tests}}, "request": {"headers": edits}}]}));
    let wanted =
        [format!("all[{}]: any one of several", RULES - 1), format!("headers[{RULES}]: without"), "2 warnings".into()];
    assert!(wanted.iter().all(|text| said.contains(text)), "{said:.900}");
}

#[test]
fn a_misspelt_backend_is_found_among_many() {
    let backends: Value =
        (0..RULES).map(|n| (format!("b{n}"), json!({}))).chain([("warehouse".into(), json!({}))]).collect();
    let name = |n: usize| if n < RULES { format!("b{n}") } else { "warehose".into() };
    let rules = many(RULES + 1, |n| json!({"match": {"path": {"exact": format!("/{n}")}}, "backend": name(n)}));
    let said = check(&json!({"rules": rules, "backends": backends}));
    assert!(said.contains("\"warehose\" is not in `backends`; did you mean \"warehouse\"?"), "{said:.600}");
}

#[test]
fn thousands_of_undeclared_backends_are_all_compared_with_hundreds_of_declared_ones() {
    let backends: Value = (0..300).map(|n| (format!("warehouse-{n}"), json!({}))).collect();
    let name =
        |n: usize| if n < 3_000 { format!("service-{n:05}.shop.svc.cluster.local") } else { "warehose-7".into() };
    let rules = many(3_001, |n| json!({"match": {"path": {"exact": format!("/{n}")}}, "backend": name(n)}));
    let said = check(&json!({"rules": rules, "backends": backends}));
    assert!(said.contains("did you mean \"warehouse-7\"?") && said.contains(" 1 warning"), "{said:.600}");
}

#[test]
fn a_lint_that_gives_up_says_where() {
    // Each redirect leads to a URL of its own, for which every rule is tried.
    let rules = many(RULES, |n| json!({"match": {"when": {"not": {"not": range(n)}}}, "respond": {"status": 403}}));
    let redirects = many(RULES, |n| json!({"from": format!("/old/{n}"), "to": format!("/new/{n}")}));
    let said = check(&json!({"rules": rules, "redirects": redirects}));
    assert!(
        said.contains("warning: redirects[") && said.contains("redirect loops and chains are not looked for"),
        "{said:.600}"
    );
    // Half of all rules share each test, so no few tests tell the rules apart.
    let tests = |n: usize| many(13, |bit| json!({"query": format!("q{bit}"), "equals": (n >> bit & 1).to_string()}));
    let said = check(&json!({"rules": many(8_000, |n| json!({"match": {"when": {"all": tests(n)}}}))}));
    assert!(said.contains("warning: rules[") && said.contains("shadowed rules are not looked for"), "{said:.600}");
}
