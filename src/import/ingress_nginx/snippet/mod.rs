//! What the directives of snippets do.

pub mod access;
pub mod headers;
pub mod proxying;
pub mod script;
pub mod steps;
pub mod unimplemented;
pub mod unread;
pub mod variables;

use std::borrow::Cow;
use std::fmt::Display;

use self::variables::{Landing, Names, Unknown, built_in, is_name, names_in};
use super::ingress::Ingress;
use super::regex::{Fault, Regex};
use super::syntax::Directive;
use crate::foreign::pcre;
use crate::import::node::Node;
use crate::problem::{Place, Quoted};

/// Set by a rewrite, on a host that has an `internal` location.
const INTERNAL: &str = "is-internal";

/// The annotation that some text is from, and the meaning of its variables.
#[derive(Clone, Copy)]
pub struct AnnotationSource<'s> {
    pub ingress: &'s Ingress<'s>,
    /// The others that the controller's directives are for, at the level of a host.
    pub neighbours: &'s [&'s Ingress<'s>],
    pub node: &'s Node<'s>,
    pub names: &'s Names<'s>,
    /// The directive, in a snippet.
    pub directive: Option<&'s Directive>,
    /// For text with which a stored configuration must still load, whatever mistake it has.
    pub closes_on_error: bool,
}

/// The directives of one of nginx's blocks.
pub type Block<'s> = (&'s [Directive], AnnotationSource<'s>);

impl<'s> AnnotationSource<'s> {
    pub fn new(ingress: &'s Ingress<'s>, node: &'s Node<'s>, names: &'s Names<'s>) -> Self {
        Self { ingress, neighbours: &[], node, names, directive: None, closes_on_error: false }
    }

    pub fn at(self, directive: &'s Directive) -> Self {
        Self { directive: Some(directive), ..self }
    }

    fn line(&self) -> String {
        let written = self.directive.filter(|it| it.line > 0);
        written.map(|it| format!("line {} of the snippet: ", it.line)).unwrap_or_default()
    }

