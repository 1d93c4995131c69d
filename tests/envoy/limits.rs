//! Messages and configurations at and past the limits.

use serde_json::{Value, json};

use crate::support::backend::Backend;
use crate::support::envoy::Envoy;
use crate::support::http::{Message, get, response};
use crate::support::listener::{bootstrap, cluster, listener, rewright, with_protocol};
use crate::support::shared_envoy::SharedEnvoy;

fn roomy(config: &Value, backend: &Backend) -> SharedEnvoy {
    let many = json!({"max_headers_count": 5000});
    let manager = json!({"common_http_protocol_options": many, "max_request_headers_kb": 256});
    let options = json!({"explicit_http_config": {"http_protocol_options": {}}, "common_http_protocol_options": many});
    SharedEnvoy::start(bootstrap(
        vec![listener(vec![rewright(config)], &manager)],
        vec![with_protocol(cluster("backend", backend.port), &options)],
    ))
}

fn with_filler<T>(count: usize, use_them: impl FnOnce(&[(&str, &str)]) -> T) -> T {
    let names: Vec<String> = (0..count).map(|number| format!("x-{number}")).collect();
    use_them(&names.iter().map(|name| (name.as_str(), "1")).chain([("x-private", "1")]).collect::<Vec<_>>())
}

#[test]
fn no_number_of_headers_slips_past_remove_or_allow() {
    let rule = |path: &str, message: &str, edit: Value| json!({"match": {"path": {"prefix": path}}, message: {"headers": [edit]}});
    let (remove, allow) = (json!({"remove": "x-private"}), json!({"allow": ["x-1"]}));
    let rules = [
        rule("/remove", "request", remove.clone()),
        rule("/allow", "request", allow.clone()),
        rule("/out/remove", "response", remove),
        rule("/out/allow", "response", allow),
    ];
    let backend = Backend::new(|request| {
        with_filler(request.header("x-count").map_or(0, |it| it.parse().unwrap()), |headers| response(200, headers, ""))
    });
    let envoy = roomy(&json!({"rules": rules}), &backend);
    let is_clean = |message: &Message| message.header("x-private").is_none() && message.header("x-1").is_some();
    // A host may refuse to hand over more than 1,024, for which src/simulate/properties.rs has a test. These do not.
    for count in [1_000, 1_100, 3_000] {
        let ask = |path: &str| {
            (
                with_filler(count, |headers| get(envoy.port(), path, headers)).status(),
                backend.take_seen().iter().any(is_clean),
            )
        };
        assert_eq!((ask("/remove"), ask("/allow")), ((200, true), (200, true)));
        let fetch = |path: &str| get(envoy.port(), path, &[("x-count", &count.to_string())]);
        let (removed, allowed) = (fetch("/out/remove"), fetch("/out/allow"));
        assert!(is_clean(&removed) && is_clean(&allowed));
        backend.take_seen();
    }
}

#[test]
fn a_url_or_header_that_grows_too_long_is_refused_or_left_out() {
    let twice = "${header.x-long}${header.x-long}";
    let rules = json!([
        {"match": {"path": {"exact": "/path"}}, "rewrite": {"path": format!("/{twice}")}},
        {"match": {"path": {"exact": "/redirect"}}, "redirect": {"path": format!("/{twice}")}},
        {"match": {"path": {"exact": "/query"}}, "request": {"query": [{"set": "a", "value": twice}]}},
        {"request": {"headers": [{"set": "x-long", "value": twice}]}},
    ]);
    let envoy = roomy(&json!({"rules": rules}), &Backend::echo("echo"));
    let ask = |path: &str, length: usize| get(envoy.port(), path, &[("x-long", &"a".repeat(length))]);
    for (path, status) in [("/path", 200), ("/redirect", 302), ("/query", 200)] {
        assert_eq!((ask(path, 32_000).status(), ask(path, 33_000).status()), (status, 414));
    }
    assert_eq!(
        [32_768, 32_769].map(|length| ask("/header", length).echoed().header("x-long").map(|it| it.len())),
        [Some(65_536), None]
    );
}

