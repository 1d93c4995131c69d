//! A configuration on Envoy's main thread, which tries it and fetches its secrets.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::abi::EnvoyConfig;
use super::fetches::{self, Fetches};
use super::process::{self, lock};
use super::timer::{self, Alarm};
use crate::filter::configuration::Accepted;
use crate::filter::counters::{NAMES, name_for};
use crate::filter::secrets::Secrets;
use crate::problem::Quoted;

const FILTER_NAME: &[u8] = b"rewright";
const TICK: Duration = Duration::from_millis(200);

pub struct Root {
    shared: Arc<Shared>,
    secrets: Arc<Secrets>,
    pub fetches: Arc<Fetches>,
    alarm: Mutex<Option<Alarm>>,
    is_ending: AtomicBool,
}

/// What the workers get of a configuration.
pub struct Shared {
    pub accepted: Arc<Accepted>,
    /// Envoy's ids, in the order of `Event`.
    pub event_counters: [Option<usize>; NAMES.len()],
    /// Envoy's ids, by the id of the rule.
    pub rule_counters: Vec<Option<usize>>,
    is_retired: AtomicBool,
}

impl Shared {
    /// Whether Envoy has done with it, and with all its streams.
    pub fn is_retired(&self) -> bool {
        self.is_retired.load(Ordering::Relaxed)
    }
}

impl Root {
    /// `None` if it is refused, for causes that are then in the log.
    pub fn new(envoy: EnvoyConfig, name: &[u8], text: &[u8]) -> Option<Self> {
        if name != FILTER_NAME {
            let name = String::from_utf8_lossy(name);
            log::error!("rewright: configuration refused: filter_name is {}, and must be rewright", Quoted(&name));
            return None;
        }
        let (accepted, rule_set) = Accepted::by_trial(text.to_vec())?;
        let secrets = Arc::clone(accepted.secrets_for(&rule_set));
        if let Some(Err(cause)) = (rule_set.needs.body || secrets.has_remote()).then(timer::start) {
            log::error!("rewright: configuration refused: the thread for its timers cannot be started: {cause}");
            return None;
        }
        if secrets.has_remote() {
            envoy.waker()?.wake();
        }
        let shared = Shared {
            accepted: Arc::new(accepted),
            event_counters: NAMES.map(|name| envoy.define_counter(name)),
            rule_counters: rule_set.rules.iter().map(|rule| envoy.define_counter(&name_for(rule)?)).collect(),
            is_retired: AtomicBool::new(false),
        };
        let (alarm, is_ending) = Default::default();
        Some(Self { shared: Arc::new(shared), secrets, fetches: Fetches::new(envoy), alarm, is_ending })
    }

    pub fn shared(&self) -> &Arc<Shared> {
        &self.shared
    }

    pub fn wake(&self) {
        fetches::cancel_those_of_ending_configurations();
        if self.secrets.has_remote() {
            *lock(&self.alarm) = self.fetches.envoy.waker().map(|waker| Alarm::after(TICK, waker));
            process::follow_log_level();
            self.secrets.fetch_due(process::now(), |cluster, headers| self.fetches.start(cluster, headers));
        }
    }

    pub fn call_ended(&self, token: u64, is_whole: bool) {
        let answer = self.fetches.finish(token).filter(|_| is_whole);
        if !self.is_ending.load(Ordering::Relaxed) {
            self.secrets.receive(token, answer, process::now());
        }
    }

    /// On any thread.
    pub fn end(&self) {
        self.is_ending.store(true, Ordering::Relaxed);
        self.fetches.settle();
    }
}

impl Drop for Root {
    fn drop(&mut self) {
        self.shared.is_retired.store(true, Ordering::Relaxed);
    }
}
