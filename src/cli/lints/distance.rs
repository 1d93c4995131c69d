//! The edit distance from one name to many, in one step for each letter of the other name.
//!
//! This is Hyyrö's bit-parallel method. A column of the usual table is kept as two words, which mark the rows at which the
//! distance rises and falls. Swapping two neighbours is one edit, and ASCII case is ignored, as in a suggestion.

pub struct Distances {
    letters: Vec<char>,
    /// For each ASCII character, a bit for each position at which the name has it.
    positions: [u128; 128],
}

impl Distances {
    /// Only so many letters of the name count.
    pub const LONGEST: usize = 100;

    pub fn new(name: &str) -> Self {
        let letters: Vec<char> = name.chars().take(Self::LONGEST).map(|c| c.to_ascii_lowercase()).collect();
        let mut positions = [0; 128];
        for (at, letter) in letters.iter().enumerate() {
            if let Some(bits) = positions.get_mut(*letter as usize) {
                *bits |= 1 << at;
            }
        }
        Self { letters, positions }
    }

    fn positions_of(&self, letter: char) -> u128 {
        let search = || self.letters.iter().rev().fold(0, |bits, own| bits << 1 | u128::from(*own == letter));
        self.positions.get(letter.to_ascii_lowercase() as usize).copied().unwrap_or_else(search)
    }

    pub fn to(&self, other: &str) -> usize {
        let (mut rises, mut falls, mut level, mut matched_before, mut columns) = (u128::MAX, 0, 0_u128, 0, 0);
        for letter in other.chars() {
            let matched = self.positions_of(letter);
            let swapped = (!level & matched) << 1 & matched_before;
            level = ((matched & rises).wrapping_add(rises) ^ rises) | matched | falls | swapped;
            let (row_rises, row_falls) = ((falls | !(level | rises)) << 1 | 1, (level & rises) << 1);
            (rises, falls) = (row_falls | !(level | row_rises), row_rises & level);
            (matched_before, columns) = (matched, columns + 1);
        }
        let count = |bits: u128| (bits & ((1 << self.letters.len()) - 1)).count_ones() as usize;
        (columns + count(rises)).saturating_sub(count(falls))
    }
}

#[cfg(test)]
mod tests {
    use super::Distances;

    proptest::proptest! {
        #[test]
        fn the_distance_is_that_of_the_whole_table(name in "[abBé]{0,100}", other in "[aAbcé]{0,100}") {
            let wanted = strsim::osa_distance(&name.to_ascii_lowercase(), &other.to_ascii_lowercase());
            assert_eq!(Distances::new(&name).to(&other), wanted);
        }
    }
}
