//! Replacing what a regular expression matches.

use std::ops::Range;

use super::compiler::Compiler;
use super::scope::Setting;
use super::template::{Part, Resolve, Slot, Template};
use super::value::Value;
use crate::engine::message::refusal::Halt;
use crate::limits;
use crate::pattern::Pattern;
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
    Done(Vec<u8>, Vec<Splice>),
}

/// Where a replaced stretch stood, and where its replacement stands.
pub struct Splice {
    pub old: Range<usize>,
    pub new: Range<usize>,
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
        let setting = Setting { in_response, replacing: Some(&pattern), ..Setting::default() };
        let with = compiler.header_template(with.1, setting, &place.key(with.0))?;
        Some(Self { pattern, with, group: 0, once: false })
    }

    pub fn using<'r>(&'r self, values: &'r dyn Resolve) -> Replacer<'r> {
        Replacer { replacement: self, values, resolved: Vec::new() }
    }
}

/// A replacement at work on one message.
pub struct Replacer<'r> {
    replacement: &'r Replacement,
    values: &'r dyn Resolve,
    /// The variables so far, in the template's order.
    resolved: Vec<Value<'r>>,
}

impl Replacer<'_> {
    /// `push` appends a variable's value to the result so far. The groups of the match are copied as they are.
    pub fn apply(&mut self, text: &[u8], push: &mut dyn FnMut(&Value<'_>, &mut Vec<u8>)) -> Result<Replaced, Halt> {
        let (Replacement { pattern, with, group, once }, values) = (self.replacement, self.values);
        let matches = pattern.find_all(text, if *once { 1 } else { limits::MATCHES + 1 }, values.budget())?;
        if matches.is_empty() {
            return Ok(Replaced::NoMatch);
        }
        let (mut out, mut splices, mut copied) = (Vec::new(), Vec::new(), 0);
        for groups in &matches {
            let range_of = |group: usize| groups.get(group).cloned().flatten();
            let Some(old) = range_of(*group) else { continue };
            out.extend_from_slice(text.get(copied..old.start).unwrap_or_default());
            let start = out.len();
            let mut variables = 0;
            for part in with.parts() {
                match part {
                    Part::Literal(literal) => out.extend_from_slice(literal),
                    Part::Slot(Slot::Group(group)) => {
                        out.extend_from_slice(range_of(*group).and_then(|range| text.get(range)).unwrap_or_default());
                    }
                    Part::Slot(slot) => {
                        if variables == self.resolved.len() {
                            self.resolved.push(values.resolve(slot)?);
                        }
                        self.resolved.get(variables).into_iter().for_each(|value| push(value, &mut out));
                        variables += 1;
                    }
                }
                if out.len() > limits::VALUE_BYTES {
                    values.budget().spend_for(out.len(), 8)?;
                    return Ok(Replaced::PastLimit);
                }
            }
            values.budget().spend_for(out.len() - start + with.parts().len(), 8)?;
            copied = old.end;
            splices.push(Splice { old, new: start..out.len() });
        }
        out.extend_from_slice(text.get(copied..).unwrap_or_default());
        let is_within_limits = matches.len() <= limits::MATCHES && out.len() <= limits::VALUE_BYTES;
        Ok(if is_within_limits { Replaced::Done(out, splices) } else { Replaced::PastLimit })
    }
}

pub fn push_unescaped(value: &Value<'_>, out: &mut Vec<u8>) {
    out.extend_from_slice(&value.bytes);
}
