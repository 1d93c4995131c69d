//! Works out which columns of a redirect sheet hold the source, the target and the status.

use std::collections::BTreeSet;

pub struct Row {
    pub line: usize,
    /// Trimmed.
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

pub fn is_url(cell: &str) -> bool {
    let has_scheme = |scheme: &str| cell.get(..scheme.len()).is_some_and(|start| start.eq_ignore_ascii_case(scheme));
    cell.starts_with('/') || has_scheme("http://") || has_scheme("https://")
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
    /// `None` if the row is no header. `data` are the rows below, which tell `Old URL` from `Old title`.
    pub fn from_header(row: &Row, data: &[Row]) -> Option<Result<Self, Ambiguity>> {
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
            match fitting.chain(by_name).find(|columns| !columns.is_empty())?.as_slice() {
                [only] => Some(Ok(*only)),
                _ => Some(Err(Ambiguity::Header(role))),
            }
        };
        let target = pick("target", &TARGET, &[], is_url)?;
        let taken: Vec<usize> = target.iter().copied().collect();
        let source = pick("source", &SOURCE, &taken, is_url)?;
        Some(source.and_then(|source| {
            let target = target?;
            let status = pick("status", &STATUS, &[source, target], |cell| status(cell).is_some()).transpose()?;
            Ok(Self { source, target, status })
        }))
    }

    /// Without a header, the source is the first of the two columns with URLs. `None` if no row has two.
    pub fn from_data(rows: &[Row]) -> Option<Result<Self, (&Row, Ambiguity)>> {
        let (mut urls, mut statuses) = (BTreeSet::new(), BTreeSet::new());
        for row in rows.iter().filter(|row| row.url_count() >= 2) {
            urls.extend(row.columns_where(is_url));
            statuses.extend(row.columns_where(|cell| status(cell).is_some_and(|status| (300..=410).contains(&status))));
            if urls.len() > 2 || statuses.len() > 1 {
                return Some(Err((row, if urls.len() > 2 { Ambiguity::Urls } else { Ambiguity::Statuses })));
            }
        }
        Some(Ok(Self { source: *urls.first()?, target: *urls.last()?, status: statuses.first().copied() }))
    }

    pub fn has(&self, column: usize) -> bool {
        column == self.source || column == self.target || Some(column) == self.status
    }
}
