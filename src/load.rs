//! From a configuration's bytes to its rule set: the one path that the module and the command share.

use crate::config::{Config, parse};
use crate::engine::rules::rule_set::RuleSet;
use crate::import;
use crate::pattern::Patterns;
use crate::problem::Problems;

/// If `problems` gets an error, the result lacks whatever was at fault, and must not serve requests.
pub fn load(bytes: &[u8], problems: &mut Problems) -> RuleSet {
    let mut patterns = Patterns::default();
    let config = translate(bytes, &mut patterns, problems);
    RuleSet::compile(config, &mut patterns, problems)
}

/// The configuration with its imports turned into native rules.
pub fn translate(bytes: &[u8], patterns: &mut Patterns, problems: &mut Problems) -> Config {
    let mut config = parse::parse(bytes, problems);
    import::translate(&mut config, patterns, problems);
    config
}
