//! The `map` and `geo` blocks of the controller's `http` block. Each that is used runs once, in passes before the host's.
//! One that cannot be translated leaves its variable unknown, which whatever reads that variable reports.

use std::cell::Cell;
use std::cmp::Reverse;

use super::flow::when;
use super::profile::Lookup;
use super::regex::Regex;
use super::snippet::access::within;
use super::snippet::variables::{Landing, Names, built_in, is_name};
use super::syntax::Directive;
use crate::config::{Condition, Rule};
use crate::engine::expression::template::literal;
use crate::http::address;
use crate::import::node::Node;
use crate::pattern::escape;

pub const DIRECTIVES: [&str; 2] = ["map", "geo"];
/// Each takes one of a request's variables. Those past the limit are unknown.
const MOST: usize = 32;
const SUBJECT: &str = "map-subject";

/// `profile` is the number of the controller's profile. A block can read the variables of earlier ones.
pub fn read(http: &[Directive], profile: usize, node: &Node<'_>) -> Vec<Lookup> {
    let mut lookups: Vec<Lookup> = Vec::new();
    for directive in http.iter().filter(|it| DIRECTIVES.contains(&it.name.as_str())).take(MOST) {
        let names = Names::new(Vec::new(), &[], &[], &lookups);
        let lookup = translate(directive, profile, &names, node);
        lookups.extend(lookup);
    }
    lookups
}

fn translate(directive: &Directive, profile: usize, names: &Names<'_>, node: &Node<'_>) -> Option<Lookup> {
    let (target, subject) = directive.arguments.split_last()?;
    let name = target.strip_prefix('$').filter(|name| is_name(name))?.to_ascii_lowercase();
    let variable = built_in(&name).is_none().then(|| format!("map-{profile}-{name}"))?;
    let setting = |name: &str, template: String, test: Option<Condition>| Rule {
        matches: test.map(when),
        variables: [(name.into(), template)].into(),
        origin: directive.origin.clone(),
        ..Rule::default()
    };
    let (mut default, mut entries) = ("", Vec::new());
    for entry in directive.block.as_ref()? {
        match (entry.name.as_str(), entry.arguments.as_slice()) {
            ("volatile", []) => {}
            ("default", [value]) => default = value,
            ("include" | "proxy" | "delete", _) => return None,
            (key, [value]) => entries.push((key, value.as_str())),
            _ => return None,
        }
    }
    let (mut passes, choices) = match (directive.name.as_str(), subject) {
        ("map", [subject]) => {
            let subject = setting(SUBJECT, names.template(subject, Landing::Request).ok()?, None);
            (vec![vec![subject]], by_text(entries, names, node)?)
        }
        ("geo", []) => (Vec::new(), by_address(entries)?),
        ("geo", [subject]) if subject == "$remote_addr" => (Vec::new(), by_address(entries)?),
        _ => return None,
    };
    let mut rules: Vec<Rule> = choices.into_iter().map(|(test, value)| setting(&variable, value, Some(test))).collect();
    rules.push(setting(&variable, names.template(default, Landing::Url).ok()?, None));
    passes.push(rules);
    // No location has set the numbered groups yet.
    (!names.reads_groups()).then(|| Lookup { name, variable, passes, is_used: Cell::new(false) })
}

/// Each test with the template for its result. Text, in any letter case, beats patterns.
fn by_text(mut entries: Vec<(&str, &str)>, names: &Names<'_>, node: &Node<'_>) -> Option<Vec<(Condition, String)>> {
    let subject = format!("var.{SUBJECT}");
    entries.sort_by_key(|(key, _)| key.starts_with('~'));
    let choice = |(key, value): (&str, &str)| {
        let Some(pattern) = key.strip_prefix('~') else {
            let text = key.strip_prefix('\\').unwrap_or(key);
            let regex = Regex::read(&format!("^{}$", escape(text)), true, node).ok()?;
            return Some((regex.on_variable(&subject), names.template(value, Landing::Url).ok()?));
        };
        let (pattern, ignores_case) = pattern.strip_prefix('*').map_or((pattern, false), |rest| (rest, true));
        let regex = Regex::read(pattern, ignores_case, node).ok()?;
        // nginx tries no pattern on an empty text.
        let test = Condition::all(vec![Condition::variable(&subject), regex.on_variable(&subject)]);
        Some((test, names.template_after(Some((&regex, false)), value, Landing::Url).ok()?))
    };
    entries.into_iter().map(choice).collect()
}

/// The narrowest range wins.
fn by_address(entries: Vec<(&str, &str)>) -> Option<Vec<(Condition, String)>> {
    let ranges = entries.into_iter().map(|(key, value)| Some((address::range(key)?.trunc(), value)));
    let mut ranges: Vec<_> = ranges.rev().collect::<Option<_>>()?;
    ranges.sort_by_key(|(range, _)| Reverse(range.prefix_len()));
    let runs = ranges.chunk_by(|one, other| one.1 == other.1).filter_map(|run| {
        let value = literal(run.first()?.1);
        Some((within(run.iter().map(|(range, _)| range.to_string()).collect()), value))
    });
    Some(runs.collect())
}
