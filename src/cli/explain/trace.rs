//! Listens to the engine, and puts what it hears into words.

use std::cell::RefCell;

use serde::Serialize;
use serde_json::{Map, Value};

use crate::cli::project::Project;
use crate::engine::expression::check::Check;
use crate::engine::expression::condition::Condition;
use crate::engine::expression::predicate::Predicate;
use crate::engine::expression::stored::Stored;
use crate::engine::expression::variable::Pass;
use crate::engine::matcher::hosts::of_key;
use crate::engine::matcher::path::{PathMatch, Piece};
use crate::engine::message::headers::Stage;
use crate::engine::message::request::Request;
use crate::engine::response::mapping::{By, MappingObserver, Reason, Verdict};
use crate::engine::rules::rule::{Miss, Rule, RuleMatch, RuleObserver};
use crate::problem::Quoted;

#[derive(Default, Serialize)]
pub struct Attempt {
    #[serde(skip)]
    pub id: usize,
    pub rule: String,
    pub name: Option<String>,
    pub matched: bool,
    /// Why it did not.
    pub reason: Option<String>,
    pub captures: Map<String, Value>,
    /// What an Ingress did, in order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub details: Vec<String>,
    /// Why its condition holds.
    #[serde(skip)]
    pub facts: Option<String>,
    /// A miss on the path is the least likely to interest anyone.
    #[serde(skip)]
    pub missed_on_path: bool,
}

#[derive(Serialize)]
pub struct Mapping {
    pub what: String,
    pub before: String,
    pub after: Option<String>,
    pub reason: String,
}

pub struct Trace<'p> {
    project: &'p Project,
    pub attempts: RefCell<Vec<Attempt>>,
    pub mappings: RefCell<Vec<Mapping>>,
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

impl<'p> Trace<'p> {
    pub fn new(project: &'p Project) -> Self {
        Self { project, attempts: RefCell::default(), mappings: RefCell::default() }
    }
}

impl RuleObserver for Trace<'_> {
    fn tried(&self, rule: &Rule, result: &RuleMatch, request: &Request<'_>, stored: &Stored) {
        let (reason, captures, facts) = match result {
            RuleMatch::Matched(captures) => {
                let pass = Pass { request, captures, stored };
                (None, captures_of(rule, pass), rule.when.as_ref().and_then(|when| why_so(when, pass)))
            }
            RuleMatch::Missed(miss) => (Some(why_not(rule, miss, request, stored)), Map::new(), None),
        };
        self.attempts.borrow_mut().push(Attempt {
            id: rule.id,
            rule: self.project.describe(rule),
            name: rule.name.clone(),
            matched: reason.is_none(),
            reason,
            captures,
            details: Vec::new(),
            facts,
            missed_on_path: *result == RuleMatch::Missed(Miss::Path),
        });
    }
}

impl MappingObserver for Trace<'_> {
    fn mapped(&self, what: &str, before: &[u8], verdict: &Verdict) {
        let (after, reason) = match verdict {
            Verdict::Left(Reason::OtherHost) if what == "cookie domain" => {
                (None, "it is not the backend's host; `mapResponses.cookieDomains` can name it".into())
            }
            Verdict::Left(reason) => (None, reason.to_string()),
            Verdict::Mapped(after, By::Pair) => (Some(after), "by an explicit pair".into()),
            Verdict::Mapped(after, By::OwnRule) => (Some(after), "by the inverse of the rewrite".into()),
            Verdict::Mapped(after, By::OtherRule(id)) => {
                let rule = self.project.compiled.rules.get(*id);
                (Some(after), format!("by {}", rule.map(|rule| self.project.describe(rule)).unwrap_or_default()))
            }
        };
        self.mappings.borrow_mut().push(Mapping {
            what: what.into(),
            before: text(before),
            after: after.map(|it| text(it)),
            reason,
        });
    }
}

fn why_not(rule: &Rule, miss: &Miss, request: &Request<'_>, stored: &Stored) -> String {
    match miss {
        Miss::Path => format!("the path {}", unmet(&rule.path)),
        Miss::Host => {
            let hosts: Vec<String> = rule.hosts.keys().iter().map(|key| of_key(key)).collect();
            format!("the host {} is not {}", text(request.host()), hosts.join(" or "))
        }
        Miss::Method => {
            format!("the method {} is not {}", text(&request.method(Stage::Matched)), rule.methods.join(" or "))
        }
        Miss::Condition(captures) => {
            rule.when.as_ref().map(|when| outcome_of(when, Pass { request, captures, stored })).unwrap_or_default()
        }
    }
}

