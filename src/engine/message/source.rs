//! What the engine asks of a message. Each question can cost a host call, so it asks only when a rule needs to know.

use std::time::Duration;

use serde_json::{Map, Value};

use super::call::Answer;
use crate::config::ConnectionValue;
use crate::http::header_list::HeaderList;

pub trait HeaderSource {
    /// The first value of a lower-case name.
    fn first(&self, name: &str) -> Option<Vec<u8>>;

    /// Every line, pseudo-headers included, or `None` if there are too many to hand over.
    fn all(&self) -> Option<HeaderList>;

    /// Whether asking for a few absent names costs less than `all` does.
    fn favours_probes(&self) -> bool {
        true
    }

    /// For a response: whether Envoy has made it, and no backend.
    fn is_envoy_s(&self) -> bool {
        false
    }
}

pub trait RequestSource: HeaderSource {
    /// The whole body, or `None` while some of it has yet to arrive.
    fn body(&self) -> Option<&[u8]>;

    /// Never asked for `ForwardedFor`, which the engine derives.
    fn connection(&self, value: ConnectionValue) -> Option<Vec<u8>>;

    /// Envoy's dynamic metadata, by filter.
    fn metadata(&self) -> Map<String, Value>;

    /// Whether one of Envoy's routes matches the request as it came.
    fn has_route(&self) -> bool;

    /// The secret at this position in the rule set's list, or `None` if it has never been fetched.
    fn secret(&self, id: usize) -> Option<Vec<u8>>;

    /// What the authorizer of a rule has said, if it has been asked. `turn` counts the request's authorizers from 0.
    fn authorizer_s_answer(&self, turn: usize, rule: usize) -> Option<&Answer>;

    /// Whether a password has this hash of an htpasswd file. `None` if there is no time to find out now.
    fn verifies(&self, hash: &[u8], password: &[u8]) -> Option<bool>;

    /// When the request came, since 1970.
    fn arrival(&self) -> Duration;

    /// A number by chance, which is the same whenever one request asks for the same `purpose`.
    fn random(&self, purpose: usize) -> u64;
}