#[test]
fn the_deepest_configuration_runs_and_a_deeper_one_is_refused() {
    let nested = |depth: usize| {
        let when = format!(r#"{}{{"header": "x"}}{}"#, r#"{"not": "#.repeat(depth), "}".repeat(depth));
        let pattern = format!("{}a{}", "(?:".repeat(45), ")".repeat(45));
        json!(format!(
            r#"{{"rules": [{{"match": {{"path": {{"regex": "{pattern}"}}, "when": {when}}}, "respond": {{"status": 204}}}}]}}"#
        ))
    };
    assert_eq!(get(SharedEnvoy::serving(&nested(61), &Backend::echo("echo")).port(), "/a", &[]).status(), 204);
    let deeper = bootstrap(vec![listener(vec![rewright(&nested(500_000))], &json!({}))], vec![cluster("backend", 1)]);
    assert!(
        Envoy::launch(Envoy::command(), deeper).err().unwrap().contains("rules[0]: nested deeper than the limit of 64")
    );
}

#[test]
fn a_request_past_the_budget_is_refused_and_never_slips_past_a_guard() {
    let guard = json!({"match": {"when": {"not": {"query": "a0", "regex": "."}}}, "respond": {"status": 403}});
    // No index looks inside a `not`.
    let decoy = |n: usize| json!({"match": {"when": {"not": {"query": format!("b{n}"), "present": false}}}, "respond": {"status": 204}});
    let decoys = (0..1_000).map(decoy);
    let envoy = roomy(&json!({"rules": decoys.chain([guard]).collect::<Value>()}), &Backend::echo("echo"));
    let ask = |query: &str| get(envoy.port(), &format!("/?{query}"), &[]);
    let costly = ask(&"c=1&".repeat(10_000));
    assert_eq!((costly.status(), costly.text()), (400, "the request is too costly to match\n".into()));
    assert_eq!([ask("c=1").status(), ask("a0=1").status()], [403, 200]);
}

#[test]
fn rules_that_each_need_another_name_take_a_long_url_and_see_what_an_earlier_pass_added() {
    let rule = |n: usize| {
        let kind = ["header", "cookie", "query"][n % 3];
        json!({"match": {"when": {kind: format!("n{n}")}}, "respond": {"status": 200, "body": n.to_string()}})
    };
    let adding =
        |path: &str, edits: Value| json!({"match": {"path": {"exact": path}}, "request": edits, "next": "names"});
    let rules = [
        adding("/header", json!({"headers": [{"set": "N30", "value": "1"}]})),
        adding("/cookie", json!({"cookies": [{"set": "n31", "value": "1"}]})),
        adding("/query", json!({"query": [{"set": "n32", "value": "1"}]})),
        adding("/", json!({})),
    ];
    let config =
        json!({"rules": rules, "groups": [{"name": "names", "rules": (0..3_000).map(rule).collect::<Value>()}]});
    let envoy = roomy(&config, &Backend::echo("echo"));
    let ask = |url: &str, headers: &[(&str, &str)]| get(envoy.port(), url, headers).text();
    assert_eq!(["/header", "/cookie", "/query"].map(|path| ask(path, &[])), ["30", "31", "32"]);
    assert_eq!(ask(&format!("/?{}n2999", "c=1&".repeat(10_000)), &[]), "2999");
    assert_eq!([ask("/?n8", &[("N6", "")]), ask("/?n8", &[("cookie", "a=1"), ("cookie", "n7=")])], ["6", "7"]);
}

#[test]
fn rules_with_one_pattern_take_a_long_path_and_the_next_pattern_has_its_own_groups() {
    let rule = |regex: &str, range: String| json!({"match": {"path": {"regex": regex}, "when": {"connection": "address", "cidr": [range]}}, "rewrite": {"path": "/$2"}});
    let misses = (0..1_000).map(|n| rule(r"^/(\w+)/(\w+)$", format!("2001:db8:{n}::/48")));
    let hits = [r"^/(a+)/(\w+)$", r"^/(\w+)/(\w+)$"].map(|regex| rule(regex, "127.0.0.0/8".into()));
    let rules = misses.chain([rule(r"^/(b)(b)", "127.0.0.0/8".into())]).chain(hits);
    let envoy = SharedEnvoy::serving(&json!({"rules": rules.collect::<Value>()}), &Backend::echo("echo"));
    let path = |letter: &str| get(envoy.port(), &format!("/{}/end", letter.repeat(20_000)), &[]).echoed().path();
    assert_eq!(["a", "b", "c"].map(path), ["/end", "/b", "/end"]);
}

#[test]
fn a_header_that_is_too_costly_for_the_index_still_meets_its_rule() {
    let word = |n: u32| format!("{:08x}", n.wrapping_mul(2_654_435_761));
    let rule = |n: u32| json!({"match": {"when": {"header": "x-agent", "regex": format!("(?i)bot{}|{0}/", word(n))}}, "respond": {"status": 403, "body": n.to_string()}});
    let envoy =
        SharedEnvoy::serving(&json!({"rules": (0..1_000).map(rule).collect::<Value>()}), &Backend::echo("echo"));
    let ask = |agent: &str| get(envoy.port(), "/", &[("x-agent", agent)]);
    assert_eq!((ask(&format!("a BOT{}", word(700))).text(), ask("a browser").status()), ("700".into(), 200));
    // Nearly every byte of this leads the automaton for all the patterns to a new state.
    let costly: String = (0..200).map(word).collect();
    assert_eq!(ask(&format!("{costly} bot{}", word(100))).text(), "100");
}

#[test]
fn as_many_patterns_as_may_be_still_serve_ordinary_requests() {
    let rule = |n: usize| json!({"match": {"path": {"regex": format!(r"^/(\w+)/(\w+)/part{n}$")}}, "respond": {"status": 204}});
    let envoy =
        SharedEnvoy::serving(&json!({"rules": (0..50_000).map(rule).collect::<Value>()}), &Backend::echo("echo"));
    for n in 49_990..50_010 {
        assert_eq!(
            get(envoy.port(), &format!("/books/a{n}/part{n}"), &[]).status(),
            if n < 50_000 { 204 } else { 200 }
        );
    }
}

#[test]
fn the_largest_patterns_all_search_within_bounded_memory() {
    let regex = |n: usize| format!("^/{n}/{}(?:[ab]{{999}}){{5}}|^/{n}/(a)", "(a)?".repeat(63));
    let rule = |n: usize| json!({"match": {"path": {"prefix": format!("/{n}")}, "when": {"request": "path", "regex": regex(n)}}, "rewrite": {"path": "/x$64"}});
    let envoy = Envoy::serving(&json!({"rules": (0..256).map(rule).collect::<Value>()}), &Backend::echo("echo"));
    let before = envoy.resident_kilobytes();
    for n in 0..256 {
        assert_eq!(get(envoy.port(), &format!("/{n}/a"), &[]).echoed().path(), "/xa");
    }
    assert!(envoy.resident_kilobytes() < before + 200_000);
}