/// A test with a label, beside other tests, is there for what it captures.
fn why_so(condition: &Condition, pass: Pass<'_, '_>) -> Option<String> {
    let Condition::All(parts) = condition else { return Some(outcome_of(condition, pass)) };
    let telling = parts.iter().filter(|part| !matches!(part, Condition::Test(test) if test.label.is_some()));
    let facts: Vec<String> = telling.take(5).map(|part| outcome_of(part, pass)).collect();
    if facts.is_empty() { parts.first().map(|_| outcome_of(condition, pass)) } else { Some(facts.join(", and ")) }
}

fn unmet(path: &PathMatch) -> String {
    let piece = |piece: &Piece| match piece {
        Piece::Literal(literal) => text(literal),
        Piece::Segment(name) => format!("{{{name}}}"),
        Piece::Rest(name) => format!("/{{{name}*}}"),
    };
    match path {
        PathMatch::Any => String::new(),
        PathMatch::Exact(exact) => format!("is not {}", text(exact)),
        PathMatch::Prefix(prefix) => format!("is not under {}", text(prefix)),
        PathMatch::Template(pieces) => format!("does not fit {}", pieces.iter().map(piece).collect::<String>()),
        PathMatch::Regex(pattern) => format!("does not match {}", pattern.source()),
    }
}

/// The facts that settle a condition, whichever way it went.
fn outcome_of(condition: &Condition, pass: Pass<'_, '_>) -> String {
    let holds = condition.holds(pass);
    match condition {
        Condition::All(parts) | Condition::Any(parts) if parts.is_empty() => "the condition is empty".into(),
        Condition::All(parts) | Condition::Any(parts) => {
            let facts = parts.iter().filter(|part| part.holds(pass) == holds).map(|part| outcome_of(part, pass));
            let one_settles_it = matches!(condition, Condition::Any(_)) == (holds == Ok(true));
            facts.take(if one_settles_it { 1 } else { 5 }).collect::<Vec<_>>().join(", and ")
        }
        Condition::Not(part) => outcome_of(part, pass),
        Condition::Test(test) => fact(test, holds == Ok(true), pass),
    }
}

fn fact(test: &Predicate, holds: bool, pass: Pass<'_, '_>) -> String {
    let values: Vec<String> =
        test.values(pass).unwrap_or_default().iter().map(|it| Quoted(&text(it)).to_string()).collect();
    let verb = |matches: bool| if matches { "matches" } else { "does not match" };
    let verdict = match &test.check {
        _ if values.is_empty() => return format!("{} is absent", test.description),
        Check::Equals(wanted) if !holds => format!(", not {}", Quoted(wanted)),
        Check::Cidr(_) => format!(", which is {} of the ranges", if holds { "in one" } else { "in none" }),
        Check::Present(_) | Check::Equals(_) => String::new(),
        Check::Regex(pattern) => format!(", which {} {}", verb(holds), pattern.source()),
        Check::NotRegex(pattern) => format!(", which {} {}", verb(!holds), pattern.source()),
    };
    format!("{} is {}{verdict}", test.description, values.join(" and "))
}

/// By the names that a template would use.
fn captures_of(rule: &Rule, pass: Pass<'_, '_>) -> Map<String, Value> {
    let path = pass.request.url(Stage::Matched).path();
    let of_path = rule.path.capture_names().into_iter().zip(pass.captures).skip(1);
    let mut numbered: Vec<(Option<&str>, String)> = of_path
        .map(|(name, range)| (name, range.clone().and_then(|range| path.get(range)).map(text).unwrap_or_default()))
        .collect();
    let mut labelled = Vec::new();
    for test in &rule.capturing_tests {
        let capture = |group: Option<usize>| {
            test.capture(pass, None, group).ok().flatten().map(|it| text(&it.bytes)).unwrap_or_default()
        };
        let groups = test.pattern().into_iter().flat_map(|pattern| pattern.group_names().enumerate().skip(1));
        numbered.extend(groups.map(|(group, name)| (name, capture(Some(group)))));
        labelled.extend(test.label.clone().map(|label| (label, capture(None))));
    }
    let numbered = numbered
        .into_iter()
        .zip(1..)
        .map(|((name, value), number)| (name.map_or(format!("{number}"), str::to_owned), value));
    numbered.chain(labelled).map(|(name, value)| (name, value.into())).collect()
}
