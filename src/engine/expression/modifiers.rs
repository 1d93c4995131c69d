//! What follows a `|` in a variable.

use super::element::Name;
use super::value::{Form, Value};
use crate::http::escape;
use crate::problem::{Quoted, suggestion};

const MODIFIERS: [&str; 6] = ["decoded", "encoded", "form", "joined", "loose", "raw"];

#[derive(Clone, Debug, Default)]
pub struct Modifiers {
    /// Percent-decodes the value.
    pub decoded: bool,
    /// Joins all values by commas, where the first is the default.
    pub joined: bool,
    /// Overrides how the value is escaped.
    pub form: Option<Form>,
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
}

impl Modifiers {
    pub fn add(&mut self, modifier: &str, modified: Modified<'_>) -> Result<(), InvalidModifier> {
        match (modifier, modified) {
            ("decoded", _) => self.decoded = true,
            ("form", _) => self.form = Some(Form::Submitted),
            ("joined", Modified::Named(_) | Modified::Element { .. }) => self.joined = true,
            ("raw", Modified::Element { is_secret: true } | Modified::Capture { is_secret: true }) => {
                self.form = Some(Form::Raw)
            }
            ("loose", Modified::Named(name)) => name.loose = true,
            ("encoded", modified) => {
                if let Modified::Named(name) = modified {
                    name.encoded = true;
                }
                self.form = Some(Form::Encoded);
            }
            _ if MODIFIERS.contains(&modifier) => return Err(InvalidModifier::Misapplied(modifier.into())),
            _ => return Err(InvalidModifier::Unknown(modifier.into())),
        }
        Ok(())
    }

    pub fn apply<'v>(&self, mut value: Value<'v>) -> Value<'v> {
        if self.decoded {
            value = Value::text(escape::decode(&value.bytes).into_owned());
        }
        Value { form: self.form.unwrap_or(value.form), ..value }
    }
}
