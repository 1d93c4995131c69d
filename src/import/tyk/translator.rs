//! What the translations of all middleware share.

use super::api::{Api, Names};
use crate::config::{Condition, RequestPart};
use crate::import::output::Output;

pub struct Translator<'t, 'd, 'o> {
    pub api: &'t Api<'d>,
    pub names: &'t Names,
    pub output: &'t mut Output<'o>,
}

/// Holds for a request that no loop has sent.
pub fn is_from_client() -> Condition {
    Condition::request(RequestPart::Hops).equals("0")
}

impl Translator<'_, '_, '_> {
    pub fn version_group(&self, version: &str) -> String {
        format!("{}@{version}", self.api.group)
    }
}
