//! What must hold of any request, tried on generated ones with a fixed seed.

use proptest::collection::vec;
use proptest::prelude::{Just, Strategy, any, prop_assert, prop_assert_eq, prop_oneof, proptest};
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use super::{ExampleRequest, Exchange, run, values};
use crate::config::{BackendReply, Values};
use crate::engine::message::request::Request;
use crate::engine::rules::rule::{Rule, RuleMatch, RuleObserver};
use crate::engine::rules::rule_set::RuleSet;
use crate::http::escape::{self, COMPONENT};
use crate::http::header::Header;
use crate::load::load;
use crate::pattern::Patterns;
use crate::problem::Problems;

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub(super) fn compile(config: &Value) -> RuleSet {
    let mut problems = Problems::default();
    let rule_set = load(config.to_string().as_bytes(), &mut problems);
    assert!(!problems.has_errors(), "{problems:?}");
    rule_set
}

fn get(rule_set: &RuleSet, url: &str, headers: &[Header]) -> Exchange {
    run(rule_set, &ExampleRequest::raw(b"public.test", url.as_bytes(), headers), None, None)
}

/// With an observer, the engine scans.
struct Scan;

impl RuleObserver for Scan {
    fn tried(&self, _: &Rule, _: &RuleMatch, _: &Request<'_>, _: &crate::engine::expression::stored::Stored) {}
}

/// Few letters, so that rules and requests meet often.
fn path() -> impl Strategy<Value = String> {
    "(/(a|b|ab|%61|a%62|%2f|%2F|)){1,3}"
}

fn pattern() -> impl Strategy<Value = String> {
    let pieces = [
        "/", "/", "a", "b", "a*", "b?", "/+", "a{0}", "|", "(a|b)", "(?:/a)?", "[|(a]", r"\/", r"\|", "(?i)", "(?i)*",
        ".", "$", r"\b", "[^/]+", "%61",
    ];
    (select(vec!["^", "^", r"\A", ""]), vec(select(pieces.to_vec()), 0..6))
        .prop_map(|(start, pieces)| start.to_owned() + &pieces.concat())
}

fn rule() -> impl Strategy<Value = Value> {
    let template = (vec(select(vec!["a", "b", "", "{}"]), 1..4), any::<bool>()).prop_map(|(segments, has_rest)| {
        let segments = segments
            .iter()
            .enumerate()
            .map(|(position, it)| format!("/{}", it.replace("{}", &format!("{{p{position}}}"))));
        json!({"template": segments.collect::<String>() + if has_rest { "/{rest*}" } else { "" }})
    });
    let regex = pattern()
        .prop_filter("must compile", |it| Patterns::default().compile(it).is_ok())
        .prop_map(|it| json!({"regex": it}));
    let paths = prop_oneof![
        4 => path().prop_map(|it| json!({"exact": it})), 4 => path().prop_map(|it| json!({"prefix": it})), 4 => template, 4 => regex, 1 => Just(Value::Null)
    ];
    let hosts =
        vec(select(vec!["a.test", "b.test", "c.test", "d.test", "e.test", "x.a.test", "*.a.test", "*.b.test"]), 0..3);
    (paths, hosts).prop_map(|(path, hosts)| json!({"match": {"path": path, "hosts": hosts}}))
}

/// `names` is a pattern for those of headers, parameters and cookies.
fn condition(names: &'static str) -> impl Strategy<Value = Value> + use<> {
    let patterns = ["^1$", "[12]", "^[^1]$", "(?i)3|x", "(?x) 4", r"\x1a", "^$", ""];
    let checks = prop_oneof![
        4 => (Just("equals"), "[1-4]".prop_map(Value::from)),
        3 => (select(vec!["regex", "regex", "regex", "notRegex"]), select(patterns.map(Value::from).to_vec())),
        1 => (Just("present"), any::<bool>().prop_map(Value::from)),
    ];
    let test = (select(vec!["header", "query", "cookie"]), names, checks, any::<bool>())
        .prop_map(|(kind, name, (check, value), first)| json!({kind: name, check: value, "first": first}));
    let of_the_url = (select(vec!["equals", "regex"]), "/?[ab]|=[12]").prop_flat_map(|(check, text)| {
        select(vec![
            json!({"segment": "any", check: text}),
            json!({"request": "path", check: text}),
            json!({"request": "path", "after": "/a", check: text}),
            json!({"request": "url", "decode": "always", check: text}),
        ])
    });
    prop_oneof![4 => test, 1 => of_the_url].prop_recursive(2, 6, 3, |inner| {
        prop_oneof![
            8 => (select(vec!["all", "all", "any"]), vec(inner.clone(), 1..4)).prop_map(|(kind, parts)| json!({kind: parts})),
            1 => inner.prop_map(|part| json!({"not": part})),
        ]
    })
}

fn address() -> impl Strategy<Value = String> {
    (select(vec!["10.0.0.", "::ffff:10.0.0.", "::10.0.0."]), 0..128).prop_map(|(start, last)| format!("{start}{last}"))
}

/// Text that tries to be more than a value.
pub fn hostile() -> impl Strategy<Value = String> {
    let pieces = [
        "a",
        "&",
        "=",
        "?",
        "#",
        "/",
        "\\",
        "..",
        "%",
        "%2f",
        "%0d%0a",
        "\r\n",
        ";",
        " ",
        "+",
        "@",
        ":",
        "é",
        "$1",
        "${secret.s}",
    ];
    vec(select(pieces.to_vec()), 0..8).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn the_index_picks_what_a_scan_would(rules in vec(rule(), 1..40), crowd in 0..12_usize, paths in vec(path(), 12)) {
        // Copies for other hosts fill the index's buckets, so that it files by host as well.
        let decoy = |rule: &Value| json!({"match": {"path": rule["match"]["path"], "hosts": ["decoy.test"]}});
        let decoys = rules.iter().flat_map(|rule| std::iter::repeat_n(decoy(rule), crowd));
        let rule_set = compile(&json!({"rules": decoys.chain(rules.clone()).collect::<Value>()}));
        for (path, host) in paths.iter().zip(["a.test", "B.test:80", "x.a.test", "y.x.b.test", "other"].iter().cycle()) {
            let request = ExampleRequest::raw(host.as_bytes(), path.as_bytes(), &[]);
            prop_assert_eq!(rule_set.decide(&request, None).rules, rule_set.decide(&request, Some(&Scan)).rules);
        }
    }

    #[test]
    fn the_index_by_names_values_and_patterns_picks_what_a_scan_would(
        rules in select(vec!["v", "[v-z]"]).prop_flat_map(|names| vec((select(vec!["^/a", "(?i)^/A.?$", "b$", "^/[^a]"]), condition(names)), 9..60)),
        requests in vec((vec(select(b"abA/\xff".to_vec()), 0..3), vec((0..3, select(b"vvvwxyzV".to_vec()), vec(select(b"1234X\xff".to_vec()), 0..3)), 0..5)), 20),
    ) {
        let rules = rules.iter().map(|(regex, when)| json!({"match": {"path": {"regex": regex}, "when": when}}));
        let rule_set = compile(&json!({"rules": rules.collect::<Value>()}));
        for (path, values) in requests {
            let of = |kind: i32| values.iter().filter(move |(it, ..)| *it == kind).map(|(_, name, value)| (*name, value));
            let escaped = |value: &[u8]| value.iter().map(|byte| format!("%{byte:02x}")).collect::<String>();
            let query: String = of(0).map(|(name, value)| format!("{}={}&", escaped(&[name]), escaped(value))).collect();
            let headers = of(1).map(|(name, value)| (char::from(name).to_ascii_lowercase().into(), value.clone()));
            let cookies = of(2).map(|(name, value)| ("cookie".into(), [b"a=1; ", &[name, b'='][..], value].concat()));
            let headers: Vec<Header> = headers.chain(cookies).collect();
            let request = ExampleRequest::raw(b"a.test", &[b"/", &*path, b"?", query.as_bytes()].concat(), &headers);
            prop_assert_eq!(rule_set.decide(&request, None).rules, rule_set.decide(&request, Some(&Scan)).rules);
        }
    }

    #[test]
    fn the_index_by_ranges_picks_what_a_scan_would(
        lists in vec(vec((address(), 0..=6_u8), 0..4), 9..40), requests in vec(vec(address(), 0..3), 20),
    ) {
        let range = |(address, free): &(String, u8)| format!("{address}/{}", if address.contains(':') { 128 } else { 32 } - free);
        let rule = |list: &Vec<_>| json!({"match": {"when": {"header": "x-from", "cidr": list.iter().map(range).collect::<Value>()}}});
        let rule_set = compile(&json!({"rules": lists.iter().map(rule).collect::<Value>()}));
        for addresses in requests {
            let headers: Vec<Header> = addresses.into_iter().map(|it| ("x-from".into(), it.into_bytes())).collect();
            let request = ExampleRequest::raw(b"a.test", b"/", &headers);
            prop_assert_eq!(rule_set.decide(&request, None).rules, rule_set.decide(&request, Some(&Scan)).rules);
        }
    }

    #[test]
    fn a_literal_prefix_never_hides_a_match(source in pattern(), texts in vec("[/abAB|]{0,5}", 30)) {
        if let (Ok(pattern), Ok(plain)) = (Patterns::default().compile(&source), regex_lite::Regex::new(&source)) {
            for text in texts {
                prop_assert_eq!(pattern.find(text.as_bytes(), &Default::default()).unwrap().and_then(|groups| groups[0].clone()), plain.find(&text).map(|it| it.range()));
            }
        }
    }

    #[test]
    fn what_no_rule_touches_keeps_its_bytes(rest in "[!\"$-\\-/-~]{0,30}", value in vec(0x20..=0xff_u8, 0..20)) {
        let rule_set = compile(&json!({"rules": [{
            "match": {"path": {"prefix": "/in"}, "when": {"header": "x-other", "regex": ""}},
            "rewrite": {"prefix": "/out"},
            "request": {"headers": [{"remove": "x-gone"}], "query": [{"remove": "no such name"}]},
        }]}));
        let other: Header = ("x-other".into(), value);
        for (from, to) in [("/in/x", "/out/x"), ("/else", "/else")] {
            let sent = get(&rule_set, &format!("{from}{rest}"), std::slice::from_ref(&other)).forwarded.unwrap();
            prop_assert_eq!(values(&sent, ":path"), [format!("{to}{rest}")]);
            prop_assert!(sent.contains(&other));
        }
    }

    #[test]
    fn mapping_a_rewritten_url_gives_the_original(
        public in "(/[a-c]{1,2}){0,2}", backend in "(/[a-c]{1,2}){0,2}", rest in "(/[a-c%~;]{1,3}){1,3}/?", query in "(\\?[a-c=&/]{1,5})?", kind in 0..6, is_absolute: bool,
        substitute in select(vec![None, None, Some(("a", "--")), Some(("^/[ab]+/", "/x/")), Some(("^", "/api")), Some(("^(.*)$", "/api$1")), Some(("b+", "d"))]),
        slashes in ("/?", "/?"), tenant in "t?",
    ) {
        let prefix = json!({"prefix": format!("{public}/")});
        let (path, mut rewrite) = match kind {
            0 | 1 => (prefix, json!({"prefix": format!("{backend}/")})),
            2 => (json!({"template": format!("{public}/{{rest*}}")}), json!({"path": format!("{backend}/$1")})),
            3 => (json!({"regex": format!("^{public}(/.*)$")}), json!({"path": format!("{backend}$1")})),
            4 => (prefix, json!({"prefix": format!("{backend}/v${{header.x-tenant}}")})),
            _ => (prefix, json!({"prefix": format!("{backend}/${{header.x-tenant}}")})),
        };
        rewrite["host"] = "in.test:81".into();
        let mut mapping = json!(true);
        if kind == 0 {
            let from = format!("{}{backend}{}", if is_absolute { "http://in.test:81" } else { "" }, slashes.0);
            mapping = json!({"pairsOnly": true, "locations": [{"from": from, "to": format!("{public}{}", slashes.1)}]});
        } else if let Some((regex, with)) = substitute {
            rewrite["substitute"] = json!({"regex": regex, "with": with});
        }
        let rule_set = compile(&json!({"rules": [{"match": {"path": path}, "rewrite": rewrite, "mapResponses": mapping}]}));
        let url = format!("{public}{rest}{query}");
        let request = ExampleRequest::raw(b"public.test", url.as_bytes(), &[("x-tenant".into(), tenant.clone().into())]);
        let forwarded = run(&rule_set, &request, None, None).forwarded;
        prop_assert_eq!(forwarded.is_none(), kind == 5 && tenant.is_empty());
        for sent in values(&forwarded.unwrap_or_default(), ":path") {
            let location = if is_absolute { format!("http://in.test:81{sent}") } else { sent };
            let reply = BackendReply { status: Some(302), headers: [("location".into(), Values::One(location))].into(), body: None };
            prop_assert_eq!(values(&run(&rule_set, &request, Some(&reply), None).response, "location"), [url.as_str()]);
        }
    }

    #[test]
    fn client_text_adds_no_segment_parameter_header_or_host(text in hostile()) {
        let rule_set = compile(&json!({"rules": [
            {"match": {"path": {"template": "/rewrite/{part}"}},
             "rewrite": {"path": "/a/x${query.v}/x${query.v|encoded}?b=${query.v}&c=${part}", "query": "drop"},
             "request": {"headers": [{"set": "x-v", "value": "${query.v}"}], "query": [{"append": "d", "value": "${query.v}"}]}},
            {"redirect": {"host": "x${query.v}.public.test", "query": "drop"}},
        ]}));
        let (encoded, part) = (escape::text(&text, COMPONENT), text.replace(['/', '?', '#', ' ', '\r', '\n'], ""));
        if let Some(sent) = get(&rule_set, &format!("/rewrite/x{part}?v={encoded}"), &[]).forwarded {
            let url = url::Url::parse(&format!("http://in.test{}", values(&sent, ":path").concat())).unwrap();
            let pairs: Vec<_> = url.query_pairs().collect();
            prop_assert_eq!(url.path_segments().unwrap().count(), 3);
            prop_assert_eq!(pairs.iter().map(|(name, _)| name.as_ref()).collect::<String>(), "bcd");
            prop_assert_eq!((pairs[0].1.as_ref(), pairs[2].1.as_ref(), url.fragment()), (text.as_str(), text.as_str(), None));
            prop_assert!(values(&sent, "x-v").iter().all(|value| value == text.trim() && !value.contains('\n')));
        }
        for location in values(&get(&rule_set, &format!("/?v={encoded}"), &[]).response, "location") {
            prop_assert!(url::Url::parse(&location).unwrap().host_str().unwrap().ends_with(".public.test"));
        }
    }

    #[test]
    fn a_url_as_a_parameter_decodes_to_what_was_sent(path in "/[a-c%25;&=+]{0,8}", query in "[a-c%25;&=+?/]{0,8}") {
        let rule_set = compile(&json!({"rules": [{
            "rewrite": {"path": "/in?a=${request.url}&b=${request.path}&c=${request.query}", "query": "drop"},
            "request": {"query": [{"set": "d", "value": "${request.url}"}, {"set": "e", "value": "x"}, {"replace": "e", "regex": "x", "with": "${request.url}"}]},
        }]}));
        let url = format!("{path}?{query}");
        let sent = values(&get(&rule_set, &url, &[]).forwarded.unwrap(), ":path").concat();
        let decoded: Vec<String> = url::form_urlencoded::parse(&sent.as_bytes()[4..]).map(|(_, value)| value.into()).collect();
        prop_assert_eq!(decoded, [&*url, &path, &query, &url, &url]);
    }
}

#[test]
fn a_user_keeps_one_hash_for_a_period_and_then_gets_another() {
    let sticky = json!({"by": ["${header.x-user}"], "periodSeconds": 3600});
    let rule_set = compile(&json!({"rules": [{"backend": "b"}], "backends": {"b": {"sticky": sticky}}}));
    let hash_at = |unix_seconds: u64| {
        let request =
            ExampleRequest { unix_seconds, ..ExampleRequest::raw(b"a.test", b"/", &[("x-user".into(), "ann".into())]) };
        values(&run(&rule_set, &request, None, None).forwarded.unwrap(), "x-rewright-hash")
    };
    let hashes: Vec<_> = (0..180).map(|minute| hash_at(1_800_000_000 + minute * 60)).collect();
    let stays: Vec<usize> = hashes.chunk_by(|a, b| a == b).map(<[_]>::len).collect();
    assert_eq!(stays[1..stays.len() - 1], [60, 60]);
}
