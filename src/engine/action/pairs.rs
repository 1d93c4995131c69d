//! Explicit from/to pairs, for what cannot be derived from a rewrite.

use crate::config;
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::replacement::{Replaced, Replacement, push_unescaped};
use crate::engine::expression::template::Resolve;
use crate::engine::expression::value::{Form, Value};
use crate::engine::message::refusal::Halt;
use crate::http::authority::Authority;
use crate::http::escape::{self as percent, INERT_PATH};
use crate::pattern::escape;
use crate::problem::Place;

#[derive(Debug, Default)]
pub struct Pairs {
    pairs: Vec<Pair>,
    kind: Kind,
}

#[derive(Debug)]
struct Pair {
    replacement: Replacement,
    /// Whether `from` and `to` are whole segments, so that a trailing slash on either makes no difference.
    is_prefix: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Kind {
    /// `from` is how the text starts.
    #[default]
    Url,
    /// `from` is the whole text, in any letter case and with or without a leading dot.
    Domain,
}

/// Where a mapped text is written.
#[derive(Clone, Copy, PartialEq)]
pub enum Landing {
    Header,
    Body,
}

impl Pairs {
    pub fn compile(compiler: &mut Compiler<'_>, written: &[config::Pair], kind: Kind, place: &Place) -> Self {
        let pairs = compiler.each(written, place, |compiler, pair, place| {
            compiler.one_of(place, &[("from", pair.from.is_some()), ("regex", pair.regex.is_some())])?;
            let (regex, group) = match (&pair.from, kind) {
                (None, _) => (pair.regex.clone()?, 0),
                (Some(from), Kind::Domain) => (format!(r"(?i)^\.?{}$", escape(from.trim_start_matches('.'))), 0),
                (Some(from), Kind::Url) if from.ends_with(['/', '?', '=']) => (format!("^{}", escape(from)), 0),
                // `/app` must not take `/apple`, nor `http://host` take `http://host.example`.
                (Some(from), Kind::Url) => (format!("^({})(?:[/?#&]|$)", escape(from)), 1),
            };
            let replacement = Replacement::compile(compiler, &regex, ("to", &pair.to), true, place)?;
            let is_path = |text: &String| !text.contains(['?', '#']);
            // A `to` such as `/img-` is meant to end inside a segment.
            let is_prefix = kind == Kind::Url
                && pair.from.as_ref().is_some_and(|from| is_path(from) && !from.ends_with('='))
                && is_path(&pair.to)
                && !pair.to.ends_with(['-', '_', '.', '=']);
            Some(Pair { replacement: Replacement { group, once: true, ..replacement }, is_prefix })
        });
        Self { pairs, kind }
    }

    /// The result of the first pair that matches.
    pub fn apply(&self, text: &[u8], values: &dyn Resolve, landing: Landing) -> Result<Option<Vec<u8>>, Halt> {
        let mut push = |value: &Value<'_>, out: &mut Vec<u8>| match self.kind {
            Kind::Url => push_in_url(value, out, landing),
            Kind::Domain => push_unescaped(value, out),
        };
        for Pair { replacement, is_prefix } in &self.pairs {
            if let Replaced::Done(after, splices) = replacement.using(values).apply(text, &mut push)? {
                let parts =
                    splices.first().filter(|_| *is_prefix).and_then(|splice| after.split_at_checked(splice.new.end));
                return Ok(Some(parts.map(|(start, rest)| joined(start, rest, text)).unwrap_or(after)));
            }
        }
        Ok(None)
    }
}

/// The new start of a URL and the rest of the old one, with the one slash between them that the old one had.
fn joined(start: &[u8], rest: &[u8], old: &[u8]) -> Vec<u8> {
    let follows_slash = old.strip_suffix(rest).is_some_and(|from| from.ends_with(b"/"));
    match rest {
        [] | [b'?' | b'#', ..] if start.is_empty() => [b"/", rest].concat(),
        [] | [b'?' | b'#', ..] => [start, rest].concat(),
        _ if follows_slash => [start.strip_suffix(b"/").unwrap_or(start), b"/", rest].concat(),
        [b'/', ..] => [start.strip_suffix(b"/").unwrap_or(start), rest].concat(),
        _ => [start, rest].concat(),
    }
}

/// Escapes a value for the part of the URL that it lands in. A host keeps its port, so that
/// `https://${request.authority}/` works.
fn push_in_url(value: &Value<'_>, out: &mut Vec<u8>, landing: Landing) {
    let is_host = value.form == Form::Text && out.ends_with(b"//") && Authority::parse(&value.bytes).is_some();
    let value_start = out.len();
    match out.iter().position(|byte| matches!(byte, b'?' | b'#')) {
        Some(start) => value.push_in_query(out, start),
        None if is_host => return push_unescaped(value, out),
        None => value.push_in_path(out),
    }
    if landing == Landing::Body && value.form != Form::Raw {
        let written = out.split_off(value_start);
        percent::push_encoded(out, &written, INERT_PATH);
    }
}
