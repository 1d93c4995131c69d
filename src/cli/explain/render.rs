//! The report as text for people.

use std::collections::HashSet;

use super::report::{AuthorizerCall, Lines, Report, Request, Response};
use super::trace::{Attempt, Mapping};
use crate::cli::output::{BAD, FAINT, GOOD, STRONG, counted, paint, shown};
use crate::problem::OneLine;

/// Beyond this many, rules for other paths are counted and not listed.
const MISSES_LISTED: usize = 10;
const LINES_LISTED: usize = 10;
const LINE_SHOWN: usize = 200;

pub fn text(report: &Report) -> String {
    let mut request = message(request_line(&report.request), &report.request.headers, None);
    if report.path_was_normalized {
        request.push(paint(FAINT, "(Envoy has normalised the path; --path-as-is skips that)"));
    }
    let mut sections = vec![("Request".to_owned(), request), ("Rules".into(), rules(report))];
    let with_host = |request: &Request| [vec![("host".into(), request.host.clone())], request.headers.clone()].concat();
    for AuthorizerCall { backend, request, status } in &report.authorizers {
        let title = format!("Sent to the authorizer {}, whose answer is taken to be {status}", shown(backend));
        sections
            .push((title, message(shown(format!("{} {}", request.method, request.path)), &with_host(request), None)));
    }
    if let Some(forwarded) = &report.forwarded {
        let line = shown(format!("{} {}", forwarded.method, forwarded.path));
        let sent = message(line, &with_host(forwarded), Some(&with_host(&report.request)));
        sections.push(("Sent to the backend".into(), sent));
    }
    let from_backend = report.backend_response.as_ref();
    sections
        .extend(from_backend.map(|response| {
            ("From the backend".into(), message(response.status.to_string(), &response.headers, None))
        }));
    sections.push(("Mapping".into(), report.mappings.iter().map(mapping).collect()));
    if let Some(response) = &report.response {
        let title = match (&report.answered, from_backend) {
            (Some(why), _) => format!("Answered by Rewright: {why}"),
            (None, Some(_)) => "Sent to the client".into(),
            (None, None) => "Sent to the client, if the backend answers 200".into(),
        };
        sections.push((title, response_lines(response, from_backend)));
    }
    if report.skipped_edits > 0 {
        sections.push((
            "Skipped".into(),
            vec![format!("{} whose value was empty or invalid", counted(report.skipped_edits as usize, "edit"))],
        ));
    }
    let section =
        |(title, lines): &(String, Vec<String>)| format!("{}\n  {}", paint(STRONG, title), lines.join("\n  "));
    sections.iter().filter(|(_, lines)| !lines.is_empty()).map(section).collect::<Vec<_>>().join("\n\n")
}

fn request_line(Request { method, scheme, host, path, .. }: &Request) -> String {
    shown(format!("{method} {scheme}://{host}{path}"))
}

fn response_lines(response: &Response, before: Option<&Response>) -> Vec<String> {
    let body = response.body.as_deref().unwrap_or_default().trim_end();
    let body = match before {
        Some(before) => changed_lines(before.body.as_deref().unwrap_or_default(), body),
        None => Some(OneLine(body, LINE_SHOWN * 10).to_string()).filter(|body| !body.is_empty()).into_iter().collect(),
    };
    [message(response.status.to_string(), &response.headers, before.map(|it| &it.headers)), body].concat()
}

/// The first lines of a body that the backend did not send so.
fn changed_lines(before: &str, after: &str) -> Vec<String> {
    let known: HashSet<&str> = before.lines().map(str::trim).collect();
    let changed: Vec<&str> = after.lines().map(str::trim).filter(|line| !known.contains(line)).collect();
    let more = changed.len().checked_sub(LINES_LISTED).filter(|more| *more > 0);
    let listed =
        changed.iter().take(LINES_LISTED).map(|line| paint(GOOD, format_args!("+ {}", OneLine(line, LINE_SHOWN))));
    listed
        .chain(
            more.map(|more| {
                paint(FAINT, format_args!("and {}; --json has the whole body", counted(more, "more line")))
            }),
        )
        .collect()
}

/// With `before`, a `-` marks each line that went and a `+` each that came.
fn message(first_line: String, headers: &Lines, before: Option<&Lines>) -> Vec<String> {
    let line = |(name, value): &(String, String)| shown(format!("{name}: {value}"));
    let gone = before.into_iter().flatten().filter(|header| !headers.contains(header));
    let present = headers.iter().map(|header| match before {
        Some(before) if !before.contains(header) => paint(GOOD, format_args!("+ {}", line(header))),
        _ => format!("  {}", line(header)),
    });
    [first_line]
        .into_iter()
        .chain(gone.map(|header| paint(BAD, format_args!("- {}", line(header)))))
        .chain(present)
        .collect()
}

fn rules(report: &Report) -> Vec<String> {
    let elsewhere = report.rules.iter().filter(|attempt| attempt.missed_on_path).count();
    let lists_all = elsewhere <= MISSES_LISTED;
    let mut lines: Vec<String> =
        report.rules.iter().filter(|it| lists_all || !it.missed_on_path).flat_map(attempt).collect();
    if !lists_all {
        lines.insert(0, paint(FAINT, format_args!("{elsewhere} rules are for other paths; --json lists them")));
    }
    if report.forwarded.is_some() && !report.rules.iter().any(|attempt| attempt.matched) {
        lines.push("no rule matches, so the request goes on".into());
    }
    lines
}

fn attempt(attempt: &Attempt) -> Vec<String> {
    let first = match &attempt.reason {
        Some(reason) => format!("{}    {}: {}", paint(FAINT, "no"), attempt.rule, shown(reason)),
        None => format!("{} {}", paint(GOOD, "match"), attempt.rule),
    };
    let capture = |(name, value): (&String, &serde_json::Value)| {
        format!("      ${{{name}}} = {}", shown(value.as_str().unwrap_or_default()))
    };
    let details = attempt.details.iter().map(|detail| format!("      {detail}"));
    [first].into_iter().chain(details).chain(attempt.captures.iter().map(capture)).collect()
}

fn mapping(Mapping { what, before, after, reason }: &Mapping) -> String {
    match after {
        Some(after) => shown(format!("{what} {before} becomes {after}, {reason}")),
        None => shown(format!("{what} {before} stays: {reason}")),
    }
}
