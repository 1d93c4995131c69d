//! The URL as the rules of a group with `normalizePaths` see it.

use std::borrow::Cow;

use super::refusal::Refusal;
use super::url::Url;
use crate::http::{escape, path};
use crate::pattern::Groups;

pub struct NormalUrl {
    pub url: Url,
    /// What patterns search.
    pub decoded_path: Vec<u8>,
}

impl NormalUrl {
    /// `None` if normalising and decoding change nothing.
    pub fn of(url: &Url) -> Result<Option<Self>, Refusal> {
        if !url.has_path() {
            return Ok(None);
        }
        let Cow::Owned(mut normal) = path::normal(url.path()).ok_or(Refusal::InvalidPath)? else { return Ok(None) };
        let decoded_path = escape::decode(&normal).into_owned();
        normal.extend_from_slice(url.bytes().get(url.path().len()..).unwrap_or_default());
        Ok(Some(Self { url: Url::new(normal), decoded_path }))
    }

    /// Moves groups that were found in the decoded path to their places in the escaped one.
    pub fn escape_groups(&self, groups: &mut Groups) {
        let mut offsets = vec![0];
        for (_, unit) in escape::units(self.url.path()) {
            offsets.push(offsets.last().copied().unwrap_or(0) + unit.len());
        }
        for group in groups {
            *group = group.take().and_then(|range| Some(*offsets.get(range.start)?..*offsets.get(range.end)?));
        }
    }
}
