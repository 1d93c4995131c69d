//! Reads a redirect sheet, as spreadsheets and SEO tools save it. Every row becomes a redirect or a finding.

use super::cells::{SAMPLE_ROWS, SEPARATORS, comments, declared_separator, rows};
use super::columns::{Columns, Layout, Row, is_description, is_gone, is_reason_phrase, is_url, status};
use super::loose_sheet;
use super::placeholders::has_placeholder;
use crate::cli::arguments::Inputs;
use crate::cli::input::File;
use crate::cli::input::{Content, Tree};
use crate::http::escape::{self, UNUSUAL};
use crate::http::origin::Origin;
use crate::problem::{Place, Quoted, Severity};

pub fn is_yaml(line: &&str) -> bool {
    let (line, in_key) = (line.trim_start(), |c: char| c.is_alphanumeric() || "_-.$\"'".contains(c));
    let after_key = line.trim_start_matches(in_key).strip_prefix(':');
    line.starts_with("- ") || line == "---" || after_key.is_some_and(|rest| rest.is_empty() || rest.starts_with(' '))
}

/// It takes two lines that look like YAML, since a single such line could be a sheet's title.
pub fn opens_as_yaml(text: &str) -> bool {
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.take(4).filter(is_yaml).count() > 1
}

/// Whether a line that looks like a key can be a title, because other lines are a sheet's entries.
pub fn may_have_title(name: &str, text: &str) -> bool {
    let others: Vec<&str> = text.lines().take(SAMPLE_ROWS).filter(|line| !is_yaml(line)).collect();
    text.trim().contains('\n') && (is_named_sheet(name) || !opens_as_yaml(text)) && separator(&others.join("\n")).1 > 0
}

pub fn is_named_sheet(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    name.ends_with(".csv") || name.ends_with(".tsv")
}

pub fn is_sheet(name: &str, text: &str) -> bool {
    let lines = || text.lines().filter(|line| !line.trim_start().starts_with('#')).take(SAMPLE_ROWS);
    let others: Vec<&str> = lines().filter(|line| !is_yaml(line)).collect();
    let (others, yaml_lines) = (others.join("\n"), lines().filter(is_yaml).count());
    let (separator, pairs) = separator(&others);
    let has_header = || rows(&others, separator).any(|row| row.is_header());
    match pairs {
        0 => yaml_lines == 0 && !others.trim().is_empty() && (is_named_sheet(name) || has_header()),
        // A title may look like a key.
        _ => pairs + 2 >= yaml_lines,
    }
}

/// The separator that gives the most entries, and how many those are.
fn separator(text: &str) -> (u8, usize) {
    let score = |separator: u8| {
        let sample: Vec<Row> = rows(text, separator).take(SAMPLE_ROWS).collect();
        let count = |holds: fn(&Row) -> bool| sample.iter().filter(|row| holds(row)).count();
        // `a, b` splits at the space too, but leaves the comma in a URL.
        let with_marks = count(|row| row.cells.iter().any(|cell| ends_in_a_mark(cell)));
        let is_plausible = separator != b' ' || with_marks == 0 || 2 * with_marks < count(Row::is_entry);
        let pairs = if is_plausible { count(Row::is_entry) } else { 0 };
        (pairs, separator != b' ', count(Row::is_header))
    };
    let best =
        SEPARATORS.into_iter().rev().map(|separator| (separator, score(separator))).max_by_key(|(_, score)| *score);
    best.map_or((b',', 0), |(separator, (pairs, ..))| (separator, pairs))
}

fn ends_in_a_mark(cell: &str) -> bool {
    is_url(cell) && cell.ends_with([',', ';'])
}

pub fn read(file: &mut File<'_>, inputs: &Inputs) -> Tree {
    let separator = declared_separator(file.text).unwrap_or_else(|| separator(file.text).0);
    let mut rows: Vec<Row> = rows(file.text, separator).collect();
    if let Some(header) = commented_header(file.text, separator, &rows) {
        rows.insert(rows.partition_point(|row| row.line < header.line), header);
    }
    let entries = Sheet { file, separator }.entries(&rows).unwrap_or_default();
    if inputs.sheet_settings().contains(&true) {
        return loose_sheet::read(&entries, inputs.sheet_settings(), file);
    }
    let whole = file.at(0);
    Tree::object(&whole, [("redirects", Tree::new(whole.clone(), Content::List(entries)))])
}

/// A header that looks like a comment, such as `#,Old URL,New URL`. It counts if the sheet has no other header, and
/// the columns that it names hold URLs.
fn commented_header(text: &str, separator: u8, rows: &[Row]) -> Option<Row> {
    let (above, below) = rows.split_at_checked(rows.iter().position(Row::is_entry)?)?;
    let first = below.first().filter(|_| separator != b' ' && !above.iter().any(Row::is_header))?;
    let fits = |row: &Row| match Columns::from_header(row, below) {
        Layout::Known(Columns { source, target, .. }) => {
            row.cells.len() >= first.cells.len() && is_url(first.cell(source)) && is_url(first.cell(target))
        }
        _ => false,
    };
    comments(text, separator)
        .take_while(|row| row.line < first.line)
        .filter(|row| row.url_count() == 0)
        .filter(fits)
        .last()
}

