//! nginx's `map` from URLs to targets: whole blocks, or the rows of a file that one includes.

pub mod directives;
mod host_pattern;
mod outline;
mod statements;
mod value;

use std::collections::HashMap;

use self::outline::{Map, Outline, may_refuse, not_read};
use self::statements::{End, Statement, Statements};
use self::value::Action;
use super::list::List;
use super::remark::Remark;
use super::route::{Answer, Exact, Route, RowSource, Site};
use super::row_pattern::{HOST_TEST, RowPattern, Spelling, URL_TEST};
use super::table::OPENING_ROWS;
use crate::cli::lists::cells::{SAMPLE_ROWS, filled_lines, rows};
use crate::cli::lists::columns::{Row, is_url, starts_with_host};
use crate::problem::Quoted;

/// What a map's keys are compared with.
#[derive(Clone, Copy)]
struct Subject {
    has_scheme: bool,
    has_host: bool,
    part: Part,
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    /// `$uri`, which is decoded.
    Path,
    /// `$uri$is_args$args`.
    PathAndQuery,
    /// `$request_uri`.
    UrlAsSent,
    /// The file does not say, so a key is taken for a path unless it has a query.
    Unknown,
}

/// The statements that open a `map`.
fn maps_in(text: &str) -> impl Iterator<Item = Statement> {
    let is_map = |it: &Statement| it.end == End::OpensBlock && it.word(0) == "map" && it.word(2).starts_with('$');
    Statements::new(if text.contains('{') { text } else { "" }).filter(is_map)
}

/// Whether the file is for `directives::read`, and not for `read`. A map of anything but the URL is no redirect list.
pub fn has_directives_alone(text: &str) -> bool {
    let is_of_urls = |map: Statement| Subject::read(&map.word(1).replace(['{', '}'], "")).is_some();
    directives::are_in(text) && !maps_in(text).any(is_of_urls) && !opens_as_sheet(text)
}

pub fn read(list: &mut List<'_, '_>) -> Option<()> {
    let text = list.text();
    let has_block = maps_in(text).next().is_some();
    if list.named_format.is_none() && (!(has_block || has_bare_rows(text)) || opens_as_sheet(text)) {
        return None;
    }
    let Outline { maps, usages } = if has_block { Outline::of_blocks(list) } else { Outline::of_rows(text) };
    let mut unused: HashMap<&str, &Map> = HashMap::new();
    for map in &maps {
        if let Some(earlier) = unused.insert(&map.variable, map) {
            list.remark(earlier.line, Remark::warning("left this map out: a later one sets the same variable"));
        }
    }
    // Maps apply in the order of their uses.
    for usage in &usages {
        match (unused.remove(usage.variable.as_str()), Action::read(&usage.statement, &usage.variable)) {
            (Some(map), Ok(action)) if Subject::read(&map.subject).is_some() => read_map(map, &action, list),
            _ if may_refuse(&usage.statement) => list.remark(usage.statement.line, not_read(&usage.statement)),
            (None, _) => list.remark(usage.statement.line, not_read(&usage.statement)),
            (Some(map), Ok(action)) => read_map(map, &action, list),
            (Some(_), Err(remark)) => list.remark(usage.statement.line, remark),
        }
    }
    for map in maps.iter().filter(|map| unused.get(map.variable.as_str()).is_some_and(|it| std::ptr::eq(*it, *map))) {
        let is_target = |row: &Statement| is_url(row.word(1)) || row.word(1).starts_with("$scheme");
        if map.subject.is_empty() || (usages.is_empty() && map.rows.iter().any(is_target)) {
            read_map(map, &Action::usual(), list);
        } else {
            list.remark(map.line, Remark::warning("left this map out: nothing here redirects by it"));
        }
    }
    Some(())
}

/// A sheet's rows have no `;`, so to nginx they are all one statement, and two stray rows of a map would outnumber them.
/// Spaces and tabs are not tried as separators, since such rows could be rows of a map that lack their `;`.
fn opens_as_sheet(text: &str) -> bool {
    let is_of_nginx = |cell: &String| cell.contains(';') || (is_url(cell) && cell.contains([' ', '\t']));
    [b',', b';', b'|'].into_iter().any(|separator| {
        let opening: Vec<Row> = rows(text, separator).take(OPENING_ROWS).collect();
        2 * opening.iter().filter(|row| row.is_entry() && !row.cells.iter().any(is_of_nginx)).count() > opening.len()
    })
}

