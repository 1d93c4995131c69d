//! Values that one pass through the rules keeps for later ones.

use std::collections::BTreeMap;

use super::compiler::Compiler;
use super::scope::{Setting, is_name};
use super::template::{Part, Resolve, Template};
use super::value::{Form, Value};
use crate::config::Config;
use crate::engine::message::refusal::{Halt, Refusal};
use crate::limits;
use crate::problem::{Place, Quoted};

/// A rule's `variables`, each by the position of its name.
#[derive(Debug, Default)]
pub struct Assignments(pub Vec<(usize, Template)>);

/// The variables that have been set for one request, each by the position of its name.
#[derive(Debug, Default)]
pub struct Stored(Vec<(usize, Value<'static>)>);

/// Those that any rule sets, sorted.
pub fn names(config: &Config) -> Vec<String> {
    let rules = config.rules.iter().chain(config.groups.iter().flat_map(|group| &group.rules));
    let maps = rules.flat_map(|rule| rule.authorize.iter().map(|it| &it.variables).chain([&rule.variables]));
    let mut names: Vec<&str> = maps.flat_map(BTreeMap::keys).map(String::as_str).collect();
    names.sort_unstable();
    names.dedup();
    names.into_iter().map(str::to_owned).collect()
}

impl Assignments {
    /// `place` is that of the object which has them.
    pub fn compile(
        compiler: &mut Compiler<'_>,
        written: &BTreeMap<String, String>,
        setting: Setting<'_>,
        place: &Place,
    ) -> Self {
        let assignment = |(name, text): (&String, &String)| {
            let place = place.key("variables").key(name);
            let cause = format_args!("{} cannot be a name: use letters, digits, _ and -", Quoted(name));
            compiler.require(is_name(name), &place, cause)?;
            Some((compiler.scope.stored(name)?, compiler.template(text, setting, &place)?))
        };
        Self(written.iter().filter_map(assignment).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each sees the values from before the rule, so that their order does not matter.
    pub fn evaluate(&self, values: &dyn Resolve) -> Result<Stored, Halt> {
        let evaluated = self.0.iter().map(|(id, template)| Ok((*id, evaluate(template, values)?)));
        evaluated.collect::<Result<_, _>>().map(Stored)
    }
}

impl Stored {
    pub fn get(&self, id: usize) -> Value<'_> {
        let found = self.0.iter().find(|(known, _)| *known == id);
        found.map(|(_, value)| Value { form: value.form, ..Value::text(&*value.bytes) }).unwrap_or_default()
    }

    pub fn add(&mut self, new: Self) -> Result<(), Refusal> {
        for (id, value) in new.0 {
            self.0.retain(|(known, _)| *known != id);
            self.0.push((id, value));
        }
        if self.0.len() > limits::STORED_VALUES { Err(Refusal::TooMuchWork) } else { Ok(()) }
    }
}

/// The result is escaped as strictly as its least trusted part, wherever it lands.
fn evaluate(template: &Template, values: &dyn Resolve) -> Result<Value<'static>, Halt> {
    let (mut bytes, mut forms, mut is_path) = (Vec::new(), Vec::new(), true);
    for part in template.parts() {
        let value = match part {
            Part::Literal(text) => Value { form: Form::Raw, ..Value::text(text.as_slice()) },
            Part::Slot(slot) => values.resolve(slot)?,
        };
        is_path &= match value.form {
            Form::Raw => value.bytes.iter().all(|byte| byte.is_ascii_graphic() && !matches!(byte, b'?' | b'#')),
            Form::Sent(stretch) => stretch.path_len == value.bytes.len(),
            _ => value.bytes.is_empty(),
        };
        forms.extend((!value.bytes.is_empty()).then_some(value.form));
        bytes.extend_from_slice(&value.bytes);
        values.budget().spend_for(100 + value.bytes.len(), 4)?;
        if bytes.len() > limits::VALUE_BYTES {
            return Err(Refusal::TooMuchWork.into());
        }
    }
    let form = match forms.as_slice() {
        [only] => *only,
        _ if forms.iter().all(|form| *form == Form::Raw) => Form::Raw,
        _ if is_path => Value::sent(&bytes, bytes.len() + 1, 0..bytes.len()).form,
        _ => Form::Text,
    };
    Ok(Value { form, ..Value::text(bytes) })
}
