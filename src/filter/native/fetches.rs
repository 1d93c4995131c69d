//! A configuration's calls to its stores, which belong to Envoy's main thread.
//!
//! A replaced configuration ends on the worker that had its last stream. Envoy would cancel its calls there, and crash.
//! So that worker first has the main thread cancel them, by waking the newest configuration.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use super::abi::{EnvoyConfig, Waker};
use super::process::{self, lock};
use crate::engine::message::call::Answer;
use crate::filter::secrets::FETCH_TIMEOUT;
use crate::http::header::Header;
use crate::http::header_list::HeaderList;
use crate::limits;

/// With no other configuration to wake, the calls end by their timeout. At Envoy's exit even that does not come.
const PATIENCE: Duration = FETCH_TIMEOUT.saturating_add(Duration::from_secs(1));

static NEWEST: Mutex<Option<Arc<Waker>>> = Mutex::new(None);
/// Envoy keeps each of these configurations while its worker waits in `settle`.
static ENDING: Mutex<Vec<Arc<Fetches>>> = Mutex::new(Vec::new());

pub struct Fetches {
    pub envoy: EnvoyConfig,
    /// By their tokens.
    pending: Mutex<BTreeMap<u64, Partial>>,
    has_fewer: Condvar,
}

/// What has come of an answer.
#[derive(Default)]
struct Partial {
    headers: Option<HeaderList>,
    body: Vec<u8>,
    is_too_large: bool,
}

impl Fetches {
    /// For a configuration that Envoy is making.
    pub fn new(envoy: EnvoyConfig) -> Arc<Self> {
        *lock(&NEWEST) = envoy.waker().map(Arc::new);
        let (pending, has_fewer) = Default::default();
        Arc::new(Self { envoy, pending, has_fewer })
    }

    /// Gives the call's token.
    pub fn start(&self, cluster: &str, headers: &[Header]) -> Option<u64> {
        let token = process::calling(|| self.envoy.call(cluster, headers, FETCH_TIMEOUT))?;
        lock(&self.pending).insert(token, Partial::default());
        Some(token)
    }

    pub fn take_headers(&self, token: u64, headers: HeaderList) {
        if let Some(partial) = lock(&self.pending).get_mut(&token) {
            partial.headers = Some(headers);
        }
    }

    pub fn take_bytes(&self, token: u64, bytes: &[u8]) {
        if let Some(partial) = lock(&self.pending).get_mut(&token) {
            partial.is_too_large |= partial.body.len() + bytes.len() > limits::STORE_ANSWER_BYTES;
            partial.body.extend_from_slice(if partial.is_too_large { &[] } else { bytes });
        }
    }

    /// What has come of the answer. `None` if that is not even its headers.
    pub fn finish(&self, token: u64) -> Option<Answer> {
        let Partial { headers, body, is_too_large } = lock(&self.pending).remove(&token)?;
        self.has_fewer.notify_all();
        Answer::new(&headers?, (!is_too_large).then_some(body))
    }

    /// For a configuration that Envoy is ending. Returns when no call is left for Envoy to cancel on the wrong thread.
    pub fn settle(self: &Arc<Self>) {
        if self.envoy.is_on_its_thread() || lock(&self.pending).is_empty() {
            return;
        }
        lock(&ENDING).push(Arc::clone(self));
        let newest = lock(&NEWEST).clone();
        if let Some(newest) = newest {
            newest.wake();
        }
        drop(self.has_fewer.wait_timeout_while(lock(&self.pending), PATIENCE, |pending| !pending.is_empty()));
        lock(&ENDING).retain(|other| !Arc::ptr_eq(other, self));
    }
}

/// For the main thread. It keeps the lock, so that no worker lets Envoy go on meanwhile.
pub fn cancel_those_of_ending_configurations() {
    for fetches in lock(&ENDING).iter() {
        let tokens: Vec<u64> = lock(&fetches.pending).keys().copied().collect();
        tokens.into_iter().for_each(|token| fetches.envoy.cancel(token));
    }
}
