//! Works out which columns of a redirect sheet hold the source, the target and the status.

use std::collections::BTreeSet;

use crate::config::RedirectEntry;

pub struct Row {
    pub line: usize,
    /// Without the space around each cell.
    pub cells: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Columns {
    pub source: usize,
    pub target: usize,
    pub status: Option<usize>,
}

#[derive(Debug, thiserror::Error)]
pub enum Ambiguity {
    #[error("more than one column could be the {0}; keep one, or rename the others")]
    Header(&'static str),
    #[error(
        "the row has URLs in more than two columns, or in other columns than the rows above; add a header such as source,target"
    )]
    Urls,
    #[error("the row has a status in more than one column; add a header such as source,target,status")]
    Statuses,
}

/// What some rows say about the columns.
pub enum Layout<'r> {
    Unknown,
    Known(Columns),
    /// With the row that makes the columns ambiguous.
    Ambiguous(&'r Row, Ambiguity),
}

/// Words of a header, from the most telling to the least.
const SOURCE: [&[&str]; 2] = [
    &[
        "old",
        "from",
        "source",
        "src",
        "origin",
        "original",
        "legacy",
        "current",
        "existing",
        "previous",
        "request",
        "requested",
        "alt",
        "alte",
        "von",
        "quelle",
        "ancienne",
        "origen",
        "antigua",
    ],
    &["url", "uri", "address", "path", "page", "link"],
];
const TARGET: [&[&str]; 2] = [
    &[
        "new",
        "to",
        "target",
        "destination",
        "dest",
        "final",
        "neu",
        "neue",
        "nach",
        "ziel",
        "nouvelle",
        "cible",
        "destino",
        "nueva",
    ],
    &["redirect", "redirected", "redirection", "location"],
];
const STATUS: [&[&str]; 3] = [&["code", "statuscode"], &["status"], &["type", "http"]];
/// Words of the columns that describe a row, and do not say when it applies.
const DESCRIPTION: &str = "author category clicks comment comments count created date description hits id inlinks label \
    modified note notes nr owner reason remark remarks sessions title traffic updated views visits";

pub fn is_description(header: &str) -> bool {
    header == "#" || words(header).iter().any(|word| DESCRIPTION.split(' ').any(|it| it == word))
}

/// Whether the cell is the phrase that a crawler writes beside a status.
pub fn is_reason_phrase(cell: &str) -> bool {
    let phrases = ["moved permanently", "moved temporarily", "found", "not found", "gone", "see other"];
    phrases.iter().any(|phrase| cell.eq_ignore_ascii_case(phrase))
}

/// Whether the cell is a status that needs no target.
pub fn is_gone(cell: &str) -> bool {
    status(cell).is_some_and(|status| RedirectEntry::STATUSES_WITHOUT_TARGET.contains(&status))
}

fn is_answer(cell: &str) -> bool {
    status(cell).is_some_and(|status| (300..=410).contains(&status) || status == 451)
}

pub fn is_url(cell: &str) -> bool {
    let has_scheme = |scheme: &str| cell.get(..scheme.len()).is_some_and(|start| start.eq_ignore_ascii_case(scheme));
    cell.starts_with('/') || has_scheme("http://") || has_scheme("https://")
}

/// As `example.com/a` does, and `page.html`, a path that lacks its slash, does not.
pub fn starts_with_host(source: &str) -> bool {
    let endings = ["asp", "aspx", "cfm", "htm", "html", "jsp", "pdf", "php"];
    let host = source.split('/').next().unwrap_or_default();
    let is_last_label = |label: &str| {
        label.starts_with(char::is_alphabetic) && !endings.iter().any(|it| it.eq_ignore_ascii_case(label))
    };
    host.chars().all(|c| c.is_alphanumeric() || "-.".contains(c))
        && host.rsplit_once('.').is_some_and(|(_, label)| is_last_label(label))
}

/// `301`, `301.0`, `301 Moved Permanently`, `permanent` or `temporary`.
pub fn status(cell: &str) -> Option<u16> {
    let lower = cell.trim_start_matches('\'').to_ascii_lowercase();
    let (digits, rest) = lower.split_at_checked(3)?;
    let is_whole = rest.trim_start_matches(['.', ',']).trim_start_matches('0').is_empty() && !rest.starts_with('0');
    match lower.as_str() {
        "permanent" => Some(301),
        "temporary" => Some(302),
        _ => digits.parse().ok().filter(|status| (100..600).contains(status) && (is_whole || rest.starts_with(' '))),
    }
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn columns_where(&self, holds: fn(&str) -> bool) -> impl Iterator<Item = usize> {
        (0..self.cells.len()).filter(move |column| holds(self.cell(*column)))
    }

    pub fn url_count(&self) -> usize {
        self.columns_where(is_url).count()
    }

    /// Whether the row has two URLs, or one URL and a status that needs no target.
    pub fn is_entry(&self) -> bool {
        match self.url_count() {
            0 => false,
            1 => self.columns_where(is_gone).next().is_some(),
            _ => true,
        }
    }

    /// Whether the row has a status beside two other cells. No title or header has that.
    pub fn has_status(&self) -> bool {
        let is_number = |cell: &str| is_answer(cell) && !cell.contains(char::is_alphabetic);
        self.filled() > 2 && self.columns_where(is_number).next().is_some()
    }

    pub fn is_header(&self) -> bool {
        self.header_likeness(&[]).is_some()
    }

    /// The position of the row that is most like a header. A title above the header can have words such as `old`
    /// and `new` too, and so can a row below the header whose paths lack their slash.
    pub fn best_header(rows: &[Self], data: &[Self]) -> Option<usize> {
        let likeness = |(at, row): (usize, &Self)| Some((row.header_likeness(data)?, at));
        rows.iter().enumerate().take(1_000).filter_map(likeness).max().map(|(_, at)| at)
    }

    /// Ranks a row as a header: first by having no cell like `old-page`, then by having only a header's words in its
    /// source and target. `None` if the row is no header.
    fn header_likeness(&self, data: &[Self]) -> Option<(bool, bool)> {
        let named = match Columns::from_header(self, data) {
            _ if self.has_status() => return None,
            Layout::Unknown => return None,
            Layout::Ambiguous(..) => return Some((true, true)),
            Layout::Known(columns) => [columns.source, columns.target].map(|column| self.cell(column)),
        };
        let is_known = |word: &String| SOURCE.iter().chain(&TARGET).any(|tier| tier.contains(&word.as_str()));
        let is_plain = named.iter().all(|cell| words(cell).iter().all(is_known));
        let is_path = named.iter().all(|cell| cell.contains(['-', '/', '.']) && !cell.contains(' '));
        (is_plain || !is_path).then_some((!is_path, is_plain))
    }

    pub fn filled(&self) -> usize {
        self.columns_where(|cell| !cell.is_empty()).count()
    }
}

