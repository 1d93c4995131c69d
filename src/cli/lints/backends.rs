//! A backend's name that is a URL, or nearly one in `backends`. A backend needs no entry, so no other is worth a word.

use std::collections::HashMap;

use serde_json::{Map, Value};

use super::distance::Distances;
use super::{effort, written};
use crate::config::Rule;
use crate::http::origin::Origin;
use crate::pattern::{Budget, OverBudget};
use crate::problem::{Place, Problems, Quoted, is_near, suggestion};

pub struct Declared<'c> {
    names: Vec<&'c str>,
    /// The hint for each name that is declared or has been compared. It is empty for a sound name.
    hints: HashMap<String, String>,
    /// `None` once it has run out.
    budget: Option<Budget>,
}

impl<'c> Declared<'c> {
    pub fn new(config: &'c Value, rules: usize) -> Self {
        let keys = || config.get("backends").and_then(Value::as_object).into_iter().flat_map(Map::keys);
        Self {
            names: keys().map(String::as_str).filter(|name| name.len() <= Distances::LONGEST).collect(),
            hints: keys().map(|name| (name.clone(), String::new())).collect(),
            budget: Some(effort::budget(rules)),
        }
    }

    pub fn find_misspelt(&mut self, rule: &Rule, place: &Place, problems: &mut Problems) {
        let of_shares = written::placed(&rule.split, place.key("split")).map(|(place, share)| (place, &share.backend));
        let of_authorizer = rule.authorize.as_ref().map(|it| (place.key("authorize"), &it.backend));
        let of_pages = written::placed(&rule.intercept, place.key("intercept"))
            .filter_map(|(place, it)| Some((place.key("fetch"), &it.fetch.as_ref()?.backend)));
        let of_calls = of_authorizer.into_iter().chain(of_pages);
        for (place, name) in [(place.clone(), &rule.backend)].into_iter().chain(of_shares).chain(of_calls) {
            let Some(name) = name.as_ref().filter(|name| !name.contains('$')) else { continue };
            let (place, Some(budget)) = (place.key("backend"), &self.budget) else { return };
            if !self.hints.contains_key(name) {
                let Ok(hint) = self.hint(name, budget) else {
                    self.budget = None;
                    return effort::give_up(&place, "misspelt backends", problems);
                };
                self.hints.insert(name.clone(), hint);
            }
            if let Some(hint) = self.hints.get(name).filter(|hint| !hint.is_empty()) {
                problems.warn(&place, format_args!("{} is not in `backends`{hint}", Quoted(name)));
            }
        }
    }

    fn hint(&self, name: &str, budget: &Budget) -> Result<String, OverBudget> {
        if let Ok((origin, _)) = Origin::split(name) {
            let is_a_name = |label: &&str| label.starts_with(char::is_alphabetic);
            let (short, url) = (origin.host.split('.').next().filter(is_a_name).unwrap_or("app"), origin.url());
            return Ok(format!(
                ", and is only a name; write `backend: {short}`, and `backends: {{{short}: {{url: \"{url}\"}}}}`"
            ));
        }
        if name.contains("://") {
            return Ok(", and is only a name; a URL goes in that entry, and a password in `secrets`".into());
        }
        budget.spend_for(self.names.iter().map(|known| 1 + known.len() / 48).sum(), 1)?;
        let distances = Distances::new(name);
        let measured = self.names.iter().map(|known| (distances.to(known), *known));
        let nearest = measured.filter(|(distance, known)| is_near(*distance, name, known)).min_by_key(|it| it.0);
        Ok(suggestion(name, nearest.map(|(_, known)| known)))
    }
}
