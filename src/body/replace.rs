//! Replaces literal text. Of matches that overlap, the first wins, and then the longest.

use std::cmp::Reverse;
use std::rc::Rc;

use memchr::memmem::Finder;

use super::edits::Edits;
use super::{Scanner, from};

#[derive(Clone, Debug)]
pub struct Literal {
    finder: Rc<Finder<'static>>,
    with: Rc<[u8]>,
    once: bool,
    /// The finder's text is then in lower case.
    ignores_case: bool,
}

/// A chunk, and the same in lower case if any literal needs that.
#[derive(Clone, Copy)]
struct Haystack<'h> {
    sent: &'h [u8],
    lower: &'h [u8],
}

impl Literal {
    /// `text` must not be empty.
    pub fn new(text: &[u8], with: &[u8]) -> Self {
        Self { finder: Rc::new(Finder::new(text).into_owned()), with: with.into(), once: false, ignores_case: false }
    }

    pub fn once(self, once: bool) -> Self {
        Self { once, ..self }
    }

    pub fn ignoring_case(self, ignores_case: bool) -> Self {
        if !ignores_case {
            return self;
        }
        Self { finder: Rc::new(Finder::new(&self.text().to_ascii_lowercase()).into_owned()), ignores_case, ..self }
    }

    fn text(&self) -> &[u8] {
        self.finder.needle()
    }

    fn searched<'h>(&self, haystack: Haystack<'h>) -> &'h [u8] {
        if self.ignores_case { haystack.lower } else { haystack.sent }
    }

    fn find(&self, haystack: Haystack<'_>, start: usize) -> Option<usize> {
        Some(start + self.finder.find(from(self.searched(haystack), start))?)
    }

    /// Where a match may have begun that the next chunk would complete.
    fn undecided_from(&self, haystack: Haystack<'_>) -> Option<usize> {
        let text = self.searched(haystack);
        let earliest = (text.len() + 1).saturating_sub(self.text().len());
        (earliest..text.len()).find(|start| self.text().starts_with(from(text, *start)))
    }
}

pub struct Replace(pub Vec<Literal>);

impl Scanner for Replace {
    fn scan(&mut self, text: &[u8], is_last: bool, edits: &mut Edits<'_>) -> usize {
        let lower = if self.0.iter().any(|it| it.ignores_case) { text.to_ascii_lowercase() } else { Vec::new() };
        let haystack = Haystack { sent: text, lower: &lower };
        let undecided = self.0.iter().filter(|_| !is_last).filter_map(|literal| literal.undecided_from(haystack));
        let mut done = undecided.min().unwrap_or(text.len());
        let mut next: Vec<(usize, &Literal)> =
            self.0.iter().filter_map(|it| Some((it.find(haystack, 0)?, it))).collect();
        let (decided, mut spent) = (done, Vec::new());
        while let Some(&(start, literal)) = next.iter().min_by_key(|(start, it)| (*start, Reverse(it.text().len())))
            && start < decided
        {
            let end = start + literal.text().len();
            edits.replace(start..end, literal.with.to_vec());
            done = done.max(end);
            if literal.once {
                next.retain(|(_, it)| !std::ptr::eq(*it, literal));
                spent.push(Rc::clone(&literal.finder));
            }
            next.retain_mut(|(at, it)| *at >= end || it.find(haystack, end).map(|found| *at = found).is_some());
        }
        self.0.retain(|literal| !spent.iter().any(|finder| Rc::ptr_eq(finder, &literal.finder)));
        done
    }

    fn holds_possible_ends(&self) -> bool {
        true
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
    fn a_literal_can_be_replaced_once_and_in_any_case() {
        for size in 1..12 {
            let literals = vec![Literal::new(b"aB", b"1").once(true).ignoring_case(true), Literal::new(b"c", b"2")];
            assert_eq!(in_chunks(Rewriter::new(literals, None), b"cAb Cab cAB", size), b"21 Cab 2AB");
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
