//! A variable's value, with what must be known to keep it a value wherever it lands.

use std::borrow::Cow;
use std::ops::Range;

use crate::http::escape::{self, COMPONENT, ENCODED_IN_PATH, ENCODED_IN_QUERY, PATH_IN_QUERY, PATH_TEXT, QUERY_TEXT};
use crate::http::split_once;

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
    Sent(Stretch),
}

/// A stretch of the request's URL.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stretch {
    /// How much of it comes from the path. The rest comes from the query.
    pub path_len: usize,
    /// Whether the `?` that began the query follows that part.
    pub opens_query: bool,
    /// Whether that part runs to the end of the path.
    pub ends_path: bool,
    pub role: Role,
}

/// What a stretch of the URL is as a parameter's value.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Role {
    /// A value with its escapes, which stay.
    #[default]
    Capture,
    /// A URL to pass on, which must decode to what was sent.
    Url,
    /// Text whose parameters and segments carry over. See `Compat::splice_captures`.
    Spliced,
}

impl<'v> Value<'v> {
    pub fn text(bytes: impl Into<Cow<'v, [u8]>>) -> Self {
        Self { bytes: bytes.into(), form: Form::Text, is_missing: false }
    }

    /// A stretch of `url`, whose path is `path_len` long.
    pub fn sent(url: &'v [u8], path_len: usize, range: Range<usize>) -> Self {
        let form = Form::Sent(Stretch {
            path_len: range.end.min(path_len).saturating_sub(range.start),
            opens_query: range.contains(&path_len),
            ends_path: range.start <= path_len && path_len <= range.end,
            role: Role::Capture,
        });
        Self { form, ..Self::text(url.get(range).unwrap_or_default()) }
    }

    /// A stretch that was matched in the decoded `url`. Its path part is spelt as decoded, as far as a path allows.
    pub fn sent_decoded(url: &[u8], decoded: Range<usize>) -> Value<'static> {
        let offset = |units: usize| escape::units(url).take(units).map(|(_, unit)| unit.len()).sum::<usize>();
        let sent = Value::sent(url, split_once(url, b'?').0.len(), offset(decoded.start)..offset(decoded.end));
        let Form::Sent(stretch) = sent.form else { return sent.into_owned() };
        let (path, query) = sent.split(stretch);
        let mut bytes = Vec::new();
        escape::push_afresh(&mut bytes, path);
        let form = Form::Sent(Stretch { path_len: bytes.len(), ..stretch });
        bytes.extend_from_slice(query);
        Value { form, ..Value::text(bytes) }
    }

    pub fn into_owned(self) -> Value<'static> {
        Value { bytes: self.bytes.into_owned().into(), form: self.form, is_missing: self.is_missing }
    }

    /// The parts from the path and from the query.
    pub fn split(&self, stretch: Stretch) -> (&[u8], &[u8]) {
        self.bytes.split_at_checked(stretch.path_len).unwrap_or_default()
    }

    /// Appends the value so that it stays inside the path. Only a stretch of the path brings slashes.
    pub fn push_in_path(&self, out: &mut Vec<u8>) {
        match self.form {
            Form::Text => escape::push(out, &self.bytes, COMPONENT),
            Form::Submitted => escape::push_form(out, &self.bytes),
            Form::Encoded => escape::push_encoded(out, &self.bytes, ENCODED_IN_PATH),
            Form::Raw => escape::push(out, &self.bytes, PATH_TEXT),
            Form::Sent(stretch) => {
                let (path, query) = self.split(stretch);
                out.extend_from_slice(path);
                match stretch.role {
                    Role::Spliced => escape::push(out, query, PATH_TEXT),
                    Role::Capture | Role::Url => escape::push_encoded(out, query, ENCODED_IN_PATH),
                }
            }
        }
    }

    /// Appends the value to a query or a fragment, which starts at `start`. A stretch of the client's query brings
    /// its parameters, unless it lands in another's value.
    pub fn push_in_query(&self, out: &mut Vec<u8>, start: usize) {
        let mut parameter = out.iter().skip(start).rev().take_while(|byte| **byte != b'&');
        match self.form {
            Form::Sent(stretch) if stretch.role == Role::Spliced || !parameter.any(|byte| *byte == b'=') => {
                let (path, query) = self.split(stretch);
                escape::push(out, path, PATH_IN_QUERY);
                escape::push(out, query, QUERY_TEXT);
            }
            _ => self.push_as_parameter(out),
        }
    }

    /// Appends the value so that it stays inside one query parameter's value.
    pub fn push_as_parameter(&self, out: &mut Vec<u8>) {
        match self.form {
            Form::Text | Form::Sent(Stretch { role: Role::Url, .. }) => escape::push(out, &self.bytes, COMPONENT),
            Form::Submitted => escape::push_form(out, &self.bytes),
            Form::Encoded | Form::Raw => escape::push_encoded(out, &self.bytes, ENCODED_IN_QUERY),
            Form::Sent(stretch) => {
                let (path, query) = self.split(stretch);
                escape::push(out, path, PATH_IN_QUERY);
                escape::push_encoded(out, query, ENCODED_IN_QUERY);
            }
        }
    }

    /// Appends what the backend would decode from `push_as_parameter`.
    pub fn push_decoded(&self, out: &mut Vec<u8>) {
        if self.form == Form::Raw {
            return out.extend_from_slice(&self.bytes);
        }
        let mut encoded = Vec::new();
        self.push_as_parameter(&mut encoded);
        out.extend_from_slice(&escape::decode_form(&encoded));
    }
}
