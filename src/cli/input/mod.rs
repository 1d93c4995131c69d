//! Reads the user's files, whatever their kind, into one native configuration that knows its lines.

mod cells;
mod columns;
mod json;
mod lists;
mod merge;
mod sheet;
mod text;
mod tree;
mod yaml;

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
    fn at(&self, line: usize) -> Location {
        Location { file: Rc::clone(self.name), line }
    }

    fn report(&mut self, severity: Severity, line: usize, message: impl std::fmt::Display, text: &str) {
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

    /// The file's documents. A redirect list or sheet is one native document.
    fn documents(&mut self) -> Vec<Tree> {
        let start = self.text.trim_start();
        let opens_json =
            |rest: &str| rest.trim_start().starts_with(['"', '{', '[', '}', ']', '/']) || rest.trim().is_empty();
        let is_named_yaml = self.name.ends_with(".yaml") || self.name.ends_with(".yml");
        if let Some((line, kind)) = unread_format(self.text) {
            self.report(
                Severity::Error,
                line,
                format_args!("{kind} not read; list the redirects as `SOURCE TARGET STATUS`"),
                "",
            );
            Vec::new()
        } else if start.strip_prefix(['{', '[']).is_some_and(opens_json)
            && (!is_named_yaml || json::is_valid(self.text))
        {
            json::read(self).into_iter().map(|document| lists::translate_json(self, document)).collect()
        } else if start.starts_with('{') || has_secrets(self.name, self.text) {
            yaml::read(self)
        } else if !sheet::opens_as_yaml(self.text)
            && let Some(list) = lists::read(self)
        {
            vec![list]
        } else if sheet::is_sheet(self.name, self.text) {
            vec![sheet::read(self)]
        } else {
            yaml::read(self)
        }
    }
}

/// Such a file is never taken for a list or a sheet, whose findings quote their rows. A sheet's title may start with the
/// same word, but has nothing nested in it or under it.
fn has_secrets(name: &str, text: &str) -> bool {
    let mut lines =
        text.lines().filter(|line| !line.trim().is_empty() && !line.trim_start().starts_with('#')).peekable();
    let mut has_key = false;
    while let Some(line) = lines.next() {
        let Some((key, value)) = line.split_once(':') else { continue };
        if matches!(key.trim_matches([' ', '"', '\'']), "secrets" | "stores") {
            let is_nested = |next: &&str| next.starts_with([' ', '\t']) && (sheet::is_yaml(next) || next.contains('{'));
            if value.contains('{') || lines.peek().is_some_and(is_nested) {
                return true;
            }
            has_key = true;
        }
    }
    has_key && !sheet::may_have_title(name, text)
}

/// The first line and the name of a format whose lines would half pass for a sheet's rows.
fn unread_format(text: &str) -> Option<(usize, &'static str)> {
    let (line, number) =
        text.lines().map(str::trim).zip(1..).find(|(line, _)| !line.is_empty() && !line.starts_with('#'))?;
    let has_url = line.split_whitespace().skip(1).any(|word| word.starts_with(['/', '^']));
    let kind = match line.split_whitespace().next()? {
        "[[redirects]]" | "[build]" => "netlify.toml is",
        "RewriteEngine" => "Apache's directives are",
        "Redirect" | "RedirectMatch" | "RedirectPermanent" | "RewriteRule" if has_url => "Apache's directives are",
        "rewrite" if has_url && line.ends_with(';') => "nginx's `rewrite` outside a `map` file is",
        _ => return None,
    };
    Some((number, kind))
}
