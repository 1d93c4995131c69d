//! Reads JSON with its lines.

use serde::de::IgnoredAny;
use serde_json::value::RawValue;
use serde_json::{Deserializer, Value};

use super::File;
use super::tree::{Content, Tree, too_many_items, too_many_test_values};
use crate::config::json::{Members, cause, number};
use crate::limits;
use crate::problem::Severity;

pub fn is_valid(text: &str) -> bool {
    serde_json::from_str::<&RawValue>(text).is_ok()
}

/// One document, or several in a row as `jq` prints them.
pub fn read(file: &mut File<'_>) -> Vec<Tree> {
    let text = file.text;
    let line_ends = text.match_indices('\n').map(|(offset, _)| offset).collect();
    let mut reader = JsonTreeReader { file, line_ends, values_left: limits::FILE_VALUES };
    let mut documents = Vec::new();
    for document in Deserializer::from_str(text).into_iter::<&RawValue>() {
        match document {
            Ok(raw) => documents.extend(reader.tree(raw, 0)),
            Err(error) => {
                let message = format!("not valid JSON: {} at column {}", cause_in(text, &error), error.column());
                reader.file.report_syntax(error.line(), error.column(), message);
                return Vec::new();
            }
        }
    }
    documents
}

/// Names the two habits from other languages, which serde_json reports as an unexpected character.
fn cause_in(text: &str, error: &serde_json::Error) -> String {
    let line_start: usize = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    match text.split_at_checked(line_start + error.column().saturating_sub(1)) {
        Some((before, rest)) if before.trim_end().ends_with(',') && rest.starts_with(['}', ']']) => {
            "trailing comma".into()
        }
        Some((_, rest)) if rest.starts_with(['/', '#']) => "a comment, which only YAML allows,".into(),
        _ => cause(error),
    }
}

struct JsonTreeReader<'r, 'f> {
    file: &'r mut File<'f>,
    line_ends: Vec<usize>,
    values_left: usize,
}

impl JsonTreeReader<'_, '_> {
    fn line_of(&self, raw: &RawValue) -> usize {
        // A raw value borrows from the text, so its address gives its offset.
        let offset = raw.get().as_ptr().addr().saturating_sub(self.file.text.as_ptr().addr());
        self.line_ends.partition_point(|end| *end < offset) + 1
    }

    fn tree(&mut self, raw: &RawValue, depth: usize) -> Option<Tree> {
        let line = self.line_of(raw);
        self.values_left = self.values_left.saturating_sub(1);
        let content = match raw.get().bytes().next() {
            _ if depth > limits::CONFIG_DEPTH => {
                Err(format!("nested deeper than the limit of {}", limits::CONFIG_DEPTH))
            }
            _ if self.values_left == 0 => Err(format!("more than the limit of {} values", limits::FILE_VALUES)),
            Some(b'[') if is_too_long(raw) => Err(too_many_items()),
            Some(b'[') => match serde_json::from_str::<Vec<&RawValue>>(raw.get()) {
                Ok(items) => Ok(Content::List(each(items, |item| self.tree(item, depth + 1))?)),
                Err(error) => Err(cause(&error)),
            },
            Some(b'{') => match serde_json::from_str::<Members<'_>>(raw.get()) {
                Ok(Members(members)) => Ok(Content::Object(self.members(members, depth + 1)?)),
                Err(error) => Err(cause(&error)),
            },
            _ => serde_json::from_str::<Value>(raw.get())
                .map(|value| Content::Scalar(value.as_f64().filter(|_| value.is_f64()).map_or(value, number)))
                .map_err(|error| cause(&error)),
        };
        content
            .map(|content| Tree::new(self.file.at(line), content))
            .map_err(|cause| self.file.report(Severity::Error, line, cause, ""))
            .ok()
    }

    /// With any repeats, which merging settles.
    fn members(&mut self, members: Vec<(String, &RawValue)>, depth: usize) -> Option<Vec<(String, Tree)>> {
        let is_oversized = |raw: &RawValue| value_count(raw) > limits::CONFIG_VALUES && !is_too_long(raw);
        if let Some((_, raw)) = members.iter().find(|(key, raw)| key == "tests" && is_oversized(raw)) {
            self.file.report(Severity::Error, self.line_of(raw), too_many_test_values(), "");
            return None;
        }
        each(members, |(key, raw)| Some((key, self.tree(raw, depth)?)))
    }
}

fn is_too_long(list: &RawValue) -> bool {
    list.get().len() > limits::CONFIG_VALUES
        && serde_json::from_str::<Vec<IgnoredAny>>(list.get()).is_ok_and(|items| items.len() > limits::CONFIG_VALUES)
}

/// Found without building any. A value inside another follows a comma, or is the first in its list or object.
fn value_count(raw: &RawValue) -> usize {
    let (mut bytes, mut count, mut is_in_string, mut has_opened) = (raw.get().bytes(), 1, false, false);
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => drop(bytes.next()),
            _ if is_in_string => is_in_string = byte != b'"',
            _ if byte.is_ascii_whitespace() => {}
            _ => {
                count += usize::from(byte == b',' || (has_opened && !matches!(byte, b']' | b'}')));
                (is_in_string, has_opened) = (byte == b'"', matches!(byte, b'[' | b'{'));
            }
        }
    }
    count
}

/// Leaves no spare room, which for an object of one member would be three times its size.
fn each<I, T>(items: Vec<I>, mut read: impl FnMut(I) -> Option<T>) -> Option<Vec<T>> {
    let mut all = Vec::with_capacity(items.len());
    for item in items {
        all.push(read(item)?);
    }
    Some(all)
}

#[cfg(test)]
mod tests {
    #[test]
    fn values_are_counted_outside_strings_only() {
        let count = |text| super::value_count(serde_json::from_str(text).unwrap());
        assert_eq!(["1", "[ ]", "[[0], {}]", r#"{"a,[": "\",{\\", "b": ["c"]}"#].map(count), [1, 1, 4, 4]);
    }
}
