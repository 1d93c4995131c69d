//! A radix tree over paths, in which an edge is literal bytes or one whole segment. The spelling of escapes
//! makes no difference.

use crate::http::path::comparable;
use crate::http::split_before;

#[derive(Clone, Copy, Debug)]
pub enum Edge<'a> {
    Literal(&'a [u8]),
    /// One or more bytes, up to the next `/`.
    Segment,
}

/// Whether a path may go on after a key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    Open,
    Closed,
}

/// Nodes refer to each other by position, so that dropping a deep tree takes no recursion.
#[derive(Debug)]
pub struct Trie<T>(Vec<Node<T>>);

#[derive(Debug, Default)]
struct Node<T> {
    label: Vec<u8>,
    /// Sorted by the first byte of the child's label.
    children: Vec<(u8, usize)>,
    segment: Option<usize>,
    open: Option<Box<T>>,
    closed: Option<Box<T>>,
}

impl<T: Default> Default for Trie<T> {
    fn default() -> Self {
        Self(vec![Node::default()])
    }
}

impl<T: Default> Trie<T> {
    /// Calls `update` with the value at a key, which starts as the default.
    pub fn update(&mut self, key: &[Edge<'_>], end: End, update: impl FnOnce(&mut T)) {
        let position = key.iter().try_fold(0, |at, edge| match edge {
            Edge::Literal(bytes) => self.follow_literal(at, &comparable(bytes)),
            Edge::Segment => self.follow_segment(at),
        });
        if let Some(node) = position.and_then(|at| self.0.get_mut(at)) {
            update(if end == End::Open { &mut node.open } else { &mut node.closed }.get_or_insert_default());
        }
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut().flat_map(|node| [&mut node.open, &mut node.closed]).filter_map(Option::as_deref_mut)
    }

    fn follow_segment(&mut self, at: usize) -> Option<usize> {
        let new = self.0.len();
        let next = *self.0.get_mut(at)?.segment.get_or_insert(new);
        if next == new {
            self.0.push(Node::default());
        }
        Some(next)
    }

    fn follow_literal(&mut self, mut at: usize, mut bytes: &[u8]) -> Option<usize> {
        while let Some(&first) = bytes.first() {
            let new = self.0.len();
            let children = &mut self.0.get_mut(at)?.children;
            at = match children.binary_search_by_key(&first, |(byte, _)| *byte) {
                Ok(found) => children.get(found)?.1,
                Err(gap) => {
                    children.insert(gap, (first, new));
                    self.0.push(Node { label: bytes.to_vec(), ..Node::default() });
                    return Some(new);
                }
            };
            let node = self.0.get_mut(at)?;
            let shared = node.label.iter().zip(bytes).take_while(|(a, b)| a == b).count();
            if let Some(&next) = node.label.get(shared) {
                let label = node.label.drain(..shared).collect();
                let lower = std::mem::replace(node, Node { label, children: vec![(next, new)], ..Node::default() });
                self.0.push(lower);
            }
            bytes = bytes.get(shared..)?;
        }
        Some(at)
    }

    /// Calls `found` with each value whose key fits `path`. Literal keys come shortest first.
    pub fn visit<'t>(&'t self, path: &[u8], mut found: impl FnMut(&'t T)) {
        let path = comparable(path);
        let (mut next, mut forks) = (Some((0, &*path)), Vec::new());
        while let Some((at, rest)) = next.take().or_else(|| forks.pop()) {
            let Some(node) = self.0.get(at) else { continue };
            let Some(rest) = rest.strip_prefix(node.label.as_slice()) else { continue };
            if let Some(value) = &node.open {
                found(value);
            }
            let Some(first) = rest.first() else {
                node.closed.iter().for_each(|value| found(value));
                continue;
            };
            let child = node.children.binary_search_by_key(first, |(byte, _)| *byte);
            next = child.ok().and_then(|child| Some((node.children.get(child)?.1, rest)));
            if let Some(segment) = node.segment.filter(|_| *first != b'/') {
                forks.extend(next.replace((segment, split_before(rest, |byte| byte == b'/').1)));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Edge, End, Trie};

    #[test]
    fn every_key_that_fits_is_visited() {
        let mut trie = Trie::<&str>::default();
        trie.update(&[Edge::Literal(b"/ab")], End::Closed, |it| *it = "exact");
        trie.update(&[Edge::Literal(b"/a")], End::Open, |it| *it = "start");
        trie.update(&[Edge::Literal(b"/"), Edge::Segment], End::Closed, |it| *it = "segment");
        for (path, wanted) in [("/a%62", &["exact", "segment", "start"][..]), ("/ab/c", &["start"]), ("/", &[])] {
            let mut found = Vec::new();
            trie.visit(path.as_bytes(), |value| found.push(*value));
            found.sort_unstable();
            assert_eq!(found, wanted, "{path}");
        }
    }
}
