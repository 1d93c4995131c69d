//! A variable's value, with what must be known to keep it a value wherever it lands.

use std::borrow::Cow;
use std::ops::Range;

use crate::http::{escape, split_once};

#[derive(Clone, Debug, Default)]
pub struct Value<'v> {
    pub bytes: Cow<'v, [u8]>,
    pub form: Form,
    /// Whether it is empty, and so must not be a whole segment: what follows would take its place.
    pub is_missing: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Form {
    /// Plain text, in which all but unreserved characters are escaped.
    #[default]
    Text,
    /// Plain text, escaped as an HTML form would.
    Submitted,
    /// One value that is percent-encoded already.
    Encoded,
    /// As trusted as the template's own text.
    Raw,
    /// A stretch of the request's URL.
    Sent {
        /// How much of it comes from the path. The rest comes from the query.
        path_len: usize,
        /// Whether the `?` that began the query follows that part.
        opens_query: bool,
        /// Whether that part runs to the end of the path.
        ends_path: bool,
    },
}

impl<'v> Value<'v> {
    pub fn text(bytes: impl Into<Cow<'v, [u8]>>) -> Self {
        Self { bytes: bytes.into(), form: Form::Text, is_missing: false }
    }

    /// A stretch of `url`, whose path is `path_len` long.
    pub fn sent(url: &'v [u8], path_len: usize, range: Range<usize>) -> Self {
        let form = Form::Sent {
            path_len: range.end.min(path_len).saturating_sub(range.start),
            opens_query: range.contains(&path_len),
            ends_path: range.start <= path_len && path_len <= range.end,
        };
        Self { form, ..Self::text(url.get(range).unwrap_or_default()) }
    }

    /// A stretch that was matched in the decoded `url`. Its path part is spelt as decoded, as far as a path allows.
    pub fn sent_decoded(url: &[u8], decoded: Range<usize>) -> Value<'static> {
        let offset = |units: usize| escape::units(url).take(units).map(|(_, unit)| unit.len()).sum::<usize>();
        let sent = Value::sent(url, split_once(url, b'?').0.len(), offset(decoded.start)..offset(decoded.end));
        let Form::Sent { path_len, opens_query, ends_path } = sent.form else { return sent.into_owned() };
        let (path, query) = sent.bytes.split_at_checked(path_len).unwrap_or_default();
        let mut bytes = Vec::new();
        escape::push_afresh(&mut bytes, path);
        let form = Form::Sent { path_len: bytes.len(), opens_query, ends_path };
        bytes.extend_from_slice(query);
        Value { form, ..Value::text(bytes) }
    }

    pub fn into_owned(self) -> Value<'static> {
        Value { bytes: self.bytes.into_owned().into(), form: self.form, is_missing: self.is_missing }
    }

    /// Appends the value so that it stays inside one query parameter's value.
    pub fn push_as_parameter(&self, out: &mut Vec<u8>) {
        match self.form {
            Form::Text => escape::push(out, &self.bytes, escape::COMPONENT),
            Form::Submitted => escape::push_form(out, &self.bytes),
            Form::Encoded | Form::Raw => escape::push_encoded(out, &self.bytes, escape::ENCODED_IN_QUERY),
            Form::Sent { .. } => escape::push(out, &self.bytes, escape::PATH_IN_QUERY),
        }
    }
}
