//! Writes results. Colour goes to a terminal only, and a closed pipe is no error.

use std::fmt::Display;
use std::io::{ErrorKind, Write};

use anstyle::{AnsiColor, Style};
use serde_json::Value;

use super::Failure;
use crate::problem::OneLine;

pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();
pub const GOOD: Style = AnsiColor::Green.on_default();
pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();

pub fn paint(style: Style, text: impl Display) -> String {
    format!("{style}{text}{style:#}")
}

/// Users' bytes as text that cannot steer a terminal.
pub fn shown(bytes: impl AsRef<[u8]>) -> String {
    OneLine(&String::from_utf8_lossy(bytes.as_ref()), usize::MAX).to_string()
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Prints text for people, on standard output.
pub fn print(text: &str) -> Result<(), Failure> {
    write_line(anstream::stdout(), text)
}

/// Prints a document, on standard output, exactly.
pub fn emit(text: &str) -> Result<(), Failure> {
    write_line(std::io::stdout(), text.trim_end_matches('\n'))
}

fn write_line(mut out: impl Write, text: &str) -> Result<(), Failure> {
    match writeln!(out, "{text}").and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Impossible(format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints on standard error, where a failure to write has nowhere to go.
pub fn tell(text: impl Display) {
    let _ = writeln!(anstream::stderr(), "{text}");
}

pub fn notice(text: impl Display) {
    tell(format_args!("{}: {text}", paint(STRONG, "notice")));
}

pub fn warn(text: impl Display) {
    tell(format_args!("{}: {text}", paint(DOUBTFUL, "warning")));
}

pub fn report(failure: &Failure) {
    if !matches!(failure, Failure::Findings) {
        tell(format_args!("{}: {failure}", paint(BAD, "error")));
    }
}

pub fn document(value: &Value, as_yaml: bool) -> Result<(), Failure> {
    if !as_yaml {
        return emit(&json(value));
    }
    // Folding would wrap a long pattern, and Kubernetes reads YAML 1.1.
    let options =
        serde_saphyr::ser_options! { min_fold_chars: usize::MAX, folded_wrap_chars: usize::MAX, yaml_12: false };
    emit(
        &serde_saphyr::to_string_with_options(value, options)
            .map_err(|error| Failure::Impossible(error.to_string()))?,
    )
}

/// Indented JSON, in which whatever is short stays on one line.
pub fn json(value: &Value) -> String {
    let mut out = String::new();
    write_json(value, 0, &mut out);
    out
}

const SHORT: usize = 80;

fn write_json(value: &Value, depth: usize, out: &mut String) {
    let (brackets, parts): ([&str; 2], Vec<(Option<&String>, &Value)>) = match value {
        Value::Array(items) => (["[", "]"], items.iter().map(|item| (None, item)).collect()),
        Value::Object(members) => (["{", "}"], members.iter().map(|(key, member)| (Some(key), member)).collect()),
        scalar => return out.push_str(&scalar.to_string()),
    };
    let is_short = parts.is_empty() || (depth > 0 && room_after(value, SHORT).is_some());
    let line = |depth: usize| if is_short { String::new() } else { format!("\n{}", "  ".repeat(depth)) };
    let [open, close] = brackets;
    out.push_str(open);
    for (position, (key, part)) in parts.into_iter().enumerate() {
        out.push_str(if position == 0 {
            ""
        } else if is_short {
            ", "
        } else {
            ","
        });
        out.push_str(&line(depth + 1));
        out.extend(key.map(|key| format!("{}: ", Value::from(key.as_str()))));
        write_json(part, depth + 1, out);
    }
    out.extend([&line(depth), close]);
}

/// About how much of `room` a value leaves on one line.
fn room_after(value: &Value, room: usize) -> Option<usize> {
    match value {
        Value::Array(items) => items.iter().try_fold(room, |room, item| room_after(item, room.checked_sub(2)?)),
        Value::Object(members) => {
            members.iter().try_fold(room, |room, (key, it)| room_after(it, room.checked_sub(key.len() + 6)?))
        }
        Value::String(text) => room.checked_sub(text.len() + 2),
        _ => room.checked_sub(5),
    }
}