/// `oldUrl`, `old_url` and `Old URL` all give `old` and `url`.
fn words(header: &str) -> Vec<String> {
    let mut spaced = String::new();
    for c in header.chars() {
        spaced.extend((c.is_uppercase() && spaced.ends_with(char::is_lowercase)).then_some(' '));
        spaced.push(c);
    }
    let lower = spaced.to_lowercase();
    let words = lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(|word| word.strip_suffix("url").filter(|stem| !stem.is_empty()).unwrap_or(word).to_owned()).collect()
}

impl Columns {
    /// Unknown if the row is no header. `data` are the rows below, which tell `Old URL` from `Old title`.
    pub fn from_header<'r>(row: &'r Row, data: &[Row]) -> Layout<'r> {
        let headers: Vec<Vec<String>> =
            row.cells.iter().map(|cell| if is_url(cell) { Vec::new() } else { words(cell) }).collect();
        let pick = |role: &'static str, tiers: &[&[&str]], taken: &[usize], fits: fn(&str) -> bool| {
            let has_data = |column: &usize| data.iter().take(1_000).any(|row| fits(row.cell(*column)));
            let named = |tier: &&[&str]| -> Vec<usize> {
                let has_word = |column: &usize| {
                    headers.get(*column).is_some_and(|it| it.iter().any(|word| tier.contains(&&**word)))
                };
                (0..headers.len()).filter(|column| has_word(column) && !taken.contains(column)).collect()
            };
            let fitting = tiers.iter().map(|tier| named(tier).into_iter().filter(has_data).collect::<Vec<_>>());
            // A column `Type` that holds no status is about something else.
            let by_name = tiers.iter().take(if role == "status" { 2 } else { tiers.len() }).map(named);
            fitting.chain(by_name).find(|columns| !columns.is_empty()).unwrap_or_default()
        };
        let targets = pick("target", &TARGET, &[], is_url);
        let sources = pick("source", &SOURCE, if targets.len() == 1 { &targets } else { &[] }, is_url);
        let ambiguous = |role: &'static str| Layout::Ambiguous(row, Ambiguity::Header(role));
        match (sources.as_slice(), targets.as_slice()) {
            ([], _) | (_, []) => Layout::Unknown,
            (&[source], &[target]) => match pick("status", &STATUS, &[source, target], |cell| status(cell).is_some()) {
                statuses if statuses.len() > 1 => ambiguous("status"),
                statuses => Layout::Known(Self { source, target, status: statuses.first().copied() }),
            },
            ([_], _) => ambiguous("target"),
            _ => ambiguous("source"),
        }
    }

    /// Without a header, the source is the first of the two columns with URLs. Unknown if no row is an entry.
    pub fn from_data(rows: &[Row]) -> Layout<'_> {
        // In `/a 410` the status stands in the target's column.
        let follows_url = |row: &Row, column: usize| column.checked_sub(1).is_some_and(|it| is_url(row.cell(it)));
        let (mut urls, mut statuses) = (BTreeSet::new(), BTreeSet::new());
        for row in rows.iter().filter(|row| row.is_entry()) {
            urls.extend(row.columns_where(is_url));
            statuses.extend(
                row.columns_where(is_answer).filter(|column| row.url_count() > 1 || !follows_url(row, *column)),
            );
            if urls.len() > 2 || statuses.len() > 1 {
                return Layout::Ambiguous(row, if urls.len() > 2 { Ambiguity::Urls } else { Ambiguity::Statuses });
            }
        }
        match urls.first().zip(urls.last()) {
            Some((&source, &last)) if source == last => {
                Layout::Known(Self { source, target: source + 1, status: statuses.first().copied() })
            }
            Some((&source, &target)) => Layout::Known(Self { source, target, status: statuses.first().copied() }),
            None => Layout::Unknown,
        }
    }

    pub fn has(&self, column: usize) -> bool {
        column == self.source || column == self.target || Some(column) == self.status
    }
}

#[cfg(test)]
mod tests {
    use super::{status, words};

    #[test]
    fn a_status_is_read_as_spreadsheets_write_it() {
        assert_eq!(["301", "'301", "301.0", "301,00", "301 Moved", "Permanent"].map(status), [Some(301); 6]);
        assert_eq!(["3010", "301.5", "3.01E+02", "999", ""].map(status), [None; 5]);
    }

    #[test]
    fn a_header_is_split_into_words_however_they_are_joined() {
        assert!(["oldUrl", "old_url", "Old URL"].iter().all(|header| words(header) == ["old", "url"]));
    }
}
