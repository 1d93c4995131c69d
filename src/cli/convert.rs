//! `rewright convert`.

use super::{Failure, arguments, lints, output};
use crate::config::{Config, VERSION};
use crate::load::translate;

pub fn run(arguments: &arguments::Convert) -> Result<(), Failure> {
    let project = lints::read_with_warnings(&arguments.inputs)?;
    project.usable()?;
    let native = translate(project.config.to_string().as_bytes(), &mut Default::default(), &mut Default::default());
    let mut native = serde_json::json!(Config { version: Some(VERSION), ..native });
    if let Some((members, examples)) = native.as_object_mut().zip(project.written_examples()) {
        members.insert("tests".into(), examples);
    }
    output::document(&native, arguments.yaml)
}
