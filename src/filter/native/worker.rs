//! The configurations that a worker has served. It has no timer, so its requests do the periodic work.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use hashbrown::HashMap;

use super::process;
use super::root::Shared;
use crate::filter::configuration::Configuration;

const TICK: Duration = Duration::from_secs(1);

thread_local! {
    /// Each entry holds its `Shared`, so no other can come to have that address.
    static SERVED: RefCell<HashMap<*const Shared, Rc<Served>>> = RefCell::default();
    static LAST_TICK: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// A configuration in one worker.
pub struct Served {
    pub configuration: Rc<Configuration>,
    pub shared: Arc<Shared>,
}

pub fn served(shared: &Arc<Shared>, now: Duration) -> Rc<Served> {
    SERVED.with_borrow_mut(|all| {
        let known = all.get(&Arc::as_ptr(shared)).cloned();
        if known.is_none() || now.abs_diff(LAST_TICK.get()) >= TICK {
            tick(all, LAST_TICK.replace(now));
        }
        known.unwrap_or_else(|| {
            let configuration = Configuration::new(Arc::clone(&shared.accepted));
            let served = Rc::new(Served { configuration, shared: Arc::clone(shared) });
            all.insert(Arc::as_ptr(shared), Rc::clone(&served));
            served
        })
    })
}

/// Any request since the last tick came right after it, or it would have caused another.
fn tick(all: &mut HashMap<*const Shared, Rc<Served>>, last_tick: Duration) {
    process::follow_log_level();
    for (_, retired) in all.extract_if(|_, served| served.shared.is_retired()) {
        // The rules are this worker's memory. The text is not.
        let shared = Arc::clone(&retired.shared);
        drop(retired);
        process::uncounted(|| drop(shared));
    }
    for served in all.values() {
        served.configuration.tick(last_tick);
    }
}
