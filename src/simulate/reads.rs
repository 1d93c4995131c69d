//! How much the engine asks of its host for one request.

use std::cell::Cell;

use serde_json::{Map, Value, json};

use super::ExampleRequest;
use super::properties::compile;
use crate::config::ConnectionValue;
use crate::engine::decision::Outcome;
use crate::engine::message::request::Request;
use crate::engine::message::source::{HeaderSource, RequestSource};
use crate::http::header::Header;
use crate::http::header_list::HeaderList;

/// Counts the engine's questions, each of which is a host call in Envoy.
struct Counted(ExampleRequest, Cell<usize>);

impl Counted {
    fn asked(&self) -> &ExampleRequest {
        self.1.set(self.1.get() + 1);
        &self.0
    }
}

impl HeaderSource for Counted {
    fn first(&self, name: &str) -> Option<Vec<u8>> {
        self.asked().first(name)
    }

    fn all(&self) -> Option<HeaderList> {
        self.asked().all().filter(|_| self.0.first("too-many").is_none())
    }
}

impl RequestSource for Counted {
    fn body(&self) -> Option<&[u8]> {
        None
    }

    fn connection(&self, value: ConnectionValue) -> Option<Vec<u8>> {
        self.asked().connection(value)
    }

    fn metadata(&self) -> Map<String, Value> {
        self.asked().metadata()
    }

    fn has_route(&self) -> bool {
        self.asked().has_route()
    }

    fn secret(&self, id: usize) -> Option<Vec<u8>> {
        self.0.secret(id)
    }

    fn authorizer_s_answer(&self, turn: usize, rule: usize) -> Option<&crate::engine::message::call::Answer> {
        self.0.authorizer_s_answer(turn, rule)
    }

    fn verifies(&self, hash: &[u8], password: &[u8]) -> Option<bool> {
        self.0.verifies(hash, password)
    }

    fn arrival(&self) -> std::time::Duration {
        self.asked().arrival()
    }

    fn random(&self, purpose: usize) -> u64 {
        self.0.random(purpose)
    }
}

#[test]
fn a_request_that_no_path_matches_costs_one_read_and_only_what_keeps_a_client_from_steering() {
    for (backend, retry, reads, writes) in
        [(None, None, 1, 0), (Some("named"), None, 1, 1), (Some("named"), Some(json!({})), 2, 0)]
    {
        let rule = |n: usize| {
            let paths = [json!({"prefix": "/app"}), json!({"template": "/{a}/b"}), json!({"regex": "^/r/(.*)"})];
            json!({"match": {"hosts": [format!("h{n}.test")], "path": paths[n % 3], "when": {"header": "x"}}, "backend": backend, "retry": retry})
        };
        let rule_set = compile(
            &json!({"redirects": [{"host": "a.test", "from": "/a", "to": "/b"}], "rules": (0..300).map(rule).collect::<Value>()}),
        );
        let request = Counted(ExampleRequest::raw(b"h1.test", b"/apple/c", &[]), Cell::new(0));
        let Outcome::Forward(forward) = rule_set.decide(&request, None).outcome else { panic!("not forwarded") };
        assert_eq!((request.1.get(), forward.changes.len(), forward.plan.is_some()), (reads, writes, false));
    }
}

#[test]
fn patterns_on_a_header_leave_one_rule_to_try_or_all_if_the_search_is_too_costly() {
    let word = |n: u32| format!("{:08x}", n.wrapping_mul(2_654_435_761));
    let rule = |n: u32| json!({"match": {"when": {"header": "x", "regex": format!("(?i)bot{0}|{0}/", word(n))}}});
    let rule_set = compile(&json!({"rules": (0..1_000).map(rule).collect::<Value>()}));
    let tried = |value: String| {
        let source = ExampleRequest::raw(b"a.test", b"/", &[("x".into(), value.into())]);
        rule_set.groups[0].index.candidates(&Request::new(&rule_set.reading, &source)).unwrap().len()
    };
    assert_eq!([word(7), word(7) + "/", (0..200).map(word).collect()].map(tried), [0, 1, 1_000]);
}