    /// The key of the controller's ConfigMap that the directive is from.
    fn key(&self) -> Option<&'s str> {
        self.directive?.key()
    }

    pub fn place_in_file(&self) -> Option<Place> {
        self.directive?.place_in_file()
    }

    /// Where to report.
    fn place(&self) -> Node<'s> {
        let origin = self.directive.and_then(|it| it.origin.clone());
        origin.map_or_else(|| self.node.clone(), |origin| self.node.with(self.node.value, origin))
    }

    /// Those whose summary it belongs in.
    fn ingresses(&self) -> impl Iterator<Item = &'s Ingress<'s>> {
        let neighbours = if self.key().is_some() { self.neighbours } else { &[] };
        std::iter::once(self.ingress).chain(neighbours.iter().copied())
    }

    fn annotation(&self) -> String {
        match self.node.place.steps().last() {
            Some(crate::problem::Step::Key(key)) => key.rsplit('/').next().unwrap_or_default().to_owned(),
            _ => String::new(),
        }
    }

    /// For the summary.
    fn what(&self) -> String {
        let annotation = self.key().map_or_else(|| self.annotation(), |key| format!("the controller's {key}"));
        let of_snippet = |it: &Directive| format!("{} in line {} of {annotation}", Quoted(&it.name), it.line);
        self.directive.filter(|it| it.line > 0).map(of_snippet).unwrap_or(annotation)
    }

    /// A stored configuration may have such a mistake in the controller's ConfigMap, and must still load.
    pub fn error(&self, cause: impl Display) {
        let cause = format_args!("{}{cause}", self.line());
        match self.closes_on_error || self.key().is_some() {
            true => self.ingress.close_host(&self.place(), &self.what(), cause),
            false => self.place().error(cause),
        }
    }

    pub fn notice(&self, cause: impl Display) {
        self.place().notice(format_args!("{}{cause}", self.line()));
    }

    /// For what the controller does too.
    pub fn quirk(&self, cause: impl Display) {
        self.place().warn(format_args!("{}{cause}", self.line()));
    }

    pub fn gap(&self, cause: impl Display) {
        for ingress in self.ingresses() {
            ingress.gap(&self.place(), &self.what(), format_args!("{}{cause}", self.line()));
        }
    }

    pub fn leave_open(&self, cause: impl Display) {
        for ingress in self.ingresses() {
            ingress.leave_open(&self.place(), &self.what(), format_args!("{}{cause}", self.line()));
        }
    }

    /// See `Ingress::guard`. The guard is named after the directive, or outside a snippet after the annotation.
    pub fn guard(&self, cause: impl Display) -> bool {
        if self.ingress.stands_for_a_file {
            self.error(cause);
            return true;
        }
        let Some((key, directive)) = self.key().zip(self.directive) else {
            let name = self.directive.map_or_else(|| self.annotation(), |directive| directive.name.clone());
            return self.ingress.guard(self.node, &name, &self.what(), format_args!("{}{cause}", self.line()));
        };
        // The controller's directives reach every path, so one that only leads to a header closes none.
        if !self.can_decide(directive) {
            self.gap(format_args!("{cause}, so this is left out"));
            return false;
        }
        let name = if directive.line > 0 { format!("{key}/{}", directive.name) } else { key.into() };
        let mut closes = false;
        for ingress in self.ingresses() {
            closes |= ingress.global_guard(&self.place(), &name, &self.what(), format_args!("{}{cause}", self.line()));
        }
        closes
    }

    fn can_decide(&self, directive: &Directive) -> bool {
        let mut assigned = Vec::new();
        declare(std::slice::from_ref(directive), &mut assigned);
        unread::is_guard(directive) || assigned.iter().any(|name| self.names.deciding.binary_search(name).is_ok())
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
            Err(Fault::Unsupported(cause)) if self.ingress.stands_for_a_file => self.error(cause),
            Err(Fault::Unsupported(cause)) => {
                let what = format!("the pattern {}", Quoted(source));
                self.ingress.close_host(&self.place(), &what, format_args!("{}{cause}", self.line()));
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

impl From<Unknown> for String {
    fn from(unknown: Unknown) -> Self {
        unknown.to_string()
    }
}

/// Adds the variables that directives give a value, in lower case.
pub fn declare(directives: &[Directive], names: &mut Vec<String>) {
    for Directive { name, arguments, block, .. } in directives {
        let assigned = arguments
            .first()
            .filter(|_| name == "set" || name == "auth_request_set")
            .and_then(|it| it.strip_prefix('$'));
        let patterns = arguments.iter().filter(|_| matches!(name.as_str(), "if" | "rewrite" | "location"));
        let found = assigned.into_iter().chain(patterns.flat_map(|pattern| pcre::group_names(pattern)));
        names.extend(found.map(str::to_ascii_lowercase).filter(|name| is_name(name) && built_in(name).is_none()));
        names.extend((name == "internal").then(|| INTERNAL.into()));
        declare(block.as_deref().unwrap_or_default(), names);
    }
}

/// Adds the variables that the directives of flow read, in lower case.
pub fn find_deciding(directives: &[Directive], names: &mut Vec<String>) {
    for Directive { name, arguments, block, .. } in directives {
        let read = arguments.iter().skip(usize::from(name == "set"));
        let read = read.filter(|_| matches!(name.as_str(), "if" | "return" | "rewrite" | "set"));
        names.extend(read.flat_map(|text| names_in(text)).map(str::to_ascii_lowercase));
        find_deciding(block.as_deref().unwrap_or_default(), names);
    }
}

pub fn only_tunes(directive: &Directive) -> bool {
    matches!(unimplemented::loss(directive), unimplemented::Loss::Tuning)
}

/// Whether a directive of this name stands among them, at any depth.
pub fn has(directives: &[Directive], name: &str) -> bool {
    directives.iter().any(|it| it.name == name || has(it.block.as_deref().unwrap_or_default(), name))
}

/// An Ingress's directives between the controller's, less the guards that `is_waived` names.
pub fn between<'s>(
    [before, after]: &[Vec<Directive>; 2],
    own: &'s [Directive],
    is_waived: &dyn Fn(&str) -> bool,
) -> Cow<'s, [Directive]> {
    if before.is_empty() && after.is_empty() {
        return own.into();
    }
    [unread::without_waived(before, is_waived), own.to_vec(), unread::without_waived(after, is_waived)].concat().into()
}

/// What translating the directives once counts for. The controller's count less, since what they make is shared.
pub fn size(directives: &[Directive]) -> usize {
    let size = |it: &Directive| {
        1 + it.arguments.iter().map(|text| text.len() + 32).sum::<usize>() / 128
            + size(it.block.as_deref().unwrap_or_default())
    };
    let sum = |is_controller_s: bool| {
        directives.iter().filter(|it| it.origin.is_some() == is_controller_s).map(size).sum::<usize>()
    };
    sum(false) + sum(true).div_ceil(8)
}