fn has_bare_rows(text: &str) -> bool {
    let is_row = |it: &Statement| {
        let key = it.word(0);
        let has_key = key.starts_with(['/', '~']) || key == "default" || is_url(key) || starts_with_host(key);
        let has_value = is_url(it.word(1))
            || it.word(1).is_empty()
            || it.word(1).starts_with('$')
            || it.word(1).parse::<u16>().is_ok();
        it.end == End::Semicolon && it.words.len() == 2 && has_key && has_value && !it.word(0).ends_with(',')
    };
    let is_parameter = |it: &Statement| matches!(it.word(0), "hostnames" | "volatile");
    let sample: Vec<Statement> = Statements::new(text).take(SAMPLE_ROWS).filter(|it| !is_parameter(it)).collect();
    let lines = || filled_lines(text).take(SAMPLE_ROWS).map(|(_, line)| line);
    let alone = lines().filter(|line| Statements::new(line).next().is_some_and(|it| is_row(&it))).count();
    // In a sheet, a semicolon has more of its row after it.
    let first_row = text.lines().map(str::trim).find(|line| line.starts_with(['/', '~', '"', '\'']));
    let is_sheet = first_row.is_some_and(|line| {
        line.split(';').next().is_some_and(|it| !it.trim().contains([' ', '\t'])) && line.contains(';')
    });
    // A row that lacks its `;` spoils the next row too, unless the lines are taken one by one.
    let are_most = |rows: usize, all: usize| 2 * rows >= all.max(1);
    !is_sheet
        && (are_most(sample.iter().filter(|it| is_row(it)).count(), sample.len()) || are_most(alone, lines().count()))
}

impl Part {
    fn has_query(self) -> bool {
        matches!(self, Self::PathAndQuery | Self::UrlAsSent)
    }

    fn spelling(self) -> Spelling {
        match self {
            Self::Path | Self::PathAndQuery => Spelling::Decoded,
            Self::UrlAsSent => Spelling::AsSent,
            Self::Unknown => Spelling::Either,
        }
    }
}

impl Subject {
    fn read(text: &str) -> Option<Self> {
        let after_scheme = text.strip_prefix("$scheme://");
        let text = after_scheme.unwrap_or(text);
        let after_host = ["$host", "$http_host", "$server_name"].iter().find_map(|host| text.strip_prefix(host));
        let part = match after_host.unwrap_or(text) {
            "" if after_host.is_none() => Part::Unknown,
            "$uri" | "$document_uri" => Part::Path,
            "$uri$is_args$args" => Part::PathAndQuery,
            "$request_uri" => Part::UrlAsSent,
            _ => return None,
        };
        Some(Self { has_scheme: after_scheme.is_some(), has_host: after_host.is_some(), part })
    }
}

/// Plain keys come first wherever they stand, then patterns in their order, and then the default.
fn read_map(map: &Map, action: &Action, list: &mut List<'_, '_>) {
    let Some(subject) = Subject::read(&map.subject) else {
        let cause =
            format_args!("left this map out: it is of {}, and not of $uri or $request_uri", Quoted(&map.subject));
        return list.remark(map.line, Remark::warning(cause));
    };
    let (mut plain, mut patterns, mut default) = (Vec::new(), Vec::new(), Vec::new());
    for row in &map.rows {
        let (routes, route) = match (row.word(0), row.words.len(), row.end) {
            ("volatile" | "hostnames", 1, End::Semicolon) => continue,
            (_, _, End::OpensBlock) => (&mut plain, Err(Remark::error("a pattern with a { needs quotes"))),
            (_, 0 | 1 | 3.., _) | (_, _, End::Missing | End::ClosesBlock) => {
                (&mut plain, Err(Remark::error("a row of a map is a key, a value and a ;")))
            }
            ("include", ..) => {
                let cause = format_args!("{} is not opened; put its rows in place of this one", Quoted(row.word(1)));
                (&mut plain, Err(Remark::warning(cause)))
            }
            ("default", ..) if matches!(row.word(1), "" | "0" | "$uri" | "$request_uri") => continue,
            ("default", ..) => (&mut default, for_any(row.word(1), action)),
            (key, ..) => match key.strip_prefix('~') {
                Some(pattern) => (&mut patterns, for_pattern(pattern, row.word(1), subject, action)),
                None => (&mut plain, for_key(key, row.word(1), subject, action)),
            },
        };
        routes.push((row.line, route));
    }
    // A row without a value matters only where it keeps a request from a later row.
    if patterns.is_empty() && default.is_empty() {
        plain.retain(|(_, route)| !matches!(route, Ok(Route { answer: Answer::Forward, .. })));
    }
    plain.into_iter().chain(patterns).chain(default).for_each(|(line, route)| list.add(line, route));
}

fn no_captures(name: &str) -> Option<String> {
    name.parse::<usize>().ok().map(|_| String::new())
}

fn for_any(value: &str, action: &Action) -> Result<Route, Remark> {
    let (answer, keeps_query) = action.answer(value, &no_captures)?;
    Ok(Route::new(
        Site::default(),
        RowSource::Pattern { path: None, test: None, normalizes_path: false },
        answer,
        keeps_query,
    ))
}

