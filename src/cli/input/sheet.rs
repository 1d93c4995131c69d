//! Reads a redirect sheet, as spreadsheets and SEO tools save it. Every row becomes a redirect or a finding.

use super::File;
use super::columns::{Columns, Layout, Row, is_url, status};
use super::tree::{Content, Tree};
use crate::http::escape::{self, UNUSUAL};
use crate::http::origin::Origin;
use crate::problem::{Place, Quoted, Severity};

const SEPARATORS: [u8; 5] = [b',', b';', b'\t', b'|', b' '];
/// Enough of a file to tell its kind and its separator.
const SAMPLE_ROWS: usize = 200;

pub fn is_sheet(name: &str, text: &str) -> bool {
    let is_yaml = |line: &&str| {
        let (line, in_key) = (line.trim_start(), |c: char| c.is_alphanumeric() || "_-.$\"'".contains(c));
        let after_key = line.trim_start_matches(in_key).strip_prefix(':');
        line.starts_with("- ")
            || line == "---"
            || after_key.is_some_and(|rest| rest.is_empty() || rest.starts_with(' '))
    };
    let lines = || text.lines().filter(|line| !line.trim_start().starts_with('#')).take(SAMPLE_ROWS);
    let others: Vec<&str> = lines().filter(|line| !is_yaml(line)).collect();
    let (others, yaml_lines) = (others.join("\n"), lines().filter(is_yaml).count());
    let (separator, pairs) = separator(&others);
    let has_header = || rows(&others, separator).any(|row| row.is_header());
    let name = name.to_ascii_lowercase();
    match pairs {
        0 => {
            yaml_lines == 0
                && !others.trim().is_empty()
                && (name.ends_with(".csv") || name.ends_with(".tsv") || has_header())
        }
        // A title may look like a key.
        _ => pairs + 2 >= yaml_lines,
    }
}

/// The separator that gives the most rows with two URLs, and how many those are.
fn separator(text: &str) -> (u8, usize) {
    let score = |separator: u8| {
        let sample: Vec<Row> = rows(text, separator).take(SAMPLE_ROWS).collect();
        let count = |holds: fn(&Row) -> bool| sample.iter().filter(|row| holds(row)).count();
        // `a, b` splits at the space too, but leaves the comma in a URL.
        let is_plausible = separator != b' '
            || !sample.iter().flat_map(|row| &row.cells).any(|it| is_url(it) && it.ends_with([',', ';']));
        let pairs = if is_plausible { count(|row| row.url_count() >= 2) } else { 0 };
        (pairs, separator != b' ', count(Row::is_header))
    };
    let best =
        SEPARATORS.into_iter().rev().map(|separator| (separator, score(separator))).max_by_key(|(_, score)| *score);
    best.map_or((b',', 0), |(separator, (pairs, ..))| (separator, pairs))
}

/// The rows that are not empty.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let row = move |record: csv::StringRecord| {
        // A record's position is that of the blank lines before it.
        let (line, start) =
            record.position().map_or((1, 0), |position| (position.line() as usize, position.byte() as usize));
        let blank = text.get(start..).unwrap_or_default().bytes().take_while(|byte| *byte == b'\n').count();
        let cells = record.iter().map(clean).filter(|cell| separator != b' ' || !cell.is_empty());
        Row { line: line + blank, cells: cells.collect() }
    };
    reader.into_records().map_while(Result::ok).map(row).filter(|row| row.filled() > 0)
}

/// Without the space around it, visible or not, nor the quotes that a space before them hid from the parser.
fn clean(cell: &str) -> String {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200f}'));
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell).to_owned()
}

pub fn read(file: &mut File<'_>) -> Tree {
    let declared =
        file.text.lines().next().and_then(|line| line.trim_matches('"').strip_prefix("sep=")?.bytes().next());
    let separator = declared.unwrap_or_else(|| separator(file.text).0);
    let rows: Vec<Row> = rows(file.text, separator).skip(declared.is_some().into()).collect();
    let entries = Sheet { file, separator }.entries(&rows).unwrap_or_default();
    let whole = file.at(0);
    Tree::object(&whole, [("redirects", Tree::new(whole.clone(), Content::List(entries)))])
}

struct Sheet<'s, 'f> {
    file: &'s mut File<'f>,
    separator: u8,
}

impl Sheet<'_, '_> {
    fn report(&mut self, severity: Severity, row: &Row, message: impl std::fmt::Display) {
        self.file.report(severity, row.line, message, &row.cells.join(&char::from(self.separator).to_string()));
    }

    fn refuse<T>(&mut self, row: &Row, message: impl std::fmt::Display) -> Option<T> {
        self.report(Severity::Error, row, message);
        None
    }

