//! All that `replay` has to say. `--json` prints this.

use std::cmp::Reverse;

use serde::Serialize;

use super::log::{Handling, Skipped};
use super::play::{Owner, Treatment};
use super::rules::Rules;
use super::tally::{self, Key, Tally};
use super::verdict::{Change, Unknown, Verdict};
use crate::cli::output::shown;
use crate::cli::project::Project;
use crate::engine::message::reply::Cause;
use crate::problem::Place;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Report<'t> {
    pub ok: bool,
    pub requests: u64,
    pub same: u64,
    pub differ: u64,
    pub cannot_tell: u64,
    pub differences: Vec<Section<Change>>,
    pub unknowns: Vec<Section<Unknown>>,
    pub not_found: NotFound<'t>,
    pub skipped: Vec<SkippedLines>,
}

#[derive(Serialize)]
pub struct Section<Kind> {
    pub kind: Kind,
    pub count: u64,
    /// The largest first, but for refusals that may be lost, which lead. Their counts
    /// fall short of the section's if there were too many groups to keep.
    pub groups: Vec<Group>,
}

#[derive(Serialize)]
pub struct Group {
    /// The Ingress or the rule, with its file and line.
    pub rule: String,
    pub count: u64,
    pub before: String,
    /// Under `unknowns`, it is one of the things that can happen. `None` if the requests could not be played.
    pub now: Option<String>,
    pub example: Example,
}

#[derive(Serialize)]
pub struct Example {
    pub line: u64,
    pub request: String,
    /// Where the request is redirected to now.
    pub location: Option<String>,
    /// The file and line of its entry in the redirect table.
    pub entry: Option<String>,
}

#[derive(Default, Serialize)]
pub struct NotFound<'t> {
    pub count: u64,
    /// Whether rare URLs were forgotten.
    pub partial: bool,
    pub urls: Vec<Url<'t>>,
}

#[derive(Serialize)]
pub struct Url<'t> {
    pub url: &'t str,
    pub count: u64,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct SkippedLines {
    pub kind: Skipped,
    pub count: u64,
    pub first_line: u64,
}

impl<'t> Report<'t> {
    pub fn new(tally: &'t Tally, project: &Project, rules: &Rules<'_>) -> Self {
        let (mut differences, mut unknowns) = (Vec::new(), Vec::new());
        for (verdict, tally::Section { count, groups }) in &tally.sections {
            let mut groups: Vec<_> = groups.iter().collect();
            let may_now_pass = |key: &Key| matches!((verdict, key.status), (Verdict::CannotTell(_), Some(401 | 403)));
            groups.sort_by_key(|(key, group)| (!may_now_pass(key), Reverse(group.count), group.example.line));
            let groups = groups.into_iter().map(|(key, it)| group(key, it, *verdict, project, rules)).collect();
            match *verdict {
                Verdict::Differs(kind) => differences.push(Section { kind, count: *count, groups }),
                Verdict::CannotTell(kind) => unknowns.push(Section { kind, count: *count, groups }),
                Verdict::Same => {}
            }
        }
        let differ = tally.count(|verdict| matches!(verdict, Verdict::Differs(_)));
        let cannot_tell = tally.count(|verdict| matches!(verdict, Verdict::CannotTell(_)));
        // Where only the proxy changes, the 404s are the applications' own business.
        let moves_site = rules.ingresses.all.is_empty() || rules.set.table.len() > 0;
        let not_found = moves_site.then(|| NotFound {
            count: tally.not_found.requests,
            partial: tally.not_found.is_partial,
            urls: tally.not_found.most_asked().into_iter().map(|(url, count)| Url { url, count }).collect(),
        });
        let skipped =
            tally.skipped.iter().map(|(&kind, &(count, first_line))| SkippedLines { kind, count, first_line });
        Self {
            ok: differ == 0,
            requests: tally.same + differ + cannot_tell,
            same: tally.same,
            differ,
            cannot_tell,
            differences,
            unknowns,
            not_found: not_found.unwrap_or_default(),
            skipped: skipped.collect(),
        }
    }
}

fn group(key: &Key, group: &tally::Group, verdict: Verdict, project: &Project, rules: &Rules<'_>) -> Group {
    let tally::Example { line, request, location, cause } = &group.example;
    let rule = match key.owner {
        Owner::Ingress(position) => rules.ingresses.all.get(position).map(|it| it.describe(&it.place, project)),
        Owner::Rule(id) => rules.set.rules.get(id).map(|rule| project.describe(rule)),
        Owner::Table => Some("The redirect table".into()),
        Owner::Nobody => None,
    };
    let (nobody, without_play) = match (key.treatment, verdict) {
        (None, Verdict::CannotTell(_)) => ("Not played, for want of a host", None),
        (None, _) => ("No rule", Some("has no rule that leads to this Service".into())),
        (Some(_), _) => ("No rule", None),
    };
    let entry = match *cause {
        Some(Cause::Table(position)) => Some(project.locate(&Place::top("redirects").index(position)).0.to_string()),
        _ => None,
    };
    Group {
        rule: rule.unwrap_or_else(|| nobody.into()),
        count: group.count,
        before: before(key),
        now: key.treatment.map(|treatment| now(treatment, *cause, rules)).or(without_play),
        example: Example { line: *line, request: request.clone(), location: location.clone(), entry },
    }
}

fn before(Key { handling, upstream, status, .. }: &Key) -> String {
    let (upstream, status) = (upstream.as_deref().unwrap_or("a backend"), status.map(|status| format!("got {status}")));
    match (handling, status) {
        (_, None) => format!("went to {upstream}"),
        (Handling::Forwarded | Handling::Intercepted, Some(got)) => format!("went to {upstream} and {got}"),
        (Handling::Answered, Some(got)) => format!("{got} from the proxy"),
        (Handling::Local | Handling::Unknown, Some(got)) => got,
    }
}

fn now(treatment: Treatment, cause: Option<Cause>, rules: &Rules<'_>) -> String {
    match (treatment, cause) {
        (Treatment::Forwarded { backend, new_status }, _) => {
            let name = backend.and_then(|backend| rules.set.backends.get(backend)).map(|backend| shown(&backend.name));
            let status = new_status.map(|status| format!(" and gets {status}")).unwrap_or_default();
            format!("goes to {}{status}", name.as_deref().unwrap_or("the backend"))
        }
        (Treatment::Unrouted, _) => "has no rule for its host and path".into(),
        (Treatment::Answered(_), Some(Cause::Reset)) => "is reset".into(),
        (Treatment::Answered(status), Some(Cause::Refused(refusal))) => {
            format!("gets {status}, as {}", refusal.reason())
        }

        (Treatment::Answered(status), _) => format!("gets {status}"),
    }
}
