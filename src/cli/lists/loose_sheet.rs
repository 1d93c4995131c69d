//! A sheet whose sources take more spellings than the written one, by `--setting`.

use std::cmp::Reverse;

use super::list::List;
use super::remark::Remark;
use super::route::{Answer, Exact, Route, RowSource, Site, parameter_tests};
use super::target::Target;
use crate::cli::input::{File, Tree};
use crate::config::RedirectEntry;

/// `entries` are the rows as entries of the table, and `settings` are in the order of `Inputs::SHEET_SETTINGS`.
pub fn read(entries: &[Tree], settings: [bool; 3], file: &mut File<'_>) -> Tree {
    let (mut list, mut routes) = (List::new(file, None), Vec::new());
    for entry in entries {
        let typed = serde_json::from_value(entry.to_value()).map_err(Remark::error);
        match typed.and_then(|typed| route(typed, settings)) {
            Ok(route) => routes.push((entry.location.line, route)),
            Err(remark) => list.remark(entry.location.line, remark),
        }
    }
    // As in the table, a row with a query wins, and then one with a host.
    routes.sort_by_key(|(_, route)| (Reverse(route.conditions.len()), route.site.host.is_none()));
    routes.into_iter().for_each(|(line, route)| list.add(line, Ok(route)));
    list.finish()
}

fn route(
    entry: RedirectEntry,
    [ignores_case, ignores_trailing_slash, ignores_others]: [bool; 3],
) -> Result<Route, Remark> {
    let (url, conditions) = match entry.from.split_once('?').filter(|_| ignores_others) {
        Some((path, query)) => (path.into(), parameter_tests(query, ignores_case)),
        None => (entry.from, Vec::new()),
    };
    let status = entry.status.unwrap_or(301);
    let answer = match entry.to {
        Some(to) => Answer::redirect(status, Target::literal(&to)?)?,
        None => Answer::Status(status),
    };
    let source = RowSource::Exact(Exact { url, ignores_case, ignores_trailing_slash, is_whole_url: false });
    let route = Route::new(Site { host: entry.host, ..Site::default() }, source, answer, conditions.is_empty());
    Ok(Route { conditions, ..route })
}
