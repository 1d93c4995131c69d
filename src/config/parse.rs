//! Turns a configuration's text into its types, finding every malformed part in one run.

use std::cell::Cell;

use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::json::{self, FewMembers, Members};
use super::{Config, Group, Import, RedirectEntry, Rule, VERSION, typed};
use crate::limits;
use crate::problem::{Place, Problems};

/// The well-formed parts of a configuration. Items keep their positions, so that later errors have the right place.
pub fn parse(bytes: &[u8], problems: &mut Problems) -> Config {
    let top = Place::default();
    let Some((members, redirects)) = problems.check(&top, members(bytes)) else { return Config::default() };
    let mut reader = ConfigReader { problems, budget: Cell::new(limits::CONFIG_VALUES), rules: 0 };
    let mut lists = Config { redirects, ..Config::default() };
    // The long lists are read an item at a time, which keeps their untyped form out of memory.
    let rest: Option<Config> = reader.object(members, &top, &mut |reader, key, raw, place| {
        match key {
            "tests" => {}
            "redirects" => lists.redirects = reader.list(raw, place, limits::CONFIG_VALUES, ConfigReader::redirect),
            "rules" => lists.rules = reader.rules(raw, place),
            "imports" => lists.imports = reader.list(raw, place, limits::RULES, ConfigReader::import),
            "groups" => lists.groups = reader.list(raw, place, limits::RULES, ConfigReader::group),
            _ => return Member::Left,
        }
        Member::Taken
    });
    let rest = rest.unwrap_or_default();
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
    Syntax(serde_json::Error),
    #[error("the configuration has {}", json::cause(.0))]
    TooManyKeys(serde_json::Error),
}

/// The redirects come typed and apart from the members, unless something in them needs a closer look.
fn members(bytes: &[u8]) -> Result<(FewMembers<'_>, Vec<RedirectEntry>), InvalidText> {
    if bytes.len() > limits::CONFIG_BYTES {
        return Err(InvalidText::TooLarge(bytes.len()));
    }
    let text = str::from_utf8(bytes).map_err(|_| InvalidText::NotUtf8)?.trim_start_matches('\u{feff}');
    match text.trim_ascii_start().bytes().next() {
        None => Ok((Members(Vec::new()), Vec::new())),
        Some(b'{') => match json::members_and_objects(text, "redirects") {
            Some(parts) => Ok(parts),
            None => match serde_json::from_str(text) {
                Ok(members) => Ok((members, Vec::new())),
                Err(error) if error.is_data() => Err(InvalidText::TooManyKeys(error)),
                Err(error) => Err(InvalidText::Syntax(error)),
            },
        },
        Some(_) => Err(InvalidText::NotAnObject),
    }
}

/// What became of a member that was offered for reading apart from its object.
#[derive(PartialEq)]
enum Member {
    Taken,
    Left,
}

type TakeMember<'t, 'a> = &'t mut dyn FnMut(&mut ConfigReader<'a>, &str, &RawValue, &Place) -> Member;

struct ConfigReader<'a> {
    problems: &'a mut Problems,
    budget: Cell<usize>,
    /// How many the lists so far have held.
    rules: usize,
}

impl<'a> ConfigReader<'a> {
    fn value(&mut self, raw: &RawValue, place: &Place, objects: &Cell<usize>) -> Option<Value> {
        let value = json::read_part(raw.get(), &self.budget, objects, place.is_confidential());
        self.problems.check(place, value.map_err(|error| json::cause(&error)))
    }

    fn item<T: DeserializeOwned>(&mut self, raw: &RawValue, place: &Place) -> Option<T> {
        typed::read(self.value(raw, place, &Cell::new(limits::PART_OBJECTS))?, place, self.problems)
    }

