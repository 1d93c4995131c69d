//! The ways to match a path.

use super::trie::{Edge, End};
use crate::engine::expression::scope::is_name;
use crate::engine::message::headers::Stage;
use crate::engine::message::request::Request;
use crate::http::escape::{self, UNSENDABLE};
use crate::http::{path, split_before};
use crate::limits;
use crate::pattern::{Budget, Groups, InvalidPattern, OverBudget, Pattern, Patterns};
use crate::problem::Quoted;

#[derive(Debug)]
pub enum PathMatch {
    Any,
    Exact(Vec<u8>),
    /// Without a trailing slash.
    Prefix(Vec<u8>),
    Template(Vec<Piece>),
    Regex(Pattern),
}

#[derive(Debug, PartialEq)]
pub enum Piece {
    Literal(Vec<u8>),
    Segment(String),
    /// Follows a literal that has lost its last `/`, so that `/a/{rest*}` takes `/a`.
    Rest(String),
}

#[derive(Debug, thiserror::Error)]
pub enum InvalidPath {
    #[error("the path {} must start with /", Quoted(.0))]
    Relative(String),
    #[error("the path {} has a ? or #; a path is matched without the query, which `when` can test", Quoted(.0))]
    Query(String),
    #[error("the path has more than the limit of {} bytes", limits::PATTERN_BYTES)]
    TooLong,
    #[error("the segment {} must be a whole {{name}} of letters, digits, _ and -; use `regex` for less", Quoted(.0))]
    Parameter(String),
    #[error("{{{0}*}} takes the rest of the path, so it must come last")]
    RestNotLast(String),
    #[error("the parameter {} is named twice", Quoted(.0))]
    Repeated(String),
    #[error(transparent)]
    Pattern(#[from] InvalidPattern),
}

/// A configured path as a client would send it.
fn literal(path: &str) -> Result<String, InvalidPath> {
    match path {
        _ if path.len() > limits::PATTERN_BYTES => Err(InvalidPath::TooLong),
        _ if !path.starts_with('/') => Err(InvalidPath::Relative(path.into())),
        _ if path.contains(['?', '#']) => Err(InvalidPath::Query(path.into())),
        _ => Ok(escape::text(path, UNSENDABLE)),
    }
}

impl PathMatch {
    pub fn exact(path: &str) -> Result<Self, InvalidPath> {
        Ok(Self::Exact(literal(path)?.into_bytes()))
    }

    pub fn prefix(path: &str) -> Result<Self, InvalidPath> {
        Ok(Self::Prefix(literal(path)?.trim_end_matches('/').into()))
    }

    pub fn regex(source: &str, patterns: &mut Patterns) -> Result<Self, InvalidPath> {
        Ok(Self::Regex(patterns.compile(source)?))
    }

    pub fn template(template: &str) -> Result<Self, InvalidPath> {
        let template = literal(template)?;
        let (mut pieces, mut text, mut names) = (Vec::new(), Vec::new(), Vec::new());
        for segment in template.split('/').skip(1) {
            if let Some(Piece::Rest(name)) = pieces.last() {
                return Err(InvalidPath::RestNotLast(name.clone()));
            }
            if !segment.contains(['{', '}']) {
                text.extend([b"/", segment.as_bytes()].concat());
                continue;
            }
            let inside = segment.strip_prefix('{').and_then(|it| it.strip_suffix('}')).unwrap_or_default();
            let (name, is_rest) = inside.strip_suffix('*').map_or((inside, false), |name| (name, true));
            if !is_name(name) {
                return Err(InvalidPath::Parameter(segment.into()));
            }
            if names.contains(&name) {
                return Err(InvalidPath::Repeated(name.into()));
            }
            names.push(name);
            text.extend((!is_rest).then_some(b'/'));
            pieces.push(Piece::Literal(std::mem::take(&mut text)));
            pieces.push(if is_rest { Piece::Rest(name.into()) } else { Piece::Segment(name.into()) });
        }
        pieces.extend((!text.is_empty()).then_some(Piece::Literal(text)));
        Ok(Self::Template(pieces))
    }

    /// The name of each capture, from `$0` on.
    pub fn capture_names(&self) -> Vec<Option<&str>> {
        match self {
            Self::Regex(pattern) => pattern.group_names().collect(),
            Self::Template(pieces) => {
                let names = pieces.iter().filter_map(|piece| match piece {
                    Piece::Literal(_) => None,
                    Piece::Segment(name) | Piece::Rest(name) => Some(Some(name.as_str())),
                });
                std::iter::once(None).chain(names).collect()
            }
            _ => vec![None],
        }
    }

    /// The configured text that every path which it takes starts with.
    pub fn literal_start(&self) -> &[u8] {
        match self {
            Self::Exact(start) | Self::Prefix(start) => start,
            Self::Regex(pattern) => pattern.prefix(),
            Self::Template(pieces) => match pieces.first() {
                Some(Piece::Literal(start)) => start,
                _ => b"",
            },
            Self::Any => b"",
        }
    }