fn for_key(key: &str, value: &str, subject: Subject, action: &Action) -> Result<Route, Remark> {
    let key = key.strip_prefix('\\').unwrap_or(key);
    let (site, url) = match subject {
        _ if key.contains('#') => return Err(Remark::left_out("a browser never sends what follows a #")),
        Subject { part: Part::Path, .. } if key.contains('?') => {
            return Err(Remark::left_out("$uri has no query, so nginx never matches it"));
        }
        Subject { has_host: true, has_scheme: false, .. } => split_after_host(key).map_err(never_matched)?,
        Subject { part: Part::Unknown, .. } if starts_with_host(key) => split_after_host(key).map_err(never_matched)?,
        Subject { has_host: false, part, .. } if !(key.starts_with('/') || part == Part::Unknown && is_url(key)) => {
            return Err(Remark::left_out("its key does not start with /, so nginx never matches it"));
        }
        _ => Site::split(key).map_err(never_matched)?,
    };
    let exact = Exact { url, ignores_case: true, is_whole_url: subject.part.has_query(), ..Exact::default() };
    let (answer, keeps_query) = action.answer(value, &no_captures)?;
    Ok(Route::new(site, RowSource::Exact(exact), answer, keeps_query))
}

fn split_after_host(key: &str) -> Result<(Site, String), Remark> {
    Site::split(&format!("http://{key}")).map(|(site, url)| (Site { scheme: None, ..site }, url))
}

/// nginx loads a map with any key.
fn never_matched(cause: Remark) -> Remark {
    Remark::left_out(format_args!("nginx never matches its key: {}", cause.message))
}

fn for_pattern(written: &str, value: &str, subject: Subject, action: &Action) -> Result<Route, Remark> {
    let (ignores_case, written) = written.strip_prefix('*').map_or((false, written), |rest| (true, rest));
    let (host, written) = match host_pattern::split(written).filter(|_| !subject.has_scheme) {
        Some((host, path)) if subject.has_host || (subject.part == Part::Unknown && host_pattern::is_a_name(&host)) => {
            (Some(RowPattern::new(&host, ignores_case, Spelling::AsSent)?), path)
        }
        _ if subject.has_host => return Err(Remark::left_out("it is not clear where its pattern's host ends")),
        _ => (None, written.into()),
    };
    let pattern = RowPattern::new(&written, ignores_case, subject.part.spelling())?;
    let is_of_url = subject.part.has_query() || (subject.part == Part::Unknown && written.contains(r"\?"));
    let in_host = host.as_ref().map_or(0, RowPattern::group_count);
    let capture = |name: &str| {
        let number = name.parse::<usize>().ok();
        let of_host = number.or_else(|| host.as_ref()?.group_named(name)).filter(|it| (1..=in_host).contains(it));
        if let Some(group) = of_host {
            return Some(format!("{HOST_TEST}.{group}"));
        }
        Some(match number.map(|it| it.saturating_sub(in_host)).or_else(|| pattern.group_named(name))? {
            group if group > pattern.group_count() => String::new(),
            group if is_of_url => format!("{URL_TEST}.{group}"),
            group => group.to_string(),
        })
    };
    let (answer, keeps_query) = action.answer(value, &capture)?;
    let source = if is_of_url { pattern.in_url(pattern.source()) } else { pattern.in_path() };
    // A pattern for the whole URL has dealt with the query, unless the file says otherwise.
    let keeps_query = keeps_query && !(is_of_url && action.is_assumed);
    let conditions = host.as_ref().map(RowPattern::in_host).unwrap_or_default();
    Ok(Route { doubt: pattern.doubt, conditions, ..Route::new(Site::default(), source, answer, keeps_query) })
}

#[cfg(test)]
mod tests {
    use crate::cli::check_file;

    #[test]
    fn a_sheet_with_stray_lines_of_a_map_keeps_its_rows() {
        for separator in [",", ";", "|"] {
            for stray in ["/y /z;\n~^/c /d;", "x;\nmap $uri $a { /y /z; }"] {
                let sheet = format!("from,to\n/a,/1\n/b,/2\n/c,/3\n/d,/4\n{stray}").replace(',', separator);
                assert_eq!(check_file("list", sheet.as_bytes())[..4], [2, 3, 4, 5], "{sheet}");
            }
        }
    }

    #[test]
    fn separators_in_the_rows_of_a_map_make_no_sheet() {
        for map in ["/a,/b /c;", "~^(/a|/b|/c|x)$ /d; # e", "/a /b;/c /d;", "/a\t/b;\t/c\t/d;", "/a /b\n/c /d\n/e /f;"]
        {
            assert!(!super::opens_as_sheet(map), "{map}");
        }
    }
}
