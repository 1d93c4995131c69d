//! `rewright check`.

use std::collections::HashSet;
use std::rc::Rc;

use serde_json::json;

use super::findings::{Finding, Location, count, summarise};
use super::input::{self, InputFile};
use super::output::{self, counted};
use super::project::Project;
use super::{Failure, arguments, lints, migration};
use crate::problem::Severity;

pub fn run(arguments: &arguments::Check) -> Result<(), Failure> {
    let sources = input::read_sources(&arguments.inputs.files)?;
    let mut project = Project::compile(&sources, &arguments.inputs);
    project.examples();
    project.add(&lints::mistakes(&project));
    project.add(&lints::needs(&project));
    project.findings.extend(files_without_rules(&project, &sources));
    let (size, mut findings) = (project.size(), project.findings);
    let position = |finding: &Finding| {
        arguments.inputs.files.iter().position(|file| *file.to_string_lossy() == *finding.location.file)
    };
    findings.sort_by_key(|finding| (position(finding), finding.location.line));
    let mut findings = summarise(&findings);
    migration::raise_blockers(&mut findings, &project.migration);
    let errors = count(&findings, Severity::Error);
    let warnings = findings.iter().filter(|finding| finding.severity.is_warning()).count();
    let passes = errors == 0 && (warnings == 0 || !arguments.strict);
    if arguments.json {
        let findings: Vec<_> = findings.iter().map(Finding::to_json).collect();
        let migration = migration::to_json(&project.migration);
        let report =
            json!({"ok": passes, "errors": errors, "warnings": warnings, "findings": findings, "migration": migration});
        output::document(&report, false)?;
    } else {
        let summary = format!("{}, {} in {size}", counted(errors, "error"), counted(warnings, "warning"));
        let lines =
            findings.iter().map(Finding::to_string).chain([summary]).chain(migration::lines(&project.migration));
        output::print(&lines.collect::<Vec<_>>().join("\n"))?;
    }
    if passes { Ok(()) } else { Err(Failure::Findings) }
}

/// A warning for each file that adds nothing, unless another finding explains it.
fn files_without_rules(project: &Project, sources: &[InputFile]) -> Vec<Finding> {
    if count(&project.findings, Severity::Error) > 0 {
        return Vec::new();
    }
    let warnings = project.findings.iter().filter(|finding| finding.severity.is_warning());
    let mut settled: HashSet<Rc<str>> = project.files_in_use();
    settled.extend(warnings.flat_map(Finding::locations).map(|location| Rc::clone(&location.file)));
    let unused = sources.iter().filter(|source| settled.insert(Rc::clone(&source.name)));
    let whole = |source: &InputFile| Location { file: Rc::clone(&source.name), line: 0 };
    unused.map(|source| Finding::new(Severity::Warning, whole(source), "this file gives no rule")).collect()
}
