//! Values, variables, templates and conditions: what is compiled once and evaluated for each request.

pub mod check;
pub mod compiler;
pub mod condition;
pub mod element;
pub mod guard;
pub mod maps;
pub mod modifiers;
pub mod name_list;
pub mod predicate;
pub mod replacement;
pub mod scope;
pub mod stored;
pub mod template;
pub mod value;
pub mod variable;
