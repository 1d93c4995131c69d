//! What the targets in `fuzz/` run. Each takes any bytes, and panics if a promise is broken.

mod bodies;
mod ingress;
mod logs;
#[cfg(test)]
mod properties;

use std::sync::LazyLock;

use serde_json::{Value, json};

pub use self::bodies::{body, script};
pub use self::ingress::snippet;
pub use self::logs::log;
use crate::body::script::{Script, Settings};
use crate::cli::check_file;
use crate::engine::decision::Outcome;
use crate::engine::message::headers::Change;
use crate::engine::rules::rule_set::RuleSet;
use crate::http::authority::Authority;
use crate::http::header::{Header, is_token, is_valid_value};
use crate::http::path::has_dot_segment;
use crate::http::policy::{ScriptPolicy, ScriptUrl};
use crate::http::scheme::Scheme;
use crate::http::{query, split_once};
use crate::load::load;
use crate::problem::Problems;
use crate::simulate::{self, ExampleRequest};

fn compiled(config: &[u8]) -> Option<RuleSet> {
    let mut problems = Problems::default();
    let rule_set = load(config, &mut problems);
    assert!(
        problems.iter().all(|problem| !problem.to_string().contains(char::is_control)),
        "a message must be one line"
    );
    (!problems.has_errors()).then_some(rule_set)
}

/// The bytes that Envoy lets into a URL, or with `spaces` into a header.
fn sendable(bytes: &[u8], spaces: bool) -> Vec<u8> {
    let is_sendable = |byte: &u8| !byte.is_ascii_control() && (spaces || !matches!(byte, b' ' | b'#'));
    bytes.iter().copied().filter(is_sendable).take(4_096).collect()
}

/// Takes a request and a response through the rules, and checks that all that is written could be sent.
fn exchange(rule_set: &RuleSet, request: &ExampleRequest, response: &[Header]) -> Vec<Header> {
    let is_sendable =
        |name: &str, value: &[u8]| is_token(name.trim_start_matches(':').as_bytes()) && is_valid_value(value);
    let check = |change: &Change<'_>| match change {
        Change::Set(name, value) | Change::Add(name, value) => assert!(is_sendable(name, value), "{change:?}"),
        Change::Remove(name) => assert!(!name.starts_with(':'), "{change:?}"),
    };
    let mut response = response.to_vec();
    match rule_set.decide(request, None).outcome {
        Outcome::Forward(forward) => {
            forward.changes.iter().for_each(check);
            let source = [vec![(":status".into(), "302".into())], response.clone()].concat();
            for change in forward.plan.iter().flat_map(|plan| plan.apply(&source, None)).flat_map(|it| it.changes) {
                check(&change);
                change.apply(&mut response);
            }
        }
        Outcome::Reply(reply) => {
            assert!(reply.headers.iter().all(|(name, value)| is_sendable(name, value)), "{reply:?}")
        }
        Outcome::Ask(question) => {
            assert!(question.call.headers.iter().all(|(name, _)| is_sendable(name, b"")), "{question:?}")
        }
        Outcome::NeedBody => {}
    }
    response
}

static RULES: LazyLock<String> = LazyLock::new(|| {
    let edits = json!([
        {"set": "s", "value": "${query.v}${cookie.c}"}, {"rename": "a", "to": "b"}, {"replace": "r", "regex": ".", "with": "&$0"},
        {"default": "d", "value": "${header.x}"}, {"remove": "x"},
    ]);
    json!({"rules": [
        {"match": {"path": {"prefix": "/query"}}, "request": {"query": edits}},
        {"match": {"path": {"template": "/t/{tenant}/{rest*}"}}, "rewrite": {"path": "/app/${rest}", "host": "in.test"}},
        {"match": {"path": {"prefix": "/"}}, "rewrite": {"prefix": "/app"}},
    ]})
    .to_string()
});

thread_local! {
    static RULE_SET: Option<RuleSet> = compiled(RULES.as_bytes());
}

fn with_rules(run: impl FnOnce(&RuleSet)) {
    RULE_SET.with(|rule_set| assert!(rule_set.as_ref().map(run).is_some(), "the rules must load"));
}

/// Parameters that no edit names keep their bytes and their order.
pub fn query(data: &[u8]) {
    let untouched = |url: &[u8]| -> Vec<Vec<u8>> {
        let is_named = |it: &query::Parameter<'_>| matches!(&*it.name(), b"s" | b"a" | b"b" | b"r" | b"d" | b"x");
        query::parameters(split_once(url, b'?').1.unwrap_or_default())
            .filter(|it| !is_named(it))
            .map(|it| it.0.to_vec())
            .collect()
    };
    let url = [b"/query?", &*sendable(data, false)].concat();
    let request = ExampleRequest::raw(
        b"a.test",
        &url,
        &[("cookie".into(), sendable(data, true)), ("x".into(), sendable(data, true))],
    );
    with_rules(|rule_set| {
        let sent = simulate::run(rule_set, &request, None, None).forwarded;
        let sent = sent.and_then(|headers| headers.into_iter().find(|(name, _)| name == ":path"));
        assert!(sent.is_none_or(|(_, sent)| untouched(&sent) == untouched(&url)));
    });
}

