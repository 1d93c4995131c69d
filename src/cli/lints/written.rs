//! The native rules as the user wrote them, each part with its place. What importers make is nobody's mistake.

use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::config::{Condition, Edit, RequestEdits, ResponseEdits, Rule, typed};
use crate::limits;
use crate::problem::{Place, Problems, Quoted};

/// The edits for every message come first, as a rule at the top. Each rule is built only when it is asked for.
pub fn rules(config: &Value) -> impl Iterator<Item = (Place, Rule)> {
    let common = Rule {
        request: config.get("request").and_then(read::<RequestEdits>),
        response: config.get("response").and_then(read::<ResponseEdits>),
        ..Rule::default()
    };
    let top = Place::default();
    let owners = [(top.clone(), config)].into_iter().chain(items(config, top.clone(), "groups"));
    let written = owners.flat_map(|(place, owner)| items(owner, place, "rules")).take(limits::RULES);
    [(top, common)].into_iter().chain(written.filter_map(|(place, rule)| Some((place, read(rule)?))))
}

fn items<'v>(owner: &'v Value, place: Place, key: &str) -> impl Iterator<Item = (Place, &'v Value)> + use<'v> {
    placed(owner.get(key).and_then(Value::as_array).map_or(&[][..], Vec::as_slice), place.key(key))
}

/// Its mistakes have been reported by the load, and so has a size that is past the limit.
fn read<T: DeserializeOwned>(value: &Value) -> Option<T> {
    let value = (objects_in(value) <= limits::PART_OBJECTS).then(|| value.clone())?;
    typed::read(value, &Place::default(), &mut Problems::default())
}

fn objects_in(value: &Value) -> usize {
    match value {
        Value::Array(items) => items.iter().map(objects_in).sum(),
        Value::Object(members) => 1 + members.values().map(objects_in).sum::<usize>(),
        _ => 0,
    }
}

pub fn placed<T>(items: &[T], list: Place) -> impl Iterator<Item = (Place, &T)> {
    items.iter().enumerate().map(move |(index, item)| (list.index(index), item))
}

pub fn edits<'r>(rule: &'r Rule, place: &Place) -> Vec<(Place, &'r Edit)> {
    let (request, response) = (rule.request.as_ref(), rule.response.as_ref());
    let lists = [
        ("request", "headers", request.map(|it| &it.headers)),
        ("request", "query", request.map(|it| &it.query)),
        ("request", "cookies", request.map(|it| &it.cookies)),
        ("response", "headers", response.map(|it| &it.headers)),
        ("response", "cookies", response.map(|it| &it.cookies)),
    ];
    let lists = lists.into_iter().filter_map(|(message, key, list)| Some((place.key(message).key(key), list?)));
    lists.flat_map(|(place, list)| placed(list, place)).collect()
}

pub struct Test<'r> {
    pub place: Place,
    pub condition: &'r Condition,
    /// Whether it stands under an odd number of `not`.
    pub is_negated: bool,
}

/// The tests in a rule's `match`.
pub fn guards<'r>(rule: &'r Rule, place: &Place) -> Vec<Test<'r>> {
    let when = rule.matches.as_ref().and_then(|matches| matches.when.as_deref());
    when.map(|when| tests_in(when, place.key("match").key("when"), false)).unwrap_or_default()
}

/// All of a rule's tests.
pub fn tests<'r>(rule: &'r Rule, place: &Place) -> Vec<Test<'r>> {
    let others = placed(&rule.captures, place.key("captures"));
    let of_edits =
        edits(rule, place).into_iter().filter_map(|(place, edit)| Some((place.key("when"), edit.when.as_deref()?)));
    guards(rule, place)
        .into_iter()
        .chain(others.chain(of_edits).flat_map(|(place, it)| tests_in(it, place, false)))
        .collect()
}

pub fn tests_in(condition: &Condition, place: Place, is_negated: bool) -> Vec<Test<'_>> {
    let (key, parts) = match condition {
        Condition { not: Some(part), .. } => return tests_in(part, place.key("not"), !is_negated),
        Condition { all: Some(parts), .. } => ("all", parts),
        Condition { any: Some(parts), .. } => ("any", parts),
        _ => return vec![Test { place, condition, is_negated }],
    };
    placed(parts, place.key(key)).flat_map(|(place, part)| tests_in(part, place, is_negated)).collect()
}

/// The warning for a variable in text that is no template.
pub fn not_expanded(name: &str) -> String {
    format!("{} is taken as it stands: variables are not expanded here", Quoted(&format!("${{{name}}}")))
}

/// The variables of a template, each with its modifiers.
pub fn variables(template: &str) -> impl Iterator<Item = &str> {
    template.split("$$").flat_map(|text| text.split("${").skip(1)).filter_map(|text| Some(text.split_once('}')?.0))
}
