//! Numbers for the parts of conditions, by which a condition that another may imply can be looked up.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::mem::discriminant;

use crate::engine::expression::check::Check;
use crate::engine::expression::condition::Condition;

/// Stands for the test that every request passes.
pub const ALWAYS: u64 = 0;

/// How many of a group's conditions require each part.
pub struct Fingerprints(HashMap<u64, usize>);

impl Fingerprints {
    pub fn count<'c>(conditions: impl Iterator<Item = &'c Condition>) -> Self {
        let mut counts = HashMap::new();
        for fingerprint in conditions.flat_map(known_from) {
            *counts.entry(fingerprint).or_default() += 1;
        }
        Self(counts)
    }

    /// Sets of fingerprints, the rarest first. A condition that implies this has one from each among its `known_from`.
    pub fn needed_by(&self, condition: &Condition) -> Vec<Vec<u64>> {
        let mut sets: Vec<Vec<u64>> = required(condition).into_iter().map(|part| self.ways_to(part)).collect();
        sets.sort_by_cached_key(|set| set.iter().filter_map(|it| self.0.get(it)).sum::<usize>());
        sets
    }

    /// An `any` follows from itself, and from each of its parts.
    fn ways_to(&self, part: &Condition) -> Vec<u64> {
        let mut ways = vec![fingerprint(part)];
        if let Condition::Any(choices) = part {
            ways.extend(choices.iter().flat_map(|it| self.needed_by(it).into_iter().next().unwrap_or(vec![ALWAYS])));
        }
        ways
    }
}

/// The fingerprints of the parts that hold whenever the condition does.
pub fn known_from(condition: &Condition) -> Vec<u64> {
    required(condition).into_iter().map(fingerprint).collect()
}

fn required(condition: &Condition) -> Vec<&Condition> {
    match condition {
        Condition::All(parts) => parts.iter().flat_map(required).collect(),
        part => vec![part],
    }
}

/// Conditions that are the same by `is_same_as` have the same fingerprint.
fn fingerprint(condition: &Condition) -> u64 {
    let mut hasher = DefaultHasher::new();
    discriminant(condition).hash(&mut hasher);
    match condition {
        Condition::All(parts) | Condition::Any(parts) => parts.iter().for_each(|it| fingerprint(it).hash(&mut hasher)),
        Condition::Not(part) => fingerprint(part).hash(&mut hasher),
        Condition::Test(test) => {
            (test.description.to_ascii_lowercase(), discriminant(&test.check)).hash(&mut hasher);
            match &test.check {
                Check::Present(wanted) => wanted.hash(&mut hasher),
                Check::Equals(text) => text.hash(&mut hasher),
                Check::Regex(pattern) | Check::NotRegex(pattern) => pattern.source().hash(&mut hasher),
                Check::Cidr(ranges) => format!("{ranges:?}").hash(&mut hasher),
            }
        }
    }
    hasher.finish()
}
