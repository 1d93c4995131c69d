//! Keys that an object has twice. What that means depends on whose document it is.

use std::collections::HashMap;

use crate::cli::input::File;
use crate::cli::input::tree::{Content, Tree};
use crate::import;
use crate::problem::{Severity, holds_secrets, shown_key};

#[derive(Clone, Copy, PartialEq)]
pub enum Repeats {
    Refused,
    LastCounts,
}

impl Repeats {
    /// For a document of a dialect, or for any other.
    pub fn of(from: Option<&str>) -> Self {
        if from.is_some_and(import::takes_repeated_keys) { Self::LastCounts } else { Self::Refused }
    }

    /// Leaves each key once in this object, and in all below it.
    pub fn settle(self, tree: &mut Tree, file: &mut File<'_>) {
        self.settle_all(tree, false, file);
    }

    fn settle_all(self, tree: &mut Tree, is_confidential: bool, file: &mut File<'_>) {
        self.settle_members(tree, is_confidential, file);
        match &mut tree.content {
            Content::Scalar(_) => {}
            Content::List(items) => items.iter_mut().for_each(|item| self.settle_all(item, is_confidential, file)),
            Content::Object(members) => members
                .iter_mut()
                .for_each(|(key, member)| self.settle_all(member, is_confidential || holds_secrets(key), file)),
        }
    }

    pub fn settle_top(self, tree: &mut Tree, file: &mut File<'_>) {
        self.settle_members(tree, false, file);
    }

    fn settle_members(self, tree: &mut Tree, is_confidential: bool, file: &mut File<'_>) {
        let Content::Object(members) = &mut tree.content else { return };
        let (mut latest, mut is_kept) = (HashMap::new(), vec![true; members.len()]);
        for (position, (key, member)) in members.iter().enumerate() {
            let Some(earlier) = latest.insert(key, position) else { continue };
            let (severity, dropped, outcome) = match self {
                Self::Refused => (Severity::Error, position, ""),
                Self::LastCounts => (Severity::Warning, earlier, "; the last value counts"),
            };
            if let Some(is_kept) = is_kept.get_mut(dropped) {
                *is_kept = false;
            }
            file.report(
                severity,
                member.location.line,
                format_args!("the key {} is given twice{outcome}", shown_key(key, is_confidential)),
                "",
            );
        }
        let mut is_kept = is_kept.into_iter();
        members.retain(|_| is_kept.next() == Some(true));
    }
}
