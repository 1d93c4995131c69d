//! Shows the chain of rules that an Ingress was translated to as one step.

use std::collections::HashSet;

use serde_json::Value;

use super::trace::Attempt;
use crate::cli::ingresses::{Ingress, Ingresses, Origin};
use crate::cli::output::shown;
use crate::cli::project::Project;
use crate::engine::rules::rule::Rule;
use crate::problem::{Place, Step};

/// An attempt of a rule that comes from an Ingress.
struct Link<'l> {
    attempt: Attempt,
    rule: &'l Rule,
    ingress: &'l Ingress<'l>,
    origin: Origin<'l>,
}

/// Other attempts are left as they are.
pub fn by_ingress(attempts: Vec<Attempt>, host: &str, project: &Project) -> Vec<Attempt> {
    let ingresses = Ingresses::of(project);
    let (mut steps, mut chain, mut position) = (Vec::new(), Vec::new(), None);
    for attempt in attempts {
        let rule = project.compiled.rules.get(attempt.id);
        match rule.and_then(|rule| Some((rule, ingresses.of_rule(rule)?, ingresses.origin(rule.id)?))) {
            Some((rule, ingress, origin)) => {
                position = position.or(Some(steps.len()));
                chain.push(Link { attempt, rule, ingress, origin });
            }
            // The controller's own rules, such as the tests of its lists of addresses, are links of the same chain.
            None if chain.iter().any(|link| link.attempt.matched) => {}
            None => steps.push(attempt),
        }
    }
    if let Some(position) = position {
        steps.splice(position..position, collapse(chain, host, project));
    }
    steps
}

fn collapse(chain: Vec<Link<'_>>, host: &str, project: &Project) -> Vec<Attempt> {
    let Some(last) = chain.iter().rfind(|link| link.attempt.matched) else {
        let reason = Some(format!("none has the host {host}"));
        return vec![Attempt { rule: "Ingresses".into(), reason, ..Attempt::default() }];
    };
    // If no path is selected, the last rule has answered for the host.
    let for_host = step(last, project);
    let selected = chain.iter().filter(|link| link.attempt.matched && link.origin.selects_path);
    let mut is_shown: HashSet<usize> = selected.map(|link| link.origin.ingress).collect();
    let (mut misses, mut matches, mut details) = (Vec::new(), Vec::<Attempt>::new(), Vec::new());
    for link in chain {
        let detail = detail(&link, project);
        if link.attempt.matched && link.origin.selects_path {
            if matches.last().is_none_or(|last| last.name.as_ref() != Some(&link.ingress.id)) {
                matches.push(step(&link, project));
            }
            if let Some(last) = matches.last_mut() {
                last.details.append(&mut details);
                last.details.push(selection(link.origin.part));
                last.details.extend(detail);
                last.captures = link.attempt.captures;
            }
        } else if link.attempt.matched {
            matches.last_mut().map_or(&mut details, |last| &mut last.details).extend(detail);
        } else if link.origin.selects_path && is_shown.insert(link.origin.ingress) {
            let step = step(&link, project);
            misses.push(Attempt { rule: step.rule, name: step.name, ..link.attempt });
        }
    }
    if matches.is_empty() {
        details.insert(0, "for the whole host, since no path was selected".into());
        matches.push(Attempt { details, ..for_host });
    }
    misses.into_iter().chain(matches).collect()
}

fn step(Link { rule, ingress, .. }: &Link<'_>, project: &Project) -> Attempt {
    let (rule, name) = (ingress.describe(&rule.place, project), Some(ingress.id.clone()));
    Attempt { rule, name, matched: true, ..Attempt::default() }
}

fn selection(part: &Value) -> String {
    match (part.get("backend"), part.get("path").and_then(Value::as_str)) {
        (Some(_), path) => shown(format!("path {}", path.unwrap_or("/"))),
        (None, _) => "defaultBackend".into(),
    }
}

/// What a rule adds that the reader would ask about: its name, its annotation or its condition. The rest is plumbing.
fn detail(Link { attempt, rule, origin, .. }: &Link<'_>, project: &Project) -> Option<String> {
    let chooses = origin.selects_path || !rule.hosts.is_any();
    let facts = attempt.facts.as_ref().filter(|_| !chooses);
    let name = rule.name.clone().filter(|_| !chooses);
    let of_annotation = annotation(&rule.place).filter(|_| facts.is_some() || !rule.forwards());
    let what = name.or_else(|| of_annotation.map(|key| format!("{key} ({})", project.locate(&rule.place).0)));
    Some(shown(match (what, facts) {
        (Some(what), Some(facts)) => format!("{what}, as {facts}"),
        (None, Some(facts)) => format!("a condition holds: {facts}"),
        (what, None) => what?,
    }))
}

/// The name of the annotation that a place is in, without its prefix.
fn annotation(place: &Place) -> Option<&str> {
    let mut keys =
        place.steps().into_iter().filter_map(|step| if let Step::Key(key) = step { Some(&**key) } else { None });
    keys.find(|key| *key == "annotations")?;
    keys.next()?.rsplit('/').next()
}
