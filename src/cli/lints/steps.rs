//! Asks the engine where a URL is redirected to, within a budget.
//!
//! A request tries in turn the rules that no index tells apart, so a request for each of them would be quadratic.

use std::collections::HashMap;

use url::Url;

use super::effort;
use crate::config::Example;
use crate::engine::expression::condition::Condition;
use crate::engine::message::reply::Cause;
use crate::engine::message::request::Request;
use crate::engine::rules::onward::NextPass;
use crate::engine::rules::rule_set::RuleSet;
use crate::pattern::Budget;
use crate::problem::Place;
use crate::simulate::{self, ExampleRequest, Exchange, values};

/// What trying a rule, or a part of its condition, takes from the budget.
const STEPS_FOR_A_TRY: u64 = 2;
/// An answer that took more tries than this is remembered.
const FEW_TRIES: usize = 50;

#[derive(Clone)]
pub struct Step {
    /// What sent the redirect.
    pub place: Place,
    pub to: Url,
}

pub struct Steps<'s> {
    rule_set: &'s RuleSet,
    /// The tries that each rule costs, by id.
    tries: Vec<usize>,
    /// By URL and method.
    remembered: HashMap<(String, Option<String>), Option<Step>>,
    budget: Budget,
}

impl<'s> Steps<'s> {
    pub fn new(rule_set: &'s RuleSet) -> Self {
        let tries = rule_set.rules.iter().map(|rule| 1 + rule.when.as_ref().map_or(0, Condition::size)).collect();
        let budget = effort::budget(rule_set.rules.len() + rule_set.table.len());
        Self { rule_set, tries, remembered: HashMap::new(), budget }
    }

    pub fn are_used_up(&self) -> bool {
        self.budget.spend(0).is_err()
    }

    pub fn after(&mut self, url: &Url, method: Option<&String>) -> Option<Step> {
        let key = (url.to_string(), method.cloned());
        if let Some(step) = self.remembered.get(&key) {
            return step.clone();
        }
        let example = Example { url: key.0.clone(), method: key.1.clone(), ..Example::default() };
        let request = ExampleRequest::new(&example, self.rule_set).ok()?;
        let exchange = simulate::run(self.rule_set, &request, None, None);
        let (step, tries) = (self.redirect(url, &exchange), self.tries_for(&request, &exchange));
        // The walk that uses the budget up is still finished, and no other is begun.
        self.budget.spend_for(tries, STEPS_FOR_A_TRY).unwrap_or_default();
        if tries > FEW_TRIES {
            self.remembered.insert(key, step.clone());
        }
        step
    }

    fn redirect(&self, url: &Url, exchange: &Exchange) -> Option<Step> {
        let place = match exchange.answer.as_ref()? {
            _ if !(300..400).contains(&exchange.status) => return None,
            Cause::Table(position) => Place::top("redirects").index(*position),
            _ => self.rule_set.rules.get(*exchange.rules.last()?)?.place.clone(),
        };
        let mut to = url.join(values(&exchange.response, "location").first()?).ok()?;
        to.set_fragment(None);
        Some(Step { place, to })
    }

    /// An estimate, since it takes each pass to see the request as it came.
    fn tries_for(&self, request: &ExampleRequest, exchange: &Exchange) -> usize {
        if exchange.rules.is_empty() && matches!(exchange.answer, Some(Cause::Table(_))) {
            return 0;
        }
        let request = Request::new(&self.rule_set.reading, request);
        let next_groups = exchange.rules.iter().map(|id| self.rule_set.rules.get(*id)?.next_pass.map(NextPass::group));
        let in_pass = |(pass, group): (usize, Option<usize>)| {
            let index = &self.rule_set.groups.get(group?)?.index;
            // A request that is too much work for the index is not free.
            let unnarrowed = |_| index.possible(request.searched_path(), request.host()).into();
            let candidates = index.candidates(&request).unwrap_or_else(unnarrowed);
            let last = exchange.rules.get(pass).copied().unwrap_or(usize::MAX);
            Some(candidates.iter().take_while(|id| **id <= last).filter_map(|id| self.tries.get(*id)).sum::<usize>())
        };
        [Some(0)].into_iter().chain(next_groups).enumerate().filter_map(in_pass).sum()
    }
}
