//! Takes from the compiled rules the work that a log can say nothing about.

use crate::engine::rules::onward::NextPass;
use crate::engine::rules::rule::Rule;
use crate::engine::rules::rule_set::RuleSet;

/// Timeouts, retries and edits of responses go. Edits of the request's headers go unless a later pass could test them.
pub fn prune(set: &mut RuleSet) {
    let only_edits = |rule: &Rule| rule.when.is_none() && rule.next_pass.is_none() && rule.split.is_none();
    let is_blind: Vec<bool> = (0..set.groups.len()).map(|group| set.rules_of(group).iter().all(only_edits)).collect();
    set.steers = false;
    for rule in set.rules.iter_mut().filter(|rule| rule.forwards()) {
        rule.steering = None;
        let ends_tests = match rule.next_pass {
            None => rule.split.is_none(),
            Some(NextPass::Group(group)) => is_blind.get(group) == Some(&true),
            Some(NextPass::Hop { .. }) => false,
        };
        if ends_tests {
            rule.edits.request_headers.clear();
            rule.edits.request_cookies.clear();
        }
        // An `intercept` shares the variables that are saved for them.
        if rule.intercepts.is_none() {
            rule.edits.response = None;
            rule.edits.saved.clear();
        }
    }
}
