//! Decides which rows can go in the table. The table is searched before any rule, so a row must be a rule too
//! if an earlier rule could take its requests.

use std::collections::HashMap;

use super::route::{Exact, Route, RowSource};
use crate::config::{Config, Example, Match, RedirectEntry, Respond, Rule};
use crate::engine::rules::rule_set::RuleSet;
use crate::http::escape::canonical;
use crate::pattern::Patterns;
use crate::problem::Problems;
use crate::simulate::ExampleRequest;

/// Stands for every host, in the request for a row that names none.
const EVERY_HOST: &str = "every-host.invalid";

pub enum Placement {
    Table(RedirectEntry),
    Rules,
    /// With the line of the row that takes all its requests.
    Shadowed {
        by: usize,
    },
}

/// A placement for each route. The routes come with their lines, in the order in which their product tries them.
pub fn placements(routes: &[(usize, Route)]) -> Vec<Placement> {
    let entries: Vec<Option<RedirectEntry>> = routes.iter().map(|(_, route)| route.entry()).collect();
    let last_entry = entries.iter().rposition(Option::is_some).unwrap_or(0);
    let of_rules = routes.iter().zip(&entries).enumerate().take(last_entry).filter(|(_, (_, entry))| entry.is_none());
    let rivals = Rivals::new(of_rules.map(|(position, ((line, route), _))| Rival { position, line: *line, route }));
    let mut for_any_host = HashMap::new();
    let mut placements = Vec::with_capacity(routes.len());
    for (position, ((line, route), entry)) in routes.iter().zip(entries).enumerate() {
        let (RowSource::Exact(exact), Some(entry)) = (&route.source, entry) else {
            placements.push(Placement::Rules);
            continue;
        };
        // In the table, an entry with a host would beat an earlier entry that has no host.
        if entry.host.is_none() {
            for_any_host.entry(exact).or_insert(*line);
        }
        placements.push(match for_any_host.get(exact).filter(|_| entry.host.is_some()) {
            Some(&by) => Placement::Shadowed { by },
            None => rivals.placement(position, route, exact).unwrap_or(Placement::Table(entry)),
        });
    }
    placements
}

struct Rival<'r> {
    position: usize,
    line: usize,
    route: &'r Route,
}

/// The rows that are rules, compiled without their conditions so that the engine's index finds them.
struct Rivals<'r> {
    rivals: Vec<Rival<'r>>,
    rule_set: RuleSet,
}

impl<'r> Rivals<'r> {
    fn new(rivals: impl Iterator<Item = Rival<'r>>) -> Self {
        let rivals: Vec<Rival<'_>> = rivals.collect();
        let rule = |Rival { route, .. }: &Rival<'_>| {
            let (path, test) = route.source.matched();
            let mut hosts = route.site.hosts();
            hosts.extend((!hosts.is_empty()).then(|| EVERY_HOST.into()));
            let matches = Match { hosts, path, when: test.map(Box::new), ..Match::default() };
            let respond = Respond { status: 200, ..Respond::default() };
            Rule { matches: Some(matches), respond: Some(respond), compat: route.source.compat(), ..Rule::default() }
        };
        let config = Config { rules: rivals.iter().map(rule).collect(), ..Config::default() };
        // The same mistakes are found again, with their lines, when the whole configuration loads.
        Self { rivals, rule_set: RuleSet::compile(config, &mut Patterns::default(), &mut Problems::default()) }
    }

    /// `None` if no earlier rule takes any of the row's requests.
    fn placement(&self, position: usize, route: &Route, exact: &Exact) -> Option<Placement> {
        self.rivals.first().filter(|first| first.position < position)?;
        let host = route.site.host.as_deref().unwrap_or(EVERY_HOST);
        let taker = |url: &String| {
            let url = format!("http://{host}{}", String::from_utf8_lossy(&canonical(url.as_bytes())));
            let request = ExampleRequest::new(&Example { url, ..Example::default() }, &self.rule_set).ok()?;
            let id = *self.rule_set.decide(&request, None).rules.first()?;
            self.rivals.get(id).filter(|rival| rival.position < position)
        };
        let spellings = exact.spellings();
        let takers: Vec<&Rival<'_>> = spellings.iter().filter_map(taker).collect();
        let by = takers.first()?.line;
        let takes_all = |rival: &&Rival<'_>| rival.route.conditions.is_empty() && rival.route.site.covers(&route.site);
        let is_shadowed = takers.len() == spellings.len() && takers.iter().all(takes_all);
        Some(if is_shadowed { Placement::Shadowed { by } } else { Placement::Rules })
    }
}