#[test]
fn of_rules_that_each_need_another_name_only_those_for_the_names_sent_are_tried() {
    let rule = |n: usize| {
        let kind = ["header", "cookie", "query"][n % 3];
        json!({"match": {"when": {"all": [{"header": "x"}, {kind: format!("n{n}"), "notRegex": "off"}]}}})
    };
    let rule_set = compile(&json!({"rules": (0..999).map(rule).collect::<Value>()}));
    let tried = |url: &str, headers: &[(&str, &str)]| {
        let headers: Vec<Header> = headers.iter().map(|(name, value)| ((*name).into(), (*value).into())).collect();
        let source = Counted(ExampleRequest::raw(b"a.test", url.as_bytes(), &headers), Cell::new(0));
        rule_set.groups[0].index.candidates(&Request::new(&rule_set.reading, &source)).unwrap().to_vec()
    };
    assert_eq!(tried("/?n8&n%38=&n3", &[("x", ""), ("n3", ""), ("cookie", "n1=; N4=; n8=")]), [1, 3, 8]);
    assert_eq!(tried("/", &[("too-many", "")]).len(), 666);
}

#[test]
fn the_address_is_read_once_for_any_number_of_ranges() {
    let rule = |n: usize| json!({"match": {"when": {"connection": "address", "cidr": [format!("10.{n}.0.0/16")]}}});
    let rule_set = compile(&json!({"rules": (0..100).map(rule).collect::<Value>()}));
    let request = Counted(ExampleRequest::raw(b"a.test", b"/", &[]), Cell::new(0));
    rule_set.decide(&request, None);
    // The other read is of the path.
    assert_eq!(request.1.get(), 2);
}

#[test]
fn only_the_rules_whose_ranges_hold_the_address_are_tried() {
    let rule = |range: String| json!({"match": {"when": {"header": "x-from", "cidr": [range]}}});
    let ranges = (0..100).map(|n| format!("10.{n}.0.0/16")).chain(["10.0.0.0/8".into(), "10.7.7.0/24".into()]);
    let rule_set = compile(&json!({"rules": ranges.map(rule).collect::<Value>()}));
    let tried = |address: &str| {
        let source = ExampleRequest::raw(b"a.test", b"/", &[("x-from".into(), address.into())]);
        rule_set.groups[0].index.candidates(&Request::new(&rule_set.reading, &source)).unwrap().to_vec()
    };
    assert_eq!(
        ["10.7.7.1", "10.7.8.1", "10.200.0.1", "11.0.0.1"].map(tried),
        [vec![7, 100, 101], vec![7, 100], vec![100], vec![]]
    );
}

#[test]
fn a_run_of_mapped_requests_costs_one_read_each() {
    let rule_set = compile(&json!({"rules": [{"mount": "/app"}]}));
    let reads = [(); 3].map(|()| {
        let request = Counted(ExampleRequest::raw(b"a.test", b"/app/a", &[]), Cell::new(0));
        rule_set.decide(&request, None);
        request.1.get()
    });
    assert_eq!(reads, [2, 1, 1]);
}

#[test]
fn the_body_is_asked_for_only_by_a_rule_that_otherwise_matches() {
    let when = json!({"all": [{"body": true, "regex": "a"}, {"any": [{"header": "x"}, {"query": "q"}]}]});
    let rule_set = compile(&json!({"rules": [{"match": {"path": {"prefix": "/a"}, "when": when}}]}));
    for (url, needs_body) in [("/a?q", true), ("/a", false), ("/b?q", false)] {
        let request = Counted(ExampleRequest::raw(b"a.test", url.as_bytes(), &[]), Cell::new(0));
        assert_eq!(matches!(rule_set.decide(&request, None).outcome, Outcome::NeedBody), needs_body, "{url}");
    }
}

#[test]
fn headers_that_the_host_withholds_never_slip_past_an_edit() {
    let edits = json!({"headers": [{"allow": []}]});
    let rule_set =
        compile(&json!({"rules": [{"match": {"path": {"exact": "/in"}}, "request": edits}, {"response": edits}]}));
    let withheld =
        |url: &[u8]| Counted(ExampleRequest::raw(b"a.test", url, &[("too-many".into(), Vec::new())]), Cell::new(0));
    let (inbound, outbound) = (withheld(b"/in"), withheld(b"/out"));
    assert!(matches!(rule_set.decide(&inbound, None).outcome, Outcome::Reply(reply) if reply.status == 431));
    let Outcome::Forward(forward) = rule_set.decide(&outbound, None).outcome else { panic!("not forwarded") };
    assert_eq!(forward.plan.unwrap().apply(&outbound, None).err().map(|refusal| refusal.status()), Some(502));
}
