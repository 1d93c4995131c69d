//! Settings with a short form, and a long one with options.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, Deserializer, IntoDeserializer, MapAccess, Unexpected, Visitor};
use serde::{Deserialize, Serialize};

/// `false`, `true` for the defaults, or an object of options.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(with_command, derive(schemars::JsonSchema), schemars(inline))]
#[serde(untagged)]
pub enum Toggle<T> {
    Switch(bool),
    Options(T),
}

impl<T: Clone + Default> Toggle<T> {
    /// The options in force, or `None` when switched off.
    pub fn options(&self) -> Option<T> {
        match self {
            Self::Switch(on) => on.then(T::default),
            Self::Options(options) => Some(options.clone()),
        }
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Toggle<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(match short_or_long(deserializer, "true, false or an object")? {
            ShortOrLong::Short(on) => Self::Switch(on),
            ShortOrLong::Long(options) => Self::Options(options),
        })
    }
}

pub enum ShortOrLong<S, L> {
    Short(S),
    Long(L),
}

/// Reads a scalar or an object. An untagged derive would lose the place and cause of a mistake inside the object.
pub fn short_or_long<'de, D, S, L>(deserializer: D, expected: &'static str) -> Result<ShortOrLong<S, L>, D::Error>
where
    D: Deserializer<'de>,
    S: Deserialize<'de>,
    L: Deserialize<'de>,
{
    struct Either<S, L>(&'static str, PhantomData<(S, L)>);

    impl<'de, S: Deserialize<'de>, L: Deserialize<'de>> Visitor<'de> for Either<S, L> {
        type Value = ShortOrLong<S, L>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str(self.0)
        }

        fn visit_bool<E: de::Error>(self, on: bool) -> Result<Self::Value, E> {
            let short = S::deserialize(on.into_deserializer());
            short.map(ShortOrLong::Short).map_err(|_: E| E::invalid_type(Unexpected::Bool(on), &self))
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
            let short = S::deserialize(text.into_deserializer());
            short.map(ShortOrLong::Short).map_err(|_: E| E::invalid_type(Unexpected::Str(text), &self))
        }

        fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
            L::deserialize(de::value::MapAccessDeserializer::new(map)).map(ShortOrLong::Long)
        }
    }

    deserializer.deserialize_any(Either(expected, PhantomData))
}
