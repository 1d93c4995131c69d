//! `rewright check`.

use serde_json::json;

use super::findings::{Finding, count, summarise};
use super::output::{self, counted};
use super::project::Project;
use super::{Failure, arguments, lints};
use crate::problem::Severity;

pub fn run(arguments: &arguments::Check) -> Result<(), Failure> {
    let mut project = Project::read(&arguments.inputs)?;
    project.examples();
    project.add(&lints::mistakes(&project));
    project.add(&lints::needs(&project));
    let (size, mut findings) = (project.size(), project.findings);
    let position = |finding: &Finding| {
        arguments.inputs.files.iter().position(|file| *file.to_string_lossy() == *finding.location.file)
    };
    findings.sort_by_key(|finding| (position(finding), finding.location.line));
    let findings = summarise(&findings);
    let (errors, warnings) = (count(&findings, Severity::Error), count(&findings, Severity::Warning));
    let passes = errors == 0 && (warnings == 0 || !arguments.strict);
    if arguments.json {
        let findings: Vec<_> = findings.iter().map(Finding::to_json).collect();
        output::document(&json!({"ok": passes, "errors": errors, "warnings": warnings, "findings": findings}), false)?;
    } else {
        let summary = format!("{}, {} in {size}", counted(errors, "error"), counted(warnings, "warning"));
        output::print(&findings.iter().map(Finding::to_string).chain([summary]).collect::<Vec<_>>().join("\n"))?;
    }
    if passes { Ok(()) } else { Err(Failure::Findings) }
}
