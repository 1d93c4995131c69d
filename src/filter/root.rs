//! Loads a configuration, and does the periodic work that must stay off the request path.

use std::rc::Rc;
use std::time::{Duration, UNIX_EPOCH};

use proxy_wasm::hostcalls;
use proxy_wasm::traits::{Context, HttpContext, RootContext};
use proxy_wasm::types::ContextType;

use super::stream::Stream;
use super::{Plugin, counters};
use crate::load::load;
use crate::problem::{Problems, Severity};

/// Secrets are fetched at the first tick, so it comes at once.
const FIRST_TICK: Duration = Duration::from_millis(1);
const TICK: Duration = Duration::from_secs(1);
/// For configurations with deadlines to keep or fetches to repeat.
const FAST_TICK: Duration = Duration::from_millis(200);

pub struct Root {
    id: u32,
    plugin: Option<Rc<Plugin>>,
    has_ticked: bool,
}

impl Root {
    pub fn new(id: u32) -> Self {
        Self { id, plugin: None, has_ticked: false }
    }

    fn now(&self) -> Duration {
        self.get_current_time().duration_since(UNIX_EPOCH).unwrap_or_default()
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
        let bytes = (size > 0).then(|| self.get_plugin_configuration()).flatten().unwrap_or_default();
        let mut problems = Problems::default();
        let rule_set = load(&bytes, &mut problems);
        for problem in problems.iter() {
            match problem.severity {
                Severity::Error => log::error!("rewright: configuration refused: {problem}"),
                Severity::Warning => log::warn!("rewright: {problem}"),
                Severity::Notice => log::info!("rewright: {problem}"),
            }
        }
        if problems.has_errors() {
            return false;
        }
        self.plugin = Some(Plugin::new(rule_set, self.now()));
        self.has_ticked = false;
        self.set_tick_period(FIRST_TICK);
        true
    }

    fn on_tick(&mut self) {
        let Some(plugin) = self.plugin.clone() else { return };
        follow_log_level();
        let has_deadlines = plugin.rule_set.needs.body || plugin.secrets.has_remote();
        if !std::mem::replace(&mut self.has_ticked, true) {
            self.set_tick_period(if has_deadlines { FAST_TICK } else { TICK });
        }
        if has_deadlines {
            let now = self.now();
            plugin.secrets.fetch_due(now);
            plugin.waiting.expire(now, &plugin, self.id);
        }
        plugin.hits.flush(&plugin.rule_set);
        counters::flush();
    }

    fn get_type(&self) -> Option<ContextType> {
        Some(ContextType::HttpContext)
    }

    fn create_http_context(&self, id: u32) -> Option<Box<dyn HttpContext>> {
        // Envoy makes no stream for a plugin that has not loaded, but the SDK would panic on `None`.
        let plugin =
            self.plugin.clone().unwrap_or_else(|| Plugin::new(load(b"", &mut Problems::default()), self.now()));
        Some(Box::new(Stream::new(id, plugin)))
    }
}

impl Context for Root {
    fn on_http_call_response(&mut self, token: u32, headers: usize, body_size: usize, _trailers: usize) {
        if let Some(plugin) = &self.plugin {
            plugin.secrets.receive(token, headers > 0, body_size, self.now());
        }
    }
}
