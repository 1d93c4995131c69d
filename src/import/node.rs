//! A cursor over a vendor's document. It knows its place, and remembers what was read, so that no field is dropped
//! in silence.

use std::cell::{RefCell, RefMut};
use std::fmt::Display;

use hashbrown::HashMap;
use serde_json::Value;

use super::Vendor;
use crate::foreign::re2;
use crate::pattern::{InvalidPattern, Pattern, Patterns};
use crate::problem::migration::Migration;
use crate::problem::{Place, Problems, Quoted, suggestion};

pub struct DocumentReader<'r> {
    problems: RefCell<&'r mut Problems>,
    patterns: RefCell<&'r mut Patterns>,
    /// By the address of a value.
    visits: RefCell<HashMap<*const Value, Visit>>,
}

#[derive(Clone, PartialEq)]
enum Visit {
    /// With the keys that were looked for in vain, one a line: an unread key may be a misspelling of one.
    Read(String),
    /// With everything inside it.
    Accepted,
}

/// Hides the lifetime of the reader's borrows from every `Node`.
trait Context {
    fn report(&self, report: &mut dyn FnMut(&mut Problems));
    fn visits(&self) -> RefMut<'_, HashMap<*const Value, Visit>>;
    fn compile(&self, source: &str) -> Result<Pattern, InvalidPattern>;
}

impl Context for DocumentReader<'_> {
    fn report(&self, report: &mut dyn FnMut(&mut Problems)) {
        report(&mut self.problems.borrow_mut());
    }

    fn visits(&self) -> RefMut<'_, HashMap<*const Value, Visit>> {
        self.visits.borrow_mut()
    }

    fn compile(&self, source: &str) -> Result<Pattern, InvalidPattern> {
        self.patterns.borrow_mut().compile(source)
    }
}

impl<'r> DocumentReader<'r> {
    pub fn new(problems: &'r mut Problems, patterns: &'r mut Patterns) -> Self {
        Self { problems: RefCell::new(problems), patterns: RefCell::new(patterns), visits: RefCell::default() }
    }

    pub fn problems(&self) -> RefMut<'_, &'r mut Problems> {
        self.problems.borrow_mut()
    }

    pub fn node<'d>(&'d self, value: &'d Value, place: Place) -> Node<'d> {
        Node { value, place, context: self }
    }
}

/// A value, or the absence of one. `null` counts as absent. A getter that meets another type reports an error.
#[derive(Clone)]
pub struct Node<'d> {
    pub value: &'d Value,
    pub place: Place,
    context: &'d dyn Context,
}

impl<'d> Node<'d> {
    pub fn error(&self, cause: impl Display) {
        self.context.report(&mut |problems| problems.error(&self.place, &cause));
    }

    pub fn warn(&self, cause: impl Display) {
        self.context.report(&mut |problems| problems.warn(&self.place, &cause));
    }

    pub fn warn_of_open_guard(&self, cause: impl Display) {
        self.context.report(&mut |problems| problems.warn_of_open_guard(&self.place, &cause));
    }

    pub fn notice(&self, cause: impl Display) {
        self.context.report(&mut |problems| problems.notice(&self.place, &cause));
    }

    /// For a part that answers 503 until the user acts.
    pub fn close(&self, cause: impl Display) {
        self.context.report(&mut |problems| problems.block(&self.place, &cause));
    }

    /// For the summary of a migration.
    pub fn note(&self, mut note: impl FnMut(&mut Migration)) {
        self.context.report(&mut |problems| note(&mut problems.migration));
    }

    pub fn require(&self, holds: bool, cause: impl Display) -> Option<()> {
        self.check(if holds { Ok(()) } else { Err(cause) })
    }

    pub fn check<T>(&self, result: Result<T, impl Display>) -> Option<T> {
        result.map_err(|cause| self.error(cause)).ok()
    }

    pub fn exists(&self) -> bool {
        !self.value.is_null()
    }

    pub fn present(self) -> Option<Self> {
        self.exists().then_some(self)
    }

    pub fn required(self) -> Option<Self> {
        self.require(self.exists(), "this field is required").map(|()| self)
    }

