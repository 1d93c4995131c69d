//! Reads JSON values within the limits, refusing repeated keys and taking `301.0` for `301`.

use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use crate::limits;
use crate::problem::{holds_secrets, shown_key};

/// Parses one JSON value, drawing on `budget` for each value inside it.
pub fn read(text: &str, budget: &Cell<usize>) -> serde_json::Result<Value> {
    read_part(text, budget, &Cell::new(limits::PART_OBJECTS), false)
}

/// The same for a part of a configuration, which also draws on `objects`. No error quotes from a confidential part.
pub(super) fn read_part(
    text: &str,
    budget: &Cell<usize>,
    objects: &Cell<usize>,
    is_confidential: bool,
) -> serde_json::Result<Value> {
    let mut deserializer = serde_json::Deserializer::from_str(text);
    let value = Strict { depth: 0, budget, objects, is_confidential }.deserialize(&mut deserializer)?;
    deserializer.end()?;
    Ok(value)
}

/// Parses JSON that comes with a message, such as a token's claims or a secret store's answer.
pub fn read_bounded(bytes: &[u8]) -> Option<Value> {
    read(str::from_utf8(bytes).ok()?, &Cell::new(limits::MESSAGE_VALUES)).ok()
}

/// An error's text without the position that serde_json appends.
pub fn cause(error: &serde_json::Error) -> String {
    let text = error.to_string();
    text.rsplit_once(" at line ").map_or(text.as_str(), |(cause, _)| cause).to_owned()
}

/// Istio passes a configuration through a protobuf Struct, in which every number is a double.
pub fn number(value: f64) -> Value {
    if value.fract() == 0.0 && value.abs() < 9e15 { Value::from(value as i64) } else { Value::from(value) }
}

#[derive(Clone, Copy)]
struct Strict<'a> {
    depth: usize,
    budget: &'a Cell<usize>,
    objects: &'a Cell<usize>,
    is_confidential: bool,
}

impl Strict<'_> {
    fn inner(self) -> Self {
        Self { depth: self.depth + 1, ..self }
    }
}

impl<'de> DeserializeSeed<'de> for Strict<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        if self.depth > limits::CONFIG_DEPTH {
            return Err(de::Error::custom(format_args!("nested deeper than the limit of {}", limits::CONFIG_DEPTH)));
        }
        let Some(left) = self.budget.get().checked_sub(1) else {
            return Err(de::Error::custom(format_args!("more than the limit of {} values", limits::CONFIG_VALUES)));
        };
        self.budget.set(left);
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Strict<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(number(value))
    }

    fn visit_str<E>(self, value: &str) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = sequence.next_element_seed(self.inner())? {
            items.push(item);
        }
        Ok(Value::Array(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let Some(left) = self.objects.get().checked_sub(1) else {
            return Err(de::Error::custom(format_args!("more than the limit of {} objects", limits::PART_OBJECTS)));
        };
        self.objects.set(left);
        let mut members = Map::new();
        while let Some(key) = map.next_key::<String>()? {
            if members.contains_key(&key) {
                let key = shown_key(&key, self.is_confidential);
                return Err(de::Error::custom(format_args!("the key {key} is given twice")));
            }
            let is_confidential = self.is_confidential || holds_secrets(&key);
            members.insert(key, map.next_value_seed(Self { is_confidential, ..self.inner() })?);
        }
        Ok(Value::Object(members))
    }
}

/// An object's members, in order and with repeats, each still unparsed. There may be `MOST` of them.
pub struct Members<'a, const MOST: usize = { usize::MAX }>(pub Vec<(String, &'a serde_json::value::RawValue)>);

/// Those of an object with fixed keys, of which any further would be an error that is not listed.
pub type FewMembers<'a> = Members<'a, { limits::PROBLEMS }>;

fn check_count<E: de::Error>(count: usize, most: usize) -> Result<(), E> {
    if count > most { Err(E::custom(format_args!("more than the limit of {most} keys"))) } else { Ok(()) }
}

impl<'de, const MOST: usize> de::Deserialize<'de> for Members<'de, MOST> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Collect<const MOST: usize>;

        impl<'de, const MOST: usize> Visitor<'de> for Collect<MOST> {
            type Value = Members<'de, MOST>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("an object")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                let mut members = Vec::new();
                while let Some(member) = map.next_entry()? {
                    members.push(member);
                    check_count(members.len(), MOST)?;
                }
                Ok(Members(members))
            }
        }

        deserializer.deserialize_map(Collect)
    }
}

/// An object's members but the one called `key`, and that one's flat objects. They are read straight into their type,
/// which is several times as fast. `None` if anything is amiss.
pub fn members_and_objects<'t, T: de::DeserializeOwned>(text: &'t str, key: &str) -> Option<(FewMembers<'t>, Vec<T>)> {
    struct Collect<'k, T>(&'k str, Option<Vec<Object<T>>>);

    impl<'de, T: de::DeserializeOwned> Visitor<'de> for &mut Collect<'_, T> {
        type Value = FewMembers<'de>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            let mut members = Vec::new();
            while let Some(key) = map.next_key::<String>()? {
                if key != self.0 {
                    members.push((key, map.next_value()?));
                    check_count(members.len(), limits::PROBLEMS)?;
                } else if self.1.replace(map.next_value()?).is_some() {
                    return Err(de::Error::custom("given twice"));
                }
            }
            Ok(Members(members))
        }
    }

    let (mut deserializer, mut collect) = (serde_json::Deserializer::from_str(text), Collect(key, None));
    let members = deserializer.deserialize_map(&mut collect).ok().filter(|_| deserializer.end().is_ok())?;
    Some((members, collect.1.unwrap_or_default().into_iter().map(|Object(item)| item).collect::<Option<_>>()?))
}

/// A derived type would take a list as well.
struct Object<T>(Option<T>);

impl<'de, T: de::Deserialize<'de>> Visitor<'de> for Object<T> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self, A::Error> {
        T::deserialize(de::value::MapAccessDeserializer::new(map)).map(Some).map(Self)
    }
}

impl<'de, T: de::Deserialize<'de>> de::Deserialize<'de> for Object<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(None))
    }
}