    fn entries(&mut self, rows: &[Row]) -> Option<Vec<Tree>> {
        let (above, below) =
            rows.split_at_checked(rows.iter().position(|row| row.url_count() >= 2).unwrap_or(rows.len()))?;
        let header_at = above.iter().rposition(|row| !matches!(Columns::from_header(row, below), Layout::Unknown));
        let header = header_at.and_then(|at| above.get(at));
        let columns = match header.map_or_else(|| Columns::from_data(below), |row| Columns::from_header(row, below)) {
            Layout::Known(columns) => columns,
            Layout::Ambiguous(row, cause) => return self.refuse(row, cause),
            Layout::Unknown => {
                return self.refuse(rows.first()?, "no row has two URLs, each a path from / on or a full URL");
            }
        };
        let is_entry = |row: &Row| row.url_count() > 0 && (row.filled() > 1 || row.cells.concat().starts_with('/'));
        let first_entry = header_at.map(|at| at + 1).or_else(|| above.iter().position(is_entry)).unwrap_or(above.len());
        let (titles, data) = rows.split_at_checked(first_entry)?;
        for row in titles.iter().filter(|row| header.is_none_or(|header| header.line != row.line)) {
            match header.is_none() && row.filled() > 1 {
                true => self.report(
                    Severity::Warning,
                    row,
                    "skipped this row as an unknown header; the first column of URLs is the source",
                ),
                false => self.report(Severity::Notice, row, "skipped this row as a title"),
            }
        }
        if let Some(header) = header.filter(|_| data.is_empty()) {
            self.report(Severity::Warning, header, "the sheet has no rows below its header");
        }
        let width = header.map(|header| header.cells.len());
        let unused = |row: &&Row| {
            row.cells
                .iter()
                .enumerate()
                .any(|(at, it)| !it.is_empty() && !columns.has(at) && at < width.unwrap_or(usize::MAX))
        };
        if let Some(row) = data.iter().filter(|row| row.url_count() >= 2).find(unused) {
            let status = columns.status.map(|at| format!(", and column {} for the status", at + 1)).unwrap_or_default();
            let message = format!(
                "only column {} is read for the source, column {} for the target{status}",
                columns.source + 1,
                columns.target + 1
            );
            self.report(if header.is_some() { Severity::Notice } else { Severity::Warning }, row, message);
        }
        Some(data.iter().filter_map(|row| self.entry(row, columns, header)).collect())
    }

    fn entry(&mut self, row: &Row, columns: Columns, header: Option<&Row>) -> Option<Tree> {
        let (source, target) = (row.cell(columns.source), row.cell(columns.target));
        if header.is_some_and(|header| header.cells == row.cells) || row.cell(0).starts_with('#') {
            self.report(Severity::Notice, row, "skipped this row as a comment or a repeated header");
            return None;
        }
        if row.url_count() == 0
            && (row.filled() == 1 || source.is_empty() || target.is_empty() || target.parse::<f64>().is_ok())
        {
            self.report(Severity::Warning, row, "skipped this row, which has no URL");
            return None;
        }
        if header.is_some_and(|header| row.cells.iter().skip(header.cells.len()).any(|cell| !cell.is_empty())) {
            return self.refuse(
                row,
                "the row has more cells than the header; put quotes around a URL that holds the separator",
            );
        }
        for (role, url) in [("source", source), ("target", target)] {
            match url {
                "" => return self.refuse(row, format_args!("the {role} is empty")),
                _ if url.contains('\n') => {
                    return self
                        .refuse(row, format_args!("the {role} runs over several lines; is a quote not closed?"));
                }
                _ if !is_url(url) => {
                    return self.refuse(
                        row,
                        format_args!("the {role} {} must start with /, http:// or https://", Quoted(url)),
                    );
                }
                _ => {}
            }
        }
        let written_status = columns.status.map_or("", |column| row.cell(column));
        let status = status(written_status);
        if status.is_none() && !written_status.is_empty() {
            return self.refuse(row, format_args!("{} is not a status", Quoted(written_status)));
        }
        let (host, from) = self.source(row, source)?;
        let location = self.file.at(row.line);
        let members = [
            ("host", host.map(Into::into)),
            ("from", Some(from.into())),
            ("to", Some(escape::text(target, UNUSUAL).into())),
            ("status", status.map(Into::into)),
        ];
        let members = members
            .into_iter()
            .filter_map(|(key, value): (_, Option<serde_json::Value>)| Some((key, Tree::scalar(&location, value?))));
        Some(Tree { local: Some(Place::default()), ..Tree::object(&location, members) })
    }

    /// The host, if the source is a full URL, and the path.
    fn source(&mut self, row: &Row, source: &str) -> Option<(Option<String>, String)> {
        let (host, path) = match Origin::split(source) {
            _ if source.starts_with('/') => (None, source),
            Ok((origin, rest)) => (Some(origin.host), rest),
            Err(cause) => return self.refuse(row, cause),
        };
        if path.contains('#') {
            return self
                .refuse(row, "a browser never sends what follows a #; remove it, or write %23 for the character");
        }
        if path.contains('*') {
            self.report(
                Severity::Warning,
                row,
                "a * is matched as it stands; for a wildcard, write a rule with `prefix`",
            );
        }
        Some((host, format!("/{}", path.strip_prefix('/').unwrap_or(path))))
    }
}
