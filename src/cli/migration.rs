//! The summary of a migration, with which `rewright check` ends.

use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;

use serde_json::{Value, json};

use super::findings::{Finding, Location};
use super::input::Tree;
use super::output::shown;
use crate::problem::migration::{Carried, Migration};
use crate::problem::{Place, Problems, Severity};

const AT_FAULT: &str = "the part that has an error";

/// The module loads with these, since their paths answer 503 and all others work. Nobody should deploy that unawares.
pub fn raise_blockers(findings: &mut Vec<Finding>, migration: &Migration) {
    // Only so many warnings are listed.
    let unlisted = migration.blockers.iter().filter(|cause| findings.iter().all(|it| it.message != **cause)).min();
    findings.extend(unlisted.map(|cause| Finding::new(Severity::Error, Location::default(), cause)));
    for finding in findings.iter_mut().filter(|finding| migration.blockers.contains(&finding.message)) {
        finding.severity = Severity::Error;
    }
}

/// A warning for each file whose Ingresses are all of classes that are not served.
pub fn skipped_files<'t>(migration: &Migration, find: impl Fn(&Place) -> &'t Tree) -> Vec<Finding> {
    let mut is_served: BTreeMap<&Rc<str>, bool> = BTreeMap::new();
    for (place, serves) in &migration.classed {
        *is_served.entry(&find(place).location.file).or_default() |= serves;
    }
    let message = "every Ingress in this file is skipped for its class; --setting ingressClass=NAME chooses classes";
    let warning =
        |file: &Rc<str>| Finding::new(Severity::Warning, Location { file: Rc::clone(file), line: 0 }, message);
    is_served.into_iter().filter(|(_, is_served)| !is_served).map(|(file, _)| warning(file)).collect()
}

/// A resource with an error is not carried over whole, whatever its importer made of the rest.
pub fn note_errors(migration: &mut Migration, problems: &Problems) {
    let errors = problems.iter().filter(|problem| problem.severity == Severity::Error);
    let names: HashSet<String> = errors.filter_map(|it| Some(migration.resource_at(&it.place)?.1.into())).collect();
    for resource in migration.resources.iter_mut().filter(|it| names.contains(&it.name)) {
        if resource.missing.iter().all(|it| it != AT_FAULT) {
            resource.missing.push(AT_FAULT.into());
        }
    }
}

/// Those that need work come last, where they are seen.
fn in_order(migration: &Migration) -> Vec<&Carried> {
    let mut resources: Vec<&Carried> = migration.resources.iter().collect();
    resources.sort_by_key(|it| (it.is_closed, !it.missing.is_empty(), &it.name));
    resources
}

pub fn lines(migration: &Migration) -> Vec<String> {
    let resources = in_order(migration);
    let line = |Carried { kind, name, missing, is_closed }: &Carried| {
        let verdict = match (missing.is_empty(), is_closed) {
            (true, _) => "carried over whole".into(),
            (false, false) => format!("carried over without: {}", missing.join("; ")),
            (false, true) => format!("answers 503, for lack of: {}", missing.join("; ")),
        };
        shown(format!("  {kind} {name}: {verdict}"))
    };
    let whole = resources.iter().filter(|it| it.missing.is_empty()).count();
    let heading = format!("Migration: {whole} of {} carried over whole", resources.len());
    (!resources.is_empty()).then_some(heading).into_iter().chain(resources.iter().copied().map(line)).collect()
}

pub fn to_json(migration: &Migration) -> Value {
    let entry = |Carried { kind, name, missing, is_closed }: &Carried| json!({"kind": kind, "name": name, "whole": missing.is_empty(), "closed": is_closed, "missing": missing});
    in_order(migration).into_iter().map(entry).collect()
}
