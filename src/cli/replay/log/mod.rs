//! Reads an access log. Each format's reader finds a line's `Fields`, and `Fields::interpret` makes an `Entry` of them.

mod entry;
mod fields;
mod json;
mod lines;
mod repair;
mod text;

pub use self::entry::{Entry, Handling, Skipped, UrlForm};
pub use self::lines::{LINE_BYTES, Lines};

/// Each line is recognised by itself, since a log may change its format midway.
pub fn read(line: &[u8]) -> Result<Entry, Skipped> {
    match json::read(line) {
        Some(json::Record::Request(fields)) => fields.interpret(),
        Some(json::Record::Wrapped(inner)) => match json::read(&inner) {
            Some(json::Record::Request(fields)) => fields.interpret(),
            _ => read_text(&inner),
        },
        None => read_text(line),
    }
}

fn read_text(line: &[u8]) -> Result<Entry, Skipped> {
    match text::combined(line).or_else(|| text::of_rewright(line)) {
        Some(fields) => fields.interpret(),
        None if text::is_message(line) => Err(Skipped::Message),
        None => Err(Skipped::Unreadable),
    }
}
