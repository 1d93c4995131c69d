//! The `rewright` command.

mod arguments;
mod bootstrap;
mod check;
mod convert;
mod examples;
mod explain;
mod findings;
mod input;
mod istio;
mod lints;
mod output;
mod project;
mod schema;
mod serve;
mod tools;

use std::process::ExitCode;

use clap::Parser;

use self::arguments::Command;

/// Why a command did not succeed.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// They have been printed already.
    #[error("there are findings")]
    Findings,
    #[error("{0}")]
    Usage(String),
    /// The arguments are in order, but the job cannot be done.
    #[error("{0}")]
    Impossible(String),
}

/// All that `check` does with one file, short of printing. Returns the number of redirects and of findings.
#[cfg(any(fuzzing, test))]
pub fn check_file(name: &str, bytes: &[u8]) -> (usize, usize) {
    let source = input::Source { name: name.into(), bytes: bytes.into() };
    let mut project = project::Project::compile(&[source], &arguments::Inputs::default());
    project.examples();
    project.add(&lints::mistakes(&project));
    (project.compiled.table.len(), project.findings.len())
}

pub fn run() -> ExitCode {
    let result = match Command::parse() {
        Command::Check(arguments) => check::run(&arguments),
        Command::Explain(arguments) => explain::run(arguments),
        Command::Test(arguments) => examples::run(&arguments),
        Command::Convert(arguments) => convert::run(&arguments),
        Command::Envoy(arguments) => bootstrap::run(&arguments),
        Command::Serve(arguments) => serve::run(&arguments),
        Command::Istio(arguments) => istio::run(&arguments),
        Command::Schema => schema::run(),
    };
    let Err(failure) = result else { return ExitCode::SUCCESS };
    output::report(&failure);
    ExitCode::from(if matches!(failure, Failure::Usage(_)) { 2 } else { 1 })
}
