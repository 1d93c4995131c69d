//! The `when` of an edit. In a response's edit, what it asks of the request is worked out while that is still there.

use std::rc::Rc;

use super::check::Check;
use super::compiler::Compiler;
use super::condition::{self, Condition};
use super::template::{Resolve, Slot};
use crate::config;
use crate::engine::message::headers::{Headers, Stage};
use crate::engine::message::refusal::Halt;
use crate::problem::Place;

#[derive(Debug)]
pub enum Guard {
    All(Vec<Guard>),
    Any(Vec<Guard>),
    Not(Box<Guard>),
    /// A condition on the request, as a value that is empty unless it holds.
    Request(Slot),
    Response {
        header: String,
        check: Check,
        first: bool,
    },
}

impl Guard {
    pub fn compile(
        compiler: &mut Compiler<'_>,
        written: &config::Condition,
        in_response: bool,
        place: &Place,
    ) -> Option<Self> {
        if !in_response || !written.tests_the_response() {
            compiler.scope.stage = Stage::Received;
            let condition = Condition::compile(compiler, written, place);
            compiler.scope.stage = Stage::Matched;
            return Some(Self::Request(compiler.scope.verdict(Rc::new(condition?), in_response)));
        }
        let inner = place.key(condition::subject(compiler, written, place)?);
        let part = |compiler: &mut Compiler<'_>, part: &config::Condition, place: &Place| {
            Self::compile(compiler, part, true, place)
        };
        let header = match written {
            config::Condition { all: Some(parts), .. } => return Some(Self::All(compiler.each(parts, &inner, part))),
            config::Condition { any: Some(parts), .. } => return Some(Self::Any(compiler.each(parts, &inner, part))),
            config::Condition { not: Some(it), .. } => return Some(Self::Not(Box::new(part(compiler, it, &inner)?))),
            config::Condition { response_header: Some(name), .. } => compiler.header_name(name, &inner)?,
            _ => ":status".into(),
        };
        let is_plain = written.label.is_none() && written.after.is_none() && written.decode.is_none();
        compiler.require(is_plain, place, "a test of the response takes no `as`, `after` or `decode`")?;
        Some(Self::Response { header, check: Check::compile(compiler, written, place)?, first: written.first })
    }

    /// `headers` are those of the message that is edited.
    pub fn holds(&self, headers: &Headers<'_>, values: &dyn Resolve) -> Result<bool, Halt> {
        let holds = |part: &Self| part.holds(headers, values);
        match self {
            Self::All(parts) => parts.iter().try_fold(true, |so_far, part| Ok(so_far && holds(part)?)),
            Self::Any(parts) => parts.iter().try_fold(false, |so_far, part| Ok(so_far || holds(part)?)),
            Self::Not(part) => Ok(!holds(part)?),
            Self::Request(slot) => Ok(!values.resolve(slot)?.bytes.is_empty()),
            Self::Response { header, check: Check::Present(wanted), .. } => {
                Ok(*wanted == headers.first(header, Stage::Received).is_some())
            }
            Self::Response { header, check, first } => {
                let lines = headers.values(header, Stage::Received)?;
                lines.iter().take(if *first { 1 } else { usize::MAX }).try_fold(false, |so_far, line| {
                    Ok(so_far || check.passes(line, |pattern| pattern.is_match(line, values.budget()))?)
                })
            }
        }
    }
}
