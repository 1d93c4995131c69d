//! A switch that may have options.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, Deserializer, MapAccess, Visitor};
use serde::{Deserialize, Serialize};

/// `false`, `true` for the defaults, or an object of options.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[cfg_attr(not(target_arch = "wasm32"), derive(schemars::JsonSchema), schemars(inline))]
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

// An untagged derive would lose the place and cause of a mistake inside the options.
impl<'de, T: Deserialize<'de>> Deserialize<'de> for Toggle<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for Either<T> {
            type Value = Toggle<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("true, false or an object")
            }

            fn visit_bool<E>(self, on: bool) -> Result<Self::Value, E> {
                Ok(Toggle::Switch(on))
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
                T::deserialize(de::value::MapAccessDeserializer::new(map)).map(Toggle::Options)
            }
        }

        deserializer.deserialize_any(Either(PhantomData))
    }
}
