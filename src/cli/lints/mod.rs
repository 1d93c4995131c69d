//! What `check` finds beyond what stops a load: mistakes that the module would carry out faithfully.

mod backends;
mod distance;
mod effort;
mod empties;
mod loops;
mod needs;
mod repeats;
mod samples;
mod shadows;
mod slips;
mod steps;
mod unexpanded;
mod written;

use super::Failure;
use super::arguments::Inputs;
use super::project::Project;
use crate::problem::{Problems, Severity};

pub fn mistakes(project: &Project) -> Problems {
    let mut problems = Problems::default();
    let mut backends = backends::Declared::new(&project.config, project.compiled.rules.len());
    for (place, rule) in written::rules(&project.config) {
        slips::find(&rule, &place, &mut problems);
        unexpanded::find(&rule, &place, &mut problems);
        backends.find_misspelt(&rule, &place, &mut problems);
        empties::find(&rule, &place, &mut problems);
        repeats::find(&rule, &place, &mut problems);
    }
    slips::find_in_redirects(&project.config, &mut problems);
    shadows::find(project, &project.compiled, &mut problems);
    loops::find(project, &project.compiled, &mut problems);
    problems
}

pub fn needs(project: &Project) -> Problems {
    let mut problems = Problems::default();
    needs::find(project, &project.compiled, &mut problems);
    problems
}

/// For commands whose output goes to a proxy. What `check` would add is a warning, since it rests on guesses.
pub fn read_with_warnings(inputs: &Inputs) -> Result<Project, Failure> {
    let mut project = Project::read(inputs)?;
    let mut warnings = Problems::default();
    for mistake in mistakes(&project).iter().filter(|it| it.severity != Severity::Notice) {
        std::iter::once(&mistake.place).chain(&mistake.repeats).for_each(|place| warnings.warn(place, &mistake.cause));
    }
    project.add(&warnings);
    Ok(project)
}
