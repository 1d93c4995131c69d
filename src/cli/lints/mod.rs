//! What `check` finds beyond what stops a load: mistakes that the module would carry out faithfully.

mod loops;
mod needs;
mod shadows;
mod slips;

use super::project::Project;
use crate::engine::matcher::path::{PathMatch, Piece};
use crate::problem::Problems;

pub fn mistakes(project: &Project) -> Problems {
    let mut problems = Problems::default();
    slips::find(&project.config, &mut problems);
    shadows::find(project, &project.compiled, &mut problems);
    loops::find(project, &project.compiled, &mut problems);
    problems
}

pub fn needs(project: &Project) -> Problems {
    let mut problems = Problems::default();
    needs::find(project, &project.compiled, &mut problems);
    problems
}

/// Paths that a match is likely to take. Those for a regex are guesses.
fn sample_paths(path: &PathMatch) -> Vec<Vec<u8>> {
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
    samples.into_iter().filter(|sample| sample.starts_with(b"/") && path.find(sample).is_some()).take(2).collect()
}
