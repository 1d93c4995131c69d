//! Reads a JSON value as one of the format's types, naming the place and the cause of each mistake.
//!
//! `serde_path_to_error` does part of this, but adds 150 kB to the module and leaves the cause in serde's words.

use std::fmt::{self, Display};

use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, Expected, Unexpected, Visitor};
use serde_json::Value;

use crate::problem::{Place, Problems, Quoted, Step, choices};

/// Each mistake in an item costs another reading of it.
const MISTAKES_IN_AN_ITEM: usize = 20;

/// Each malformed part is reported and cut out, and the rest is read again.
pub fn read<T: DeserializeOwned>(mut value: Value, item: &Place, problems: &mut Problems) -> Option<T> {
    let mut cut: Vec<Vec<Step>> = Vec::new();
    while cut.len() < MISTAKES_IN_AN_ITEM {
        match T::deserialize(Reader(&value)) {
            Ok(typed) => return Some(typed),
            Err(mistake) => cut.push(mistake.report(item, &cut, problems)),
        }
        cut_out(&mut value, cut.last()?)?;
    }
    None
}

/// One of the format's words. The error is a hint.
pub fn word<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    T::deserialize(StrDeserializer::<Mistake>::new(text)).map_err(|mistake| match mistake.0.cause {
        Cause::Unknown { known, .. } => choices(text, known),
        _ => String::new(),
    })
}

/// A list goes whole, because removing one item would shift the places of the others.
fn cut_out(value: &mut Value, steps: &[Step]) -> Option<()> {
    let (last, parents) = steps.split_last()?;
    let Step::Key(key) = last else { return cut_out(value, parents) };
    let parent = parents.iter().try_fold(value, |value, step| match step {
        Step::Key(key) => value.get_mut(&**key),
        Step::Index(index) => value.get_mut(index),
    })?;
    parent.as_object_mut()?.remove(&**key).map(drop)
}

#[derive(Debug)]
struct Mistake(Box<Located>);

#[derive(Debug)]
struct Located {
    steps: Vec<Step>,
    cause: Cause,
}

#[derive(Debug)]
enum Cause {
    Unknown { what: &'static str, text: String, known: &'static [&'static str] },
    Missing(&'static str),
    Type { expected: String, found: String },
    Other(String),
}

impl Mistake {
    fn new(cause: Cause) -> Self {
        Self(Box::new(Located { steps: Vec::new(), cause }))
    }

    fn under(mut self, step: Step) -> Self {
        self.0.steps.insert(0, step);
        self
    }

    /// Returns where the mistake is.
    fn report(self, item: &Place, cut: &[Vec<Step>], problems: &mut Problems) -> Vec<Step> {
        let place = self.0.steps.iter().cloned().fold(item.clone(), |place, step| place.step(step));
        match &self.0.cause {
            Cause::Missing(_) if cut.iter().any(|cut| cut.starts_with(&self.0.steps)) => {}
            Cause::Type { expected, .. } if place.is_confidential() => {
                problems.error(&place, format_args!("expected {expected}"))
            }
            _ => problems.error(&place, &self),
        }
        // At the top level only the key at fault is damaged, or every rule would count as damaged too.
        problems.mark_damaged(
            &self
                .0
                .steps
                .first()
                .filter(|_| *item == Place::default())
                .map_or(item.clone(), |it| item.step(it.clone())),
        );
        self.0.steps
    }
}

impl Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.cause {
            Cause::Unknown { what, text, known } => {
                write!(f, "unknown {what} {}{}", Quoted(text), choices(text, known))
            }
            Cause::Missing(key) => write!(f, "the key {} is missing", Quoted(key)),
            Cause::Type { expected, found } => write!(f, "expected {expected}, found {found}"),
            Cause::Other(text) => f.write_str(text),
        }
    }
}

impl std::error::Error for Mistake {}

impl de::Error for Mistake {
    fn custom<T: Display>(text: T) -> Self {
        Self::new(Cause::Other(text.to_string()))
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::new(Cause::Type { expected: expected.to_string(), found: found.to_string() })
    }

    fn unknown_variant(text: &str, known: &'static [&'static str]) -> Self {
        Self::new(Cause::Unknown { what: "value", text: text.into(), known })
    }

