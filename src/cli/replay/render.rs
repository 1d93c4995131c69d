//! The report as text for people.

use anstyle::Style;

use super::log::{LINE_BYTES, Skipped};
use super::report::{Example, Group, NotFound, Report, Section, SkippedLines};
use super::verdict::{Change, Unknown};
use crate::cli::output::{BAD, DOUBTFUL, FAINT, GOOD, STRONG, counted, paint};

const DIFFERENCES_LISTED: usize = 30;
const UNKNOWNS_LISTED: usize = 3;
const URLS_LISTED: usize = 30;

pub fn text(report: &Report<'_>) -> String {
    let mut parts = Vec::new();
    for section in &report.differences {
        let (style, listed) = match section.kind {
            Change::LetThrough => (BAD, usize::MAX),
            _ => (STRONG, DIFFERENCES_LISTED),
        };
        parts.push(groups(section, section.kind.heading(), style, "now", listed));
    }
    for section in &report.unknowns {
        let (style, listed) = match section.kind {
            Unknown::WhoRefused | Unknown::Fault => (DOUBTFUL, DIFFERENCES_LISTED),
            _ => (STRONG, UNKNOWNS_LISTED),
        };
        parts.push(groups(
            section,
            &format!("The log cannot tell {}", section.kind.heading()),
            style,
            "now perhaps",
            listed,
        ));
    }
    if report.not_found.count > 0 {
        parts.push(not_found(&report.not_found));
    }
    parts.push(report.skipped.iter().map(skipped).chain(summary(report)).collect());
    parts.iter().map(|lines| lines.join("\n")).collect::<Vec<_>>().join("\n\n")
}

fn number_of(count: u64, noun: &str) -> String {
    counted(usize::try_from(count).unwrap_or(usize::MAX), noun)
}

fn groups<Kind>(section: &Section<Kind>, heading: &str, style: Style, now_is: &str, listed: usize) -> Vec<String> {
    let mut lines = vec![paint(style, format_args!("{heading}: {}", number_of(section.count, "request")))];
    let (width, mut rest) = (section.count.to_string().len(), section.count);
    for Group { rule, count, before, now, example } in section.groups.iter().take(listed) {
        let now = now.as_ref().map(|now| format!(", {now_is} {now}")).unwrap_or_default();
        lines.push(format!("  {count:width$}  {rule}: {before}{now}"));
        lines.push(format!("  {:width$}  {}", "", paint(FAINT, example_line(example))));
        rest -= count;
    }
    if rest > 0 {
        let advice = if section.groups.len() > listed { "; --json has more" } else { "" };
        lines.push(paint(FAINT, format_args!("  {rest:width$}  in other groups{advice}")));
    }
    lines
}

fn example_line(Example { line, request, location, entry }: &Example) -> String {
    let location = location.as_ref().map(|url| format!(" -> {url}")).unwrap_or_default();
    let entry = entry.as_ref().map(|entry| format!(" ({entry})")).unwrap_or_default();
    format!("line {line}: {request}{location}{entry}")
}

fn not_found(NotFound { count, partial, urls }: &NotFound<'_>) -> Vec<String> {
    let mut lines =
        vec![paint(STRONG, format_args!("A 404 that still has no redirect: {}", number_of(*count, "request")))];
    let width = count.to_string().len();
    lines.extend(urls.iter().take(URLS_LISTED).map(|it| format!("  {:width$}  {}", it.count, it.url)));
    if urls.len() > URLS_LISTED {
        let more = counted(urls.len() - URLS_LISTED, "more URL");
        lines.push(paint(FAINT, format_args!("  and {more}; --json lists them")));
    }
    if *partial {
        lines
            .push(paint(FAINT, "  There were too many URLs to keep, so rare URLs are missing, and counts may be low."));
    }
    lines
}

pub fn skipped(SkippedLines { kind, count, first_line }: &SkippedLines) -> String {
    let (style, what) = match kind {
        Skipped::Unreadable => (DOUBTFUL, "in no known format".into()),
        Skipped::TooLong => (DOUBTFUL, format!("of more than {} KiB", LINE_BYTES >> 10)),
        Skipped::NoRequest => (FAINT, "with no request for a path".into()),
        Skipped::Subrequest => (FAINT, "about nginx's subrequests".into()),
        Skipped::Message => (FAINT, "of the server's own messages".into()),
    };
    paint(style, format_args!("Skipped {} {what}, first at line {first_line}", number_of(*count, "line")))
}

fn summary(Report { ok, requests, same, differ, cannot_tell, differences, .. }: &Report<'_>) -> [String; 2] {
    let let_through = differences.iter().find(|section| section.kind == Change::LetThrough);
    let alarm = let_through.map(|section| format!(" ({} NOW LET THROUGH)", section.count)).unwrap_or_default();
    let style = match (ok, cannot_tell) {
        (false, _) => BAD,
        (true, 0) => GOOD,
        (true, _) => DOUBTFUL,
    };
    let counts = format!("{same} as before, {differ} otherwise{alarm}, {cannot_tell} that the log cannot tell");
    [
        paint(FAINT, "Not compared: the targets of redirects and rewrites, headers and bodies"),
        paint(style, format_args!("{}: {counts}", number_of(*requests, "request"))),
    ]
}
