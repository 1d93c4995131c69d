//! What the parts of a rule share while it is compiled.

use std::fmt::Display;

use super::scope::{InvalidVariable, Scope, Setting};
use super::template::Template;
use crate::http::header::{is_token, is_valid_value};
use crate::limits;
use crate::pattern::{Pattern, Patterns};
use crate::problem::{Alias, Place, Problems, Quoted};

/// Its methods record an error and give `None`. Callers go on with the other parts, so that all errors are found.
pub struct Compiler<'c> {
    pub problems: &'c mut Problems,
    pub patterns: &'c mut Patterns,
    pub scope: Scope<'c>,
    /// Where an imported rule came from. Its problems are reported there, since its native form is in no file.
    pub origin: Option<Place>,
    /// For the rule that is being compiled, if that is a shorthand's long form.
    pub aliases: Vec<Alias>,
    /// Whether a pattern failed, which leaves its captures unknown.
    pub has_broken_match: bool,
}

/// Which of some keys that exclude each other are given.
pub enum Given<'k> {
    Nothing,
    One(&'k str),
    /// This has been reported.
    Several,
}

impl Compiler<'_> {
    pub fn error(&mut self, place: &Place, cause: impl Display) {
        self.problems.error(&self.as_written(place), cause);
    }

    pub fn warn(&mut self, place: &Place, cause: impl Display) {
        self.problems.warn(&self.as_written(place), cause);
    }

    /// See `Problems::lacking`.
    pub fn lacking(&mut self, place: &Place, cause: impl Display) {
        self.problems.lacking(&self.as_written(place), cause);
    }

    /// Where the user has written what stands at `place`.
    fn as_written(&self, place: &Place) -> Place {
        let aliased = || self.aliases.iter().find_map(|alias| alias.resolve(place));
        self.origin.clone().or_else(aliased).unwrap_or_else(|| place.clone())
    }

    pub fn check<T>(&mut self, place: &Place, result: Result<T, impl Display>) -> Option<T> {
        result.map_err(|cause| self.error(place, cause)).ok()
    }

    pub fn require(&mut self, holds: bool, place: &Place, cause: impl Display) -> Option<()> {
        self.check(place, if holds { Ok(()) } else { Err(cause) })
    }

    /// The name of the one key that is given among `keys`.
    pub fn one_of<'k>(&mut self, place: &Place, keys: &[(&'k str, bool)]) -> Option<&'k str> {
        match self.given(place, keys) {
            Given::One(key) => return Some(key),
            Given::Several => {}
            Given::Nothing => {
                let names: Vec<&str> = keys.iter().map(|(name, _)| *name).collect();
                self.lacking(place, format_args!("needs one of: {}", names.join(", ")));
            }
        }
        None
    }

    pub fn at_most_one_of(&mut self, place: &Place, keys: &[(&str, bool)]) -> Option<()> {
        match self.given(place, keys) {
            Given::Several => None,
            Given::Nothing | Given::One(_) => Some(()),
        }
    }

    pub fn given<'k>(&mut self, place: &Place, keys: &[(&'k str, bool)]) -> Given<'k> {
        let mut given = keys.iter().filter(|(_, is_given)| *is_given).map(|(name, _)| *name);
        match (given.next(), given.next()) {
            (None, _) => Given::Nothing,
            (Some(only), None) => Given::One(only),
            (Some(first), Some(second)) => {
                self.error(place, format_args!("`{first}` and `{second}` exclude each other"));
                Given::Several
            }
        }
    }

    pub fn pattern(&mut self, source: &str, place: &Place) -> Option<Pattern> {
        let pattern = self.patterns.compile(source);
        self.check(place, pattern)
    }

    pub fn template(&mut self, text: &str, setting: Setting<'_>, place: &Place) -> Option<Template> {
        let limit = limits::VALUE_BYTES;
        self.require(text.len() <= limit, place, format_args!("the text is longer than the limit of {limit} bytes"))?;
        let template = Template::parse(text, &mut self.scope, setting);
        for cause in std::mem::take(&mut self.scope.ignored) {
            self.warn(place, format_args!("ignored: {cause}"));
        }
        match template {
            Ok(template) => return Some(template),
            Err(InvalidVariable::UnknownCapture { .. }) if self.has_broken_match => {}
            Err(cause @ InvalidVariable::UnknownCapture { .. }) => self.lacking(place, cause),
            Err(cause) => self.error(place, cause),
        }
        None
    }

    /// A template for text that goes into a header.
    pub fn header_template(&mut self, text: &str, setting: Setting<'_>, place: &Place) -> Option<Template> {
        let template = self.template(text, setting, place)?;
        self.require(
            template.literals().all(is_valid_value),
            place,
            "a header's value cannot hold a control character",
        )?;
        Some(template)
    }

    /// The name in lower case.
    pub fn header_name(&mut self, name: &str, place: &Place) -> Option<String> {
        let is_valid = is_token(name.as_bytes()) && name.len() <= limits::PATTERN_BYTES;
        self.require(is_valid, place, format_args!("{} is not a header name", Quoted(name)))?;
        Some(name.to_ascii_lowercase())
    }

    pub fn methods(&mut self, methods: &[String], place: &Place) -> Vec<String> {
        for (index, method) in methods.iter().enumerate() {
            let is_valid = is_token(method.as_bytes()) && !method.bytes().any(|byte| byte.is_ascii_lowercase());
            self.require(is_valid, &place.index(index), format_args!("{} is not an upper-case method", Quoted(method)));
        }
        // `*` stands for every method, as does an empty list.
        if methods.iter().any(|method| method == "*") { Vec::new() } else { methods.to_vec() }
    }

    /// Compiles each item of a list, leaving out those that fail.
    pub fn each<I, T>(
        &mut self,
        items: &[I],
        place: &Place,
        mut compile: impl FnMut(&mut Self, &I, &Place) -> Option<T>,
    ) -> Vec<T> {
        let mut compiled = Vec::new();
        for (index, item) in items.iter().enumerate() {
            if self.problems.is_full() {
                break;
            }
            compiled.extend(compile(self, item, &place.index(index)));
        }
        compiled
    }
}
