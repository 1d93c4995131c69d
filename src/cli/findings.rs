//! A problem, placed in the user's files.

use std::fmt::{self, Display};
use std::rc::Rc;

use serde_json::{Value, json};

use super::output::{BAD, DOUBTFUL, FAINT, STRONG, paint, shown};
use crate::problem::Severity;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Location {
    pub file: Rc<str>,
    /// From 1. 0 is the file as a whole.
    pub line: usize,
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
    pub message: String,
    /// The offending text. Empty where it may be a secret.
    pub text: String,
}

impl Finding {
    pub fn new(severity: Severity, location: Location, message: impl Display) -> Self {
        Self { severity, location, place: String::new(), message: message.to_string(), text: String::new() }
    }

    pub fn quoting(self, text: &str) -> Self {
        Self { text: crate::problem::OneLine(text.trim(), 160).to_string(), ..self }
    }

    fn label(&self) -> (&'static str, anstyle::Style) {
        match self.severity {
            Severity::Error => ("error", BAD),
            Severity::Warning => ("warning", DOUBTFUL),
            Severity::Notice => ("notice", STRONG),
        }
    }

    pub fn to_json(&self) -> Value {
        let Self { location, place, message, text, .. } = self;
        let line = Some(location.line).filter(|line| *line > 0);
        json!({"severity": self.label().0, "file": &*location.file, "line": line, "place": place, "message": message, "text": text})
    }
}

impl Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (label, style) = self.label();
        let with_colon = |text: String| if text.is_empty() { text } else { text + ": " };
        let (location, place) = (with_colon(self.location.to_string()), with_colon(self.place.clone()));
        write!(f, "{location}{}: {place}{}", paint(style, label), shown(&self.message))?;
        if self.text.is_empty() { Ok(()) } else { write!(f, "\n    {}", paint(FAINT, &self.text)) }
    }
}

pub fn count(findings: &[Finding], severity: Severity) -> usize {
    findings.iter().filter(|finding| finding.severity == severity).count()
}
