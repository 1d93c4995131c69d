//! Says at the debug level why a body was not rewritten.

use std::fmt::Arguments;

use crate::engine::response::mapping::{MappingObserver, Verdict};
use crate::engine::response::plan::Plan;

pub struct DebugLog<'p> {
    path: &'p [u8],
}

impl<'p> DebugLog<'p> {
    /// `None` unless the level is on.
    pub fn of(plan: &'p Plan) -> Option<Self> {
        let reverse = plan.reverse.as_ref().filter(|_| log::log_enabled!(log::Level::Debug))?;
        Some(Self { path: reverse.path_for_the_log() })
    }

    pub fn write(&self, text: Arguments<'_>) {
        log::debug!("rewright: in the answer to {}, {text}", self.path.escape_ascii());
    }
}

impl MappingObserver for DebugLog<'_> {
    fn mapped(&self, what: &str, before: &[u8], verdict: &Verdict) {
        if let Verdict::Left(reason) = verdict
            && reason.is_about_a_body()
        {
            self.write(format_args!("the {what} {} stays: {reason}", before.escape_ascii()));
        }
    }
}
