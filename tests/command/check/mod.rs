//! `rewright check` and `rewright test`.

mod warnings;

use serde_json::{Value, json};

use crate::support::command::Folder;

/// The exit code, and `line severity message` for each finding.
pub fn findings(folder: &Folder, arguments: &[&str]) -> (i32, Vec<String>) {
    let ran = folder.run(&[&["check", "--json"], arguments].concat());
    let report: Value = serde_json::from_str(&ran.out).unwrap();
    let line =
        |it: &Value| format!("{} {} {}", it["line"], it["severity"].as_str().unwrap(), it["message"].as_str().unwrap());
    (ran.code, report["findings"].as_array().unwrap().iter().map(line).collect())
}

pub fn assert_findings(folder: &Folder, arguments: &[&str], wanted: &[&str]) {
    let (code, got) = findings(folder, arguments);
    let agrees = got.len() == wanted.len() && got.iter().zip(wanted).all(|(got, wanted)| got.starts_with(wanted));
    assert!(agrees, "wanted {wanted:#?}\ngot {got:#?}");
    assert_eq!(code, i32::from(wanted.iter().any(|it| it.contains(" error "))), "{got:?}");
}

fn assert_rules(rules: &[&str], wanted: &[&str]) {
    assert_findings(&Folder::with("rules.yaml", format!("rules:\n- {}", rules.join("\n- "))), &["rules.yaml"], wanted);
}

#[test]
fn a_variable_that_would_be_sent_as_it_stands_gets_a_warning() {
    let cases = [
        (
            "{mapResponses: {replace: [{text: a, with: '${request.host}'}]}}",
            "\"${request.host}\" is taken as it stands",
        ),
        ("{respond: {status: 404, body: '${header.a}'}}", "\"${header.a}\" is taken as it stands"),
        (
            "{request: {headers: [{set: a, value: 't=%START_TIME(%s.%3f)%'}]}}",
            "Envoy's operator \"%START_TIME%\" is sent as it stands; write ${request.time}",
        ),
        ("{response: {headers: [{set: a, value: '%UPSTREAM_HOST%'}]}}", "Envoy's operator \"%UPSTREAM_HOST%\""),
    ];
    cases.into_iter().for_each(|(rule, wanted)| assert_rules(&[rule], &[&format!("2 warning {wanted}")]));
    assert_rules(&["{respond: {status: 200, body: '`${a.b}`', headers: [{name: a, value: '%C3%A9T%20UK%2F'}]}}"], &[]);
}

#[test]
fn a_url_in_place_of_a_backend_s_name_gets_the_entry_to_write() {
    let wanted = "2 warning \"http://wiki.internal:81\" is not in `backends`, and is only a name; write `backend: wiki`, \
        and `backends: {wiki: {url: \"http://wiki.internal:81\"}}`";
    assert_rules(&["{backend: 'http://wiki.internal:81'}"], &[wanted]);
    assert_rules(&["{authorize: {backend: 'http://wiki.internal:81'}}"], &[wanted]);
}

#[test]
fn request_edits_beside_a_redirect_get_a_warning() {
    let rule = "{match: {path: {exact: /a}}, redirect: {path: /b}, request: {headers: [{set: x-a, value: c}]}}";
    assert_rules(&[rule], &["2 warning these edits have no effect"]);
    assert_rules(&["{match: {path: {exact: /a}}, redirect: {path: /b}, request: {query: [{remove: c}]}}"], &[]);
}

#[test]
fn all_errors_of_all_files_come_with_file_line_and_text() {
    let route = "kind: Deployment\n---\nkind: HTTPRoute\nspec:\n  rules:\n  - matches:\n    - path: {value: nope}\n    backendRefs: [{name: a, port: 1}]\n";
    let folder = Folder::with("a.json", "{\"rules\": [\n{},\n{\"rewite\": {},\n \"redirect\": {\"status\": 200}}]}")
        .and("b.yaml", "rules:\n- rewrite:\n    path: /${x}\n")
        .and("c.yaml", route);
    let ran = folder.run(&["check", "a.json", "b.yaml", "c.yaml"]);
    let wanted = [
        "a.json:3: error: rules[1].rewite: unknown key \"rewite\"; did you mean \"rewrite\"?\n    rewite: {}\n",
        "a.json:4: error: rules[1].redirect.status: 200 is not a redirect status",
        "b.yaml:3: error: rules[0].rewrite.path: unknown capture \"x\"\n    path: \"/${x}\"\n",
        "c.yaml:1: notice: skipped the Deployment",
        "c.yaml:7: error: spec.rules[0].matches[0].path.value: the path \"nope\" must start with /\n    value: \"nope\"\n",
        "4 errors",
    ];
    assert!(ran.code == 1 && wanted.iter().all(|text| ran.out.contains(text)), "{}", ran.out);
}

