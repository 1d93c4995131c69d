//! The `rewright` command.

mod arguments;
mod check;
mod convert;
mod deploy;
mod documents;
mod examples;
mod excerpts;
mod explain;
mod findings;
mod ingresses;
mod input;
mod lints;
mod lists;
mod migration;
mod module;
mod output;
mod project;
mod replay;
mod schema;
mod serve;
mod tools;

use std::process::ExitCode;

use clap::Parser;

use self::arguments::Command;
#[cfg(any(fuzzing, test))]
pub use self::replay::report_on as replay_log;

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

/// All that `check` does with one file, short of printing. Returns the lines that gave a redirect or a
/// finding.
#[cfg(any(fuzzing, test))]
pub fn check_file(name: &str, bytes: &[u8]) -> Vec<usize> {
    let source = input::InputFile { name: name.into(), bytes: bytes.into() };
    let mut project = project::Project::compile(&[source], &arguments::Inputs::default());
    project.examples();
    project.add(&lints::mistakes(&project));
    let count = project.config.get("redirects").and_then(serde_json::Value::as_array).map_or(0, Vec::len);
    let redirects =
        (0..count).map(|index| project.locate(&crate::problem::Place::top("redirects").index(index)).0.line);
    redirects.chain(project.findings.iter().map(|finding| finding.location.line)).collect()
}

pub fn run() -> ExitCode {
    let result = match Command::parse() {
        Command::Check(arguments) => check::run(&arguments),
        Command::Explain(arguments) => explain::run(arguments),
        Command::Test(arguments) => examples::run(&arguments),
        Command::Replay(arguments) => replay::run(&arguments),
        Command::Convert(arguments) => convert::run(&arguments),
        Command::Envoy(arguments) => deploy::envoy::run(&arguments),
        Command::Serve(arguments) => serve::run(&arguments),
        Command::Istio(arguments) => deploy::istio::run(&arguments),
        Command::Module(arguments) => module::run(&arguments),
        Command::Schema => schema::run(),
    };
    let Err(failure) = result else { return ExitCode::SUCCESS };
    output::report(&failure);
    ExitCode::from(if matches!(failure, Failure::Usage(_)) { 2 } else { 1 })
}
