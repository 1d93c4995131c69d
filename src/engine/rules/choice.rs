//! Tells apart many rules whose paths start alike: by host, by the headers, cookies and parameters that they need,
//! by the values, patterns and address ranges that they ask for, and then by the patterns of their paths.

use std::borrow::Cow;

use hashbrown::{HashMap, HashSet};

use crate::engine::expression::element::Element;
use crate::engine::expression::name_list::NameList;
use crate::engine::matcher::hosts::keys_for;
use crate::engine::message::headers::Stage;
use crate::engine::message::request::Request;
use crate::http::address::RangeMap;
use crate::pattern::{Budget, OverBudget, PatternSet};

pub type ByText = HashMap<Box<[u8]>, Choice>;

#[derive(Debug, Default)]
pub struct Choice {
    /// The rules that are always tried.
    pub ids: Vec<usize>,
    pub splits: Vec<Split>,
}

#[derive(Debug)]
pub enum Split {
    Host(ByText),
    Name(ByName),
    Value(Box<ByValue>),
    Path(PatternSet<Choice>),
}

#[derive(Debug)]
pub struct ByName {
    pub list: NameList,
    pub choices: ByText,
}

#[derive(Debug)]
pub struct ByValue {
    pub element: Element,
    pub by_text: ByText,
    pub by_pattern: PatternSet<Choice>,
    pub by_range: RangeMap<Choice>,
}

/// The ids of rules to try. They mostly come from one list, which then needs no copy.
#[derive(Default)]
pub struct Candidates<'c>(Cow<'c, [usize]>);

impl<'c> Candidates<'c> {
    /// `ids` are in order.
    fn add(&mut self, ids: &'c [usize]) {
        if self.0.is_empty() {
            self.0 = ids.into();
        } else if !ids.is_empty() {
            self.0.to_mut().extend_from_slice(ids);
        }
    }

    pub fn in_order(mut self) -> Cow<'c, [usize]> {
        if let Cow::Owned(ids) = &mut self.0
            && ids.len() > 1
        {
            ids.sort_unstable();
            ids.dedup();
        }
        self.0
    }
}

impl Choice {
    /// Rules are filed in the order of their ids, and one may be filed twice under a key.
    pub fn add(&mut self, id: usize) {
        if self.ids.last() != Some(&id) {
            self.ids.push(id);
        }
    }

    pub fn narrow<'c>(&'c self, request: &Request<'_>, ids: &mut Candidates<'c>) -> Result<(), OverBudget> {
        ids.add(&self.ids);
        request.budget.spend_for(self.ids.len(), 10)?;
        for split in &self.splits {
            match split {
                Split::Host(by_host) => keys_for(request.host())
                    .filter_map(|key| by_host.get(key))
                    .try_for_each(|choice| choice.narrow(request, ids))?,
                Split::Name(by_name) => by_name.narrow(request, ids)?,
                Split::Value(by_value) => by_value.narrow(request, ids)?,
                Split::Path(set) => add_for_path(set, request.searched_path(), &request.budget, ids)?,
            }
        }
        Ok(())
    }

    /// Adds the rules that a request for this host and path could match, whatever else it holds.
    pub fn add_possible<'c>(
        &'c self,
        host: &[u8],
        path: &[u8],
        budget: &Budget,
        ids: &mut Candidates<'c>,
    ) -> Result<(), OverBudget> {
        ids.add(&self.ids);
        for split in &self.splits {
            let add = |choice: &'c Self| choice.add_possible(host, path, budget, ids);
            match split {
                Split::Host(by_host) => keys_for(host).filter_map(|key| by_host.get(key)).try_for_each(add)?,
                Split::Name(by_name) => by_name.choices.values().try_for_each(add)?,
                Split::Value(by_value) => by_value.choices().try_for_each(add)?,
                Split::Path(set) => add_for_path(set, path, budget, ids)?,
            }
        }
        Ok(())
    }

    /// For when what tells the rules apart cannot be read. The first one that needs it will meet the same obstacle.
    fn add_unread<'c>(&'c self, request: &Request<'_>, ids: &mut Candidates<'c>) -> Result<(), OverBudget> {
        self.add_possible(request.host(), request.searched_path(), &request.budget, ids)
    }
}

impl ByName {
    fn narrow<'c>(&'c self, request: &Request<'_>, ids: &mut Candidates<'c>) -> Result<(), OverBudget> {
        let (mut seen, mut choices) = (HashSet::new(), Vec::new());
        let read = self.list.visit_names(request, &mut |name| {
            let found = self.choices.get_key_value(name).filter(|(name, _)| seen.insert(&***name));
            choices.extend(found.map(|(_, choice)| choice));
        });
        if read.is_err() {
            return self.choices.values().try_for_each(|choice| choice.add_unread(request, ids));
        }
        choices.into_iter().try_for_each(|choice| choice.narrow(request, ids))
    }
}

impl ByValue {
    fn narrow<'c>(&'c self, request: &Request<'_>, ids: &mut Candidates<'c>) -> Result<(), OverBudget> {
        let Ok(mut values) = self.element.values(request, Stage::Matched) else {
            return self.choices().try_for_each(|choice| choice.add_unread(request, ids));
        };
        values.sort_unstable();
        values.dedup();
        let chosen = self.by_pattern.choose(&values, &request.budget_for_choosing);
        let mut choices = chosen.unwrap_or_else(|OverBudget| self.by_pattern.values().collect());
        choices.extend(values.iter().filter_map(|value| self.by_text.get(&**value)));
        choices.extend(self.by_range.holding(&values));
        choices.into_iter().try_for_each(|choice| choice.narrow(request, ids))
    }

    fn choices(&self) -> impl Iterator<Item = &Choice> {
        self.by_text.values().chain(self.by_pattern.values()).chain(self.by_range.values())
    }
}

/// The path is the last thing that tells rules apart.
fn add_for_path<'c>(
    set: &'c PatternSet<Choice>,
    path: &[u8],
    budget: &Budget,
    ids: &mut Candidates<'c>,
) -> Result<(), OverBudget> {
    set.choose(&[path.into()], budget)?.into_iter().for_each(|choice| ids.add(&choice.ids));
    Ok(())
}
