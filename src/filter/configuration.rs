//! The configurations in this worker, and which of them have their rules compiled.
//!
//! Envoy keeps a replaced configuration until its last stream ends, and does not say which have been replaced. So the
//! compiled rules are a cache: an idle configuration gives them up when memory is needed, and keeps its text, from
//! which they are compiled again if a request should come.

use std::cell::{Cell, RefCell};
use std::hash::RandomState;
use std::rc::{Rc, Weak};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::ledger::{self, Cost, Entry};
use super::plugin::Plugin;
use super::process::{self, HOW_TO_GET_ROOM, WORKER};
use super::secrets::Secrets;
use crate::engine::rules::rule_set::RuleSet;
use crate::limits::{MEMORY_FOR_IDLE_RULES, MEMORY_FOR_LOADING, MEMORY_FOR_REQUESTS};
use crate::load::load;
use crate::problem::{Problems, Severity};

/// How long a configuration must go without a request to count as idle.
const IDLE_AFTER: Duration = Duration::from_secs(2);

/// A load this small may use the memory that is kept for requests, so that an operator can always get out of a full worker.
const SMALL_LOAD: usize = 16 << 20;

thread_local! {
    static CONFIGURATIONS: RefCell<Vec<Weak<Configuration>>> = RefCell::default();
    /// What the load that is under way may fill the worker to.
    static CEILING: Cell<usize> = const { Cell::new(0) };
}

/// A configuration that has passed its trial. Workers that are threads share it.
pub struct Accepted {
    text: Vec<u8>,
    cost: Cost,
    /// Set by the first load. The values outlast the compiled rules.
    secrets: OnceLock<Arc<Secrets>>,
}

impl Accepted {
    /// Compiles it within what the fullest worker has free. `None` if it is refused, for causes that are then in the log.
    pub fn by_trial(text: Vec<u8>) -> Option<(Self, RuleSet)> {
        let free = MEMORY_FOR_LOADING.saturating_sub(ledger::fullest(process::now()));
        Self::within(text, free.max(process::bytes_in_use() + SMALL_LOAD))
    }

    fn within(text: Vec<u8>, ceiling: usize) -> Option<(Self, RuleSet)> {
        let (cost, rule_set) = compile(&text, ceiling, true)?;
        Some((Self { text, cost, secrets: OnceLock::new() }, rule_set))
    }

    pub fn secrets_for(&self, rule_set: &RuleSet) -> &Arc<Secrets> {
        self.secrets.get_or_init(|| Arc::new(Secrets::new(&rule_set.secrets, process::now())))
    }
}

pub struct Configuration {
    accepted: Arc<Accepted>,
    plugin: RefCell<Option<Rc<Plugin>>>,
    has_loaded: Cell<bool>,
    /// The next tick turns this into `last_used`, which saves a request the call for the time.
    is_used: Cell<bool>,
    last_used: Cell<Duration>,
    is_short_of_memory: Cell<bool>,
}

impl Configuration {
    /// For a VM, which may be the one for trials. `None` if it is refused, for causes that are then in the log.
    pub fn accept(text: Vec<u8>) -> Option<Rc<Self>> {
        let entry = Entry::of(&text);
        let (accepted, rule_set) = match entry.cost() {
            // It has passed its trial, and loads at the next tick or request. Should this VM fail there, Envoy stops
            // its requests; should it fail here, Envoy would let them all through.
            Some(cost) if !CONFIGURATIONS.with_borrow(Vec::is_empty) => {
                let configuration = Self::new(Arc::new(Accepted { text, cost, secrets: OnceLock::new() }));
                publish_memory(process::now());
                return Some(configuration);
            }
            // An empty VM has the room that the trial had, and a margin.
            Some(_) => Accepted::within(text, MEMORY_FOR_REQUESTS)?,
            None => Accepted::by_trial(text).inspect(|(accepted, _)| entry.record(accepted.cost))?,
        };
        let configuration = Self::new(Arc::new(accepted));
        configuration.start(rule_set);
        Some(configuration)
    }

    /// Its rules are compiled at the next tick or request.
    pub fn new(accepted: Arc<Accepted>) -> Rc<Self> {
        let (plugin, has_loaded, is_used, is_short_of_memory) = Default::default();
        let last_used = Cell::new(process::now());
        let configuration = Rc::new(Self { accepted, plugin, has_loaded, is_used, last_used, is_short_of_memory });
        CONFIGURATIONS.with_borrow_mut(|all| {
            all.retain(|other| other.strong_count() > 0);
            all.push(Rc::downgrade(&configuration));
        });
        configuration
    }

    /// The plugin for a new request. `None` if the worker has no memory for the rules, or for the request.
    pub fn plugin_for_request(&self) -> Option<Rc<Plugin>> {
        self.is_used.set(true);
        self.plugin().or_else(|| self.load()).filter(|_| process::bytes_in_use() <= MEMORY_FOR_REQUESTS)
    }

    /// The plugin, if the rules are compiled.
    pub fn plugin(&self) -> Option<Rc<Plugin>> {
        self.plugin.borrow().clone()
    }

    /// The next request compiles them again.
    pub fn forget_rules(&self) {
        self.plugin.take();
    }

    pub fn secrets(&self) -> Option<&Secrets> {
        self.accepted.secrets.get().map(|secrets| &**secrets)
    }

