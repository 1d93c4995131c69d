//! Past a limit the refusal is quick and clear. Each case runs under a cap on memory and on processor time.

use serde_json::{Value, json};

use crate::support::command::Folder;

#[test]
fn input_past_a_limit_is_refused_within_the_caps() {
    let matching = |patterns: Vec<String>| {
        json!({"rules": patterns.iter().map(|it| json!({"match": {"path": {"regex": it}}})).collect::<Value>()})
            .to_string()
    };
    let laughs: String =
        (1..40).map(|level| format!("a{level}: &a{level} [*a{0}, *a{0}, *a{0}]\n", level - 1)).collect();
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