/// A template that loads expands to something that can be sent, wherever it stands.
pub fn template(data: &[u8]) {
    let (text, client) = split_once(data, 0);
    let (text, client) = (String::from_utf8_lossy(text), client.unwrap_or(b"a/..%2f?b"));
    let matches = json!({"path": {"regex": "^/(?P<a>[^/]*)(.*)"}, "when": {"any": [{"header": "x", "regex": "(.)", "as": "b"}, {"all": []}]}});
    let uses: [Value; 5] = [
        json!({"match": matches, "rewrite": {"path": format!("/{text}")}}),
        json!({"match": matches, "rewrite": {"host": text, "substitute": {"regex": "(.)", "with": text}}}),
        json!({"match": matches, "redirect": {"path": format!("/{text}")}}),
        json!({"match": matches, "request": {"query": [{"set": "a", "value": text}], "headers": [{"set": "a", "value": text}]}}),
        json!({"match": matches, "response": {"headers": [{"append": "a", "value": text}]}}),
    ];
    let request = ExampleRequest::raw(
        b"a.test",
        &[b"/", &*sendable(client, false)].concat(),
        &[("x".into(), sendable(client, true))],
    );
    for rule_set in uses.iter().filter_map(|rule| compiled(json!({"rules": [rule]}).to_string().as_bytes())) {
        exchange(&rule_set, &request, &[]);
    }
}

/// A rewritten path has no dot segment, and mapping never makes a URL name a host that it did not name.
pub fn url(data: &[u8]) {
    let (path, location) = split_once(data, 0);
    let (path, location) = ([b"/", &*sendable(path, false)].concat(), sendable(location.unwrap_or(path), true));
    let response = ["location", "refresh", "content-location"].map(|name| (name.to_owned(), location.clone()));
    let request = ExampleRequest::raw(b"a.test", &path, &[]);
    with_rules(|rule_set| {
        let sent = simulate::run(rule_set, &request, None, None).forwarded.unwrap_or_default();
        assert!(sent.iter().all(|(name, it)| name != ":path"
            || it.starts_with(b"/query")
            || !has_dot_segment(split_once(it, b'?').0)));
        let mapped = simulate::values(&exchange(rule_set, &request, &response), "location").concat();
        if mapped != String::from_utf8_lossy(&location) {
            let host = url::Url::parse("http://a.test/")
                .and_then(|base| base.join(&mapped))
                .map(|it| it.host_str().map(str::to_ascii_lowercase));
            assert_eq!(host, Ok(Some("a.test".into())), "{mapped}");
        }
    });
}

/// Whatever the headers that a mount reads hold, what it writes can be sent, and a nonce adds no markup.
pub fn header(data: &[u8]) {
    thread_local! {
        static MOUNT: Option<RuleSet> = compiled(
            br#"{"rules": [{"mount": {"at": "/t/{a}", "host": "in.test", "deep": true}, "mapResponses": {"locationParameters": ["a"]}}]}"#,
        );
    }
    let (line, tenant) = split_once(data, 0);
    let (line, path) = (sendable(line, true), [b"/t/", &*sendable(tenant.unwrap_or(b"x"), false), b"/y"].concat());
    let each = |names: &[&str]| names.iter().map(|name| (name.to_string(), line.clone())).collect::<Vec<Header>>();
    let sent = each(&["origin", "referer", "destination", "if", "if-none-match", "accept"]);
    let mut response =
        each(&["link", "www-authenticate", "location", "etag", "content-security-policy", "speculation-rules"]);
    response.push(("content-type".into(), b"text/html".into()));
    let request = ExampleRequest::raw(b"a.test", &path, &sent);
    assert!(MOUNT.with(|rule_set| rule_set.as_ref().map(|rule_set| exchange(rule_set, &request, &response))).is_some());
    let settings = Settings { public: path.clone(), backend: &line, hosts: Vec::new(), script: Script::of(false) };
    let policies = [&line];
    let url = ScriptUrl { scheme: Scheme::Https, authority: Authority::parse(b"a.test"), path: b"/a.js" };
    let element = settings.element(&ScriptPolicy::read(&policies, &policies, url));
    assert_eq!(element.iter().filter(|byte| matches!(byte, b'<' | b'>')).count(), 4);
}

/// Mapping keeps a cookie's name and value, and the number of its attributes.
pub fn cookie(data: &[u8]) {
    let (line, tenant) = split_once(data, 0);
    let (line, path) = (sendable(line, true), [b"/t/", &*sendable(tenant.unwrap_or(b"x"), false), b"/y"].concat());
    let outline = |line: &[u8]| (split_once(line, b';').0.to_vec(), line.split(|byte| *byte == b';').count());
    with_rules(|rule_set| {
        let response =
            exchange(rule_set, &ExampleRequest::raw(b"a.test", &path, &[]), &[("set-cookie".into(), line.clone())]);
        assert_eq!(response.iter().map(|(_, mapped)| outline(mapped)).collect::<Vec<_>>(), [outline(&line)]);
    });
}

