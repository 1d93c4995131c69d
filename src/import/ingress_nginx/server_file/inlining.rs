//! A server's translation starts with one rule that takes every request, which would hide the rules of later files.
//! So its first groups become top-level rules, and a request that none of those takes goes on.

use hashbrown::HashSet;

use crate::config::{Config, Rule, Toggle};

pub fn inline(config: &mut Config) {
    while let Some(rules) = config.rules.last().and_then(|last| in_place_of(last, config)) {
        config.rules.pop();
        config.rules.extend(rules);
    }
    drop_unreached_groups(config);
}

/// Whether the rule forwards every request as it is.
pub fn only_forwards(rule: &Rule) -> bool {
    is_bare(rule) && rule.next.is_none()
}

/// Whether the rule takes any request, and at most sets variables and goes on.
fn is_bare(rule: &Rule) -> bool {
    let Rule { next, variables, origin, compat, .. } = rule.clone();
    *rule == Rule { next, variables, origin, compat, ..Rule::default() }
}

/// The rules of the group that `rule` leads to. They set its variables, so none of them may read a variable.
fn in_place_of(rule: &Rule, config: &Config) -> Option<Vec<Rule>> {
    let group = config.groups.iter().find(|group| Some(&group.name) == rule.next.as_ref())?;
    let are_constant = rule.variables.values().all(|value| !value.contains('$'));
    let reads_a_variable = serde_json::to_string(&group.rules).ok()?.contains("var.");
    let inlined = |inner: &Rule| {
        let mut inner = inner.clone();
        inner.compat.get_or_insert_default().normalize_path = inner.matches.is_some() || !is_bare(&inner);
        if inner.next.is_some() || inner.dispatch.is_some() {
            inner.variables = rule.variables.clone().into_iter().chain(inner.variables).collect();
        }
        inner
    };
    (is_bare(rule) && are_constant && !reads_a_variable).then(|| group.rules.iter().map(inlined).collect())
}

fn drop_unreached_groups(config: &mut Config) {
    let onward = |rule: &Rule| match &rule.dispatch {
        Some(Toggle::Options(dispatch)) => dispatch.group.clone(),
        _ => rule.next.clone(),
    };
    let mut reached: HashSet<String> = config.rules.iter().filter_map(onward).collect();
    // Only a `dispatch` leads to an earlier group, so few rounds are needed.
    let mut count = 0;
    while count != reached.len() {
        count = reached.len();
        for group in &config.groups {
            if reached.contains(&group.name) {
                reached.extend(group.rules.iter().filter_map(onward));
            }
        }
    }
    config.groups.retain(|group| reached.contains(&group.name));
}
