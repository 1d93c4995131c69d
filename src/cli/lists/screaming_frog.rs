//! The exports of the Screaming Frog SEO Spider: what a site answered when it was crawled.

use std::collections::{HashMap, HashSet};

use super::list::List;
use super::remark::Remark;
use super::route::{Answer, Exact, Route, RowSource, Site};
use super::table::{Record, Table};
use super::target::Target;
use crate::http::scheme::Scheme;

const SIGNATURES: [&[&str]; 5] = [
    &["address", "statuscode", "redirecturl"],
    &["address", "statuscode", "redirecturi"],
    &["address", "statuscode1", "redirecturl1"],
    &["address", "statuscode1", "redirecturi1"],
    &["type", "source", "destination", "anchor", "statuscode"],
];

/// One answer that the crawler got.
struct Hop<'h> {
    line: usize,
    address: &'h str,
    status: u16,
    kind: &'h str,
    target: &'h str,
}

pub fn read(list: &mut List<'_, '_>) -> Option<()> {
    let table = Table::with_header(list, &SIGNATURES)?;
    if !table.has("address") {
        let cause = "this is Screaming Frog's list of links, whose sources are the pages that hold them; \
            export the tab Response Codes, or the report Redirects";
        list.remark(table.header.as_ref().map_or(0, |header| header.line), Remark::error(cause));
        return Some(());
    }
    // A sheet can have the same header, but a crawl has full URLs only.
    if table.records().any(|record| record.cell("address").starts_with('/')) {
        return None;
    }
    let (columns, mut hops) = (hop_columns(&table), Vec::new());
    for record in table.records() {
        match read_hops(record, &columns) {
            Ok(more) => hops.extend(more),
            Err(remark) => list.remark(record.line(), remark),
        }
    }
    // A report has a row for each link to an address, and chains share their ends.
    let mut seen = HashSet::new();
    hops.retain(|hop| seen.insert((hop.address, hop.status, hop.target)));
    let mut visits: HashMap<&str, HashSet<Option<bool>>> = HashMap::new();
    for url in hops.iter().flat_map(|hop| [hop.address, hop.target]) {
        let (scheme, rest) = without_scheme(url);
        visits.entry(rest).or_default().insert(scheme.map(|scheme| scheme == Scheme::Https));
    }
    for hop in &hops {
        let has_twin = visits.get(without_scheme(hop.address).1).is_some_and(|schemes| schemes.len() > 1);
        list.add(hop.line, route(hop, has_twin));
    }
    Some(())
}

fn without_scheme(url: &str) -> (Option<Scheme>, &str) {
    url.split_once("://").map_or((None, url), |(scheme, rest)| (Scheme::parse(scheme.as_bytes()), rest))
}

/// The names of the status, the kind and the target of each hop. A report of chains numbers them.
fn hop_columns(table: &Table) -> Vec<[String; 3]> {
    let columns = |number: String| {
        let target =
            ["url", "uri"].map(|word| format!("redirect{word}{number}")).into_iter().find(|it| table.has(it))?;
        Some([format!("statuscode{number}"), format!("redirecttype{number}"), target])
    };
    // No browser follows a longer chain.
    let numbered = || (1..=20).map_while(|number: u8| columns(number.to_string())).collect();
    columns(String::new()).map_or_else(numbered, |only| vec![only])
}

fn read_hops<'r>(record: Record<'r>, columns: &[[String; 3]]) -> Result<Vec<Hop<'r>>, Remark> {
    record.check_width()?;
    let (mut address, mut hops) = (record.url("address")?, Vec::new());
    for [status, kind, target] in columns {
        let target = record.url(target)?;
        // A request that failed has the status 0.
        let has_no_answer = record.cell(status) == "0" || (record.cell(status).is_empty() && target.is_empty());
        let status = if has_no_answer { 0 } else { record.status(status)? };
        hops.push(Hop { line: record.line(), address, status, kind: record.cell(kind), target });
        if target.is_empty() {
            break;
        }
        address = target;
    }
    Ok(hops)
}

/// The row applies to both schemes, unless it `has_twin`: the crawl met the same URL under the other scheme too.
fn route(hop: &Hop<'_>, has_twin: bool) -> Result<Route, Remark> {
    let answer = match (hop.status, hop.target) {
        _ if hop.kind.to_ascii_lowercase().contains("hsts") => {
            return Err(Remark::notice("skipped this row: for HSTS the browser redirects itself"));
        }
        (404 | 410 | 451, "") => Answer::Status(hop.status),
        (301..=303 | 307 | 308, target) => Answer::redirect(hop.status, Target::literal(target)?)?,
        (_, "") => return Err(Remark::notice("skipped this row, which is neither a redirect nor a 404, 410 or 451")),
        (status, _) => {
            return Err(Remark::left_out(format_args!(
                "it has a target, but the status {status}; give it a status such as 301"
            )));
        }
    };
    let (site, url) = Site::split(hop.address)?;
    let site = Site { scheme: site.scheme.filter(|_| has_twin), ..site };
    // If the source `/a` took any query, a redirect to `/a?b` would loop.
    let is_whole_url = hop.target.split_once('?').is_some_and(|(path, _)| path == hop.address);
    Ok(Route::new(site, RowSource::Exact(Exact { url, is_whole_url, ..Exact::default() }), answer, true))
}
