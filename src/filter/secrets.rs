//! Holds the values of secrets, and fetches those of stores on the timer.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use proxy_wasm::hostcalls;
use proxy_wasm::types::{BufferType, MapType};

use super::callbacks;
use crate::http::decimal;
use crate::limits;
use crate::problem::Quoted;
use crate::secrets::store::{FetchFailure, Remote};
use crate::secrets::{Secret, SecretSource};

const FETCH_TIMEOUT: Duration = Duration::from_secs(5);
const RETRY_AFTER: Duration = Duration::from_secs(1);

/// How long after its next fetch was due a value still waits for a reloaded configuration.
const HANDOVER: Duration = Duration::from_secs(60);

type LastGood = RefCell<Option<Vec<u8>>>;

pub struct Secrets {
    /// In the rule set's order.
    values: Vec<Rc<LastGood>>,
    fetches: Vec<Fetch>,
}

struct Fetch {
    name: String,
    remote: Remote,
    value: Rc<LastGood>,
    due: Cell<Duration>,
    /// The token of the call that is under way.
    call: Cell<Option<u32>>,
    is_failing: Cell<bool>,
}

impl Secrets {
    pub fn new(secrets: &[Secret], now: Duration) -> Self {
        let mut fetches = Vec::new();
        let known = |value: Option<String>| Rc::new(RefCell::new(value.map(String::into_bytes)));
        let value = |Secret { name, source }: &Secret| match source {
            SecretSource::Value(value) => known(Some(value.clone())),
            SecretSource::Env { variable, fallback } => {
                let value = std::env::var(variable).ok();
                if value.is_none() {
                    let effect =
                        if fallback.is_some() { "its fallback is used" } else { "rules that use it answer 503" };
                    log::warn!(
                        "rewright: secret {}: the VM lacks its `env` variable, so {effect}. That must be set for Envoy, and \
                         listed in vm_config.environment_variables; Envoy 1.36 reads that list only for a new VM",
                        Quoted(name)
                    );
                }
                known(value.or_else(|| fallback.clone()))
            }
            SecretSource::Remote(remote) => {
                let (value, (due, call, is_failing)) =
                    (Rc::new(RefCell::new(handed_over(remote, now))), Default::default());
                fetches.push(Fetch {
                    name: name.clone(),
                    remote: remote.clone(),
                    value: Rc::clone(&value),
                    due,
                    call,
                    is_failing,
                });
                value
            }
        };
        Self { values: secrets.iter().map(value).collect(), fetches }
    }

    pub fn has_remote(&self) -> bool {
        !self.fetches.is_empty()
    }

    pub fn value(&self, id: usize) -> Option<Vec<u8>> {
        self.values.get(id)?.borrow().clone()
    }

    pub fn fetch_due(&self, now: Duration) {
        for fetch in self.fetches.iter().filter(|fetch| fetch.call.get().is_none() && fetch.due.get() <= now) {
            let (store, headers) = (&fetch.remote.store, request(&fetch.remote));
            let headers = headers.iter().map(|(name, value)| (*name, value.as_str())).collect();
            match callbacks::calling(|| {
                hostcalls::dispatch_http_call(&store.cluster, headers, None, Vec::new(), FETCH_TIMEOUT)
            }) {
                Ok(call) => fetch.call.set(Some(call)),
                Err(_) => fetch.settle(Err(FetchFailure::NoCluster(store.cluster.clone())), now),
            }
        }
    }

    /// Asking for the headers of a call that failed would panic, hence `has_answer`.
    pub fn receive(&self, call: u32, has_answer: bool, body_size: usize, now: Duration) {
        let Some(fetch) = self.fetches.iter().find(|fetch| fetch.call.get() == Some(call)) else { return };
        fetch.call.set(None);
        let status = has_answer.then(|| hostcalls::get_map_value_bytes(MapType::HttpCallResponseHeaders, ":status"));
        let result =
            status.and_then(|status| decimal(&status.ok()??)).ok_or(FetchFailure::NoAnswer).and_then(|status| {
                let is_readable = (1..=limits::STORE_ANSWER_BYTES).contains(&body_size);
                let body = is_readable.then(|| hostcalls::get_buffer(BufferType::HttpCallResponseBody, 0, body_size));
                fetch.remote.read(status, &body.and_then(|body| body.ok()?).unwrap_or_default())
            });
        fetch.settle(result, now);
    }
}

impl Fetch {
    /// Logs a change between working and failing, and not each failure.
    fn settle(&self, result: Result<Vec<u8>, FetchFailure>, now: Duration) {
        let was_failing = self.is_failing.replace(result.is_err());
        let refresh = Duration::from_secs(self.remote.store.refresh_seconds.into());
        let has_value = self.value.borrow().is_some();
        // With a value in hand there is no hurry, and a store in trouble is spared.
        let retry = if has_value { refresh.min(RETRY_AFTER * 10) } else { RETRY_AFTER };
        self.due.set(now + if result.is_ok() { refresh } else { retry });
        match result {
            Ok(value) => {
                self.value.replace(Some(value));
                if was_failing {
                    log::info!("rewright: secret {} has been fetched", Quoted(&self.name));
                }
            }
            Err(_) if was_failing => {}
            Err(cause) => {
                let effect = if has_value { "the last value stays" } else { "rules that use it answer 503" };
                log::warn!("rewright: secret {} cannot be fetched, so {effect}: {cause}", Quoted(&self.name));
            }
        }
        if let Some(value) = &*self.value.borrow() {
            let until = (now + refresh + HANDOVER).as_secs().to_le_bytes();
            let _ = hostcalls::set_shared_data(&shared_key(&self.remote), Some(&[&until, &value[..]].concat()), None);
        }
    }
}

fn request(remote: &Remote) -> Vec<(&'static str, String)> {
    remote.request(remote.store.token.clone().or_else(|| std::env::var(&remote.store.token_env).ok()).as_deref())
}

/// A configuration finds only what it could fetch itself: the same key from the same store with the same token.
fn shared_key(remote: &Remote) -> String {
    format!("rewright {:?}", (&remote.store.cluster, &remote.field, request(remote)))
}

/// The value of the configuration that this one replaces, which may have been in another VM.
fn handed_over(remote: &Remote, now: Duration) -> Option<Vec<u8>> {
    let data = hostcalls::get_shared_data(&shared_key(remote)).ok()?.0?;
    let (until, value) = data.split_first_chunk()?;
    (now.as_secs() <= u64::from_le_bytes(*until)).then(|| value.into())
}
