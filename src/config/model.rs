//! What all types of the native format have in common.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, Deserializer, MapAccess, Visitor};
use serde::{Deserialize, Serialize};

/// Declares structs of the format: camelCase keys, no unknown ones, and unset fields left out when written.
macro_rules! model {
    ($($(#[$meta:meta])* pub struct $name:ident { $($(#[$field_meta:meta])* pub $field:ident: $type:ty,)* })*) => {$(
        #[derive(Clone, Debug, Default, PartialEq, serde::Deserialize, serde::Serialize)]
        #[cfg_attr(not(target_arch = "wasm32"), derive(schemars::JsonSchema))]
        #[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
        $(#[$meta])*
        pub struct $name {$(
            $(#[$field_meta])*
            #[serde(skip_serializing_if = "crate::config::model::Field::is_unset")]
            pub $field: $type,
        )*}
    )*};
}

/// Declares enums of the format, written as camelCase words.
macro_rules! words {
    ($($(#[$meta:meta])* pub enum $name:ident { $($(#[$word_meta:meta])* $word:ident,)* })*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
        #[cfg_attr(not(target_arch = "wasm32"), derive(schemars::JsonSchema))]
        #[serde(rename_all = "camelCase")]
        $(#[$meta])*
        pub enum $name {$($(#[$word_meta])* $word,)*}
    )*};
}

pub(crate) use {model, words};

pub trait Field {
    fn is_unset(&self) -> bool {
        false
    }
}

impl Field for String {}
impl Field for u16 {}
impl Field for serde_json::Value {}

impl Field for bool {
    fn is_unset(&self) -> bool {
        !self
    }
}

impl<T> Field for Option<T> {
    fn is_unset(&self) -> bool {
        self.is_none()
    }
}

impl<T> Field for Vec<T> {
    fn is_unset(&self) -> bool {
        self.is_empty()
    }
}

impl<T> Field for BTreeMap<String, T> {
    fn is_unset(&self) -> bool {
        self.is_empty()
    }
}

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
