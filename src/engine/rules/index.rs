//! Finds the few rules that could match a request, by path and then by host, however many there are.

use hashbrown::HashMap;

use super::rule::Rule;
use crate::engine::matcher::hosts::keys_for;
use crate::engine::matcher::trie::Trie;

/// Up to this many rules at one path are simply tried, so that the host is read only if one of their paths matches.
const FEW: usize = 8;

#[derive(Debug, Default)]
pub struct Index(Trie<Bucket>);

#[derive(Debug, Default)]
struct Bucket {
    always: Vec<usize>,
    by_host: HashMap<Box<[u8]>, Vec<usize>>,
    /// Once there are more than a few, `always` keeps only the rules for any host.
    is_split: bool,
}

impl Bucket {
    fn file_by_host(&mut self, rule: &Rule) {
        if rule.hosts.is_any() {
            self.always.push(rule.id);
        }
        for host in rule.hosts.keys() {
            self.by_host.entry(host.clone()).or_default().push(rule.id);
        }
    }
}

impl Index {
    /// `earlier` holds the rules before this one, by id.
    pub fn insert(&mut self, rule: &Rule, earlier: &[Rule]) {
        for (key, end) in rule.path.keys() {
            self.0.update(&key, end, |bucket| {
                if bucket.always.len() < FEW && !bucket.is_split {
                    return bucket.always.push(rule.id);
                }
                if !std::mem::replace(&mut bucket.is_split, true) {
                    for id in std::mem::take(&mut bucket.always) {
                        bucket.file_by_host(earlier.get(id).unwrap_or(rule));
                    }
                }
                bucket.file_by_host(rule);
            });
        }
    }

    /// The ids of a superset of the rules that match, in the order in which they are to be tried.
    pub fn candidates<'h>(&self, path: &[u8], host: impl Fn() -> &'h [u8]) -> Vec<usize> {
        let mut ids = Vec::new();
        self.0.visit(path, |bucket| {
            ids.extend_from_slice(&bucket.always);
            if !bucket.by_host.is_empty() {
                ids.extend(keys_for(host()).filter_map(|key| bucket.by_host.get(key)).flatten());
            }
        });
        if ids.len() > 1 {
            ids.sort_unstable();
            ids.dedup();
        }
        ids
    }
}