    fn unknown_field(text: &str, known: &'static [&'static str]) -> Self {
        Self::new(Cause::Unknown { what: "key", text: text.into(), known })
    }

    fn missing_field(key: &'static str) -> Self {
        Self::new(Cause::Missing(key))
    }
}

#[derive(Clone, Copy)]
struct Reader<'v>(&'v Value);

impl Reader<'_> {
    fn expect<T>(self, value: Option<T>, expected: &str) -> Result<T, Mistake> {
        value.ok_or_else(|| self.mismatch(expected))
    }

    fn mismatch(self, expected: &str) -> Mistake {
        let found = match self.0 {
            Value::Null => "nothing".into(),
            Value::String(text) => format!("the string {}", Quoted(text)),
            Value::Array(_) => "a list".into(),
            Value::Object(_) => "an object".into(),
            scalar if expected == "a string" => format!("{scalar}; put it in quotes"),
            scalar => scalar.to_string(),
        };
        Mistake::new(Cause::Type { expected: expected.into(), found })
    }
}

impl<'de> Deserializer<'de> for Reader<'_> {
    type Error = Mistake;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        match self.0 {
            Value::Null => visitor.visit_unit(),
            Value::Bool(flag) => visitor.visit_bool(*flag),
            Value::Number(number) => match (number.as_u64(), number.as_i64()) {
                (Some(whole), _) => visitor.visit_u64(whole),
                (_, Some(negative)) => visitor.visit_i64(negative),
                _ => visitor.visit_f64(number.as_f64().unwrap_or_default()),
            },
            Value::String(text) => visitor.visit_str(text),
            Value::Array(_) => self.deserialize_seq(visitor),
            Value::Object(_) => self.deserialize_map(visitor),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_bool(self.expect(self.0.as_bool(), "true or false")?)
    }

    fn deserialize_u16<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_u16(self.expect(self.0.as_u64().and_then(|it| it.try_into().ok()), "a whole number up to 65535")?)
    }

    fn deserialize_u32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_u32(
            self.expect(self.0.as_u64().and_then(|it| it.try_into().ok()), "a whole number up to 4294967295")?,
        )
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_str(self.expect(self.0.as_str(), "a string")?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        if self.0.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    /// `null` is an empty list, as a YAML key with nothing under it means.
    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        let items = self.0.as_array().map(Vec::as_slice).or(self.0.is_null().then_some(&[]));
        visitor.visit_seq(Items(self.expect(items, "a list")?.iter().enumerate()))
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_map(Members {
            rest: self.expect(self.0.as_object(), "an object")?.iter(),
            key: "",
            value: &Value::Null,
        })
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: &str, keys: &[&str], visitor: V) -> Result<V::Value, Mistake> {
        if !self.0.is_object() && keys.len() <= 5 {
            self.expect(None::<()>, &format!("an object (keys: {})", keys.join(", ")))?;
        }
        self.deserialize_map(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_enum(StrDeserializer::new(self.expect(self.0.as_str(), "a string")?))
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u64 f32 f64 char str bytes byte_buf unit unit_struct newtype_struct tuple tuple_struct
        identifier ignored_any
    }
}

struct Items<'v>(std::iter::Enumerate<std::slice::Iter<'v, Value>>);

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = Mistake;

    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>, Mistake> {
        let Some((index, item)) = self.0.next() else { return Ok(None) };
        seed.deserialize(Reader(item)).map(Some).map_err(|mistake| mistake.under(Step::Index(index)))
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.0.len())
    }
}

struct Members<'v> {
    rest: serde_json::map::Iter<'v>,
    key: &'v str,
    value: &'v Value,
}

impl Members<'_> {
    fn locate(&self, mistake: Mistake) -> Mistake {
        mistake.under(Step::Key(self.key.into()))
    }
}

impl<'de> de::MapAccess<'de> for Members<'_> {
    type Error = Mistake;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>, Mistake> {
        let Some((key, value)) = self.rest.next() else { return Ok(None) };
        (self.key, self.value) = (key, value);
        seed.deserialize(StrDeserializer::new(key)).map(Some).map_err(|mistake| self.locate(mistake))
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Mistake> {
        seed.deserialize(Reader(self.value)).map_err(|mistake| self.locate(mistake))
    }
}
