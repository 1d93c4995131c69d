//! Cloudflare's Bulk Redirects, in CSV. The most specific row wins, wherever it stands.

use std::cmp::Reverse;

use super::columns::{Row, is_gone, is_url, starts_with_host, status};
use super::list::List;
use super::remark::Remark;
use super::route::{Answer, Exact, Route, RowSource, Site};
use super::table::{Record, Table};
use super::target::{Target, Template};
use crate::cli::arguments::Format;
use crate::config::{Condition, PathMatch, RedirectEntry, RequestPart};
use crate::http::escape::{self, UNUSUAL};
use crate::pattern;

/// The columns in their order. Cloudflare takes the file without a header.
const COLUMNS: [&str; 7] = [
    "sourceurl",
    "targeturl",
    "statuscode",
    "preservequerystring",
    "includesubdomains",
    "subpathmatching",
    "preservepathsuffix",
];

pub fn read(list: &mut List<'_, '_>) -> Option<()> {
    let signatures: [&[&str]; 3] = [&["preservequerystring"], &["includesubdomains"], &["subpathmatching"]];
    // Many sheets have the columns `Source URL` and `Target URL`, but only this list has sources like `example.com/a`.
    let by_bare_hosts = |list: &mut List<'_, '_>| {
        if list.named_format.is_some() {
            return Table::with_header(list, &[&["sourceurl", "targeturl"], &["source", "target"]]);
        }
        let table = Table::with_header(list, &[&["sourceurl", "targeturl"]])?;
        let bare: Vec<usize> =
            table.records().filter(|record| starts_with_host(record.cell("sourceurl"))).map(Record::line).collect();
        if let ([only], Some(_)) = (bare.as_slice(), table.records().nth(1)) {
            list.warn_of_guess(*only, Format::CloudflareBulk, Format::Sheet);
        }
        let has_path = table.records().any(|record| record.cell("sourceurl").starts_with('/'));
        (!bare.is_empty() && !has_path).then_some(table)
    };
    let table = Table::with_header(list, &signatures)
        .or_else(|| Table::without_header(list, Format::CloudflareBulk, &COLUMNS, is_shaped, is_telling))
        .or_else(|| by_bare_hosts(list))?;
    // People add a header to make the file readable, often with shorter names.
    let url_columns = [["sourceurl", "source"], ["targeturl", "target"], ["statuscode", "status"]];
    let columns = url_columns.map(|[name, short]| if table.has(short) && !table.has(name) { short } else { name });
    table.warn_of_other_columns(list, &[&COLUMNS[..], &columns].concat());
    let mut rows = Vec::new();
    for record in table.records() {
        match route(record, columns) {
            Ok((length, route)) => rows.push((length, record.line(), route)),
            Err(remark) => list.remark(record.line(), remark),
        }
    }
    rows.sort_by_key(|(subpath_length, _, Route { site, .. })| {
        let host_length = site.host.as_ref().filter(|_| site.has_subdomains).map(String::len);
        (subpath_length.map(Reverse), host_length.map(Reverse), site.scheme.is_none())
    });
    rows.into_iter().for_each(|(_, line, route)| list.add(line, Ok(route)));
    Some(())
}

fn is_shaped(row: &Row) -> bool {
    let is_full_url = |cell: &str| is_url(cell) && !cell.starts_with('/');
    (starts_with_host(row.cell(0)) || is_full_url(row.cell(0)))
        && (is_full_url(row.cell(1)) || is_gone(row.cell(2)))
        && (row.cell(2).is_empty() || status(row.cell(2)).is_some())
}

/// Whether only this list can have the row. Two full URLs and a status could be in any sheet.
fn is_telling(row: &Row) -> bool {
    let is_switch = |cell: &String| cell.eq_ignore_ascii_case("true") || cell.eq_ignore_ascii_case("false");
    !is_url(row.cell(0)) || row.cells.iter().skip(3).any(is_switch)
}

/// The route, and the length of its path if the row also takes the paths below that path.
fn route(record: Record<'_>, [source, target, status]: [&str; 3]) -> Result<(Option<usize>, Route), Remark> {
    record.check_width()?;
    let (site, path) = split_source(record.url(source)?)?;
    let site = Site { has_subdomains: record.switch("includesubdomains")?, ..site };
    let (target, status) = (record.url(target)?, record.status(status)?);
    let (takes_subpaths, keeps_suffix) = (record.switch("subpathmatching")?, record.switch("preservepathsuffix")?);
    let length = takes_subpaths.then_some(path.len());
    let has_no_target = RedirectEntry::STATUSES_WITHOUT_TARGET.contains(&status);
    let (source, answer) = match (takes_subpaths, keeps_suffix) {
        (false, _) if has_no_target => (exact(path), Answer::Status(status)),
        (true, _) if has_no_target => (below(&path), Answer::Status(status)),
        (false, _) => (exact(path), Answer::redirect(status, Target::literal(target)?)?),
        (true, false) => (below(&path), Answer::redirect(status, Target::literal(target)?)?),
        (true, true) => {
            let (source, target) = with_suffix(&path, target)?;
            (source, Answer::redirect(status, target)?)
        }
    };
    Ok((length, Route::new(site, source, answer, record.switch("preservequerystring")?)))
}

/// A source without a scheme takes both.
fn split_source(source: &str) -> Result<(Site, String), Remark> {
    if source.contains('?') {
        return Err(Remark::error("Cloudflare takes no query in a source"));
    }
    if source.contains('*') {
        return Err(Remark::error("Cloudflare takes no * in a source; use the columns for subdomains and subpaths"));
    }
    if is_url(source) && !source.starts_with('/') {
        return Site::split(source);
    }
    if source.is_empty() || source.starts_with('/') {
        return Err(Remark::error("the source must start with a host"));
    }
    let (site, path) = Site::split(&format!("https://{source}"))?;
    Ok((Site { scheme: None, ..site }, path))
}

fn exact(url: String) -> RowSource {
    RowSource::Exact(Exact { url, ..Exact::default() })
}

fn below(path: &str) -> RowSource {
    // A `prefix` of `/a/` takes `/a` as well.
    let bare = path.strip_suffix('/').filter(|bare| !bare.is_empty());
    let test = bare.map(|bare| Condition::request(RequestPart::Path).equals(&escape::text(bare, UNUSUAL)).negated());
    RowSource::path(PathMatch { prefix: Some(path.into()), ..PathMatch::default() }, test)
}

/// The rest of the request's path follows the target's, with one slash between them.
fn with_suffix(path: &str, target: &str) -> Result<(RowSource, Target), Remark> {
    let (start, end) = target.split_at(target.find(['?', '#']).unwrap_or(target.len()));
    let is_root = start.trim_end_matches('/').matches('/').count() == 2;
    let is_folder = start.ends_with('/') || is_root;
    // A configuration may have only so many patterns, so a `prefix` is used if the slashes at both ends agree.
    if end.is_empty() && (path.ends_with('/') == is_folder || is_root) {
        return Ok((below(path), Target { is_prefix: true, ..Target::literal(target)? }));
    }
    let literal = pattern::escape(&escape::text(path, UNUSUAL));
    let regex = match (path.ends_with('/'), is_folder) {
        (true, true) => format!("^{literal}(.*)$"),
        (false, true) => format!("^{literal}(?:/(.*))?$"),
        (false, false) => format!("^{literal}(/.*)?$"),
        (true, false) => format!("^{}(?:/|(/.+))$", literal.trim_end_matches('/')),
    };
    let mut template = Template::literal(start);
    template.push_variable("1");
    template.push_text(end);
    Ok((RowSource::regex(regex), Target::new(template)?))
}
