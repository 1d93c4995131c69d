//! Explicit from/to pairs, for what cannot be derived from a rewrite.

use crate::config;
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::replacement::{Replaced, Replacement, push_unescaped};
use crate::engine::expression::template::Resolve;
use crate::engine::expression::value::{Form, Value};
use crate::engine::message::refusal::Halt;
use crate::http::authority::Authority;
use crate::pattern::escape;
use crate::problem::Place;

#[derive(Debug)]
pub struct Pairs {
    replacements: Vec<Replacement>,
    kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// `from` is how the text starts.
    Url,
    /// `from` is the whole text, in any letter case and with or without a leading dot.
    Domain,
}

impl Pairs {
    pub fn compile(compiler: &mut Compiler<'_>, written: &[config::Pair], kind: Kind, place: &Place) -> Self {
        let replacements = compiler.each(written, place, |compiler, pair, place| {
            compiler.one_of(place, &[("from", pair.from.is_some()), ("regex", pair.regex.is_some())])?;
            let (regex, group) = match (&pair.from, kind) {
                (None, _) => (pair.regex.clone()?, 0),
                (Some(from), Kind::Domain) => (format!(r"(?i)^\.?{}$", escape(from.trim_start_matches('.'))), 0),
                (Some(from), Kind::Url) if from.ends_with(['/', '?', '=']) => (format!("^{}", escape(from)), 0),
                // `/app` must not take `/apple`, nor `http://host` take `http://host.example`.
                (Some(from), Kind::Url) => (format!("^({})(?:[/?#&]|$)", escape(from)), 1),
            };
            let replacement = Replacement::compile(compiler, &regex, ("to", &pair.to), true, place)?;
            Some(Replacement { group, once: true, ..replacement })
        });
        Self { replacements, kind }
    }

    /// The result of the first pair that matches.
    pub fn apply(&self, text: &[u8], values: &dyn Resolve) -> Result<Option<Vec<u8>>, Halt> {
        let mut push = if self.kind == Kind::Url { push_in_url } else { push_unescaped };
        for replacement in &self.replacements {
            if let Replaced::Done(after, _) = replacement.apply(text, values, &mut push)? {
                return Ok(Some(after));
            }
        }
        Ok(None)
    }
}

/// Escapes a value for the part of the URL that it lands in. A host keeps its port, so that
/// `https://${request.authority}/` works.
fn push_in_url(value: &Value<'_>, out: &mut Vec<u8>) {
    let is_host = value.form == Form::Text && out.ends_with(b"//") && Authority::parse(&value.bytes).is_some();
    match out.iter().position(|byte| matches!(byte, b'?' | b'#')) {
        Some(start) => value.push_in_query(out, start),
        None if is_host => push_unescaped(value, out),
        None => value.push_in_path(out),
    }
}
