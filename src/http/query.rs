//! The parameters of a query, each kept as it was sent.

use std::borrow::Cow;

use super::escape::decode_form;
use super::split_once;

/// One `name=value`, still encoded.
#[derive(Clone, Copy, Debug)]
pub struct Parameter<'a>(pub &'a [u8]);

impl<'a> Parameter<'a> {
    pub fn name(self) -> Cow<'a, [u8]> {
        decode_form(split_once(self.0, b'=').0)
    }

    /// `None` if there is no `=`.
    pub fn encoded_value(self) -> Option<&'a [u8]> {
        split_once(self.0, b'=').1
    }

    pub fn value(self) -> Cow<'a, [u8]> {
        decode_form(self.encoded_value().unwrap_or_default())
    }
}

/// Joined by `&`, these give the query again.
pub fn parameters(query: &[u8]) -> impl Iterator<Item = Parameter<'_>> {
    query.split(|byte| *byte == b'&').filter(move |_| !query.is_empty()).map(Parameter)
}
