//! Reads a JSON value as one of the format's types, naming the place and the cause of each mistake.
//!
//! `serde_path_to_error` finds the place. The cause is ours, because serde_json's errors are text in Rust's words
//! ("expected u16") that quote secrets, and it takes a list for a struct.

use std::fmt::{self, Display};

use serde::de::value::{MapDeserializer, SeqDeserializer, StrDeserializer};
use serde::de::{self, DeserializeOwned, Deserializer, Expected, IntoDeserializer, Unexpected, Visitor};
use serde_json::Value;
use serde_path_to_error::{Path, Segment};

use super::hints;
use crate::problem::{Place, Problems, Quoted, SECRET_FIELDS, Step, WITHHELD, holds_secrets, is_bare_name};

/// Each mistake in an item costs another reading of it.
const MISTAKES_IN_AN_ITEM: usize = 20;
/// What messages call `null`.
const NOTHING: &str = "nothing";
const WHOLE_NUMBER: &str = "a whole number";

/// Each malformed part is reported and cut out, and the rest is read again.
pub fn read<T: DeserializeOwned>(mut value: Value, item: &Place, problems: &mut Problems) -> Option<T> {
    let mut cut: Vec<Vec<Step>> = Vec::new();
    while cut.len() < MISTAKES_IN_AN_ITEM {
        match serde_path_to_error::deserialize(ValueDeserializer(&value)) {
            Ok(typed) => return Some(typed),
            Err(error) => {
                let steps = steps_of(error.path());
                let is_in_secret = error.inner().is_in_stray_secret(&mut value, &steps, &cut);
                error.inner().report(item, &steps, &cut, is_in_secret, problems);
                cut.push(steps);
            }
        }
        cut_out(&mut value, cut.last()?)?;
    }
    None
}

/// One of the format's words. The error is a hint.
pub fn word<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    T::deserialize(StrDeserializer::<Mistake>::new(text)).map_err(|mistake| match mistake {
        Mistake::Unknown { known, .. } => hints::for_unknown(text, known),
        _ => String::new(),
    })
}

/// The keys of one of the format's objects.
pub(super) fn keys_of<T: DeserializeOwned>() -> &'static [&'static str] {
    // Without the tracking, the module would hold every type's reader twice.
    let read: Result<T, _> = serde_path_to_error::deserialize(ValueDeserializer(&serde_json::json!({"": null})));
    match read.map_err(serde_path_to_error::Error::into_inner) {
        Err(Mistake::Unknown { known, .. }) => known,
        _ => &[],
    }
}

/// A list goes whole, because removing one item would shift the places of the others.
fn cut_out(value: &mut Value, steps: &[Step]) -> Option<()> {
    let (last, parents) = steps.split_last()?;
    let Step::Key(key) = last else { return cut_out(value, parents) };
    part_at(value, parents)?.as_object_mut()?.remove(&**key).map(drop)
}

fn part_at<'v>(value: &'v mut Value, steps: &[Step]) -> Option<&'v mut Value> {
    steps.iter().try_fold(value, |value, step| match step {
        Step::Key(key) | Step::Withheld(key) => value.get_mut(&**key),
        Step::Index(index) => value.get_mut(index),
    })
}

fn steps_of(path: &Path) -> Vec<Step> {
    let step = |segment: &Segment| match segment {
        Segment::Seq { index } => Some(Step::Index(*index)),
        Segment::Map { key } => Some(Step::Key(key.as_str().into())),
        Segment::Enum { .. } | Segment::Unknown => None,
    };
    path.iter().filter_map(step).collect()
}

