//! The user's files, read and compiled as the module would compile them.

use std::collections::HashSet;
use std::rc::Rc;

use serde_json::Value;

use super::arguments::Inputs;
use super::excerpts::Excerpts;
use super::findings::{Finding, Location, REPEATS_KEPT, count, summarise};
use super::input::{self, InputFile, Tree};
use super::output::{counted, tell};
use super::{Failure, migration};
use crate::config::{Example, typed};
use crate::engine::rules::rule::Rule;
use crate::engine::rules::rule_set::RuleSet;
use crate::load::load;
use crate::problem::migration::Migration;
use crate::problem::{Place, Problem, Problems, Quoted, Severity};

/// An example is copied to be read, at several times the memory of its tree.
const EXAMPLE_VALUES: usize = 100_000;

/// The files merged into one configuration.
pub struct Project {
    tree: Tree,
    excerpts: Excerpts,
    /// What the module is given: all but `tests`.
    pub config: Value,
    pub findings: Vec<Finding>,
    /// With errors among the findings, it is whatever could be made of the rest.
    pub compiled: RuleSet,
    pub migration: Migration,
}

impl Project {
    pub fn read(inputs: &Inputs) -> Result<Self, Failure> {
        Ok(Self::compile(&input::read_sources(&inputs.files)?, inputs))
    }

    pub fn compile(sources: &[InputFile], inputs: &Inputs) -> Self {
        let mut findings = Vec::new();
        let tree = input::merge(sources, super::documents::read, inputs, &mut findings);
        let config = tree.to_value_without(&["tests", "$schema"]);
        let mut problems = Problems::default();
        let compiled = load(config.to_string().as_bytes(), &mut problems);
        let mut project = Self {
            tree,
            excerpts: Excerpts::default(),
            config,
            findings,
            compiled,
            migration: std::mem::take(&mut problems.migration),
        };
        project.add(&problems);
        project.findings.extend(migration::skipped_files(&project.migration, |place| project.tree.find(place).tree));
        project
    }

    pub fn add(&mut self, problems: &Problems) {
        self.excerpts.note_malformed(problems);
        let placed: Vec<Finding> = problems.iter().map(|problem| self.place(problem, problems)).collect();
        self.findings.extend(placed);
        migration::note_errors(&mut self.migration, problems);
    }

    /// With `is_strict`, a path that would answer 503 is an error.
    pub fn strictly(mut self, is_strict: bool) -> Self {
        if is_strict {
            self.findings = summarise(&self.findings);
            migration::raise_blockers(&mut self.findings, &self.migration);
        }
        self
    }

    /// For commands with a result of their own: prints errors and warnings on standard error, and fails on an error.
    pub fn usable(&self) -> Result<&RuleSet, Failure> {
        // The module's notices are for `check`. Those about reading a file say what was left out.
        summarise(&self.findings)
            .iter()
            .filter(|it| it.severity != Severity::Notice || it.place.is_empty())
            .for_each(tell);
        (count(&self.findings, Severity::Error) == 0).then_some(&self.compiled).ok_or(Failure::Findings)
    }

    pub fn has_ingresses(&self) -> bool {
        self.migration.resources.iter().any(|resource| resource.kind == "Ingress")
    }

    pub fn size(&self) -> String {
        format!("{} and {}", counted(self.compiled.rules.len(), "rule"), counted(self.compiled.table.len(), "redirect"))
    }

    /// The files that give a rule, and those with something that rules use, provided that there is one.
    pub fn files_in_use(&self) -> HashSet<Rc<str>> {
        let entries = |key: &str| self.tree.member(key).map(Tree::entries).unwrap_or_default();
        let file = |tree: &Tree| Rc::clone(&tree.location.file);
        let mut files: HashSet<Rc<str>> = ACTING.into_iter().flat_map(entries).map(file).collect();
        files.extend(self.compiled.rules.iter().map(|rule| file(self.tree.find(&rule.place).tree)));
        if !files.is_empty() {
            // Whatever Kubernetes resource was imported is part of its vendor's picture, as a Gateway is.
            let is_resource = |import: &&Tree| import.member("document").and_then(|it| it.member("kind")).is_some();
            let resources = entries("imports").into_iter().filter(is_resource);
            files.extend(SUPPORTING.into_iter().flat_map(entries).chain(resources).map(file));
        }
        files
    }

    fn place(&self, Problem { severity, place, cause, repeats }: &Problem, problems: &Problems) -> Finding {
        let found = self.tree.find(place);
        let finding = Finding {
            place: found.local.to_string(),
            subject: self.migration.subject(place),
            count: 1 + repeats.len(),
            repeats: repeats.iter().take(REPEATS_KEPT).map(|place| self.locate(place).0).collect(),
            ..Finding::new(*severity, found.tree.location.clone(), cause)
        };
        finding.quoting(&self.excerpts.of(&found, place, problems))
    }

    pub fn locate(&self, place: &Place) -> (Location, String) {
        let found = self.tree.find(place);
        (found.tree.location.clone(), found.local.to_string())
    }

    /// Whether the redirect at this place is a row of Netlify's without a `!`.
    pub fn yields_to_files(&self, place: &Place) -> bool {
        self.tree.find(place).tree.yields_to_files
    }

    /// Such as `rules[1] "grafana" (rules.yaml:12)`.
    pub fn describe(&self, rule: &Rule) -> String {
        let (location, place) = self.locate(&rule.place);
        if let Some(subject) = self.migration.subject(&rule.place) {
            return format!("{subject} ({location})");
        }
        let words =
            [Some(place).filter(|place| !place.is_empty()), rule.name.as_deref().map(|name| Quoted(name).to_string())];
        words.into_iter().flatten().chain([format!("({location})")]).collect::<Vec<_>>().join(" ")
    }

    /// The value of `tests`, as it was written.
    pub fn written_examples(&self) -> Option<Value> {
        self.tree.member("tests").map(Tree::to_value)
    }

    /// The well-formed examples. The others become findings.
    pub fn examples(&mut self) -> Vec<(Place, Example)> {
        let (mut problems, mut examples) = (Problems::default(), Vec::new());
        for (index, written) in self.tree.member("tests").map(Tree::items).unwrap_or_default().iter().enumerate() {
            if problems.is_full() {
                break;
            }
            let place = Place::top("tests").index(index);
            if written.value_count() > EXAMPLE_VALUES {
                problems.error(&place, format_args!("more than the limit of {} values", EXAMPLE_VALUES));
                problems.mark_damaged(&place);
                continue;
            }
            let Some(example) = typed::read::<Example>(written.to_value(), &place, &mut problems) else { continue };
            if example.expect == Default::default() {
                problems.lacking(&place.key("expect"), "expects nothing");
            }
            examples.push((place, example));
        }
        self.add(&problems);
        examples
    }
}

/// The keys that act on requests by themselves, and those that only serve them.
const ACTING: [&str; 6] = ["redirects", "rules", "groups", "unmatched", "request", "response"];
const SUPPORTING: [&str; 7] = ["backends", "maps", "secrets", "stores", "identity", "body", "tests"];
