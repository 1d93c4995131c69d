//! The names that a rule's templates may use, checked when the configuration loads.

use std::rc::Rc;

use super::condition::Condition;
use super::element::{Element, Name};
use super::maps::Maps;
use super::modifiers::{InvalidModifier, Modified, Modifiers};
use super::predicate::Predicate;
use super::template::Slot;
use super::variable::{ResponseVariable, Variable, VariableSource};
use crate::config::typed::word;
use crate::config::{Compat, MOUNTED_PATH, Segment};
use crate::engine::message::headers::Stage;
use crate::http::header::is_token;
use crate::limits;
use crate::pattern::Pattern;
use crate::problem::{Quoted, suggestion};
use crate::secrets::Secret;

const NAMESPACES: [&str; 10] =
    ["header", "query", "cookie", "form", "segment", "auth", "connection", "request", "secret", "response"];

#[derive(Debug, thiserror::Error)]
pub enum InvalidVariable {
    #[error("unknown capture {}{hint}", Quoted(.name))]
    UnknownCapture { name: String, hint: String },
    #[error("unknown variable {}{hint}", Quoted(.name))]
    Unknown { name: String, hint: String },
    #[error(transparent)]
    Modifier(#[from] InvalidModifier),
    #[error("{} is known only in a response edit", Quoted(.0))]
    ResponseOnly(String),
    #[error("a $ must start ${{name}} or $1, or be doubled to stand for itself")]
    StrayDollar,
    #[error("a ${{ is not closed")]
    Unclosed,
}

pub struct Scope<'s> {
    /// Sorted by name.
    secrets: &'s [Secret],
    maps: Maps,
    /// The variables that rules set, sorted.
    stored: Vec<String>,
    path_captures: Vec<Option<String>>,
    /// How many of those the rule has written, and so are numbered before the groups of its tests.
    written_captures: usize,
    pub compat: Compat,
    pub tests: Vec<Rc<Predicate>>,
    /// The state of the request that the tests being compiled will see.
    pub stage: Stage,
    /// The request's variables that response templates use. They are evaluated while the request is still there.
    pub saved: Vec<Variable>,
    /// Faulty modifiers of response headers. Version 1 of the format loads with them, so they only get a warning.
    pub ignored: Vec<InvalidModifier>,
    /// Over all rules so far.
    pub needs: Needs,
}

/// What a configuration can ask for that Envoy must be set up to give.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    pub body: bool,
    pub identity: bool,
    /// The whole of a client's certificate.
    pub certificate: bool,
}

impl Needs {
    pub fn add(&mut self, element: &Element) {
        self.body |= matches!(element, Element::Body | Element::Form(_));
        self.identity |= matches!(element, Element::Auth(_));
        self.certificate |= matches!(element, Element::Connection(crate::config::ConnectionValue::Certificate));
    }
}

/// Where a template stands.
#[derive(Clone, Copy, Default)]
pub struct Setting<'p> {
    pub in_response: bool,
    /// Whether `response.*` is an authorizer's answer, which comes while the request is still there.
    pub sees_answer: bool,
    /// The pattern of a replacement, whose groups hide the rule's numbered captures.
    pub replacing: Option<&'p Pattern>,
}

impl<'s> Scope<'s> {
    pub fn new(secrets: &'s [Secret], maps: Maps, stored: Vec<String>) -> Self {
        Self {
            secrets,
            maps,
            stored,
            path_captures: Vec::new(),
            written_captures: 0,
            compat: Compat::default(),
            tests: Vec::new(),
            stage: Stage::Matched,
            saved: Vec::new(),
            ignored: Vec::new(),
            needs: Needs::default(),
        }
    }

    /// Forgets the names of the previous rule.
    pub fn enter_rule(&mut self, path_captures: &[Option<&str>], compat: Compat) {
        self.compat = compat;
        self.path_captures = path_captures.iter().map(|name| name.map(str::to_owned)).collect();
        self.written_captures = path_captures.len() - usize::from(path_captures.last() == Some(&Some(MOUNTED_PATH)));
        self.tests.clear();
    }

    pub fn stored(&self, name: &str) -> Option<usize> {
        self.stored.binary_search_by(|known| known.as_str().cmp(name)).ok()
    }

