//! Says at the debug level why a body was not rewritten.

use std::fmt::Arguments;

use super::host;
use crate::engine::response::mapping::{MappingObserver, Verdict};

struct Logger;

/// `None` unless the level is on.
pub fn observer() -> Option<&'static dyn MappingObserver> {
    log::log_enabled!(log::Level::Debug).then_some(&Logger)
}

/// The line names the backend's path without its query, which can hold secrets.
pub fn about_response(text: Arguments<'_>) {
    log::debug!("rewright: in the answer to {}, {text}", host::sent_path().escape_ascii());
}

impl MappingObserver for Logger {
    fn mapped(&self, what: &str, before: &[u8], verdict: &Verdict) {
        if let Verdict::Left(reason) = verdict
            && reason.is_about_a_body()
        {
            about_response(format_args!("the {what} {} stays: {reason}", before.escape_ascii()));
        }
    }
}