#[test]
fn a_rule_that_can_never_match_is_shadowed() {
    let cases = [
        ("{path: {prefix: /a}}", "{path: {exact: /a/b}, methods: [GET]}", true),
        ("{path: {prefix: /a}}", "{path: {template: '/a/{x}'}}", true),
        ("{path: {prefix: /a}}", "{path: {regex: '^/a/(\\d+)'}}", true),
        ("{path: {prefix: /a}}", "{path: {regex: '^/a(.*)'}}", false),
        ("{path: {prefix: /a}}", "{path: {prefix: /ab}}", false),
        ("{path: {prefix: /a/b}}", "{path: {prefix: /a}}", false),
        ("{path: {template: '/{x}/b'}}", "{path: {template: '/a/b'}}", true),
        ("{path: {template: '/{x}'}}", "{path: {prefix: /a}}", false),
        ("{path: {regex: '^/a'}}", "{path: {prefix: /ab}}", true),
        ("{path: {regex: '^/a$'}}", "{path: {prefix: /a}}", false),
        ("{hosts: ['*.test']}", "{hosts: [a.test, '*.b.test']}", true),
        ("{hosts: [a.test]}", "{hosts: [a.test, b.test]}", false),
        ("{methods: [GET]}", "{}", false),
        ("{methods: [GET, PUT]}", "{methods: [PUT]}", true),
        ("{path: {regex: '^/a/\\d+$'}}", "{path: {exact: /a/1}}", true),
        ("{path: {regex: '\\.php$'}}", "{path: {regex: '\\.php$'}, hosts: [a.test]}", true),
        ("{when: {any: [{query: a}, {all: [{query: b}]}]}}", "{when: {all: [{query: c}, {query: b}]}}", true),
        ("{when: {any: [{query: a}, {query: b}]}}", "{when: {any: [{query: a}, {query: b}]}}", true),
        ("{when: {not: {header: a}}}", "{when: {all: [{not: {header: A}}, {query: b}]}}", true),
        ("{when: {header: a, cidr: ['::1', '::3']}}", "{when: {header: a, cidr: ['::3', '::1']}}", true),
        ("{when: {header: a}}", "{when: {all: [{query: b}, {header: A}]}}", true),
        ("{when: {header: a, equals: x}}", "{when: {header: a, equals: y}}", false),
    ];
    for (earlier, later, is_shadowed) in cases {
        let wanted: &[&str] = if is_shadowed { &["3 warning shadowed by rules[0] (rules.yaml:2)"] } else { &[] };
        assert_rules(&[&format!("match: {earlier}"), &format!("match: {later}")], wanted);
    }
}

#[test]
fn loops_fail_and_chains_warn() {
    let hop = |from: &str, to: &str| format!("{{match: {{path: {{prefix: {from}}}}}, redirect: {{prefix: {to}}}}}");
    assert_rules(&[&hop("/a", "/b"), &hop("/b", "/c")], &["2 warning a chain of redirects: /a -> /b -> /c"]);
    assert_rules(&[&hop("/a", "/b"), &hop("/b", "/a")], &["2 error a redirect loop: /a -> /b -> /a"]);
    assert_rules(&[&hop("/a", "/a/b")], &["2 error a redirect loop, or a chain too long"]);
    assert_rules(
        &["{match: {path: {regex: '^/r/(\\d+)$'}}, redirect: {path: /r/$1}}"],
        &["2 error a redirect loop: /r/1 -> /r/1"],
    );
    assert_rules(&["redirect: {scheme: https}"], &["2 warning a redirect loop, unless"]);
    assert_rules(&["{match: {when: {request: scheme, equals: http}}, redirect: {scheme: https}}"], &[]);
    assert_rules(&["{match: {hosts: [old.test]}, redirect: {host: new.test}}"], &[]);
    assert_rules(&["redirect: {host: new.test}"], &["2 notice a redirect loop if these rules also serve new.test"]);
    let folder = Folder::with("sheet.csv", "/x,/a\n/x,/y\nhttp://a.test/s,https://a.test/s\n")
        .and("rules.yaml", format!("rules: [{}]", hop("/a", "/x")));
    assert_findings(
        &folder,
        &["sheet.csv", "rules.yaml"],
        &["1 error a redirect loop: /x -> /a -> /x", "2 warning duplicate source", "3 error a redirect loop"],
    );
}

#[test]
fn strict_fails_on_a_warning_and_not_on_a_notice() {
    let folder = Folder::with("warned.csv", "/a,/b\n/b,/c\n").and("noticed.csv", "A title\n/a,/b\n");
    assert_eq!(["warned.csv", "noticed.csv"].map(|file| findings(&folder, &["--strict", file]).0), [1, 0]);
}

