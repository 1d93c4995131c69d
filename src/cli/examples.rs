//! `rewright test`: runs the examples under `tests`.

use serde_json::{Value, json};

use super::findings::Location;
use super::output::{self, BAD, GOOD, paint, shown};
use super::project::Project;
use super::{Failure, arguments};
use crate::config::Example;
use crate::engine::rules::rule_set::RuleSet;
use crate::simulate::{self, Difference, ExampleRequest};

struct Trial {
    name: String,
    location: Location,
    differences: Vec<Difference>,
}

pub fn run(arguments: &arguments::Test) -> Result<(), Failure> {
    let mut project = Project::read(&arguments.inputs)?;
    let examples = project.examples();
    let rule_set = project.usable()?;
    if examples.is_empty() {
        return Err(Failure::Impossible("there are no examples: list some under a `tests` key".into()));
    }
    let trial = |(place, example): &(_, Example)| Trial {
        name: example.name.clone().unwrap_or_else(|| example.url.clone()),
        location: project.locate(place).0,
        differences: differences(example, rule_set),
    };
    let trials: Vec<Trial> = examples.iter().map(trial).collect();
    let failed = trials.iter().filter(|trial| !trial.differences.is_empty()).count();
    let passed = trials.len() - failed;
    if arguments.json {
        let tests: Vec<Value> = trials.iter().map(Trial::to_json).collect();
        output::document(&json!({"ok": failed == 0, "passed": passed, "failed": failed, "tests": tests}), false)?;
    } else {
        let summary = paint(if failed == 0 { GOOD } else { BAD }, format_args!("{passed} passed, {failed} failed"));
        output::print(&trials.iter().flat_map(Trial::complaint).chain([summary]).collect::<Vec<_>>().join("\n"))?;
    }
    if failed == 0 { Ok(()) } else { Err(Failure::Findings) }
}

fn differences(example: &Example, rule_set: &RuleSet) -> Vec<Difference> {
    match ExampleRequest::new(example, rule_set) {
        Ok(request) => simulate::differences(
            &example.expect,
            &simulate::run(rule_set, &request, example.reply.as_ref(), None),
            rule_set,
        ),
        Err(cause) => {
            vec![Difference { what: "request".into(), wanted: "a valid one".into(), got: cause.to_string().into() }]
        }
    }
}

impl Trial {
    fn to_json(&self) -> Value {
        let Self { name, location, differences } = self;
        json!({"name": name, "file": &*location.file, "line": location.line, "ok": differences.is_empty(), "differences": differences})
    }

    /// No lines if it passed.
    fn complaint(&self) -> Vec<String> {
        let text = |value: &Value| if value.is_null() { "nothing".into() } else { shown(value.to_string()) };
        let line =
            |it: &Difference| format!("    {}: wanted {}, got {}", shown(&it.what), text(&it.wanted), text(&it.got));
        let title = format!("{}: {} {}", self.location, paint(BAD, "FAIL"), shown(&self.name));
        (!self.differences.is_empty()).then_some(title).into_iter().chain(self.differences.iter().map(line)).collect()
    }
}
