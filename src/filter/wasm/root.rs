//! Takes a configuration from Envoy, and does the periodic work that must stay off the request path.

use std::rc::Rc;
use std::time::Duration;

use proxy_wasm::hostcalls;
use proxy_wasm::traits::{Context, HttpContext, RootContext};
use proxy_wasm::types::ContextType;

use super::context::StreamContext;
use super::served::Served;
use super::{calls, process};
use crate::filter::configuration::Configuration;
use crate::filter::secrets::{FETCH_TIMEOUT, Secrets};
use crate::limits;

/// Rules are loaded and secrets fetched at the first tick, so it comes at once.
const FIRST_TICK: Duration = Duration::from_millis(1);
const TICK: Duration = Duration::from_secs(1);
/// For configurations with deadlines to keep or fetches to repeat.
const FAST_TICK: Duration = Duration::from_millis(200);

pub struct Root {
    id: u32,
    served: Option<Rc<Served>>,
    tick_period: Duration,
}

impl Root {
    pub fn new(id: u32) -> Self {
        Self { id, served: None, tick_period: Duration::ZERO }
    }

    fn tick_every(&mut self, period: Duration) {
        if std::mem::replace(&mut self.tick_period, period) != period {
            self.set_tick_period(period);
        }
    }
}

/// With Envoy's level known here, a line that Envoy would drop costs no host call.
fn follow_log_level() {
    if let Ok(level) = hostcalls::get_log_level() {
        proxy_wasm::set_log_level(level);
    }
}

impl RootContext for Root {
    fn on_configure(&mut self, size: usize) -> bool {
        follow_log_level();
        let text = (size > 0).then(|| self.get_plugin_configuration()).flatten().unwrap_or_default();
        let Some(configuration) = Configuration::accept(text) else { return false };
        self.served = Some(Rc::new(Served::new(configuration)));
        self.tick_every(FIRST_TICK);
        true
    }

    fn on_tick(&mut self) {
        let Some(served) = self.served.clone() else { return };
        follow_log_level();
        served.configuration.tick(process::now());
        let (now, plugin, secrets) = (process::now(), served.configuration.plugin(), served.configuration.secrets());
        if let Some(secrets) = secrets {
            secrets.fetch_due(now, |cluster, headers| calls::send(cluster, headers, FETCH_TIMEOUT).map(u64::from));
        }
        served.waiting.expire(now, self.id);
        served.flush_counters();
        let has_deadlines = plugin.is_some_and(|it| it.rule_set.needs.body) || secrets.is_some_and(Secrets::has_remote);
        self.tick_every(if has_deadlines { FAST_TICK } else { TICK });
    }

    fn get_type(&self) -> Option<ContextType> {
        Some(ContextType::HttpContext)
    }

    fn create_http_context(&self, id: u32) -> Option<Box<dyn HttpContext>> {
        Some(Box::new(StreamContext::new(id, self.served.clone())))
    }
}

impl Context for Root {
    fn on_http_call_response(&mut self, token: u32, headers: usize, body_size: usize, _trailers: usize) {
        if let Some(secrets) = self.served.as_ref().and_then(|it| it.configuration.secrets()) {
            secrets.receive(
                token.into(),
                calls::answer(headers, body_size, limits::STORE_ANSWER_BYTES),
                process::now(),
            );
        }
    }
}
