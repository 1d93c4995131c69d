//! A start tag in a text.

use std::ops::Range;

use super::tags::{Attribute, Found, Tag, name_at};
use crate::body::part;

pub struct Element<'t> {
    pub text: &'t [u8],
    pub range: Range<usize>,
    pub name: &'t [u8],
    pub attributes: &'t [Attribute],
    pub is_enclosed: bool,
}

impl<'t> Element<'t> {
    /// `None` for an end tag.
    pub fn of(tag: &Tag, found: &'t Found, text: &'t [u8]) -> Option<Self> {
        let Tag::Start { range, attributes, is_enclosed } = tag else { return None };
        Some(Self {
            text,
            range: range.clone(),
            name: name_at(text, range.start),
            attributes: found.attributes.get(attributes.clone()).unwrap_or_default(),
            is_enclosed: *is_enclosed,
        })
    }

    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name.as_bytes())
    }

    /// Of attributes with one name, browsers read the first.
    pub fn value(&self, name: &str) -> Option<Range<usize>> {
        let is_named = |it: &&Attribute| part(self.text, it.name.clone()).eq_ignore_ascii_case(name.as_bytes());
        self.attributes.iter().find(is_named).map(|attribute| attribute.value.clone())
    }

    /// A value as it is written, without the space around it. That of a missing attribute is empty.
    pub fn written(&self, name: &str) -> &'t [u8] {
        part(self.text, self.value(name).unwrap_or_default()).trim_ascii()
    }

    pub fn has(&self, name: &str, value: &str) -> bool {
        self.written(name).eq_ignore_ascii_case(value.as_bytes())
    }
}
