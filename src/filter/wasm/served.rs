//! A configuration, with what its streams leave for the timer to do.

use std::rc::Rc;

use super::counters::{self, RuleHits};
use super::waiting::Waiting;
use crate::filter::configuration::Configuration;

pub struct Served {
    pub configuration: Rc<Configuration>,
    pub hits: RuleHits,
    pub waiting: Waiting,
}

impl Served {
    pub fn new(configuration: Rc<Configuration>) -> Self {
        counters::define();
        Self { configuration, hits: RuleHits::default(), waiting: Waiting::default() }
    }

    pub fn flush_counters(&self) {
        if let Some(plugin) = self.configuration.plugin() {
            self.hits.flush(&plugin.rule_set);
        }
        counters::flush();
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        self.flush_counters();
    }
}
