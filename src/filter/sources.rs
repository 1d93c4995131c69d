//! A stream's request and response, as the engine asks about them.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::time::Duration;

use serde_json::{Map, Value};

use super::host::{Host, Side, Unreadable};
use super::passwords;
use super::plugin::Plugin;
use crate::config::ConnectionValue;
use crate::engine::message::call::Answer;
use crate::engine::message::source::{HeaderSource, RequestSource};
use crate::http::header_list::HeaderList;

/// Valid only in a request's callbacks, before it has continued.
pub struct HostRequest<'r, H> {
    host: &'r H,
    plugin: &'r Plugin,
    body: Option<&'r [u8]>,
    /// Those of its authorizers so far, in turn, each with the id of its rule.
    answers: &'r [(usize, Answer)],
    has_hidden_a_value: Cell<bool>,
}

/// Valid only while the response is at its headers.
pub struct HostResponse<'r, H>(pub &'r H);

impl<'r, H: Host> HostRequest<'r, H> {
    pub fn new(host: &'r H, plugin: &'r Plugin, body: Option<&'r [u8]>, answers: &'r [(usize, Answer)]) -> Self {
        Self { host, plugin, body, answers, has_hidden_a_value: Cell::new(false) }
    }

    /// Whether the engine was told that a value is absent, although it is there. Its decision then must not stand.
    pub fn has_hidden_a_value(&self) -> bool {
        self.has_hidden_a_value.get()
    }

    fn or_absent<T: Default>(&self, value: Result<T, Unreadable>) -> T {
        value.unwrap_or_else(|Unreadable| {
            self.has_hidden_a_value.set(true);
            T::default()
        })
    }
}

impl<H: Host> HeaderSource for HostResponse<'_, H> {
    fn first(&self, name: &str) -> Option<Vec<u8>> {
        self.0.first_header(Side::Response, name)
    }

    fn all(&self) -> Option<HeaderList> {
        self.0.all_headers(Side::Response)
    }

    fn favours_probes(&self) -> bool {
        H::FAVOURS_PROBES
    }

    fn is_envoy_s(&self) -> bool {
        self.0.is_response_envoy_s()
    }
}

impl<H: Host> HeaderSource for HostRequest<'_, H> {
    fn first(&self, name: &str) -> Option<Vec<u8>> {
        self.host.first_header(Side::Request, name)
    }

    fn all(&self) -> Option<HeaderList> {
        self.host.all_headers(Side::Request)
    }
}

impl<H: Host> RequestSource for HostRequest<'_, H> {
    fn body(&self) -> Option<&[u8]> {
        self.body
    }

    fn connection(&self, value: ConnectionValue) -> Option<Vec<u8>> {
        self.or_absent(if self.host.has_client() { self.host.connection(value) } else { Err(Unreadable) })
    }

    fn metadata(&self) -> Map<String, Value> {
        self.or_absent(self.host.metadata(&self.plugin.rule_set.reading.identity))
    }

    fn has_route(&self) -> bool {
        self.host.has_route()
    }

    fn secret(&self, id: usize) -> Option<Vec<u8>> {
        self.plugin.secrets.value(id)
    }

    fn authorizer_s_answer(&self, turn: usize, rule: usize) -> Option<&Answer> {
        self.answers.get(turn).filter(|(asker, _)| *asker == rule).map(|(_, answer)| answer)
    }

    fn verifies(&self, hash: &[u8], password: &[u8]) -> Option<bool> {
        passwords::verifies(hash, password)
    }

    fn arrival(&self) -> Duration {
        self.host.arrival()
    }

    fn random(&self, purpose: usize) -> u64 {
        self.plugin.dice.hash_one((self.host.id(), purpose))
    }
}
