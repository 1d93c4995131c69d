//! Reads the user's files, whatever their kind, into one native configuration that knows its lines.

pub mod json;
mod merge;
mod text;
mod tree;
pub mod yaml;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub use merge::merge;
use serde_json::Value;
pub use tree::{Content, Found, Tree};

use super::Failure;
use super::findings::{Finding, Location};
use crate::limits;
use crate::problem::Severity;

#[derive(Clone, PartialEq)]
pub struct InputFile {
    pub name: Rc<str>,
    pub bytes: Vec<u8>,
}

pub fn read_sources(files: &[PathBuf]) -> Result<Vec<InputFile>, Failure> {
    if files.iter().filter(|file| is_stdin(file)).count() > 1 {
        return Err(Failure::Usage("standard input can be read only once".into()));
    }
    files.iter().map(|file| read_source(file)).collect()
}

pub fn is_stdin(file: &Path) -> bool {
    file.as_os_str() == "-"
}

/// Stops one byte past the limit, which is enough to refuse the file.
pub fn read_source(file: &Path) -> Result<InputFile, Failure> {
    let name: Rc<str> = if is_stdin(file) { "<stdin>".into() } else { file.to_string_lossy().into() };
    let reader: std::io::Result<Box<dyn Read>> = if is_stdin(file) {
        Ok(Box::new(std::io::stdin()))
    } else {
        std::fs::File::open(file).map(|file| Box::new(file) as _)
    };
    let mut bytes = Vec::new();
    match reader.and_then(|reader| reader.take(limits::CONFIG_BYTES as u64 + 1).read_to_end(&mut bytes)) {
        Ok(_) => Ok(InputFile { name, bytes }),
        Err(error) => Err(Failure::Usage(format!("cannot read {}: {error}", super::output::shown(&*name)))),
    }
}

/// A value from the command line: JSON if it is that, and otherwise text.
pub fn loose_value(text: &str) -> Value {
    serde_json::from_str(text).unwrap_or_else(|_| text.into())
}

/// One file being read.
pub struct File<'f> {
    pub name: &'f Rc<str>,
    pub text: &'f str,
    pub findings: &'f mut Vec<Finding>,
}

impl File<'_> {
    pub fn at(&self, line: usize) -> Location {
        Location { file: Rc::clone(self.name), line }
    }

    pub fn report(&mut self, severity: Severity, line: usize, message: impl std::fmt::Display, text: &str) {
        if self.findings.len() < 2 * limits::PROBLEMS {
            self.findings.push(Finding::new(severity, self.at(line), message).quoting(text));
        } else if self.findings.len() == 2 * limits::PROBLEMS {
            self.findings.push(Finding::new(Severity::Error, self.at(line), "too many findings: no more are listed"));
        }
    }

    /// For a file whose structure is unknown: whether nothing in it looks like a secret.
    fn may_be_quoted(&self) -> bool {
        let lower = self.text.to_ascii_lowercase();
        !lower.contains("secret") && !lower.contains("token")
    }

    fn report_syntax(&mut self, line: usize, column: usize, message: impl std::fmt::Display) {
        let may_quote = self.may_be_quoted();
        let text = self.text.lines().nth(line.saturating_sub(1)).filter(|_| may_quote).unwrap_or_default();
        let around: String = text.chars().skip(column.saturating_sub(80)).take(200).collect();
        self.report(Severity::Error, line, message, &around);
    }
}
