//! Text with variables. It is parsed once, so nothing that a client sends is ever expanded.

use std::borrow::Cow;

use super::scope::{InvalidVariable, Scope, Setting};
use super::value::Value;
use super::variable::{ResponseVariable, Variable};
use crate::engine::message::refusal::Halt;
use crate::limits;
use crate::pattern::Budget;

#[derive(Debug, Default)]
pub struct Template(Vec<Part>);

#[derive(Debug)]
pub enum Part {
    Literal(Vec<u8>),
    Slot(Slot),
}

#[derive(Debug)]
pub enum Slot {
    Request(Variable),
    /// A group of the pattern in a replacement.
    Group(usize),
    /// A variable of the request, evaluated for the response ahead of time.
    Saved(usize),
    Response(ResponseVariable),
}

pub trait Resolve {
    fn resolve(&self, slot: &Slot) -> Result<Value<'_>, Halt>;

    /// That of the message which the values are for.
    fn budget(&self) -> &Budget;
}

/// A template that stands for `text` itself.
pub fn literal(text: &str) -> String {
    text.replace('$', "$$")
}

impl Template {
    pub fn parse(mut text: &str, scope: &mut Scope<'_>, setting: Setting<'_>) -> Result<Self, InvalidVariable> {
        let (mut parts, mut literal) = (Vec::new(), Vec::new());
        while let Some((before, after)) = text.split_once('$') {
            literal.extend_from_slice(before.as_bytes());
            if let Some(rest) = after.strip_prefix('$') {
                literal.push(b'$');
                text = rest;
                continue;
            }
            let digits = after.bytes().take_while(u8::is_ascii_digit).count();
            let (name, rest) = match after.strip_prefix('{') {
                Some(inside) => inside.split_once('}').ok_or(InvalidVariable::Unclosed)?,
                None => after.split_at_checked(digits).filter(|_| digits > 0).ok_or(InvalidVariable::StrayDollar)?,
            };
            parts.extend((!literal.is_empty()).then(|| Part::Literal(std::mem::take(&mut literal))));
            parts.push(Part::Slot(scope.slot(name, setting)?));
            text = rest;
        }
        literal.extend_from_slice(text.as_bytes());
        parts.extend((!literal.is_empty()).then_some(Part::Literal(literal)));
        Ok(Self(parts))
    }

    pub fn parts(&self) -> &[Part] {
        &self.0
    }

    pub fn literals(&self) -> impl Iterator<Item = &[u8]> {
        self.0.iter().filter_map(|part| if let Part::Literal(text) = part { Some(text.as_slice()) } else { None })
    }

    /// The text, if there is no variable in it.
    pub fn as_literal(&self) -> Option<&[u8]> {
        match self.0.as_slice() {
            [] => Some(&[]),
            [Part::Literal(text)] => Some(text),
            _ => None,
        }
    }

    pub fn map_literals(mut self, map: impl Fn(&[u8]) -> Vec<u8>) -> Self {
        for part in &mut self.0 {
            if let Part::Literal(text) = part {
                *text = map(text);
            }
        }
        self
    }

    /// Expands the template with no escaping, as for a header.
    pub fn expand(&self, values: &dyn Resolve) -> Result<Cow<'_, [u8]>, Halt> {
        self.expand_with(values, |value, out| out.extend_from_slice(&value.bytes))
    }

    /// Expands the template, leaving each value to `push`. It stops once the result is past the limit on a value.
    pub fn expand_with(&self, values: &dyn Resolve, push: fn(&Value<'_>, &mut Vec<u8>)) -> Result<Cow<'_, [u8]>, Halt> {
        if let Some(text) = self.as_literal() {
            return Ok(text.into());
        }
        let mut out = Vec::new();
        for part in &self.0 {
            match part {
                _ if out.len() > limits::VALUE_BYTES => break,
                Part::Literal(text) => out.extend_from_slice(text),
                Part::Slot(slot) => push(&values.resolve(slot)?, &mut out),
            }
        }
        Ok(out.into())
    }
}

#[cfg(test)]
mod tests {
    use super::{InvalidVariable, Part, Scope, Setting, Template};

    fn parse(text: &str) -> Result<Template, InvalidVariable> {
        let mut scope = Scope::new(&[], Default::default(), Vec::new());
        scope.enter_rule(&[None, Some("name")], Default::default());
        Template::parse(text, &mut scope, Setting::default())
    }

    #[test]
    fn a_doubled_dollar_is_text() {
        assert_eq!(parse("$${name}$$1").unwrap().as_literal(), Some(&b"${name}$1"[..]));
    }

    #[test]
    fn a_number_ends_at_its_last_digit() {
        assert!(
            matches!(parse("$1a${name}").unwrap().parts(), [Part::Slot(_), Part::Literal(text), Part::Slot(_)] if text == b"a")
        );
        assert!(matches!(parse("$10"), Err(InvalidVariable::UnknownCapture { .. })));
    }

    #[test]
    fn a_lone_dollar_and_an_open_brace_are_refused() {
        assert!(matches!(parse("a$"), Err(InvalidVariable::StrayDollar)));
        assert!(matches!(parse("${name"), Err(InvalidVariable::Unclosed)));
    }
}
