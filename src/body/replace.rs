//! Replaces literal text. Of matches that overlap, the first wins, and then the longest.

use std::cmp::Reverse;
use std::rc::Rc;

use memchr::memmem::Finder;

use super::edits::Edits;
use super::{Scanner, from};

#[derive(Clone, Debug)]
pub struct Literal(Rc<(Finder<'static>, Vec<u8>)>);

impl Literal {
    /// `text` must not be empty.
    pub fn new(text: &[u8], with: &[u8]) -> Self {
        Self(Rc::new((Finder::new(text).into_owned(), with.to_vec())))
    }

    fn text(&self) -> &[u8] {
        self.0.0.needle()
    }

    fn find(&self, text: &[u8], start: usize) -> Option<usize> {
        Some(start + self.0.0.find(from(text, start))?)
    }

    /// Where a match may have begun that the next chunk would complete.
    fn undecided_from(&self, text: &[u8]) -> Option<usize> {
        let earliest = (text.len() + 1).saturating_sub(self.text().len());
        (earliest..text.len()).find(|start| self.text().starts_with(from(text, *start)))
    }
}

pub struct Replace(pub Vec<Literal>);

impl Scanner for Replace {
    fn scan(&mut self, text: &[u8], is_last: bool, edits: &mut Edits<'_>) -> usize {
        let undecided = self.0.iter().filter(|_| !is_last).filter_map(|literal| literal.undecided_from(text));
        let mut done = undecided.min().unwrap_or(text.len());
        let mut next: Vec<(usize, &Literal)> = self.0.iter().filter_map(|it| Some((it.find(text, 0)?, it))).collect();
        let decided = done;
        while let Some(&(start, literal)) = next.iter().min_by_key(|(start, it)| (*start, Reverse(it.text().len())))
            && start < decided
        {
            let end = start + literal.text().len();
            edits.replace(start..end, literal.0.1.clone());
            done = done.max(end);
            next.retain_mut(|(at, it)| *at >= end || it.find(text, end).map(|found| *at = found).is_some());
        }
        done
    }
}

#[cfg(test)]
mod tests {
    use super::Literal;
    use crate::body::Rewriter;
    use crate::body::sample::{Mount, in_chunks};

    fn rewriter(pairs: &[(&str, &str)]) -> Rewriter {
        Rewriter::new(pairs.iter().map(|(text, with)| Literal::new(text.as_bytes(), with.as_bytes())).collect(), None)
    }

    #[test]
    fn the_first_and_then_the_longest_match_wins_and_nothing_is_replaced_twice() {
        for size in 1..12 {
            let pairs = [("ab", "1"), ("abc", "ab"), ("ca", ""), ("aa", "a")];
            assert_eq!(in_chunks(rewriter(&pairs), b"abcab cabaaa", size), b"ab1 baa");
        }
    }

    #[test]
    fn only_the_start_of_a_match_is_held_back() {
        let mut rewriter = rewriter(&[("abc", "x")]);
        assert_eq!(rewriter.write(b"a\n\n".into(), false, &Mount), b"a\n\n");
        assert_eq!(rewriter.write(b"-ab".into(), false, &Mount), b"-");
    }

    #[test]
    fn a_chunk_cannot_grow_without_bound() {
        let mut rewriter = rewriter(&[("a", &"x".repeat(8_000))]);
        let out = rewriter.write(vec![b'a'; 100_000], true, &Mount);
        assert!(out.len() < 6 << 20 && out.ends_with(b"aaa") && rewriter.is_incomplete());
    }
}
