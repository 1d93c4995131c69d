//! Holds the values of secrets, and fetches those of stores on the timer.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::process;
use crate::engine::message::call::Answer;
use crate::http::header::Header;
use crate::problem::Quoted;
use crate::secrets::store::{FetchFailure, Remote};
use crate::secrets::{Secret, SecretSource};

pub const FETCH_TIMEOUT: Duration = Duration::from_secs(5);
const RETRY_AFTER: Duration = Duration::from_secs(1);

/// How long after its next fetch was due a value still waits for a reloaded configuration.
const HANDOVER: Duration = Duration::from_secs(60);

pub struct Secrets {
    /// In the rule set's order.
    values: Vec<Source>,
    fetches: Vec<Arc<Fetch>>,
}

enum Source {
    Fixed(Option<Vec<u8>>),
    Fetched(Arc<Fetch>),
}

struct Fetch {
    name: String,
    remote: Remote,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    last_good: Option<Vec<u8>>,
    due: Duration,
    /// The token of the call that is under way.
    call: Option<u64>,
    is_failing: bool,
}

impl Secrets {
    pub fn new(secrets: &[Secret], now: Duration) -> Self {
        let mut fetches = Vec::new();
        let source = |Secret { name, source }: &Secret| match source {
            SecretSource::Value(value) => Source::Fixed(Some(value.clone().into_bytes())),
            SecretSource::Env { variable, fallback } => {
                let value = std::env::var(variable).ok();
                if value.is_none() {
                    let effect =
                        if fallback.is_some() { "its fallback is used" } else { "rules that use it answer 503" };
                    log::warn!("rewright: secret {}: {}", Quoted(name), process::lacks_variable(effect));
                }
                Source::Fixed(value.or_else(|| fallback.clone()).map(String::into_bytes))
            }
            SecretSource::Remote(remote) => {
                let state = Mutex::new(State { last_good: handed_over(remote, now), ..State::default() });
                let fetch = Arc::new(Fetch { name: name.clone(), remote: remote.clone(), state });
                fetches.push(Arc::clone(&fetch));
                Source::Fetched(fetch)
            }
        };
        Self { values: secrets.iter().map(source).collect(), fetches }
    }

    pub fn has_remote(&self) -> bool {
        !self.fetches.is_empty()
    }

    pub fn value(&self, id: usize) -> Option<Vec<u8>> {
        match self.values.get(id)? {
            Source::Fixed(value) => value.clone(),
            Source::Fetched(fetch) => fetch.state().last_good.clone(),
        }
    }

    /// `call` sends a request to a cluster, and gives the token for `receive`.
    pub fn fetch_due(&self, now: Duration, call: impl Fn(&str, &[Header]) -> Option<u64>) {
        for fetch in self.fetches.iter().filter(|fetch| fetch.is_due(now)) {
            let cluster = &fetch.remote.store.cluster;
            let headers = request(&fetch.remote).into_iter().map(|(name, value)| (name.into(), value.into_bytes()));
            match call(cluster, &headers.collect::<Vec<_>>()) {
                Some(token) => fetch.state().call = Some(token),
                None => fetch.settle(Err(FetchFailure::NoCluster(cluster.clone())), now),
            }
        }
    }

    pub fn receive(&self, token: u64, answer: Option<Answer>, now: Duration) {
        let Some(fetch) = self.fetches.iter().find(|fetch| fetch.state().call == Some(token)) else { return };
        let read = |answer: Answer| fetch.remote.read(answer.status, &answer.body.unwrap_or_default());
        fetch.settle(answer.ok_or(FetchFailure::NoAnswer).and_then(read), now);
    }
}

impl Fetch {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_due(&self, now: Duration) -> bool {
        let state = self.state();
        state.call.is_none() && state.due <= now
    }

    /// Logs a change between working and failing, and not each failure.
    fn settle(&self, result: Result<Vec<u8>, FetchFailure>, now: Duration) {
        let mut state = self.state();
        let was_failing = std::mem::replace(&mut state.is_failing, result.is_err());
        let refresh = Duration::from_secs(self.remote.store.refresh_seconds.into());
        let has_value = state.last_good.is_some();
        // With a value in hand there is no hurry, and a store in trouble is spared.
        let retry = if has_value { refresh.min(RETRY_AFTER * 10) } else { RETRY_AFTER };
        (state.call, state.due) = (None, now + if result.is_ok() { refresh } else { retry });
        match result {
            Ok(value) => {
                state.last_good = Some(value);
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
        if let Some(value) = &state.last_good {
            let until = (now + refresh + HANDOVER).as_secs().to_le_bytes();
            process::share(&shared_key(&self.remote), &[&until, &value[..]].concat());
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
    let data = process::shared(&shared_key(remote))?;
    let (until, value) = data.split_first_chunk()?;
    (now.as_secs() <= u64::from_le_bytes(*until)).then(|| value.into())
}
