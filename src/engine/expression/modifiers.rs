//! What follows a `|` in a variable.

use std::borrow::Cow;
use std::rc::Rc;

use super::element::Name;
use super::maps::{Map, Maps};
use super::value::{Form, Value};
use crate::http::escape;
use crate::problem::{Quoted, suggestion};

const MODIFIERS: [&str; 6] = ["decoded", "joined", "lower", "upper", "map:NAME", "raw"];
const FOR_IMPORTERS: [&str; 5] = ["caseless", "encoded", "form", "loose", "parameter"];

#[derive(Clone, Debug, Default)]
pub struct Modifiers {
    /// What changes the value, in order.
    steps: Vec<Step>,
    /// Joins all values by commas, where the first is the default.
    pub joined: bool,
    /// How many steps come before that, and so apply to each value.
    steps_before_joining: usize,
    /// Overrides how the value is escaped.
    pub form: Option<Form>,
}

#[derive(Clone, Debug)]
enum Step {
    Decode,
    Parameter,
    Case(fn(&u8) -> u8),
    Map(Rc<Map>),
}

/// What is modified, as far as that decides which modifiers apply.
pub enum Modified<'m> {
    /// A header, a parameter or a cookie.
    Named(&'m mut Name),
    Element {
        is_secret: bool,
    },
    Capture {
        is_secret: bool,
    },
}

#[derive(Debug, thiserror::Error)]
pub enum InvalidModifier {
    #[error("unknown modifier {}{}", Quoted(.0), suggestion(.0, MODIFIERS))]
    Unknown(String),
    #[error("the modifier {} does not apply to this variable", Quoted(.0))]
    Misapplied(String),
    #[error("{} is not in `maps`{hint}", Quoted(.name))]
    UnknownMap { name: String, hint: String },
}

impl Modifiers {
    pub fn add(&mut self, modifier: &str, modified: Modified<'_>, maps: &Maps) -> Result<(), InvalidModifier> {
        if let Some(name) = modifier.strip_prefix("map:") {
            let hint = || suggestion(name, maps.keys().map(String::as_str));
            let map = maps.get(name).ok_or_else(|| InvalidModifier::UnknownMap { name: name.into(), hint: hint() })?;
            self.steps.push(Step::Map(Rc::clone(map)));
            self.form = None;
            return Ok(());
        }
        match (modifier, modified) {
            ("decoded", _) if matches!(self.steps.last(), Some(Step::Decode)) => {}
            ("decoded", _) => self.steps.push(Step::Decode),
            ("lower", _) => self.steps.push(Step::Case(u8::to_ascii_lowercase)),
            ("upper", _) => self.steps.push(Step::Case(u8::to_ascii_uppercase)),
            // A client can pick one of a map's values, but not write it.
            ("raw", _) if self.maps() => self.form = Some(Form::Raw),
            ("form", _) => self.form = Some(Form::Submitted),
            ("joined", Modified::Named(_) | Modified::Element { .. }) if self.joined => {}
            ("joined", Modified::Named(_) | Modified::Element { .. }) => {
                (self.joined, self.steps_before_joining) = (true, self.steps.len())
            }
            ("raw", Modified::Element { is_secret: true } | Modified::Capture { is_secret: true }) => {
                self.form = Some(Form::Raw)
            }
            ("parameter", Modified::Capture { .. }) => self.steps.push(Step::Parameter),
            ("caseless", Modified::Named(name)) => name.caseless = true,
            ("loose", Modified::Named(name)) => name.loose = true,
            ("encoded", modified) => {
                if let Modified::Named(name) = modified {
                    name.encoded = true;
                }
                self.form = Some(Form::Encoded);
            }
            _ if MODIFIERS.contains(&modifier) || FOR_IMPORTERS.contains(&modifier) => {
                return Err(InvalidModifier::Misapplied(modifier.into()));
            }
            _ => return Err(InvalidModifier::Unknown(modifier.into())),
        }
        Ok(())
    }

    pub fn decodes(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Decode))
    }

    pub fn maps(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Map(_)))
    }

    pub fn apply<'v>(&self, value: Value<'v>) -> Value<'v> {
        self.with_form(after_steps(&self.steps, value))
    }

    /// Makes one value of several. A key that a map lacks leaves no gap.
    pub fn apply_joining(&self, values: Vec<Cow<'_, [u8]>>) -> Value<'static> {
        let (before, after) = self.steps.split_at_checked(self.steps_before_joining).unwrap_or_default();
        let maps = before.iter().any(|step| matches!(step, Step::Map(_)));
        // A map gives its default for an absent element.
        let absent = values.is_empty().then(Cow::default);
        let each = values.into_iter().chain(absent).map(|value| after_steps(before, Value::text(value)).bytes);
        let joined = each.filter(|value| !(maps && value.is_empty())).collect::<Vec<_>>().join(&b',');
        self.with_form(after_steps(after, Value::text(joined)))
    }

    fn with_form<'v>(&self, value: Value<'v>) -> Value<'v> {
        Value { form: self.form.unwrap_or(value.form), ..value }
    }
}

fn after_steps<'v>(steps: &[Step], value: Value<'v>) -> Value<'v> {
    steps.iter().fold(value, |value, step| match step {
        Step::Decode => Value::text(escape::decode(&value.bytes).into_owned()),
        Step::Parameter => as_parameter(&value),
        Step::Case(change) => Value { bytes: in_case(&value.bytes, *change).into(), ..value },
        Step::Map(map) => Value::text(map.get(&value.bytes).to_vec()),
    })
}

fn as_parameter(value: &Value<'_>) -> Value<'static> {
    let mut out = Vec::new();
    match value.form {
        Form::Sent(_) => escape::push_encoded(&mut out, &value.bytes, escape::ENCODED_IN_FORM),
        _ => escape::push(&mut out, &value.bytes, escape::COMPONENT),
    }
    Value { form: Form::Raw, ..Value::text(out) }
}

fn in_case(text: &[u8], change: fn(&u8) -> u8) -> Vec<u8> {
    let mut out = Vec::with_capacity(text.len());
    for (_, unit) in escape::units(text) {
        match unit {
            [letter] => out.push(change(letter)),
            escape => out.extend_from_slice(escape),
        }
    }
    out
}
