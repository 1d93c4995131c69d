//! The pages that got a 404 and have no redirect. A scanner asks for any number of them, so the rarest can be forgotten.

use std::cmp::Reverse;

use hashbrown::HashMap;

use super::log::Entry;
use crate::problem::OneLine;

const URLS: usize = 50_000;
const URL_CHARACTERS: usize = 500;

#[derive(Default)]
pub struct NotFound {
    pub requests: u64,
    /// Whether a URL has been forgotten. The count of a URL that came again after that is too low.
    pub is_partial: bool,
    counts: HashMap<String, u64>,
}

impl NotFound {
    /// A redirect is for a path with any query, and for the requests that follow links.
    pub fn add(&mut self, entry: &Entry, host: &str) {
        if !matches!(entry.method.as_str(), "GET" | "HEAD") {
            return;
        }
        let mut url = [host, entry.url.split('?').next().unwrap_or_default()].concat();
        if url.len() > URL_CHARACTERS {
            url = OneLine(&url, URL_CHARACTERS).to_string();
        }
        if self.counts.len() == URLS && !self.counts.contains_key(&url) {
            self.forget_rarer_half();
        }
        self.requests += 1;
        *self.counts.entry(url).or_default() += 1;
    }

    fn forget_rarer_half(&mut self) {
        let kept = self.most_asked().into_iter().take(URLS / 2);
        self.counts = kept.map(|(url, count)| (url.to_owned(), count)).collect();
        self.is_partial = true;
    }

    pub fn most_asked(&self) -> Vec<(&str, u64)> {
        let mut urls: Vec<_> = self.counts.iter().map(|(url, count)| (url.as_str(), *count)).collect();
        urls.sort_unstable_by_key(|(url, count)| (Reverse(*count), *url));
        urls
    }
}
