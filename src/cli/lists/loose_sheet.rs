//! A sheet whose sources take more spellings than the written one, by `--setting`.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::list::List;
use super::remark::Remark;
use super::route::{Answer, Exact, Route, RowSource, Site, parameter_tests};
use super::target::Target;
use crate::cli::input::{File, Tree};
use crate::config::{Condition, RedirectEntry};
use crate::limits;

const RESPELLING: &str = "this row's target would match its source again, so the row takes only the written spelling";

/// `entries` are the rows as entries of the table, and `settings` are in the order of `Inputs::SHEET_SETTINGS`.
pub fn read(entries: &[Tree], settings: [bool; 3], file: &mut File<'_>) -> Tree {
    let (mut list, mut routes) = (List::new(file, None), Vec::new());
    for entry in entries {
        let typed = serde_json::from_value(entry.to_value()).map_err(Remark::error);
        match typed.and_then(|typed| routes_of(&typed, settings)) {
            Ok(found) => routes.extend(found.into_iter().map(|route| (entry.location.line, route))),
            Err(remark) => list.remark(entry.location.line, remark),
        }
    }
    if let Some(line) = first_past_the_patterns(&routes) {
        let cause = format_args!(
            "ignoreCase with ignoreOtherParameters makes a pattern of each value in a query, and this row is past the limit of {} patterns",
            limits::PATTERNS
        );
        list.remark(line, Remark::error(cause));
        return list.finish();
    }
    // As in the table, a row with the request's own query wins. Then comes the row with the most parameters, then a host.
    let is_whole_query = |route: &Route| matches!(&route.source, RowSource::Exact(exact) if exact.url.contains('?'));
    routes.sort_by_key(|(_, it)| (!is_whole_query(it), Reverse(it.conditions.len()), it.site.host.is_none()));
    routes.into_iter().for_each(|(line, route)| list.add(line, Ok(route)));
    list.finish()
}

/// The engine's own error would name patterns that the user has never written.
fn first_past_the_patterns(routes: &[(usize, Route)]) -> Option<usize> {
    let mut patterns = HashSet::new();
    routes.iter().find_map(|(line, route)| {
        patterns.extend(route.conditions.iter().filter_map(|test| test.regex.as_ref()));
        (patterns.len() > limits::PATTERNS).then_some(*line)
    })
}

/// The row as written, which stays in the table, and with `ignoreOtherParameters` a rule for its other queries.
fn routes_of(entry: &RedirectEntry, [case, slash, others]: [bool; 3]) -> Result<Vec<Route>, Remark> {
    let route = |url: &str, conditions: Vec<Condition>| {
        let status = entry.status.unwrap_or(301);
        let answer = match &entry.to {
            Some(to) => Answer::redirect(status, Target::literal(to)?)?,
            None => Answer::Status(status),
        };
        let exact = Exact { url: url.into(), ignores_case: case, ignores_trailing_slash: slash, is_whole_url: false };
        let site = Site { host: entry.host.clone(), ..Site::default() };
        let route = Route::new(site, RowSource::Exact(exact), answer, conditions.is_empty());
        Ok(Route { conditions, ..route })
    };
    let mut written: Route = route(&entry.from, Vec::new())?;
    if matches!(&written.source, RowSource::Exact(it) if (it.ignores_case, it.ignores_trailing_slash) != (case, slash))
    {
        written.doubt = Some(Remark::notice(RESPELLING));
    }
    let Some((path, query)) = entry.from.split_once('?').filter(|_| others) else { return Ok(vec![written]) };
    let tests = parameter_tests(query, case);
    if let Answer::Redirect(_, target) = &written.answer
        && target.stays_on(entry.host.as_deref())
        && entry.to.as_deref().is_some_and(|to| has_parameters(to, &tests, case))
        && target.path.split('?').next() == Target::literal(path)?.path.split('?').next()
    {
        return Ok(vec![Route { doubt: Some(Remark::notice(RESPELLING)), ..written }]);
    }
    let wider = (!tests.is_empty()).then(|| route(path, tests)).transpose()?;
    Ok([written].into_iter().chain(wider).collect())
}

fn has_parameters(url: &str, tests: &[Condition], ignores_case: bool) -> bool {
    let query = url.split('#').next().and_then(|url| url.split_once('?')).map_or("", |(_, query)| query);
    let present = parameter_tests(query, ignores_case);
    tests.iter().all(|test| present.contains(test))
}
