//! One line on a terminal that says how far the log has been read.

use std::io::{IsTerminal, Write, stderr};
use std::time::{Duration, Instant};

use super::log::Lines;

const PAUSE: Duration = Duration::from_millis(200);
/// The clock is read once for this many lines.
const STRIDE: u64 = 1_024;

pub struct Progress {
    /// `None` if there is no terminal.
    last_shown: Option<Instant>,
    width: usize,
}

impl Progress {
    pub fn new() -> Self {
        Self { last_shown: stderr().is_terminal().then(Instant::now), width: 0 }
    }

    pub fn update(&mut self, lines: &Lines) {
        if lines.number.is_multiple_of(STRIDE) && self.last_shown.is_some_and(|time| time.elapsed() >= PAUSE) {
            let share = lines.percent().map(|percent| format!(", {percent}%")).unwrap_or_default();
            let text = format!("{} lines{share}", lines.number);
            let _ = write!(stderr(), "\r{text}");
            (self.last_shown, self.width) = (Some(Instant::now()), text.len());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.width > 0 {
            let _ = write!(stderr(), "\r{}\r", " ".repeat(self.width));
        }
    }
}