#[derive(Debug)]
enum Mistake {
    Unknown { what: &'static str, text: String, known: &'static [&'static str] },
    Missing(&'static str),
    Type { expected: String, found: String },
    Other(String),
}

impl Mistake {
    fn report(&self, item: &Place, steps: &[Step], cut: &[Vec<Step>], is_in_secret: bool, problems: &mut Problems) {
        let below = |steps: &[Step]| steps.iter().cloned().fold(item.clone(), |place, step| place.step(step));
        let place = below(steps);
        if matches!(self, Self::Unknown { what: "key", .. }) {
            problems.mark_unknown_key(&place);
        }
        match self {
            Self::Missing(_) if cut.iter().any(|cut| cut.starts_with(steps)) => {}
            // The key `secrets` itself, misspelt or misplaced.
            Self::Unknown { text, .. } if holds_secrets(text) && is_bare_name(text) => problems.error(&place, self),
            _ if is_in_secret || place.is_confidential() => {
                let place = match steps.split_last().filter(|_| self.doubts_the_key()) {
                    Some((Step::Key(key), parents)) => below(parents).step(Step::Withheld(key.clone())),
                    _ => place,
                };
                problems.error(&place, self.without_quotes());
            }
            Self::Type { expected, .. } if expected.starts_with(WHOLE_NUMBER) => {
                let unit = if let Some(Step::Key(key)) = steps.last() { hints::unit_of(key) } else { "" };
                problems.error(&place, format_args!("{self}{unit}"));
            }
            _ => problems.error(&place, self),
        }
        // At the top level only the key at fault is damaged, or every rule would count as damaged too.
        match steps.first().filter(|_| *item == Place::default()) {
            Some(key) => problems.mark_damaged(&item.step(key.clone())),
            None => problems.mark_damaged(item),
        }
    }

    /// Whether this is a key with nothing under it, beside a `value` or `token` that does not belong there. In an entry
    /// that has strayed from `secrets` or `stores`, such a key is the part of the secret after a comma.
    fn is_in_stray_secret(&self, item: &mut Value, steps: &[Step], cut: &[Vec<Step>]) -> bool {
        let (Self::Unknown { what: "key", text, known }, Some((_, parents))) = (self, steps.split_last()) else {
            return false;
        };
        let Some(object) = part_at(item, parents) else { return false };
        let is_stray = |key: &str| holds_secrets(key) || (SECRET_FIELDS.contains(&key) && !known.contains(&key));
        let was_stray = |cut: &Vec<Step>| matches!(cut.split_last(), Some((Step::Key(key), above)) if above == parents && is_stray(key));
        let mut others = object.as_object().into_iter().flatten().filter(|(key, _)| *key != text);
        object.get(text).is_some_and(Value::is_null)
            && (cut.iter().any(was_stray) || others.any(|(key, _)| is_stray(key)))
    }

    /// Whether the key at fault may be a value, or the part of a value after a comma, that YAML took for a key.
    fn doubts_the_key(&self) -> bool {
        match self {
            Self::Unknown { what, text, known } => *what == "key" && !hints::is_other_spelling(text, known),
            Self::Type { found, .. } => found == NOTHING,
            Self::Missing(_) | Self::Other(_) => false,
        }
    }

    fn hint(&self) -> String {
        match self {
            Self::Unknown { what: "key", text, known } => hints::for_unknown_key(text, known),
            Self::Unknown { text, known, .. } => hints::for_unknown(text, known),
            _ => String::new(),
        }
    }

    /// The cause, with nothing that the user wrote.
    fn without_quotes(&self) -> String {
        let cause = match self {
            Self::Unknown { what, .. } => format!("unknown {what} {WITHHELD}{}", self.hint()),
            Self::Type { expected, .. } if expected == "a string" => "expected a string; put it in quotes".into(),
            Self::Type { expected, .. } => format!("expected {expected}"),
            Self::Missing(_) | Self::Other(_) => self.to_string(),
        };
        let advice = "; in YAML a colon needs a space after it, and a value with a comma needs quotes";
        if self.doubts_the_key() { cause + advice } else { cause }
    }
}

impl Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unknown { what, text, .. } => write!(f, "unknown {what} {}{}", Quoted(text), self.hint()),
            Self::Missing(key) => write!(f, "the key {} is missing", Quoted(key)),
            Self::Type { expected, found } => write!(f, "expected {expected}, found {found}"),
            Self::Other(text) => f.write_str(text),
        }
    }
}

impl std::error::Error for Mistake {}

impl de::Error for Mistake {
    fn custom<T: Display>(text: T) -> Self {
        Self::Other(text.to_string())
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::Type { expected: expected.to_string(), found: found.to_string() }
    }

    fn unknown_variant(text: &str, known: &'static [&'static str]) -> Self {
        Self::Unknown { what: "value", text: text.into(), known }
    }

    fn unknown_field(text: &str, known: &'static [&'static str]) -> Self {
        Self::Unknown { what: "key", text: text.into(), known }
    }

    fn missing_field(key: &'static str) -> Self {
        Self::Missing(key)
    }
}

#[derive(Clone, Copy)]
struct ValueDeserializer<'v>(&'v Value);

impl ValueDeserializer<'_> {
    fn expect<T>(self, value: Option<T>, expected: &str) -> Result<T, Mistake> {
        value.ok_or_else(|| self.mismatch(expected))
    }

    fn mismatch(self, expected: &str) -> Mistake {
        let found = match self.0 {
            Value::Null => NOTHING.into(),
            Value::String(text) => format!("the string {}", Quoted(text)),
            Value::Array(_) => "a list".into(),
            Value::Object(_) => "an object".into(),
            scalar if expected == "a string" => format!("{scalar}; put it in quotes"),
            scalar => scalar.to_string(),
        };
        Mistake::Type { expected: expected.into(), found }
    }
}

impl<'de> Deserializer<'de> for ValueDeserializer<'_> {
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

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        visitor.visit_u64(self.expect(self.0.as_u64(), WHOLE_NUMBER)?)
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
        visitor.visit_seq(SeqDeserializer::new(self.expect(items, "a list")?.iter().map(ValueDeserializer)))
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mistake> {
        let members = self.expect(self.0.as_object(), "an object")?.iter();
        visitor.visit_map(MapDeserializer::new(members.map(|(key, value)| (key.as_str(), ValueDeserializer(value)))))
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
        i8 i16 i32 i64 u8 f32 f64 char str bytes byte_buf unit unit_struct newtype_struct tuple tuple_struct
        identifier ignored_any
    }
}

impl IntoDeserializer<'_, Mistake> for ValueDeserializer<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