    pub fn has_captures(&self) -> bool {
        self.path_captures.len() > 1 || !self.tests.is_empty()
    }

    pub fn add_test(&mut self, test: &Rc<Predicate>) {
        if test.label.is_some() || test.pattern().is_some_and(|pattern| pattern.group_count() > 0) {
            self.tests.push(Rc::clone(test));
        }
    }

    /// Reads what stands between `${` and `}`.
    pub fn slot(&mut self, text: &str, setting: Setting<'_>) -> Result<Slot, InvalidVariable> {
        if let Some(pattern) = setting.replacing {
            match (text.parse::<usize>(), pattern.group_names().position(|name| name == Some(text))) {
                (_, Some(group)) => return Ok(Slot::Group(group)),
                (Ok(group), _) if group <= pattern.group_count() => return Ok(Slot::Group(group)),
                (Ok(_), _) => return Err(too_few_groups(text, pattern.group_count())),
                (Err(_), None) => {}
            }
        }
        if text.starts_with("response.") {
            let variable = self.response_variable(text)?;
            return if setting.in_response || setting.sees_answer {
                Ok(Slot::Response(variable))
            } else {
                Err(InvalidVariable::ResponseOnly(text.into()))
            };
        }
        let variable = self.variable(text)?;
        Ok(self.slot_for(variable, setting.in_response))
    }

    /// A slot that is empty unless the condition holds.
    pub fn verdict(&mut self, condition: Rc<Condition>, in_response: bool) -> Slot {
        self.slot_for(Variable::new(VariableSource::Verdict(condition), &self.compat), in_response)
    }

    fn slot_for(&mut self, variable: Variable, in_response: bool) -> Slot {
        if !in_response {
            return Slot::Request(variable);
        }
        self.saved.push(variable);
        Slot::Saved(self.saved.len() - 1)
    }

    fn response_variable(&mut self, text: &str) -> Result<ResponseVariable, InvalidVariable> {
        let mut words = text.split('|');
        let part = words.next().unwrap_or_default();
        let header = part.strip_prefix("response.header.").filter(|name| is_token(name.as_bytes()));
        let name = header
            .or((part == "response.status").then_some(":status"))
            .ok_or_else(|| unknown(part, "; a response has response.status and response.header.NAME".into()))?;
        let (mut name, mut modifiers) = (Name::new(&name.to_ascii_lowercase()), Modifiers::default());
        self.ignored.extend(words.filter_map(|word| modifiers.add(word, Modified::Named(&mut name), &self.maps).err()));
        Ok(ResponseVariable { name, modifiers })
    }

    pub fn variable(&mut self, text: &str) -> Result<Variable, InvalidVariable> {
        let mut words = text.split('|');
        let name = words.next().unwrap_or_default();
        let source = match name.split_once('.').filter(|(namespace, _)| NAMESPACES.contains(namespace)) {
            Some((namespace, key)) => {
                VariableSource::Element(self.element(namespace, key).map_err(|hint| unknown(name, hint))?)
            }
            None => self.capture(name)?,
        };
        if let VariableSource::Element(element) = &source {
            self.needs.add(element);
        }
        Ok(words.try_fold(Variable::new(source, &self.compat), |variable, word| variable.modified(word, &self.maps))?)
    }

    /// The error is a hint.
    fn element(&self, namespace: &str, key: &str) -> Result<Element, String> {
        Ok(match namespace {
            _ if key.is_empty() => return Err("; a name must follow the dot".into()),
            "header" if is_token(key.as_bytes()) => Element::Header(Name::header(key)),
            "query" => Element::Query(Name::new(key)),
            "cookie" => Element::Cookie(Name::new(key)),
            "form" => Element::Form(Name::new(key)),
            "auth" => Element::Auth(key.into()),
            "segment" if key == "any" => Element::Segment(Segment::ANY),
            "segment" => Element::Segment(Segment::Position(key.parse().map_err(|_| "; segments count from 1")?)),
            "connection" => Element::Connection(word(key)?),
            "request" => Element::Request(word(key)?),
            "secret" => {
                Element::Secret(self.secrets.binary_search_by(|it| it.name.as_str().cmp(key)).map_err(|_| {
                    format!(
                        "; it is not in `secrets`{}",
                        suggestion(key, self.secrets.iter().map(|it| it.name.as_str()))
                    )
                })?)
            }
            _ => return Err("; that is not a valid name here".into()),
        })
    }

