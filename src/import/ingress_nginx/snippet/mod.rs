//! What the directives of snippets do.

pub mod access;
pub mod headers;
pub mod proxying;
pub mod script;
pub mod steps;
mod unimplemented;
pub mod unread;
pub mod variables;

use std::fmt::Display;

use self::variables::{Landing, Names, Unknown, built_in, is_name};
use super::ingress::Ingress;
use super::regex::{Fault, Regex};
use super::syntax::Directive;
use crate::foreign::pcre;
use crate::import::node::Node;
use crate::problem::Quoted;

/// Set by a rewrite, on a host that has an `internal` location.
const INTERNAL: &str = "is-internal";

/// The annotation that some text is from, and the meaning of its variables.
#[derive(Clone, Copy)]
pub struct AnnotationSource<'s> {
    pub ingress: &'s Ingress<'s>,
    pub node: &'s Node<'s>,
    pub names: &'s Names<'s>,
    /// The directive, in a snippet.
    pub directive: Option<&'s Directive>,
}

impl<'s> AnnotationSource<'s> {
    pub fn at(self, directive: &'s Directive) -> Self {
        Self { directive: Some(directive), ..self }
    }

    fn line(&self) -> String {
        self.directive.map(|it| format!("line {} of the snippet: ", it.line)).unwrap_or_default()
    }

    fn annotation(&self) -> String {
        match self.node.place.steps().last() {
            Some(crate::problem::Step::Key(key)) => key.rsplit('/').next().unwrap_or_default().to_owned(),
            _ => String::new(),
        }
    }

    /// For the summary.
    fn what(&self) -> String {
        let annotation = self.annotation();
        let of_snippet = |it: &Directive| format!("{} in line {} of {annotation}", Quoted(&it.name), it.line);
        self.directive.map(of_snippet).unwrap_or(annotation)
    }

    pub fn error(&self, cause: impl Display) {
        self.node.error(format_args!("{}{cause}", self.line()));
    }

    /// For what the controller does too.
    pub fn quirk(&self, cause: impl Display) {
        self.node.warn(format_args!("{}{cause}", self.line()));
    }

    pub fn gap(&self, cause: impl Display) {
        self.ingress.gap(self.node, &self.what(), format_args!("{}{cause}", self.line()));
    }

    pub fn leave_open(&self, cause: impl Display) {
        self.ingress.leave_open(self.node, &self.what(), format_args!("{}{cause}", self.line()));
    }

    /// See `Ingress::guard`. The guard is named after the directive, or outside a snippet after the annotation.
    pub fn guard(&self, cause: impl Display) -> bool {
        let name = self.directive.map_or_else(|| self.annotation(), |directive| directive.name.clone());
        self.ingress.guard(self.node, &name, &self.what(), format_args!("{}{cause}", self.line()))
    }

    /// Reports a directive whose arguments nginx would refuse.
    pub fn malformed<T>(&self, usage: &str) -> Option<T> {
        self.error(format_args!("expected `{usage}`"));
        None
    }

    pub fn regex(&self, source: &str, ignores_case: bool) -> Option<Regex> {
        match Regex::read(source, ignores_case, self.node) {
            Ok(regex) => return Some(regex),
            Err(Fault::Invalid(cause)) => self.error(cause),
            Err(Fault::Unsupported(cause)) => {
                let what = format!("the pattern {}", Quoted(source));
                self.ingress.close_host(self.node, &what, format_args!("{}{cause}", self.line()));
            }
        }
        None
    }

    /// For text that cannot stop a request, and so is left out if it cannot be translated.
    pub fn template(&self, text: &str, landing: Landing) -> Option<String> {
        self.names
            .template(text, landing)
            .map_err(|unknown| self.gap(format_args!("{unknown}, so this is left out")))
            .ok()
    }
}

impl Display for Unknown {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the variable {} is not implemented here", Quoted(&format!("${}", self.0)))
    }
}

/// Adds the variables that directives give a value, in lower case.
pub fn declare(directives: &[Directive], names: &mut Vec<String>) {
    for Directive { name, arguments, block, .. } in directives {
        let assigned = arguments.first().filter(|_| name == "set").and_then(|it| it.strip_prefix('$'));
        let patterns = arguments.iter().filter(|_| matches!(name.as_str(), "if" | "rewrite" | "location"));
        let found = assigned.into_iter().chain(patterns.flat_map(|pattern| pcre::group_names(pattern)));
        names.extend(found.map(str::to_ascii_lowercase).filter(|name| is_name(name) && built_in(name).is_none()));
        names.extend((name == "internal").then(|| INTERNAL.into()));
        declare(block.as_deref().unwrap_or_default(), names);
    }
}

/// What translating the directives once counts for.
pub fn size(directives: &[Directive]) -> usize {
    let size = |it: &Directive| {
        1 + it.arguments.iter().map(|text| text.len() + 32).sum::<usize>() / 128
            + size(it.block.as_deref().unwrap_or_default())
    };
    directives.iter().map(size).sum()
}
