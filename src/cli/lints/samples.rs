//! Requests that a rule is likely to take.

use crate::engine::matcher::path::{PathMatch, Piece};

/// Paths that a match is likely to take. Those for a regex are guesses.
pub fn sample_paths(path: &PathMatch) -> Vec<Vec<u8>> {
    let piece = |piece: &Piece| match piece {
        Piece::Literal(text) => text.clone(),
        Piece::Segment(_) => b"x".into(),
        Piece::Rest(_) => b"/x".into(),
    };
    let with_ends =
        |start: &[u8], ends: &[&str]| ends.iter().map(|end| [start, end.as_bytes()].concat()).collect::<Vec<_>>();
    let samples = match path {
        PathMatch::Any => with_ends(b"/", &["", "x"]),
        PathMatch::Exact(path) => vec![path.clone()],
        PathMatch::Prefix(prefix) => with_ends(prefix, &["", "/x"]),
        PathMatch::Template(pieces) => vec![pieces.iter().flat_map(piece).collect()],
        PathMatch::Regex(pattern) => {
            with_ends(pattern.prefix(), &["", "/", "x", "1", "/x", "/1", "x/x", "1/x", "/x/x", "/x/"])
        }
    };
    samples.into_iter().filter(|sample| sample.starts_with(b"/") && path.takes(sample)).take(2).collect()
}

pub fn example_host(key: &[u8]) -> Vec<u8> {
    if key.starts_with(b".") { [b"x", key].concat() } else { key.to_vec() }
}