    fn child(&self, value: &'d Value, place: Place) -> Self {
        self.context.visits().entry(value).or_insert(Visit::Read(String::new()));
        Self { value, place, context: self.context }
    }

    /// A cursor over another value, such as a document that this one holds as text.
    pub fn with<'v>(&self, value: &'v Value, place: Place) -> Node<'v>
    where
        'd: 'v,
    {
        Node { value, place, context: self.context }
    }

    fn typed<T>(&self, value: Option<T>, expected: &str) -> Option<T> {
        if value.is_none() && self.exists() {
            self.error(format_args!("expected {expected}"));
        }
        value
    }

    pub fn get(&self, key: &str) -> Self {
        let member = self.typed(self.value.as_object(), "an object").and_then(|members| members.get(key));
        if member.is_none()
            && self.value.is_object()
            && let Some(Visit::Read(missed)) = self.context.visits().get_mut(&std::ptr::from_ref(self.value))
            && !missed.lines().any(|known| known == key)
            && missed.len() < 1_000
        {
            missed.extend([key, "\n"]);
        }
        self.child(member.unwrap_or(&Value::Null), self.place.key(key))
    }

    /// The first of several spellings that is there.
    pub fn get_any(&self, keys: &[&str]) -> Self {
        self.get(keys.iter().find(|key| self.value.get(key).is_some()).or(keys.first()).copied().unwrap_or_default())
    }

    pub fn items(&self) -> Vec<Self> {
        let items = self.typed(self.value.as_array(), "a list").into_iter().flatten().enumerate();
        items.map(|(index, item)| self.child(item, self.place.index(index))).collect()
    }

    pub fn at_most(&self, most: usize) -> Vec<Self> {
        let mut items = self.items();
        self.require(items.len() <= most, format_args!("{} items; the limit is {most}", items.len()));
        items.truncate(most);
        items
    }

    /// Sorted by key, since Istio does not keep an object's order.
    pub fn entries(&self) -> Vec<(&'d str, Self)> {
        let members = self.typed(self.value.as_object(), "an object").into_iter().flatten();
        let mut sorted: Vec<_> = members.collect();
        sorted.sort_by_key(|(key, _)| *key);
        sorted.into_iter().map(|(key, value)| (key.as_str(), self.child(value, self.place.key(key)))).collect()
    }

    pub fn text(&self) -> Option<&'d str> {
        self.typed(self.value.as_str(), "a string")
    }

    /// Empty if absent.
    pub fn str(&self) -> &'d str {
        self.text().unwrap_or_default()
    }

    pub fn required_text(&self) -> Option<&'d str> {
        self.clone().required()?.text()
    }

    /// False if absent.
    pub fn flag(&self) -> bool {
        self.typed(self.value.as_bool(), "true or false").unwrap_or(false)
    }

    pub fn number<T: TryFrom<u64>>(&self, range: std::ops::RangeInclusive<u64>) -> Option<T> {
        let number = self.value.as_u64().filter(|number| range.contains(number)).and_then(|it| T::try_from(it).ok());
        self.typed(number, &format!("a whole number from {} to {}", range.start(), range.end()))
    }

    /// The text, if it is one of `words`.
    pub fn word(&self, words: &[&str]) -> Option<&'d str> {
        let word = self.text()?;
        self.require(words.contains(&word), format_args!("{} is not one of: {}", Quoted(word), words.join(", ")))?;
        Some(word)
    }

    /// Compiles a pattern in the native syntax that was made of this value.
    pub fn native_pattern(&self, source: &str) -> Option<Pattern> {
        self.check(self.try_pattern(source))
    }

    pub fn try_pattern(&self, source: &str) -> Result<Pattern, InvalidPattern> {
        self.context.compile(source)
    }

    /// Compiles a pattern in the syntax of RE2 and Go that was made of this value.
    pub fn re2_pattern(&self, source: &str) -> Option<Pattern> {
        self.native_pattern(
            &self.check(re2::translate(source).map_err(|cause| format!("{}: {cause}", Quoted(source))))?,
        )
    }

    /// Marks all of this as read: it is bookkeeping, switched off, or has had a warning of its own.
    pub fn accept(&self) {
        self.context.visits().insert(self.value, Visit::Accepted);
    }

    pub fn accept_fields(&self, keys: &[&str]) {
        keys.iter().for_each(|key| self.get(key).accept());
    }

    /// Accepts what a JSON pointer leads to, if anything.
    pub fn accept_at(&self, pointer: &str) {
        if let Some(value) = self.value.pointer(pointer) {
            self.context.visits().insert(value, Visit::Accepted);
        }
    }

    pub fn asks_for_nothing(&self) -> bool {
        is_inert_besides(self.value, &self.context.visits())
    }

    /// The members or items, each with how it was visited.
    fn inside(&self) -> Vec<(&'d str, Self, Option<Visit>)> {
        let members =
            self.value.as_object().into_iter().flatten().map(|(key, it)| (key.as_str(), it, self.place.key(key)));
        let items =
            self.value.as_array().into_iter().flatten().enumerate().map(|(n, it)| ("", it, self.place.index(n)));
        let node = |(key, value, place)| {
            (
                key,
                Self { value, place, context: self.context },
                self.context.visits().get(&std::ptr::from_ref(value)).cloned(),
            )
        };
        members.chain(items).map(node).collect()
    }

    /// Refuses the fields of this object that have not been read.
    pub fn refuse_unread(&self, known: &[&str]) {
        for (key, node, _) in self.inside().into_iter().filter(|(_, _, visit)| visit.is_none()) {
            node.error(format_args!("unknown field {}{}", Quoted(key), suggestion(key, known.iter().copied())));
        }
    }

    /// Warns of each field below this one that asks for something and has not been read.
    pub fn warn_of_unread(&self, vendor: &Vendor) {
        // After an error much is unread for no other reason.
        let mut has_errors = false;
        self.context.report(&mut |problems| has_errors = problems.has_errors());
        if has_errors {
            return;
        }
        let missed = match self.context.visits().get(&std::ptr::from_ref(self.value)) {
            Some(Visit::Read(missed)) => missed.clone(),
            Some(Visit::Accepted) => return,
            None => String::new(),
        };
        let missed: Vec<&str> = missed.lines().collect();
        for (key, node, visit) in self.inside() {
            match visit {
                Some(Visit::Accepted) => {}
                Some(Visit::Read(_)) => node.warn_of_unread(vendor),
                None if node.asks_for_nothing() => {}
                None if vendor.guards.contains(&key) => node.warn_unguarded(key, vendor.name),
                None => node.warn(format_args!(
                    "{} is not implemented, and is ignored{}",
                    Quoted(key),
                    suggestion(key, missed.iter().copied())
                )),
            }
        }
    }

    pub fn warn_unguarded(&self, what: &str, vendor: &str) {
        self.accept();
        self.warn_of_open_guard(format_args!(
            "{} is not implemented: requests that {vendor} would stop are let through, unless another Envoy filter stops them",
            Quoted(what)
        ));
    }
}

/// Whether a value asks for nothing, as the many defaults in an export do.
pub fn is_inert(value: &Value) -> bool {
    is_inert_besides(value, &HashMap::new())
}

/// The same, leaving aside what has been accepted.
fn is_inert_besides(value: &Value, visits: &HashMap<*const Value, Visit>) -> bool {
    let is_inert = |part: &Value| is_inert_besides(part, visits);
    match value {
        _ if visits.get(&std::ptr::from_ref(value)) == Some(&Visit::Accepted) => true,
        Value::Null => true,
        Value::Bool(on) => !on,
        Value::Number(number) => number.as_u64() == Some(0),
        Value::String(text) => text.is_empty(),
        Value::Array(items) => items.iter().all(is_inert),
        Value::Object(members) => {
            let is = |key: &str, wanted: bool| members.get(key).and_then(Value::as_bool) == Some(wanted);
            let switches = ["enabled", "enable", "isEnabled", "is_enabled", "is-enabled"];
            switches.iter().any(|key| is(key, false)) || is("disabled", true) || members.values().all(is_inert)
        }
    }
}
