//! From a configuration's bytes to its rule set: the one path that the module and the command share.

use crate::config::{Config, parse};
use crate::engine::pattern::Patterns;
use crate::engine::rule_set::RuleSet;
use crate::import;
use crate::problem::Problems;

/// `None` if `problems` gets an error.
pub fn load(bytes: &[u8], problems: &mut Problems) -> Option<RuleSet> {
    let mut patterns = Patterns::default();
    let config = translate(bytes, &mut patterns, problems);
    let rule_set = RuleSet::compile(config, &mut patterns, problems);
    (!problems.has_errors()).then_some(rule_set)
}

/// The configuration with its imports turned into native rules.
pub fn translate(bytes: &[u8], patterns: &mut Patterns, problems: &mut Problems) -> Config {
    let mut config = parse::parse(bytes, problems);
    import::translate(&mut config, patterns, problems);
    config
}