    fn capture(&self, name: &str) -> Result<VariableSource, InvalidVariable> {
        if let Some(number) = self.path_captures.iter().position(|candidate| candidate.as_deref() == Some(name)) {
            return Ok(VariableSource::PathCapture(number));
        }
        let groups = || {
            let patterns = self.tests.iter().filter_map(|test| Some((test, test.pattern()?)));
            patterns.flat_map(|(test, it)| it.group_names().enumerate().skip(1).map(move |(n, name)| (test, n, name)))
        };
        // Numbers run through the path's groups, and on through those of the tests.
        if let Ok(number) = name.parse::<usize>() {
            let Some(beyond) = number.checked_sub(self.written_captures) else {
                return Ok(VariableSource::PathCapture(number));
            };
            // Stored configurations count a hidden capture too, and their highest number keeps its meaning.
            let found = groups().nth(beyond).or_else(|| groups().nth(number.checked_sub(self.path_captures.len())?));
            if found.is_none() && number < self.path_captures.len() {
                return Ok(VariableSource::PathCapture(number));
            }
            let count = || self.written_captures.saturating_sub(1) + groups().count();
            let (test, group, _) = found.ok_or_else(|| too_few_groups(name, count()))?;
            return Ok(VariableSource::Tests { tests: vec![(Rc::clone(test), Some(group))], nth: None });
        }
        let named = groups().filter(|(_, _, candidate)| *candidate == Some(name));
        let tests: Vec<_> = named.map(|(test, group, _)| (Rc::clone(test), Some(group))).collect();
        if !tests.is_empty() {
            return Ok(VariableSource::Tests { tests, nth: None });
        }
        // A test may be labelled `var`, so that is no namespace.
        let stored = name.strip_prefix("var.");
        let source = self.labelled(name).or_else(|| self.stored(stored?).map(VariableSource::Stored));
        source.ok_or_else(|| {
            if let Some(stored) = stored {
                let hint = suggestion(stored, self.stored.iter().map(String::as_str));
                return unknown(name, format!("; no rule sets it in `variables`{hint}"));
            }
            let labels = self.tests.iter().filter_map(|test| test.label.as_deref());
            let captures = self.path_captures.iter().flatten().map(String::as_str);
            let known = captures.chain(labels).chain(groups().filter_map(|(_, _, name)| name));
            match name.split_once('.') {
                Some((namespace, rest)) if rest.parse::<usize>().is_err() => {
                    unknown(name, suggestion(namespace, NAMESPACES))
                }
                _ => InvalidVariable::UnknownCapture { name: name.into(), hint: suggestion(name, known) },
            }
        })
    }

    /// `label`, `label.group`, `label[nth]` or `label[nth].group`.
    fn labelled(&self, name: &str) -> Option<VariableSource> {
        let (name, group) = match name.split_once('.') {
            Some((name, group)) => (name, Some(group.parse::<usize>().ok()?)),
            None => (name, None),
        };
        let (label, nth) = match name.strip_suffix(']').and_then(|name| name.split_once('[')) {
            Some((label, nth)) => (label, Some(nth.parse().ok().filter(|nth| *nth < limits::MATCHES)?)),
            None => (name, None),
        };
        let has_group = |test: &Predicate| group.is_none_or(|n| test.pattern().is_some_and(|it| n <= it.group_count()));
        let tests = self.tests.iter().filter(|test| test.label.as_deref() == Some(label) && has_group(test));
        let tests: Vec<_> = tests.map(|test| (Rc::clone(test), group)).collect();
        (!tests.is_empty()).then_some(VariableSource::Tests { tests, nth })
    }
}

/// Whether text can name a capture.
pub fn is_name(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-'))
}

pub fn is_namespace(name: &str) -> bool {
    NAMESPACES.contains(&name)
}

fn unknown(name: &str, hint: String) -> InvalidVariable {
    InvalidVariable::Unknown { name: name.into(), hint }
}

fn too_few_groups(name: &str, count: usize) -> InvalidVariable {
    InvalidVariable::UnknownCapture { name: format!("${name}"), hint: format!("; the number of groups is {count}") }
}
