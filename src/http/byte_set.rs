//! Sets of bytes as tables, for the checks that see every byte of every URL.

use std::ops::RangeInclusive;

pub struct ByteSet([bool; 256]);

impl ByteSet {
    #[allow(clippy::indexing_slicing, reason = "a byte is below 256")]
    pub const fn new(mut ranges: &[RangeInclusive<u8>]) -> Self {
        let mut table = [false; 256];
        while let [range, rest @ ..] = ranges {
            let mut byte = *range.start() as usize;
            while byte <= *range.end() as usize {
                table[byte] = true;
                byte += 1;
            }
            ranges = rest;
        }
        Self(table)
    }

    pub fn has(&self, byte: u8) -> bool {
        self.0.get(usize::from(byte)) == Some(&true)
    }

    /// Nearly every text passes, so stopping early would only add a branch.
    pub fn has_all(&self, bytes: &[u8]) -> bool {
        bytes.iter().fold(true, |so_far, byte| so_far & self.has(*byte))
    }
}

#[cfg(test)]
mod tests {
    use super::ByteSet;

    #[test]
    fn both_ends_of_a_range_belong_to_it() {
        let set = ByteSet::new(&[0..=1, 254..=255]);
        assert_eq!((0..=255).filter(|byte| set.has(*byte)).collect::<Vec<u8>>(), [0, 1, 254, 255]);
        assert_eq!([&[][..], &[0, 255], &[2, 0]].map(|bytes| set.has_all(bytes)), [true, true, false]);
    }
}
