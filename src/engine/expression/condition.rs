//! `all`, `any` and `not` over tests.

use std::rc::Rc;

use super::check::Check;
use super::compiler::Compiler;
use super::element::Element;
use super::name_list::Listed;
use super::predicate::Predicate;
use super::variable::Pass;
use crate::config;
use crate::engine::message::refusal::Halt;
use crate::problem::Place;

#[derive(Debug)]
pub enum Condition {
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Not(Box<Condition>),
    Test(Rc<Predicate>),
}

impl Condition {
    pub fn compile(compiler: &mut Compiler<'_>, written: &config::Condition, place: &Place) -> Option<Self> {
        let config::Condition { all, any, not, .. } = written;
        let key = subject(compiler, written, place)?;
        let inner = place.key(key);
        let is_of_request = !key.starts_with("response");
        compiler.require(is_of_request, &inner, "the response is known only in the `when` of a response edit")?;
        Some(match (all, any, not) {
            (Some(parts), ..) => Self::All(compiler.each(parts, &inner, Self::compile)),
            (_, Some(parts), _) => Self::Any(compiler.each(parts, &inner, Self::compile)),
            (.., Some(part)) => Self::Not(Box::new(Self::compile(compiler, part, &inner)?)),
            _ => {
                let test = Predicate::compile(compiler, written, place, &inner).map(Rc::new);
                compiler.has_broken_match |= test.is_none();
                test.iter().for_each(|test| compiler.scope.add_test(test));
                return test.map(Self::Test);
            }
        })
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::All(a), Self::All(b)) | (Self::Any(a), Self::Any(b)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.is_same_as(b))
            }
            (Self::Not(a), Self::Not(b)) => a.is_same_as(b),
            (Self::Test(a), Self::Test(b)) => a.is_same_as(b),
            _ => false,
        }
    }

    /// How many parts a look through it meets. It does not enter a `not`.
    pub fn size(&self) -> usize {
        match self {
            Self::All(parts) | Self::Any(parts) => 1 + parts.iter().map(Self::size).sum::<usize>(),
            Self::Not(_) | Self::Test(_) => 1,
        }
    }

    /// Elements that must pass one of some checks for this to hold.
    pub fn requirements(&self) -> Vec<(&Element, Vec<&Check>)> {
        match self {
            Self::All(parts) => parts.iter().flat_map(Self::requirements).collect(),
            Self::Any(parts) => {
                let tests: Vec<_> = parts
                    .iter()
                    .map(|part| if let Self::Test(test) = part { test.requirement() } else { None })
                    .collect::<Option<_>>()
                    .unwrap_or_default();
                let element = tests.first().map(|(element, _)| *element);
                let element = element.filter(|element| tests.iter().all(|(other, _)| other == element));
                element.map(|element| (element, tests.iter().map(|(_, check)| *check).collect())).into_iter().collect()
            }
            Self::Not(_) => Vec::new(),
            Self::Test(test) => test.requirement().map(|(element, check)| (element, vec![check])).into_iter().collect(),
        }
    }

    /// Sets of headers, cookies and parameters. For this to hold, a request must have one from each set.
    pub fn needed_names(&self) -> Vec<Vec<Listed<'_>>> {
        match self {
            Self::All(parts) => parts.iter().flat_map(Self::needed_names).collect(),
            Self::Any(parts) => {
                let sets: Option<Vec<_>> = parts.iter().map(|part| part.needed_names().pop()).collect();
                sets.map(|sets| sets.concat()).into_iter().filter(|names| !names.is_empty()).collect()
            }
            Self::Not(_) => Vec::new(),
            Self::Test(test) => test.needed_name().map(|name| vec![name]).into_iter().collect(),
        }
    }

    pub fn holds(&self, pass: Pass<'_, '_>) -> Result<bool, Halt> {
        match self {
            Self::All(parts) => Ok(!any_is(false, parts, pass)?),
            Self::Any(parts) => any_is(true, parts, pass),
            Self::Not(part) => Ok(!part.holds(pass)?),
            Self::Test(test) => test.holds(pass),
        }
    }
}

/// The key that says what a condition is about.
pub fn subject(compiler: &mut Compiler<'_>, written: &config::Condition, place: &Place) -> Option<&'static str> {
    let config::Condition { all, any, not, .. } = written;
    let keys = [
        ("all", all.is_some()),
        ("any", any.is_some()),
        ("not", not.is_some()),
        ("header", written.header.is_some()),
        ("query", written.query.is_some()),
        ("cookie", written.cookie.is_some()),
        ("segment", written.segment.is_some()),
        ("body", written.body),
        ("auth", written.auth.is_some()),
        ("connection", written.connection.is_some()),
        ("request", written.request.is_some()),
        ("variable", written.variable.is_some()),
        ("response", written.response.is_some()),
        ("responseHeader", written.response_header.is_some()),
    ];
    let key = compiler.one_of(place, &keys)?;
    let config::Condition { equals, regex, not_regex, present, first, decode, after, label, .. } = written;
    let has_check = [equals, regex, not_regex, after, label].iter().any(|option| option.is_some());
    let is_bare = !has_check && present.is_none() && written.cidr.is_none() && decode.is_none() && !first;
    compiler.require(
        is_bare || !matches!(key, "all" | "any" | "not"),
        place,
        format_args!("`{key}` stands alone; put the test inside it"),
    )?;
    Some(key)
}

/// A part that cannot be judged yet matters only if no other settles the question. So a body is waited for, or a
/// missing secret refused, only for a rule that otherwise matches.
fn any_is(wanted: bool, parts: &[Condition], pass: Pass<'_, '_>) -> Result<bool, Halt> {
    let mut open = Ok(false);
    for part in parts {
        match part.holds(pass) {
            Ok(holds) if holds == wanted => return Ok(true),
            Ok(_) => {}
            Err(halt) => open = open.and(Err(halt)),
        }
    }
    open
}