#[test]
fn the_zowe_keys_that_need_a_generated_bootstrap_are_named() {
    let keys = ["connectTimeout", "connectionManagerTimeout", "readTimeout", "response.compress", "lb.type"];
    let metadata: Value = keys.iter().map(|key| (format!("apiml.{key}"), json!(1))).collect();
    let service = json!({"serviceId": "a", "instanceBaseUrls": ["http://a:1"], "customMetadata": metadata});
    let out = Folder::with("zowe.json", json!({"services": [service]}).to_string()).run(&["check", "zowe.json"]).ok();
    assert!(keys.iter().all(|key| out.contains(&format!("apiml.{key} needs "))), "{out}");
}

#[test]
fn a_failing_example_shows_wanted_against_got() {
    let rules = "rules: [{rewrite: {prefix: /in}}]\ntests:\n- {url: /a, expect: {path: /in/a}}\n- {name: wrong, url: /b, expect: {path: /b, headers: {x: y}}}\n";
    let folder =
        Folder::with("rules.yaml", rules).and("none.yaml", "{}").and("vain.yaml", "tests: [{url: /, expect: {}}]");
    let ran = folder.run(&["test", "rules.yaml"]);
    let wanted = "rules.yaml:4: FAIL wrong\n    path: wanted \"/b\", got \"/in/b\"\n    header x: wanted \"y\", got nothing\n1 passed, 1 failed\n";
    assert_eq!((ran.code, ran.out.as_str()), (1, wanted));
    let report: Value = serde_json::from_str(&folder.run(&["test", "--json", "rules.yaml"]).out).unwrap();
    assert_eq!(report["tests"][1]["differences"][0], json!({"what": "path", "wanted": "/b", "got": "/in/b"}));
    assert_eq!(["none.yaml", "vain.yaml"].map(|file| folder.run(&["test", file]).code), [1, 1]);
}

#[test]
fn the_syntax_of_other_tools_is_warned_of() {
    let rules = [
        r#"{match: {path: {template: "/a/{id}"}}, rewrite: {path: "/b/{id}"}}"#,
        r"{match: {path: {regex: '^/c/(.*)'}}, rewrite: {path: '/b/\1'}}",
        r#"{match: {path: {prefix: "/d/*"}}}"#,
        r#"{match: {path: {template: "/e/{id}"}}, rewrite: {path: "/b/${id}"}}"#,
    ];
    let wanted = [
        r#"2 warning the { is sent as it stands; a capture is written "${id}""#,
        r#"3 warning the \ is sent as it stands; a capture is written "${1}""#,
        "4 warning the * stands for itself",
    ];
    assert_rules(&rules, &wanted);
    let grouped = format!("rules: [{{next: later}}]\ngroups: [{{name: later, rules: [{}]}}]", rules[0]);
    assert_findings(&Folder::with("a.yaml", grouped), &["a.yaml"], &wanted[..1]);
}

