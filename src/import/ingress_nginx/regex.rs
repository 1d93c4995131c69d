//! A PCRE pattern as native tests.

use crate::config::{Condition, Decode, Match, PathMatch, RequestPart};
use crate::foreign::{pcre, re2};
use crate::import::node::Node;
use crate::pattern::{Budget, Pattern};
use crate::problem::Quoted;

#[derive(Clone)]
pub struct Regex {
    pub pattern: Pattern,
    look_aheads: Vec<(Pattern, bool)>,
    /// With the numbers of their groups.
    pub names: Vec<(String, usize)>,
}

/// The label of the test whose groups are the captures.
const LABEL: &str = "found";

/// Why there is no `Regex`, with the cause.
pub enum Fault {
    /// nginx refuses the pattern too, or the whole configuration is past a limit.
    Invalid(String),
    /// nginx takes it.
    Unsupported(String),
}

impl Regex {
    /// It reports nothing.
    pub fn read(source: &str, ignores_case: bool, node: &Node<'_>) -> Result<Self, Fault> {
        let translated = pcre::translate(source, ignores_case).map_err(|cause| {
            let text = format!("{}: {cause}", Quoted(source));
            match cause {
                pcre::Untranslatable::OpenGroup | pcre::Untranslatable::Other(re2::Untranslatable::Unfinished) => {
                    Fault::Invalid(text)
                }
                _ => Fault::Unsupported(text),
            }
        })?;
        let compile = |native: &str| {
            node.try_pattern(native).map_err(|cause| match cause.of_source(source) {
                cause if cause.is_too_large() => Fault::Unsupported(cause.to_string()),
                cause => Fault::Invalid(cause.to_string()),
            })
        };
        let look_aheads = translated.look_aheads.iter().map(|(native, must_match)| Ok((compile(native)?, *must_match)));
        let look_aheads = look_aheads.collect::<Result<_, _>>()?;
        Ok(Self { pattern: compile(&translated.source)?, look_aheads, names: translated.names })
    }

    pub fn has_look_ahead(&self) -> bool {
        !self.look_aheads.is_empty()
    }

    /// Its groups are then `${1}` and so on.
    pub fn on_path(&self) -> Match {
        let conditions = self.look_aheads(|pattern| decoded_path().matching(pattern.source()));
        Match {
            path: Some(PathMatch { regex: Some(self.pattern.source().into()), ..PathMatch::default() }),
            when: (!conditions.is_empty()).then(|| Box::new(Condition::all(conditions))),
            ..Match::default()
        }
    }

    pub fn as_test_of_path(&self) -> Condition {
        let mut conditions = self.look_aheads(|pattern| decoded_path().matching(pattern.source()));
        conditions.push(decoded_path().matching(self.pattern.source()));
        Condition::all(conditions)
    }

    /// Its groups are then `${found.1}` and so on.
    pub fn on_variable(&self, name: &str) -> Condition {
        let test = |pattern: &Pattern, label: Option<&str>| {
            let test = Condition { label: label.map(Into::into), ..first_of(name).matching(pattern.source()) };
            // To nginx, what is absent is empty.
            match pattern.is_match(b"", &Budget::default()) {
                Ok(true) => Condition::any(vec![test, Condition::variable(name).negated()]),
                _ => test,
            }
        };
        let mut conditions = self.look_aheads(|pattern| test(pattern, None));
        conditions.push(test(&self.pattern, Some(LABEL)));
        Condition::all(conditions)
    }

    fn look_aheads(&self, test: impl Fn(&Pattern) -> Condition) -> Vec<Condition> {
        let signed =
            |(pattern, must_match): &(Pattern, bool)| if *must_match { test(pattern) } else { test(pattern).negated() };
        self.look_aheads.iter().map(signed).collect()
    }

    /// The template for a group, which is empty if there is no such group.
    pub fn group(&self, number: usize, is_on_path: bool) -> String {
        match is_on_path {
            _ if number > self.pattern.group_count() => String::new(),
            true => format!("${{{number}}}"),
            false => format!("${{{LABEL}.{number}}}"),
        }
    }
}

pub fn decoded_path() -> Condition {
    Condition { decode: Some(Decode::Always), ..Condition::request(RequestPart::Path) }
}

pub fn first_of(variable: &str) -> Condition {
    Condition { first: true, ..Condition::variable(variable) }
}
