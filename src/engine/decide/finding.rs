//! Finds the rule that takes a request in one pass.

use super::Routing;
use crate::engine::message::refusal::Halt;
use crate::engine::rules::rule::{Miss, Rule, RuleMatch, RuleObserver};
use crate::engine::rules::rule_set::{Group, Normalizing};
use crate::pattern::Groups;

/// A rule that matches, with the captures of its path.
type Found<'a> = (&'a Rule, Groups);

impl<'a> Routing<'a> {
    /// The first rule of a group that matches. The request is left with the form of the path that this rule sees.
    pub(super) fn find(
        &mut self,
        position: usize,
        observer: Option<&dyn RuleObserver>,
    ) -> Result<Option<Found<'a>>, Halt> {
        let Some(group) = self.rule_set.groups.get(position) else { return Ok(None) };
        if group.normalizing != Normalizing::NoRule {
            self.request.normalize_path()?;
        }
        let ids = match observer {
            Some(observer) => {
                observer.candidates(position, &self.request).unwrap_or_else(|| group.ids.clone().collect()).into()
            }
            None => group.index.candidates(&self.request)?,
        };
        if group.normalizing == Normalizing::SomeRules && self.request.normal_url.is_some() {
            return self.find_by_both_paths(group, ids.into(), observer);
        }
        self.first_match(&ids, observer)
    }

    /// For a path that differs from its normal form, where each rule must be shown its own. `ids` are the candidates
    /// for the normal form.
    fn find_by_both_paths(
        &mut self,
        group: &Group,
        mut ids: Vec<usize>,
        observer: Option<&dyn RuleObserver>,
    ) -> Result<Option<Found<'a>>, Halt> {
        let (rules, mut set_aside) = (&self.rule_set.rules, self.request.normal_url.take());
        ids.extend_from_slice(&group.index.candidates(&self.request)?);
        ids.sort_unstable();
        ids.dedup();
        let normalizes = |id: &usize| rules.get(*id).is_some_and(|rule| rule.normalizes_path);
        for run in ids.chunk_by(|a, b| normalizes(a) == normalizes(b)) {
            if run.first().is_some_and(normalizes) != self.request.normal_url.is_some() {
                std::mem::swap(&mut self.request.normal_url, &mut set_aside);
            }
            if let Some(found) = self.first_match(run, observer)? {
                return Ok(Some(found));
            }
        }
        self.request.normal_url = None;
        Ok(None)
    }

    fn first_match(&self, ids: &[usize], observer: Option<&dyn RuleObserver>) -> Result<Option<Found<'a>>, Halt> {
        let request = &self.request;
        let mut last_miss: Option<(&Rule, Groups)> = None;
        for rule in ids.iter().filter_map(|id| self.rule_set.rules.get(*id)) {
            let known = last_miss.take().filter(|(last, _)| last.path.has_pattern_of(&rule.path));
            let mut result = rule.test(request, &self.stored, known.map(|(_, captures)| captures))?;
            if let Some(observer) = observer {
                result = observer.settle(rule, result, request, &self.stored);
                observer.tried(rule, &result, request, &self.stored);
            }
            match result {
                RuleMatch::Matched(captures) => return Ok(Some((rule, captures))),
                RuleMatch::Missed(Miss::Condition(captures)) => last_miss = Some((rule, captures)),
                RuleMatch::Missed(_) => {}
            }
        }
        Ok(None)
    }
}
