//! Turns a configuration's text into its types, finding every malformed part in one run.

use std::cell::Cell;

use serde::de::DeserializeOwned;
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::json::{self, Members};
use super::{Config, RedirectEntry, VERSION, typed};
use crate::limits;
use crate::problem::{Place, Problems};

/// The well-formed parts of a configuration. Items keep their positions, so that later errors have the right place.
pub fn parse(bytes: &[u8], problems: &mut Problems) -> Config {
    let top = Place::default();
    let Some((Members(members), redirects)) = problems.check(&top, members(bytes)) else { return Config::default() };
    let mut reader = Reader { problems, budget: Cell::new(limits::CONFIG_VALUES) };
    let (mut lists, mut rest) = (Config { redirects, ..Config::default() }, Map::new());
    let mut seen = hashbrown::HashSet::new();
    // The long lists are read an item at a time, which keeps their untyped form out of memory.
    for (key, raw) in &members {
        let place = top.key(key);
        match key.as_str() {
            _ if reader.problems.is_full() => break,
            _ if !seen.insert(key) => reader.problems.error(&place, "this key is given twice"),
            "tests" => {}
            "redirects" => lists.redirects = reader.list(raw, &place, Cost::Free),
            "rules" => lists.rules = reader.list(raw, &place, Cost::Counted),
            "imports" => lists.imports = reader.list(raw, &place, Cost::Counted),
            "groups" => lists.groups = reader.list(raw, &place, Cost::Counted),
            _ => rest.extend(reader.value(raw, &place).map(|value| (key.clone(), value))),
        }
    }
    let rest: Config = typed::read(Value::Object(rest), &top, problems).unwrap_or_default();
    if let Some(version) = rest.version.filter(|version| *version != VERSION) {
        problems.error(&top.key("version"), format_args!("this release reads version {VERSION}, not {version}"));
    }
    Config { redirects: lists.redirects, rules: lists.rules, groups: lists.groups, imports: lists.imports, ..rest }
}

#[derive(Debug, thiserror::Error)]
enum InvalidText {
    #[error("the configuration has {0} bytes; the limit is {limit}", limit = limits::CONFIG_BYTES)]
    TooLarge(usize),
    #[error("the configuration is not UTF-8; `rewright convert` reads other encodings")]
    NotUtf8,
    #[error("the configuration must be a JSON object; `rewright convert` makes one of YAML or a redirect sheet")]
    NotAnObject,
    #[error("the configuration is not valid JSON: {0}")]
    Syntax(#[from] serde_json::Error),
}

/// The redirects come typed and apart from the members, unless something in them needs a closer look.
fn members(bytes: &[u8]) -> Result<(Members<'_>, Vec<RedirectEntry>), InvalidText> {
    if bytes.len() > limits::CONFIG_BYTES {
        return Err(InvalidText::TooLarge(bytes.len()));
    }
    let text = str::from_utf8(bytes).map_err(|_| InvalidText::NotUtf8)?.trim_start_matches('\u{feff}');
    match text.trim_ascii_start().bytes().next() {
        None => Ok((Members(Vec::new()), Vec::new())),
        Some(b'{') => match json::members_and_objects(text, "redirects") {
            Some(parts) => Ok(parts),
            None => Ok((serde_json::from_str(text)?, Vec::new())),
        },
        Some(_) => Err(InvalidText::NotAnObject),
    }
}

#[derive(PartialEq)]
enum Cost {
    Counted,
    Free,
}

struct Reader<'a> {
    problems: &'a mut Problems,
    budget: Cell<usize>,
}

impl Reader<'_> {
    fn value(&mut self, raw: &RawValue, place: &Place) -> Option<Value> {
        let value = json::read_part(raw.get(), &self.budget, place.is_confidential());
        self.problems.check(place, value.map_err(|error| json::cause(&error)))
    }

    fn list<T: DeserializeOwned + Default>(&mut self, raw: &RawValue, place: &Place, cost: Cost) -> Vec<T> {
        let Ok(raws) = serde_json::from_str::<Option<Vec<&RawValue>>>(raw.get()) else {
            self.problems.error(place, "expected a list");
            return Vec::new();
        };
        let raws = raws.unwrap_or_default();
        if cost == Cost::Counted && raws.len() > limits::RULES {
            self.problems.error(place, format_args!("{} items; the limit is {}", raws.len(), limits::RULES));
            return Vec::new();
        }
        let mut items = Vec::with_capacity(raws.len().min(limits::RULES));
        for (index, raw) in raws.into_iter().enumerate() {
            let (place, budget) = (place.index(index), self.budget.get());
            let item = self.value(raw, &place).and_then(|value| typed::read(value, &place, self.problems));
            if item.is_none() {
                self.problems.mark_damaged(&place);
            }
            items.push(item.unwrap_or_default());
            if self.problems.is_full() || self.budget.get() == 0 {
                break;
            }
            if cost == Cost::Free {
                self.budget.set(budget);
            }
        }
        items
    }
}