/// Brackets alone are common in paths, as in `/wiki/Mercury_(planet)`, and so is a `|` in a query.
pub fn looks_like_a_pattern(source: &str) -> Option<&'static str> {
    let path = source.split('?').next().unwrap_or_default();
    let has_choice = path.split('(').skip(1).any(|rest| rest.split(')').next().is_some_and(|it| it.contains('|')));
    let signs = [".*", ".+", "\\", "[0-9", "[a-z", "[A-Z", "[^", "(?", "]+"];
    if has_choice || source.ends_with('$') || signs.iter().any(|sign| source.contains(sign)) {
        Some("a pattern is matched as it stands; for a regular expression, write a rule with `regex`")
    } else if source.contains('*') {
        Some("a * is matched as it stands; for a wildcard, write a rule with `prefix`")
    } else if has_placeholder(path) {
        Some(
            "a :name is matched as it stands; for a placeholder, write a rule with `template`, or give Netlify's rows with --format netlify",
        )
    } else {
        None
    }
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
        let (above, below) = rows.split_at_checked(rows.iter().position(Row::is_entry).unwrap_or(rows.len()))?;
        let header_at = Row::best_header(above, below);
        let header = header_at.and_then(|at| above.get(at));
        let columns = match header.map_or_else(|| Columns::from_data(below), |row| Columns::from_header(row, below)) {
            Layout::Known(columns) => columns,
            Layout::Ambiguous(row, cause) => return self.refuse(row, cause),
            Layout::Unknown => {
                return self.refuse(rows.first()?, "no row has two URLs, each a path from / on or a full URL");
            }
        };
        let is_meant = |row: &Row| {
            (row.url_count() > 0 && (row.filled() > 1 || row.cells.concat().starts_with('/'))) || row.has_status()
        };
        let first_entry = header_at.map(|at| at + 1).or_else(|| above.iter().position(is_meant)).unwrap_or(above.len());
        let (titles, data) = rows.split_at_checked(first_entry)?;
        for row in titles.iter().filter(|row| header.is_none_or(|header| header.line != row.line)) {
            match header.is_none() && row.filled() > 1 {
                true => self.report(
                    Severity::Warning,
                    row,
                    "skipped this row as an unknown header; the first column of URLs is the source",
                ),
                false if row.has_status() => {
                    self.report(Severity::Warning, row, "skipped this row, which stands above the header");
                }
                false => self.report(Severity::Notice, row, "skipped this row as a title"),
            }
        }
        if let Some(header) = header.filter(|_| data.is_empty()) {
            self.report(Severity::Warning, header, "the sheet has no rows below its header");
        }
        self.report_unread_columns(data, columns, header);
        Some(data.iter().filter_map(|row| self.entry(row, columns, header)).collect())
    }

    /// An unread column of notes gets a notice. Any other gets a warning, as it may have been meant to change the result.
    fn report_unread_columns(&mut self, data: &[Row], columns: Columns, header: Option<&Row>) {
        let width = header.map_or(usize::MAX, |header| header.cells.len());
        let notes: Vec<bool> =
            header.iter().flat_map(|header| &header.cells).map(|name| is_description(name)).collect();
        let unread = data.iter().filter(|row| row.is_entry()).flat_map(|row| {
            let filled = (0..row.cells.len().min(width)).filter(|at| !row.cell(*at).is_empty() && !columns.has(*at));
            filled.map(move |at| (row, at))
        });
        let is_note = |(row, at): &(&Row, usize)| notes.get(*at) == Some(&true) || is_reason_phrase(row.cell(*at));
        let (severity, (row, at)) = match (unread.clone().find(|it| !is_note(it)), unread.clone().next()) {
            (Some(doubtful), _) => (Severity::Warning, doubtful),
            (None, Some(note)) => (Severity::Notice, note),
            (None, None) => return,
        };
        let status = columns.status.map(|at| format!(", and column {} for the status", at + 1)).unwrap_or_default();
        let name = header.map(|header| format!("; {} is not", Quoted(header.cell(at)))).unwrap_or_default();
        let (source, target) = (columns.source + 1, columns.target + 1);
        let message =
            format!("only column {source} is read for the source, column {target} for the target{status}{name}");
        self.report(severity, row, message);
    }

    fn entry(&mut self, row: &Row, columns: Columns, header: Option<&Row>) -> Option<Tree> {
        let (source, target) = (row.cell(columns.source), row.cell(columns.target));
        if header.is_some_and(|header| header.cells == row.cells) {
            self.report(Severity::Notice, row, "skipped this row as a repeated header");
            return None;
        }
        let written_status = columns.status.map_or("", |column| row.cell(column));
        // Where spaces part the cells, an empty target leaves no cell.
        let (target, written_status) =
            if is_gone(target) && written_status.is_empty() { ("", target) } else { (target, written_status) };
        let has_target = !is_gone(written_status);
        if row.url_count() == 0
            && status(written_status).is_none()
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
        for (role, url) in [("source", source)].into_iter().chain(has_target.then_some(("target", target))) {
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
        if self.separator == b' ' && [source, target].into_iter().any(ends_in_a_mark) {
            self.report(Severity::Warning, row, "spaces part this sheet's columns, so the , or ; is part of the URL");
        }
        if !has_target && !matches!(target, "" | "-") {
            self.report(Severity::Warning, row, "this row answers with its status alone, so its target is not used");
        }
        let status = status(written_status);
        if status.is_none() && !written_status.is_empty() {
            return self.refuse(row, format_args!("{} is not a status", Quoted(written_status)));
        }
        let (host, from) = self.source(row, source)?;
        let location = self.file.at(row.line);
        let members = [
            ("host", host.map(Into::into)),
            ("from", Some(from.into())),
            ("to", has_target.then(|| escape::text(target, UNUSUAL).into())),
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
        if let Some(doubt) = looks_like_a_pattern(path) {
            self.report(Severity::Warning, row, doubt);
        }
        Some((host, format!("/{}", path.strip_prefix('/').unwrap_or(path))))
    }
}
