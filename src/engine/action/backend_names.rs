//! The backend that a rule names, or picks by a template.

use hashbrown::HashMap;

use super::backend::{Backend, check_name};
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::scope::Setting;
use crate::engine::expression::template::Template;
use crate::engine::expression::variable::Pass;
use crate::engine::message::refusal::{Halt, Refusal};
use crate::problem::Place;

/// What a rule says about its backend.
#[derive(Debug)]
pub enum BackendChoice {
    /// A position in the rule set's backends.
    Fixed(usize),
    Template(Template),
}

pub type CompileBackend<'b> = dyn FnMut(&mut Compiler<'_>, &str, &Place) -> Option<BackendChoice> + 'b;

/// The position of a backend that the module calls. A client must have no say in which.
pub fn fixed_backend(
    compiler: &mut Compiler<'_>,
    name: &str,
    place: &Place,
    backend: &mut CompileBackend<'_>,
) -> Option<usize> {
    let BackendChoice::Fixed(position) = backend(compiler, name, place)? else {
        compiler.error(place, "must be a backend's name, and no template");
        return None;
    };
    Some(position)
}

/// The declared backends come first, and then those that only rules name.
#[derive(Debug, Default)]
pub struct BackendNames {
    positions: HashMap<Box<[u8]>, usize>,
    declared: usize,
}

impl BackendNames {
    pub fn new(declared: &[Backend]) -> Self {
        Self {
            positions: declared.iter().map(|it| it.name.as_bytes().into()).zip(0..).collect(),
            declared: declared.len(),
        }
    }

    pub fn compile(
        &mut self,
        compiler: &mut Compiler<'_>,
        name: &str,
        backends: &mut Vec<Backend>,
        place: &Place,
    ) -> Option<BackendChoice> {
        if let Some(position) = self.positions.get(name.as_bytes()).filter(|position| **position < self.declared) {
            return Some(BackendChoice::Fixed(*position));
        }
        // Otherwise a `$` is a part of the name.
        let has_number = name.split('$').skip(1).any(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
        if name.contains("${") || (has_number && compiler.scope.has_captures()) {
            compiler.require(
                self.declared > 0,
                place,
                "a template must come out as a name in `backends`, which is empty",
            );
            return compiler.template(name, Setting::default(), place).map(BackendChoice::Template);
        }
        Some(BackendChoice::Fixed(*self.positions.entry(name.as_bytes().into()).or_insert_with(|| {
            check_name(compiler, name, place);
            backends.push(Backend::undeclared(name));
            backends.len() - 1
        })))
    }

    pub fn is_declared(&self, name: &str) -> bool {
        self.positions.get(name.as_bytes()).is_some_and(|position| *position < self.declared)
    }

    pub fn resolve(&self, choice: &BackendChoice, pass: Pass<'_, '_>) -> Result<usize, Halt> {
        match choice {
            BackendChoice::Fixed(position) => Ok(*position),
            BackendChoice::Template(template) => {
                let position =
                    self.positions.get(&*template.expand(&pass)?).filter(|position| **position < self.declared);
                Ok(*position.ok_or(Refusal::UnknownBackend)?)
            }
        }
    }
}
