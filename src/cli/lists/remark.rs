//! What a reader has to say about a row.

use std::fmt::Display;

use crate::problem::Severity;

#[derive(Debug)]
pub struct Remark {
    pub severity: Severity,
    pub message: String,
}

impl Remark {
    pub fn error(message: impl Display) -> Self {
        Self { severity: Severity::Error, message: message.to_string() }
    }

    pub fn warning(message: impl Display) -> Self {
        Self { severity: Severity::Warning, message: message.to_string() }
    }

    /// A warning that requests are let through.
    pub fn open_guard(message: impl Display) -> Self {
        Self { severity: Severity::OpenGuard, message: message.to_string() }
    }

    pub fn notice(message: impl Display) -> Self {
        Self { severity: Severity::Notice, message: message.to_string() }
    }

    /// Of a malformed row, in a list that its product loads all the same.
    pub fn of_dead_row(self) -> Self {
        if self.severity == Severity::Error { Self::left_out(self.message) } else { self }
    }

    /// For a row that its product obeys, and that cannot be obeyed here.
    pub fn left_out(cause: impl Display) -> Self {
        Self::warning(format_args!("left this row out: {cause}"))
    }
}
