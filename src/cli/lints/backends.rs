//! A backend's name that is nearly one in `backends`. A backend needs no entry, so only a near miss is worth a word.

use std::collections::HashSet;

use serde_json::{Map, Value};

use super::{effort, written};
use crate::config::Rule;
use crate::pattern::{Budget, OverBudget};
use crate::problem::{Place, Problems, Quoted, SUGGESTION_CANDIDATES, suggestion};

pub struct Declared<'c> {
    names: Vec<&'c str>,
    /// The declared names, and those that have been found to be near none.
    sound: HashSet<String>,
    /// `None` once it has run out.
    budget: Option<Budget>,
}

impl<'c> Declared<'c> {
    pub fn new(config: &'c Value, rules: usize) -> Self {
        let keys = config.get("backends").and_then(Value::as_object).into_iter().flat_map(Map::keys);
        let names: Vec<&str> = keys.map(String::as_str).collect();
        Self { sound: names.iter().map(|name| (*name).into()).collect(), names, budget: Some(effort::budget(rules)) }
    }

    pub fn find_misspelt(&mut self, rule: &Rule, place: &Place, problems: &mut Problems) {
        let of_shares = written::placed(&rule.split, place.key("split")).map(|(place, share)| (place, &share.backend));
        for (place, name) in [(place.clone(), &rule.backend)].into_iter().chain(of_shares) {
            let Some(name) = name.as_ref().filter(|name| !name.contains('$') && !self.sound.contains(*name)) else {
                continue;
            };
            let (place, Some(budget)) = (place.key("backend"), &self.budget) else { return };
            match self.hint(name, budget) {
                Ok(Some(hint)) => problems.warn(&place, format_args!("{} is not in `backends`{hint}", Quoted(name))),
                Ok(None) => self.sound.extend([name.clone()]),
                Err(OverBudget) => {
                    effort::give_up(&place, "misspelt backends", problems);
                    self.budget = None;
                }
            }
        }
    }

    fn hint(&self, name: &str, budget: &Budget) -> Result<Option<String>, OverBudget> {
        for names in self.names.chunks(SUGGESTION_CANDIDATES) {
            // The distance between two names takes a look at each pair of their letters.
            let letters: usize = names.iter().map(|known| known.len().min(100) * name.len().min(100)).sum();
            budget.spend_for(names.len() + letters / 8, 1)?;
            let hint = suggestion(name, names.iter().copied());
            if !hint.is_empty() {
                return Ok(Some(hint));
            }
        }
        Ok(None)
    }
}
