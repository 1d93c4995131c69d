//! The `map` and `geo` blocks of the controller's `http` block. Each that is used runs once, in passes before the host's.
//! One that cannot be translated leaves its variable unknown, which whatever reads that variable reports.

use std::cell::Cell;
use std::cmp::Reverse;

use super::flow::when;
use super::profile::Lookup;
use super::regex::{Fault, Regex};
use super::snippet::access::within;
use super::snippet::variables::{Landing, Names, Variable, built_in, is_name, names_in};
use super::syntax::Directive;
use crate::config::{Condition, Rule};
use crate::engine::expression::template::literal;
use crate::http::address;
use crate::import::node::Node;
use crate::pattern::escape;
use crate::problem::Quoted;

pub const DIRECTIVES: [&str; 2] = ["map", "geo"];
/// Each takes one of a request's variables. Those past the limit are unknown.
const MOST: usize = 32;
const SUBJECT: &str = "map-subject";

/// `profile` is the number of the controller's profile. A block can read the variables of earlier ones.
pub fn read(http: &[Directive], profile: usize, config_map: &Node<'_>) -> Vec<Lookup> {
    let mut lookups: Vec<Lookup> = Vec::new();
    for (position, directive) in http.iter().filter(|it| DIRECTIVES.contains(&it.name.as_str())).enumerate() {
        let node = config_map.with(config_map.value, directive.origin.clone().unwrap_or_default());
        if position == MOST {
            node.warn(format_args!("only the first {MOST} `map` and `geo` blocks are read"));
            break;
        }
        let names = Names::new(Vec::new(), &[], &[], &lookups);
        match translate(directive, profile, &names, &node) {
            Ok(lookup) => lookups.push(Lookup { reads_url: reads_url(directive, &lookups), ..lookup }),
            Err(cause) if directive.line == 0 => node.warn(cause),
            Err(cause) => node.notice(format_args!(
                "line {} of the snippet: {cause}, so this block's variable is unknown",
                directive.line
            )),
        }
    }
    lookups
}

fn reads_url(directive: &Directive, earlier: &[Lookup]) -> bool {
    let values = directive.block.iter().flatten().flat_map(|entry| &entry.arguments);
    let mut names =
        directive.arguments.iter().chain(values).flat_map(|text| names_in(text)).map(str::to_ascii_lowercase);
    names.any(|name| {
        matches!(built_in(&name), Some(Variable::Path | Variable::Captured(_)))
            || earlier.iter().any(|lookup| lookup.name == name && lookup.reads_url)
    })
}

fn translate(directive: &Directive, profile: usize, names: &Names<'_>, node: &Node<'_>) -> Result<Lookup, String> {
    let odd_form = || format!("this form of {} is not implemented", directive.name);
    let (target, subject) = directive.arguments.split_last().ok_or_else(odd_form)?;
    let name = target.strip_prefix('$').map(str::to_ascii_lowercase);
    let name = name.filter(|name| is_name(name) && built_in(name).is_none()).ok_or_else(odd_form)?;
    let variable = format!("map-{profile}-{name}");
    let setting = |name: &str, template: String, test: Option<Condition>| Rule {
        matches: test.map(when),
        variables: [(name.into(), template)].into(),
        origin: directive.origin.clone(),
        ..Rule::default()
    };
    let (mut default, mut entries) = ("", Vec::new());
    for entry in directive.block.as_ref().ok_or_else(odd_form)? {
        match (entry.name.as_str(), entry.arguments.as_slice()) {
            ("volatile", []) => {}
            ("default", [value]) => default = value,
            (key, [value]) if !matches!(key, "include" | "proxy" | "delete") => entries.push((key, value.as_str())),
            (key, _) => return Err(format!("the entry {} is not implemented", Quoted(key))),
        }
    }
    let (mut passes, choices) = match (directive.name.as_str(), subject) {
        ("map", [subject]) => {
            let subject = setting(SUBJECT, names.template(subject, Landing::Request)?, None);
            (vec![vec![subject]], by_text(entries, names, node)?)
        }
        ("geo", []) => (Vec::new(), by_address(entries)?),
        ("geo", [subject]) if subject == "$remote_addr" => (Vec::new(), by_address(entries)?),
        _ => return Err(odd_form()),
    };
    let mut rules: Vec<Rule> = choices.into_iter().map(|(test, value)| setting(&variable, value, Some(test))).collect();
    rules.push(setting(&variable, names.template(default, Landing::Url)?, None));
    passes.push(rules);
    if names.reads_groups() {
        return Err("a numbered group of another pattern is not implemented here".into());
    }
    Ok(Lookup { name, variable, passes, reads_url: false, is_used: Cell::new(false) })
}

type Choices = Result<Vec<(Condition, String)>, String>;

/// Each test with the template for its result. Text, in any letter case, beats patterns.
fn by_text(mut entries: Vec<(&str, &str)>, names: &Names<'_>, node: &Node<'_>) -> Choices {
    let subject = format!("var.{SUBJECT}");
    let read = |pattern: &str, ignores_case: bool| {
        Regex::read(pattern, ignores_case, node).map_err(|(Fault::Invalid(cause) | Fault::Unsupported(cause))| cause)
    };
    entries.sort_by_key(|(key, _)| key.starts_with('~'));
    let choice = |(key, value): (&str, &str)| {
        let Some(pattern) = key.strip_prefix('~') else {
            let regex = read(&format!("^{}$", escape(key.strip_prefix('\\').unwrap_or(key))), true)?;
            return Ok((regex.on_variable(&subject), names.template(value, Landing::Url)?));
        };
        let regex = pattern.strip_prefix('*').map_or_else(|| read(pattern, false), |rest| read(rest, true))?;
        // nginx tries no pattern on an empty text.
        let test = Condition::all(vec![Condition::variable(&subject), regex.on_variable(&subject)]);
        Ok((test, names.template_after(Some((&regex, false)), value, Landing::Url)?))
    };
    entries.into_iter().map(choice).collect()
}

/// The narrowest range wins.
fn by_address(entries: Vec<(&str, &str)>) -> Choices {
    let range = |key: &str| address::range(key).ok_or_else(|| format!("{} is not a range", Quoted(key)));
    let ranges = entries.into_iter().map(|(key, value)| Ok((range(key)?.trunc(), value)));
    let mut ranges: Vec<_> = ranges.rev().collect::<Result<_, String>>()?;
    ranges.sort_by_key(|(range, _)| Reverse(range.prefix_len()));
    let runs = ranges.chunk_by(|one, other| one.1 == other.1).filter_map(|run| {
        let value = literal(run.first()?.1);
        Some((within(run.iter().map(|(range, _)| range.to_string()).collect()), value))
    });
    Ok(runs.collect())
}