/// Each row of a sheet gives a redirect or a finding, and the reader of each kind of list takes any text.
/// A check is slow, so a run makes only the one that the first byte picks.
pub fn sheet(data: &[u8]) {
    let Some((selector, data)) = data.split_first() else { return };
    // Without quotes and odd line ends, each line is a row.
    let text = String::from_utf8_lossy(data).replace(['"', '\r', '\0', '\u{fffd}'], "");
    let tail: Vec<&str> = text.lines().take(50).collect();
    // These first rows outnumber the tail, and so settle the file's kind and its columns.
    let below = |opening: &str, row: &str| {
        let rows: String = (0..tail.len() + 20).map(|number| row.replace('N', &number.to_string()) + "\n").collect();
        format!("{opening}\n{rows}{}", tail.join("\n"))
    };
    match usize::from(*selector) % (4 + LISTS.len()) {
        0 => drop(check_file("sheet.csv", data)),
        1 => {
            let sheet = below("source,target", "/old/N,/new/N");
            assert_eq!(dropped_rows(&sheet, &check_file("sheet.csv", sheet.as_bytes())), [0_usize; 0]);
        }
        2 => drop(check_file("list", wordpress_export(&tail, "pass").as_bytes())),
        3 => drop(check_file("list", wordpress_export(&tail, "exact").as_bytes())),
        choice => {
            let Some((opening, row)) = LISTS.get(choice - 4) else { return };
            check_file("list", below(opening, row).as_bytes());
        }
    }
}

/// Each two lines are a source and a target.
fn wordpress_export(lines: &[&str], flag_query: &str) -> String {
    let flags = json!({"source": {"flag_query": flag_query}});
    let item = |pair: &[&str]| {
        let (url, is_regex) = (pair.first(), pair.first().is_some_and(|url| url.contains('(')));
        json!({"url": url, "regex": is_regex, "action_type": "url", "action_data": {"url": pair.last()}, "match_data": flags})
    };
    json!({"redirects": lines.chunks(2).map(item).collect::<Value>()}).to_string()
}

/// The first line of each kind of list, and a row in which `N` is a number.
const LISTS: [(&str, &str); 7] = [
    ("# Netlify", "/old/N /new/N 301!"),
    ("# Cloudflare Pages", "/old/N /new/N"),
    ("# rows of a map", "/old/N /new/N;"),
    ("map $request_uri $to {", "/old/N /new/N;"),
    ("# bulk redirects", "a.test/old/N,https://a.test/new/N,301,true"),
    ("source,target,regex,code,type,hits,title,status", "/old/N,/new/N,0,301,url"),
    ("Address,Status Code,Redirect URL", "https://a.test/old/N,301,https://a.test/new/N"),
];

/// The lines below the header that hold text, are no comment, and are not among those `accounted` for.
fn dropped_rows(sheet: &str, accounted: &[usize]) -> Vec<usize> {
    let rows = sheet.lines().zip(1..).skip(1).filter(|(row, _)| row.contains(char::is_alphanumeric));
    let is_space = |c: char| c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200f}' | '\u{feff}');
    let rows = rows.filter(|(row, _)| !row.trim_start_matches(is_space).starts_with('#'));
    rows.map(|(_, line)| line).filter(|line| !accounted.contains(line)).collect()
}

/// A configuration is refused in one-line messages, or serves requests.
pub fn configuration(data: &[u8]) {
    check_file("rules", data);
    let Some(rule_set) = compiled(data) else { return };
    let response = [("location".into(), "/a".into()), ("set-cookie".into(), "a=b; Path=/a".into())];
    // The file's own paths are the likeliest to match.
    for path in data.split(|byte| *byte == b'"').filter(|text| text.starts_with(b"/")).take(20) {
        exchange(&rule_set, &ExampleRequest::raw(b"a.test", &sendable(path, false), &[]), &response);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_kind_of_list_reaches_a_reader_that_makes_an_entry_of_its_row() {
        for (opening, row) in super::LISTS {
            let end = if opening.ends_with('{') { "}" } else { "" };
            assert_eq!(crate::cli::check_file("list", format!("{opening}\n{row}\n{end}").as_bytes()), [2], "{row}");
        }
    }

    #[test]
    fn a_dropped_row_is_noticed() {
        let sheet = "source,target\n/a,/b\n,\nno URL\n/c,/d";
        let mut accounted = crate::cli::check_file("sheet.csv", sheet.as_bytes());
        assert_eq!(super::dropped_rows(sheet, &accounted), [0_usize; 0]);
        accounted.retain(|line| *line != 5);
        assert_eq!(super::dropped_rows(sheet, &accounted), [5]);
    }
}