    /// `used_at` is about when any requests since the last tick came.
    pub fn tick(&self, used_at: Duration) {
        if self.is_used.take() {
            self.last_used.set(used_at);
        }
        if !self.has_loaded.get() {
            self.load();
        }
        if CONFIGURATIONS.with_borrow(|all| all.iter().rfind(|it| it.strong_count() > 0).map(Weak::as_ptr))
            == Some(self)
        {
            publish_memory(process::now());
        }
    }

    fn load(&self) -> Option<Rc<Plugin>> {
        let (is_new, Accepted { text, cost, secrets }) = (!self.has_loaded.get(), &*self.accepted);
        if is_new {
            // A trial must know of these rules even while they are being compiled.
            publish_memory(process::now());
        }
        // Only a new configuration trims the idle ones, or those that are seldom used would push each other out.
        let has_room = make_room(cost.while_loading, if is_new { MEMORY_FOR_IDLE_RULES } else { usize::MAX });
        let compiled = has_room.then(|| compile(text, MEMORY_FOR_REQUESTS, secrets.get().is_none())).flatten();
        if !self.is_short_of_memory.replace(compiled.is_none()) && compiled.is_none() {
            log::error!(
                "rewright: a configuration needs {} MiB to load, and other rules and open streams take {} of the {WORKER}'s \
                 {} MiB. Its requests get 503 until there is room{HOW_TO_GET_ROOM}",
                cost.while_loading >> 20,
                process::bytes_in_use() >> 20,
                MEMORY_FOR_LOADING >> 20,
            );
        }
        compiled.map(|(_, rule_set)| self.start(rule_set))
    }

    fn start(&self, rule_set: RuleSet) -> Rc<Plugin> {
        let secrets = Arc::clone(self.accepted.secrets_for(&rule_set));
        let plugin = Rc::new(Plugin { rule_set, secrets, dice: RandomState::new() });
        self.plugin.replace(Some(Rc::clone(&plugin)));
        self.has_loaded.set(true);
        self.last_used.set(process::now());
        plugin
    }

    /// Whether it has compiled rules that nothing is using. A request that waits for its body holds the plugin.
    fn is_idle(&self, now: Duration) -> bool {
        self.plugin.borrow().as_ref().is_some_and(|plugin| Rc::strong_count(plugin) == 1)
            && !self.is_used.get()
            && now.saturating_sub(self.last_used.get()) >= IDLE_AFTER
    }
}

fn configurations() -> Vec<Rc<Configuration>> {
    CONFIGURATIONS.with_borrow(|all| all.iter().filter_map(Weak::upgrade).collect())
}

/// Drops idle rules, the least recently used first, until `needed` fits and those that are left take at most `spare`.
fn make_room(needed: usize, spare: usize) -> bool {
    let (now, mut idle) = (process::now(), configurations());
    idle.retain(|configuration| configuration.is_idle(now));
    idle.sort_by_key(|configuration| configuration.last_used.get());
    let ceiling = if needed <= SMALL_LOAD { MEMORY_FOR_REQUESTS } else { MEMORY_FOR_LOADING };
    let has_room = || process::bytes_in_use() + needed <= ceiling;
    let mut idle_bytes: usize = idle.iter().map(|configuration| configuration.accepted.cost.loaded).sum();
    for configuration in idle {
        if idle_bytes <= spare && has_room() {
            break;
        }
        configuration.forget_rules();
        idle_bytes -= configuration.accepted.cost.loaded;
    }
    has_room()
}

fn publish_memory(now: Duration) {
    let all = configurations();
    let bytes_of = |counts: &dyn Fn(&Configuration) -> bool| -> usize {
        all.iter().filter(|it| counts(it)).fold(0, |sum, it| sum.saturating_add(it.accepted.cost.loaded))
    };
    let coming = bytes_of(&|it| !it.has_loaded.get() && !it.is_short_of_memory.get());
    let idle = bytes_of(&|it| it.is_idle(now));
    ledger::publish(process::bytes_in_use().saturating_add(coming).saturating_sub(idle), now);
}

/// `None` if the text has a mistake, or would fill the worker past `ceiling`.
fn compile(text: &[u8], ceiling: usize, logs_warnings: bool) -> Option<(Cost, RuleSet)> {
    let has_run_out = || process::peak() > CEILING.get();
    let before = process::bytes_in_use();
    CEILING.set(ceiling);
    process::forget_peak();
    let mut problems = Problems::with_memory_limit(has_run_out);
    let rule_set = load(text, &mut problems);
    if has_run_out() {
        log::error!(
            "rewright: configuration refused: it needs more than the {} MiB of memory that are free. A {WORKER} has {} MiB \
             for loading a configuration, the rules that are in use, and open streams",
            ceiling.saturating_sub(before) >> 20,
            MEMORY_FOR_LOADING >> 20,
        );
        return None;
    }
    for problem in problems.iter() {
        let subject = problems.migration.subject(&problem.place).map(|it| format!(" (in {it})")).unwrap_or_default();
        let (severity, problem) = (problem.severity, format_args!("{problem}{subject}"));
        match severity {
            Severity::Error => log::error!("rewright: configuration refused: {problem}"),
            Severity::OpenGuard | Severity::Warning if logs_warnings => log::warn!("rewright: {problem}"),
            Severity::Notice if logs_warnings => log::info!("rewright: {problem}"),
            Severity::OpenGuard | Severity::Warning | Severity::Notice => {}
        }
    }
    let is_valid = !problems.has_errors();
    drop(problems);
    let cost = Cost { while_loading: process::peak() - before, loaded: process::bytes_in_use().saturating_sub(before) };
    is_valid.then_some((cost, rule_set))
}