    /// As `find`, in the path that this pass sees.
    pub fn find_in(&self, request: &Request<'_>) -> Result<Option<Groups>, OverBudget> {
        let (Self::Regex(pattern), Some(normal)) = (self, &request.normal_url) else {
            return self.find(request.url(Stage::Matched).path(), &request.budget);
        };
        let mut groups = pattern.find(&normal.decoded_path, &request.budget)?;
        groups.iter_mut().for_each(|groups| normal.escape_groups(groups));
        Ok(groups)
    }

    pub fn has_pattern_of(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Regex(own), Self::Regex(others)) if own == others)
    }

    /// The captures, if `path` matches. Capture 0 is the matched part.
    pub fn find(&self, path: &[u8], budget: &Budget) -> Result<Option<Groups>, OverBudget> {
        let start = |length: usize| vec![Some(0..length)];
        Ok(match self {
            Self::Any => Some(start(0)),
            _ if !path.starts_with(b"/") => None,
            Self::Exact(exact) => {
                path::strip_prefix(path, exact).filter(|rest| rest.is_empty()).map(|_| start(path.len()))
            }
            Self::Prefix(prefix) => path::below(path, prefix).map(|rest| start(path.len() - rest.len())),
            Self::Template(pieces) => find_template(pieces, path),
            Self::Regex(pattern) => pattern.find(path, budget)?,
        })
    }

    /// For a path from the configuration.
    #[cfg(with_command)]
    pub fn takes(&self, path: &[u8]) -> bool {
        matches!(self.find(path, &Budget::default()), Ok(Some(_)))
    }

    /// Keys for the index, of which every matching path fits at least one.
    pub fn keys(&self) -> Vec<(Vec<Edge<'_>>, End)> {
        let with_all_below = |key: Vec<_>| {
            let below = key.iter().copied().chain([Edge::Literal(b"/")]).collect();
            vec![(key, End::Closed), (below, End::Open)]
        };
        match self {
            Self::Any => vec![(Vec::new(), End::Open)],
            Self::Exact(path) => vec![(vec![Edge::Literal(path)], End::Closed)],
            Self::Prefix(prefix) => with_all_below(vec![Edge::Literal(prefix)]),
            // A pattern sees the path as sent, and the index its comparable form.
            Self::Regex(pattern) => {
                vec![(vec![Edge::Literal(split_before(pattern.prefix(), |byte| !path::PLAIN.has(byte)).0)], End::Open)]
            }
            Self::Template(pieces) => {
                let edges = pieces.iter().filter_map(|piece| match piece {
                    Piece::Literal(text) => Some(Edge::Literal(text)),
                    Piece::Segment(_) => Some(Edge::Segment),
                    Piece::Rest(_) => None,
                });
                match pieces.last() {
                    Some(Piece::Rest(_)) => with_all_below(edges.collect()),
                    _ => vec![(edges.collect(), End::Closed)],
                }
            }
        }
    }
}

fn find_template(pieces: &[Piece], path: &[u8]) -> Option<Groups> {
    let mut groups = Vec::with_capacity(pieces.len() / 2 + 1);
    groups.push(Some(0..path.len()));
    let mut rest = path;
    for piece in pieces {
        let start = path.len() - rest.len();
        rest = match piece {
            Piece::Literal(text) => path::strip_prefix(rest, text)?,
            Piece::Segment(_) => {
                let (segment, after) = split_before(rest, |byte| byte == b'/');
                groups.push(Some(start..start + segment.len()));
                (!segment.is_empty()).then_some(after)?
            }
            Piece::Rest(_) => {
                path::below(rest, b"")?;
                groups.push(Some(path.len().min(start + 1)..path.len()));
                &[]
            }
        };
    }
    rest.is_empty().then_some(groups)
}

#[cfg(test)]
mod tests {
    use super::PathMatch;

    fn captures(template: &str, path: &'static str) -> Option<Vec<&'static str>> {
        let groups = PathMatch::template(template).unwrap().find(path.as_bytes(), &Default::default()).unwrap()?;
        groups.into_iter().skip(1).map(|range| path.get(range?)).collect()
    }

    #[test]
    fn a_parameter_takes_one_segment_that_is_not_empty() {
        assert_eq!(
            ["/a/x/b", "/a//b", "/a/x/y/b"].map(|path| captures("/a/{p}/b", path)),
            [Some(vec!["x"]), None, None]
        );
    }

    #[test]
    fn the_rest_may_be_missing_but_is_never_glued() {
        assert_eq!(
            ["/a", "/%61/x/%79", "/ab"].map(|path| captures("/a/{rest*}", path)),
            [Some(vec![""]), Some(vec!["x/%79"]), None]
        );
    }
}
