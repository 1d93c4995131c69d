//! `mount`: an application under a prefix.

use serde::{Deserialize, Deserializer};

use super::BodyReplacement;
use super::toggle::{ShortOrLong, short_or_long};

/// The public prefix, or an object with it in `at`.
#[cfg_attr(
    not(target_arch = "wasm32"),
    derive(serde::Serialize, schemars::JsonSchema),
    schemars(inline),
    serde(untagged)
)]
#[derive(Clone, Debug, PartialEq)]
pub enum Mount {
    At(String),
    Options(MountOptions),
}

/// Where an application is mounted.
#[cfg_attr(
    not(target_arch = "wasm32"),
    serde_with::skip_serializing_none,
    derive(serde::Serialize, schemars::JsonSchema)
)]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct MountOptions {
    /// The public prefix. A `{name}` in it is any one segment.
    pub at: String,
    /// The backend's prefix. Default: `/`.
    pub to: Option<String>,
    /// The host that the backend is sent, with an optional port. Default: the client's.
    pub host: Option<String>,
    /// Adds a script to pages, which maps what their own scripts do. Default: true.
    pub script: Option<bool>,
    /// Literal text to replace in bodies.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub replace: Vec<BodyReplacement>,
}

impl Mount {
    pub fn options(&self) -> MountOptions {
        match self {
            Self::At(at) => MountOptions { at: at.clone(), ..MountOptions::default() },
            Self::Options(options) => options.clone(),
        }
    }
}

impl<'de> Deserialize<'de> for Mount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(match short_or_long(deserializer, "a prefix, or an object with `at`")? {
            ShortOrLong::Short(at) => Self::At(at),
            ShortOrLong::Long(options) => Self::Options(options),
        })
    }
}
