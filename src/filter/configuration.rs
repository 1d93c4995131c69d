//! The configurations in this VM, and which of them have their rules compiled.
//!
//! Envoy keeps a replaced configuration until its last stream ends, and does not say which have been replaced. So the
//! compiled rules are a cache: an idle configuration gives them up when memory is needed, and keeps its text, from
//! which they are compiled again if a request should come.

use std::cell::{Cell, OnceCell, RefCell};
use std::hash::RandomState;
use std::rc::{Rc, Weak};
use std::sync::Arc;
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

/// A load this small may use the memory that is kept for requests, so that an operator can always get out of a full VM.
const SMALL_LOAD: usize = 16 << 20;

thread_local! {
    static CONFIGURATIONS: RefCell<Vec<Weak<Configuration>>> = RefCell::default();
    /// What the load that is under way may fill the VM to.
    static CEILING: Cell<usize> = const { Cell::new(0) };
}

pub struct Configuration {
    text: Vec<u8>,
    cost: Cost,
    plugin: RefCell<Option<Rc<Plugin>>>,
    /// Set by the first load. The values outlast the compiled rules.
    secrets: OnceCell<Arc<Secrets>>,
    /// The next tick turns this into `last_used`, which saves a request the call for the time.
    is_used: Cell<bool>,
    last_used: Cell<Duration>,
    is_short_of_memory: Cell<bool>,
}

impl Configuration {
    /// `None` if it is refused, for causes that are then in the log.
    pub fn accept(text: Vec<u8>) -> Option<Rc<Self>> {
        let (entry, now) = (Entry::of(&text), process::now());
        let is_first = CONFIGURATIONS.with_borrow(Vec::is_empty);
        let (cost, rule_set) = match entry.cost() {
            // It has passed its trial, and loads at the next tick or request. Should this VM fail there, Envoy stops
            // its requests; should it fail here, Envoy would let them all through.
            Some(cost) if !is_first => (cost, None),
            // An empty VM has the room that the trial had, and a margin.
            Some(_) => compile(&text, MEMORY_FOR_REQUESTS, true).map(|(cost, rules)| (cost, Some(rules)))?,
            None => {
                let free = MEMORY_FOR_LOADING.saturating_sub(ledger::fullest(now));
                let (cost, rule_set) = compile(&text, free.max(process::bytes_in_use() + SMALL_LOAD), true)?;
                entry.record(cost);
                (cost, Some(rule_set))
            }
        };
        let configuration = Rc::new(Self {
            text,
            cost,
            plugin: RefCell::default(),
            secrets: OnceCell::new(),
            is_used: Cell::new(false),
            last_used: Cell::new(now),
            is_short_of_memory: Cell::new(false),
        });
        CONFIGURATIONS.with_borrow_mut(|all| {
            all.retain(|other| other.strong_count() > 0);
            all.push(Rc::downgrade(&configuration));
        });
        match rule_set {
            Some(rule_set) => drop(configuration.start(rule_set)),
            None => publish_memory(now),
        }
        Some(configuration)
    }

    /// The plugin for a new request. `None` if the VM has no memory for the rules, or for the request.
    pub fn plugin_for_request(&self) -> Option<Rc<Plugin>> {
        self.is_used.set(true);
        self.plugin().or_else(|| self.load()).filter(|_| process::bytes_in_use() <= MEMORY_FOR_REQUESTS)
    }

    /// The plugin, if the rules are compiled.
    pub fn plugin(&self) -> Option<Rc<Plugin>> {
        self.plugin.borrow().clone()
    }

    pub fn secrets(&self) -> Option<&Secrets> {
        self.secrets.get().map(|secrets| &**secrets)
    }

    pub fn tick(&self, now: Duration) {
        if self.is_used.take() {
            self.last_used.set(now);
        }
        if self.has_never_loaded() {
            self.load();
        }
        if CONFIGURATIONS.with_borrow(|all| all.iter().rfind(|it| it.strong_count() > 0).map(Weak::as_ptr))
            == Some(self)
        {
            publish_memory(process::now());
        }
    }

    fn has_never_loaded(&self) -> bool {
        self.secrets.get().is_none()
    }

    fn load(&self) -> Option<Rc<Plugin>> {
        let is_new = self.has_never_loaded();
        // Only a new configuration trims the idle ones, or those that are seldom used would push each other out.
        let has_room = make_room(self.cost.while_loading, if is_new { MEMORY_FOR_IDLE_RULES } else { usize::MAX });
        let compiled = has_room.then(|| compile(&self.text, MEMORY_FOR_REQUESTS, is_new)).flatten();
        if !self.is_short_of_memory.replace(compiled.is_none()) && compiled.is_none() {
            log::error!(
                "rewright: a configuration needs {} MiB to load, and other rules and open streams take {} of the {WORKER}'s \
                 {} MiB. Its requests get 503 until there is room{HOW_TO_GET_ROOM}",
                self.cost.while_loading >> 20,
                process::bytes_in_use() >> 20,
                MEMORY_FOR_LOADING >> 20,
            );
        }
        compiled.map(|(_, rule_set)| self.start(rule_set))
    }

    fn start(&self, rule_set: RuleSet) -> Rc<Plugin> {
        let now = process::now();
        let secrets = self.secrets.get_or_init(|| Arc::new(Secrets::new(&rule_set.secrets, now)));
        let plugin = Rc::new(Plugin { rule_set, secrets: Arc::clone(secrets), dice: RandomState::new() });
        self.plugin.replace(Some(Rc::clone(&plugin)));
        self.last_used.set(now);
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
    let mut idle_bytes: usize = idle.iter().map(|configuration| configuration.cost.loaded).sum();
    for configuration in idle {
        if idle_bytes <= spare && has_room() {
            break;
        }
        configuration.plugin.take();
        idle_bytes -= configuration.cost.loaded;
    }
    has_room()
}

fn publish_memory(now: Duration) {
    let all = configurations();
    let bytes_of = |counts: &dyn Fn(&Configuration) -> bool| -> usize {
        all.iter().filter(|it| counts(it)).fold(0, |sum, it| sum.saturating_add(it.cost.loaded))
    };
    let coming = bytes_of(&|it| it.has_never_loaded() && !it.is_short_of_memory.get());
    let idle = bytes_of(&|it| it.is_idle(now));
    ledger::publish(process::bytes_in_use().saturating_add(coming).saturating_sub(idle), now);
}

/// `None` if the text has a mistake, or would fill the VM past `ceiling`.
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
