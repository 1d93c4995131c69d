//! A problem, placed in the user's files.

use std::collections::HashMap;
use std::fmt::{self, Display};
use std::rc::Rc;

use serde_json::{Value, json};

use super::output::{BAD, DOUBTFUL, FAINT, STRONG, paint, shown};
use crate::problem::{Severity, Times};

/// How many further locations of one finding are kept, and how many of those are printed for people.
pub const REPEATS_KEPT: usize = 100;
const REPEATS_PRINTED: usize = 5;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Location {
    pub file: Rc<str>,
    /// From 1. 0 is the file as a whole.
    pub line: usize,
}

impl Location {
    fn known_line(&self) -> Option<usize> {
        Some(self.line).filter(|line| *line > 0)
    }
}

impl Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.line == 0 {
            f.write_str(&shown(&*self.file))
        } else {
            write!(f, "{}:{}", shown(&*self.file), self.line)
        }
    }
}

#[derive(Clone, Debug)]
pub struct Finding {
    pub severity: Severity,
    pub location: Location,
    /// Inside the file's own document. It may be empty.
    pub place: String,
    /// What people are shown instead, for a place in a cluster's resource.
    pub subject: Option<String>,
    pub message: String,
    /// The offending text. Empty where it may be a secret.
    pub text: String,
    /// In how many places it holds.
    pub count: usize,
    /// The first few of the others.
    pub repeats: Vec<Location>,
}

impl Finding {
    pub fn new(severity: Severity, location: Location, message: impl Display) -> Self {
        let (place, text) = (String::new(), String::new());
        Self {
            severity,
            location,
            place,
            subject: None,
            message: message.to_string(),
            text,
            count: 1,
            repeats: Vec::new(),
        }
    }

    pub fn quoting(self, text: &str) -> Self {
        Self { text: crate::problem::OneLine(text.trim(), 160).to_string(), ..self }
    }

    pub fn locations(&self) -> impl Iterator<Item = &Location> {
        std::iter::once(&self.location).chain(&self.repeats)
    }

    fn label(&self) -> (&'static str, anstyle::Style) {
        match self.severity {
            Severity::Error => ("error", BAD),
            Severity::OpenGuard | Severity::Warning => ("warning", DOUBTFUL),
            Severity::Notice => ("notice", STRONG),
        }
    }

    pub fn to_json(&self) -> Value {
        let Self { location, place, subject, message, text, count, repeats, .. } = self;
        let also: Vec<Value> = repeats.iter().map(|it| json!({"file": &*it.file, "line": it.known_line()})).collect();
        json!({
            "severity": self.label().0, "file": &*location.file, "line": location.known_line(), "place": place,
            "subject": subject,
            "message": format!("{message}{}", Times(*count)), "text": text, "count": count, "also": also,
        })
    }
}

impl Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (label, style) = self.label();
        let with_colon = |text: String| if text.is_empty() { text } else { text + ": " };
        let (location, place) =
            (with_colon(self.location.to_string()), with_colon(self.subject.as_ref().unwrap_or(&self.place).clone()));
        write!(f, "{location}{}: {place}{}{}", paint(style, label), shown(&self.message), Times(self.count))?;
        if !self.text.is_empty() {
            write!(f, "\n    {}", paint(FAINT, &self.text))?;
        }
        // A file on one line has all its findings at one location.
        let elsewhere = self.locations().zip(&self.repeats).filter(|(before, location)| before != location);
        let others: Vec<String> = elsewhere.take(REPEATS_PRINTED).map(|(_, location)| location.to_string()).collect();
        match self.count.saturating_sub(1 + others.len()) {
            _ if others.is_empty() => Ok(()),
            0 => write!(f, "\n    also at {}", others.join(", ")),
            more => write!(f, "\n    also at {} and {more} more", others.join(", ")),
        }
    }
}

/// The findings as they are shown: each warning and notice once, and those that let requests through first.
pub fn summarise(findings: &[Finding]) -> Vec<Finding> {
    let (mut summary, mut positions) = (Vec::<Finding>::new(), HashMap::new());
    for finding in findings {
        let position = *positions.entry((finding.severity, &finding.message)).or_insert(summary.len());
        match summary.get_mut(position).filter(|first| first.severity != Severity::Error) {
            Some(first) => {
                first.count += finding.count;
                let room = REPEATS_KEPT.saturating_sub(first.repeats.len());
                first.repeats.extend(finding.locations().take(room).cloned());
            }
            None => summary.push(finding.clone()),
        }
    }
    summary.sort_by_key(|finding| finding.severity != Severity::OpenGuard);
    summary
}

pub fn count(findings: &[Finding], severity: Severity) -> usize {
    findings.iter().filter(|finding| finding.severity == severity).count()
}
