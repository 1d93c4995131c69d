//! The end of a path that a rewrite carried over. What precedes it is the public prefix in the old path, and the
//! backend's prefix in the new.

use crate::engine::expression::replacement::Splice;
use crate::http::escape::units;
use crate::http::path::common_segments;

#[derive(Clone, Copy, Debug)]
pub struct Tail {
    /// Where it starts in the old path.
    pub old_start: usize,
    pub new_start: usize,
    /// For how many bytes it is the same in both.
    intact: usize,
    /// Whether a substitution renamed segments in it, in a way that also holds for the paths below them.
    pub is_renamed: bool,
}

impl Tail {
    /// That of a path which nothing has changed.
    pub const WHOLE: Self = Self { old_start: 0, new_start: 0, intact: usize::MAX, is_renamed: false };

    /// At most the last `length` bytes of both. A change of letter case moves no prefix.
    pub fn new(old: &[u8], new: &[u8], length: usize) -> Self {
        let alike = old.iter().rev().zip(new.iter().rev()).take(length).take_while(|(a, b)| a.eq_ignore_ascii_case(b));
        let length = alike.count();
        Self { old_start: old.len() - length, new_start: new.len() - length, ..Self::WHOLE }
    }

    /// Follows the replacements that turned the new path from `before` into `after`.
    pub fn after_splices(self, before: &[u8], after: &[u8], splices: &[Splice], is_renamed: bool) -> Self {
        let (mut start, mut new_start) = (self.new_start, self.new_start);
        for Splice { old, new } in splices.iter().take_while(|splice| splice.old.start < self.new_start) {
            // Segments that a replacement only copies stay in the tail.
            let texts = before.get(old.clone()).zip(after.get(new.clone()));
            let copied = texts.map_or(0, |(old, new)| common_segments(old, new).len());
            start = start.max(old.end - copied);
            new_start = new.end + start - old.end;
        }
        let (was, is) = (before.get(start..).unwrap_or_default(), after.get(new_start..).unwrap_or_default());
        let intact = if was == is { usize::MAX } else { was.iter().zip(is).take_while(|(a, b)| a == b).count() };
        Self { old_start: self.old_start + (start - self.new_start), new_start, intact, is_renamed }
    }

    /// Follows a change to the spelling of the whole new path.
    pub fn after_respelling(self, before: &[u8], after: &[u8]) -> Self {
        let spelt_alike = before.iter().zip(after).take_while(|(a, b)| a == b).count();
        if before == after {
            self
        } else if spelt_alike >= self.new_start {
            Self { intact: self.intact.min(spelt_alike - self.new_start), ..self }
        } else {
            let characters = units(before.get(..self.new_start).unwrap_or_default()).count();
            Self { new_start: units(after).take(characters).map(|(_, unit)| unit.len()).sum(), intact: 0, ..self }
        }
    }

    /// What two rewrites in turn carry over. `None` if one's prefix ends in a part that the other changed.
    pub fn then(self, later: Self) -> Option<Self> {
        let is_renamed = self.is_renamed || later.is_renamed;
        let start = self.new_start.max(later.old_start);
        let (own_shift, later_shift) = (start - self.new_start, start - later.old_start);
        Some(Self {
            old_start: self.old_start + own_shift,
            new_start: later.new_start + later_shift,
            intact: self.intact.checked_sub(own_shift)?.min(later.intact.checked_sub(later_shift)?),
            is_renamed,
        })
    }
}