    /// An object of the members that `take` leaves.
    fn object<T: DeserializeOwned>(
        &mut self,
        members: FewMembers<'_>,
        place: &Place,
        take: TakeMember<'_, 'a>,
    ) -> Option<T> {
        let (mut rest, mut seen, known) = (Map::new(), hashbrown::HashSet::new(), typed::keys_of::<T>());
        let objects = Cell::new(limits::PART_OBJECTS);
        for (key, raw) in &members.0 {
            let place = place.key(key);
            match key.as_str() {
                _ if self.problems.is_full() => break,
                _ if !seen.insert(key) => self.problems.error(&place, "this key is given twice"),
                key if take(self, key, raw, &place) == Member::Taken => {}
                key if known.contains(&key) => {
                    rest.extend(self.value(raw, &place, &objects).map(|it| (key.into(), it)))
                }
                // The key is the mistake, whatever stands under it.
                unknown => rest.extend([(unknown.into(), Value::Null)]),
            }
        }
        typed::read(Value::Object(rest), place, self.problems)
    }

    /// An entry does not count towards the values of the whole.
    fn redirect(&mut self, raw: &RawValue, place: &Place) -> Option<RedirectEntry> {
        let budget = self.budget.get();
        let entry = self.item(raw, place)?;
        self.budget.set(budget);
        Some(entry)
    }

    fn import(&mut self, raw: &RawValue, place: &Place) -> Option<Import> {
        // A document stays untyped, so its objects cost no more than its other values.
        let mut value = self.value(raw, place, &Cell::new(limits::CONFIG_VALUES))?;
        // Reading the document with the rest would copy it.
        let document = value.get_mut("document").map(Value::take).unwrap_or_default();
        Some(Import { document, ..typed::read(value, place, self.problems)? })
    }

    fn group(&mut self, raw: &RawValue, place: &Place) -> Option<Group> {
        if !raw.get().starts_with('{') {
            return self.item(raw, place);
        }
        let members =
            self.problems.check(place, serde_json::from_str(raw.get()).map_err(|error| json::cause(&error)))?;
        let mut rules = Vec::new();
        let group = self.object(members, place, &mut |reader, key, raw, place| {
            if key != "rules" {
                return Member::Left;
            }
            rules = reader.rules(raw, place);
            Member::Taken
        })?;
        Some(Group { rules, ..group })
    }

    /// A rule takes hundreds of times the memory of its `{}`, so all rules are counted before they are built.
    fn rules(&mut self, raw: &RawValue, place: &Place) -> Vec<Rule> {
        let count = length(raw).unwrap_or_default();
        if count <= limits::RULES && self.rules + count > limits::RULES {
            let cause = format_args!("more than the limit of {} rules in all", limits::RULES);
            self.problems.error(&Place::top("rules"), cause);
            return Vec::new();
        }
        let rules = self.list(raw, place, limits::RULES, Self::item);
        self.rules += rules.len();
        rules
    }

    fn list<T: Default>(
        &mut self,
        raw: &RawValue,
        place: &Place,
        most: usize,
        read: fn(&mut Self, &RawValue, &Place) -> Option<T>,
    ) -> Vec<T> {
        let raws = match length(raw) {
            None => Err("expected a list".into()),
            Some(count) if count > most => Err(format!("{count} items; the limit is {most}")),
            Some(_) => serde_json::from_str::<Option<Vec<&RawValue>>>(raw.get()).map_err(|error| json::cause(&error)),
        };
        if raws.is_err() {
            self.problems.mark_damaged(place);
        }
        let raws = self.problems.check(place, raws).flatten().unwrap_or_default();
        let mut items = Vec::with_capacity(raws.len().min(limits::RULES));
        for (index, raw) in raws.into_iter().enumerate() {
            let place = place.index(index);
            let item = read(self, raw, &place);
            if item.is_none() {
                self.problems.mark_damaged(&place);
            }
            items.push(item.unwrap_or_default());
            // An item that uses up the last value is no mistake, so the next must be read to be refused.
            if self.problems.is_full() || (self.budget.get() == 0 && self.problems.has_errors()) {
                break;
            }
        }
        items
    }
}

/// The number of items in a list, found without keeping any. `null` has none.
fn length(raw: &RawValue) -> Option<usize> {
    serde_json::from_str::<Option<Vec<IgnoredAny>>>(raw.get()).ok().map(|items| items.map_or(0, |items| items.len()))
}
