//! Replacing what a regular expression matches.

use super::compiler::Compiler;
use super::scope::Setting;
use super::template::{Resolve, Slot, Template};
use super::value::Value;
use crate::engine::message::refusal::Halt;
use crate::limits;
use crate::pattern::{Groups, Pattern};
use crate::problem::Place;

#[derive(Debug)]
pub struct Replacement {
    pub pattern: Pattern,
    pub with: Template,
    /// The group that is replaced. 0 is the whole match.
    pub group: usize,
    pub once: bool,
}

pub enum Replaced {
    NoMatch,
    /// Too many matches, or too long a result.
    PastLimit,
    Done(Vec<u8>),
}

impl Replacement {
    /// A replacement of every match. `with` is the key of the template, and its text.
    pub fn compile(
        compiler: &mut Compiler<'_>,
        regex: &str,
        with: (&str, &str),
        in_response: bool,
        place: &Place,
    ) -> Option<Self> {
        let pattern = compiler.pattern(regex, &place.key("regex"))?;
        let setting = Setting { in_response, replacing: Some(&pattern) };
        let with = compiler.header_template(with.1, setting, &place.key(with.0))?;
        Some(Self { pattern, with, group: 0, once: false })
    }

    /// `push` writes a variable's value. The groups of the match reach it as a stretch of a path.
    pub fn apply(
        &self,
        text: &[u8],
        values: &dyn Resolve,
        push: fn(&Value<'_>, &mut Vec<u8>),
    ) -> Result<Replaced, Halt> {
        let matches = self.pattern.find_all(text, if self.once { 1 } else { limits::MATCHES + 1 });
        if matches.is_empty() {
            return Ok(Replaced::NoMatch);
        }
        let (mut out, mut copied) = (Vec::new(), 0);
        for groups in &matches {
            let Some(Some(range)) = groups.get(self.group) else { continue };
            out.extend_from_slice(text.get(copied..range.start).unwrap_or_default());
            out.extend_from_slice(&self.with.expand_with(&WithGroups { values, text, groups }, push)?);
            copied = range.end;
            if out.len() > limits::VALUE_BYTES {
                break;
            }
        }
        out.extend_from_slice(text.get(copied..).unwrap_or_default());
        let is_within_limits = matches.len() <= limits::MATCHES && out.len() <= limits::VALUE_BYTES;
        Ok(if is_within_limits { Replaced::Done(out) } else { Replaced::PastLimit })
    }
}

pub fn push_unescaped(value: &Value<'_>, out: &mut Vec<u8>) {
    out.extend_from_slice(&value.bytes);
}

struct WithGroups<'g> {
    values: &'g dyn Resolve,
    text: &'g [u8],
    groups: &'g Groups,
}

impl Resolve for WithGroups<'_> {
    fn resolve(&self, slot: &Slot) -> Result<Value<'_>, Halt> {
        let Slot::Group(group) = slot else { return self.values.resolve(slot) };
        Ok(Value::sent(self.text, self.text.len(), self.groups.get(*group).cloned().flatten().unwrap_or_default()))
    }
}