#[test]
fn a_near_miss_of_a_backend_or_a_vendors_key_gets_a_suggestion() {
    let native = "backends: {wiki: {url: 'http://a:1'}}\nrules: [{backend: wikki}]";
    let route =
        "kind: HTTPRoute\nspec:\n  rules:\n  - match: [{path: {value: /a}}]\n    backendRefs: [{name: a, port: 1}]";
    for (text, wanted) in [
        (native, r#"2 warning "wikki" is not in `backends`; did you mean "wiki"?"#),
        (route, r#"4 warning "match" is not implemented, and is ignored; did you mean "matches"?"#),
    ] {
        assert_findings(&Folder::with("a.yaml", text), &["a.yaml"], &[wanted]);
    }
}

#[test]
fn output_for_a_proxy_comes_with_a_warning_of_a_loop() {
    let folder = Folder::with("loop.csv", "/a,/b\n/b,/a\n");
    for line in
        [&["convert", "loop.csv"][..], &["envoy", "loop.csv"], &["istio", "loop.csv", "--image", "oci://a.test/b:1"]]
    {
        let ran = folder.run(line);
        assert!(ran.code == 0 && ran.err.contains("loop.csv:1: warning: a redirect loop"), "{line:?}: {}", ran.err);
    }
}

#[test]
fn null_expects_absence() {
    let rules = "rules: [{match: {path: {exact: /a}}, redirect: {path: /b}}, {match: {path: {exact: /c}}, backend: d}]";
    let expect = "{location: null, backend: null, rule: null}";
    let tests = ["/a", "/c", "/e"].map(|url| format!("{{url: {url}, expect: {expect}}}")).join(", ");
    let ran = Folder::with("rules.yaml", format!("{rules}\ntests: [{tests}]")).run(&["test", "rules.yaml"]);
    let wanted = ["location: wanted nothing, got", r#"backend: wanted nothing, got "d""#, "1 passed, 2 failed"];
    assert!(wanted.iter().all(|line| ran.out.contains(line)), "{ran:?}");
}

#[test]
fn text_that_cannot_be_meant_literally_gets_a_warning() {
    let (literal, any_value) = ("is taken as it stands", "any one of several values passes this test");
    let cases = [
        ("request: {query: [{remove: 'utm_*'}]}", r#"request.query[0].remove: this is the one name "utm_*""#),
        ("response: {headers: [{allow: [etag, 'x-*']}]}", r#"response.headers[0].allow: this is the one name "x-*""#),
        ("groups: [{name: a, rules: [{match: {when: {not: {header: a, equals: '${auth.sub}'}}}}]}]", literal),
        ("rules: [{mapResponses: {locations: [{from: 'http://${request.host}', to: /}]}}]", literal),
        ("rules: [{match: {path: {regex: '^/${1}'}}}]", literal),
        (r"rules: [{match: {when: {query: a, regex: '^\$\{auth.sub\}$'}}}]", literal),
        ("redirects: [{from: /a, to: '/b?${request.query}'}]", literal),
        ("rules: [{match: {when: {connection: address, equals: 10.0.0.0/8}}}]", "no address equals this range"),
        ("rules: [{cors: {allowOrigins: ['*'], allowCredentials: true}}]", "lets every site read"),
        ("rules: [{match: {when: {query: next, regex: ^good$}}, rewrite: {host: '${query.next}'}}]", any_value),
        ("rules: [{match: {when: {header: X-A, equals: b}}, rewrite: {path: '/${header.x-a|decoded}'}}]", any_value),
        ("rules: [{match: {when: {query: a, equals: b, first: true}}, rewrite: {host: '${query.a}'}}]", ""),
        ("rules: [{match: {when: {query: a, equals: b, as: a}}, rewrite: {host: '${a}'}}]", ""),
        ("rules: [{match: {when: {not: {query: a, notRegex: ^b$}}}, rewrite: {host: '${query.a}'}}]", ""),
        ("rules: [{match: {when: {header: accept, equals: '*/*'}}, cors: {allowOrigins: ['*']}}]", ""),
    ];
    for (config, warning) in cases {
        let out = Folder::with("rules.yaml", config).run(&["check", "rules.yaml"]).ok();
        let count = if warning.is_empty() { "0 warnings" } else { "1 warning" };
        assert!(out.contains(warning) && out.contains(count), "{config}: {out}");
    }
}

#[test]
fn a_header_that_would_lack_its_variable_gets_the_when_that_mends_it() {
    let check =
        |rule: &str| Folder::with("a.yaml", format!("rules: [{{{rule}}}]")).run(&["check", "a.yaml", "--strict"]);
    let bare = check(r#"request: {headers: [{default: authorization, value: "Bearer ${cookie.jwt}"}]}"#);
    assert!(
        format!("{bare:?}").contains(r#"without ${cookie.jwt} this is sent as \"Bearer\"; add `when: {cookie: jwt}`"#),
        "{bare:?}"
    );
    let either =
        r#"match: {when: {any: [{query: a}, {query: b}]}}, request: {headers: [{set: a, value: "x${query.a}"}]}"#;
    assert_eq!(check(either).code, 1);
    for sound in [
        r#"request: {headers: [{default: authorization, value: "Bearer ${cookie.jwt}", when: {cookie: jwt}}]}"#,
        r#"match: {when: {all: [{header: X-A}]}}, request: {headers: [{set: b, value: "x${header.x-a|lower}"}]}"#,
        r#"request: {headers: [{set: a, value: "${cookie.jwt}"}, {set: b, value: "for=${connection.address}"}]}"#,
    ] {
        check(sound).ok();
    }
}

#[test]
fn a_header_from_a_claim_points_to_the_setting_that_drops_its_twin() {
    let check = |first: &str| {
        let rules = format!(r#"request: {{headers: [{first} {{set: x-user, value: "${{auth.sub}}"}}]}}"#);
        Folder::with("a.yaml", rules).shell("rewright check --strict a.yaml 2>&1").ok()
    };
    assert!(check("").contains("a client can send x_user") && check("").contains("--drop-underscore-headers"));
    assert!(!check("{removeMatching: _},").contains("x_user"));
}

#[test]
fn a_class_of_statuses_and_an_unquoted_variable_get_advice() {
    let status = "response: {headers: [{remove: a, when: {response: status, equals: 4xx}}]}";
    assert_findings(&Folder::with("a.yaml", status), &["a.yaml"], &["1 warning a status is three digits"]);
    let unquoted = Folder::with("a.yaml", "rules:\n- redirect: {path: /in?r=${request.url}}").run(&["check", "a.yaml"]);
    assert!(unquoted.out.contains("which needs quotes inside braces"), "{unquoted:?}");
}
