//! The `:name` and `*` of a `_redirects` file.

use super::remark::Remark;
use super::route::{Exact, RowSource, has_no_more_segments};
use super::target::Template;
use crate::config::PathMatch;
use crate::http::escape::{self, UNUSUAL};
use crate::{limits, pattern};

const SPLAT: &str = "splat";

#[derive(Clone, Copy, PartialEq)]
pub enum Product {
    Netlify,
    CloudflarePages,
}

/// The placeholders of a row, each with its native variable.
#[derive(Default)]
pub struct Placeholders<'p>(Vec<(&'p str, String)>);

/// The name that `text` starts with, and the rest.
pub fn split_name(text: &str) -> Option<(&str, &str)> {
    let length = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len());
    text.starts_with(|c: char| c.is_ascii_alphabetic()).then(|| text.split_at(length))
}

/// Whether a segment is a `:name`.
pub fn has_placeholder(path: &str) -> bool {
    path.split("/:").skip(1).any(|rest| split_name(rest).is_some())
}

enum Piece<'p> {
    Text(&'p str),
    Name(&'p str),
    Splat,
}

/// On Netlify a placeholder opens a segment, so `/wiki/Help:Contents` has none.
fn pieces(path: &str, product: Product) -> Vec<Piece<'_>> {
    let (mut pieces, mut start) = (Vec::new(), 0);
    for (at, sign) in path.match_indices([':', '*']) {
        let (before, after) = (path.get(start..at).unwrap_or_default(), path.get(at + 1..).unwrap_or_default());
        let (piece, length) = match split_name(after) {
            _ if sign == "*" => (Piece::Splat, 0),
            Some((name, _)) if before.ends_with('/') || product == Product::CloudflarePages => {
                (Piece::Name(name), name.len())
            }
            _ => continue,
        };
        pieces.extend([Piece::Text(before), piece]);
        start = at + 1 + length;
    }
    pieces.extend(path.get(start..).filter(|rest| !rest.is_empty()).map(Piece::Text));
    pieces
}

impl<'p> Placeholders<'p> {
    pub fn add(&mut self, name: &'p str, variable: String) -> Result<(), Remark> {
        match self.0.iter().find(|(known, _)| *known == name) {
            Some((SPLAT, _)) => Err(Remark::error("a source can have only one *")),
            Some(_) => Err(Remark::error(format_args!("the placeholder :{name} is named twice"))),
            None if self.0.len() >= limits::PATTERN_GROUPS => {
                Err(Remark::error(format_args!("more than the limit of {} placeholders", limits::PATTERN_GROUPS)))
            }
            None => {
                self.0.push((name, variable));
                Ok(())
            }
        }
    }

    pub fn has_splat(&self) -> bool {
        self.0.iter().any(|(name, _)| *name == SPLAT)
    }

    /// Netlify takes a path with or without a slash at its end, and `/a` for `/a/*`. Cloudflare does neither.
    pub fn source(&mut self, path: &'p str, product: Product) -> Result<RowSource, Remark> {
        let is_netlify = product == Product::Netlify;
        let pieces = pieces(path, product);
        if let [Piece::Text(_)] = pieces.as_slice() {
            return Ok(RowSource::Exact(Exact {
                url: path.into(),
                ignores_trailing_slash: is_netlify,
                ..Exact::default()
            }));
        }
        if path.contains('?') {
            return Err(Remark::error("a pattern cannot hold a query; write a parameter after it, as in `id=:id`"));
        }
        let (mut template, mut regex) = (String::new(), String::from("^"));
        for piece in &pieces {
            let number = self.0.len() + 1;
            let (name, in_template, in_regex) = match piece {
                Piece::Text(text) => {
                    let text = escape::text(text, UNUSUAL);
                    (None, text.clone(), pattern::escape(&text))
                }
                // Targets refer to captures by number. The `_` keeps a name such as `query` from being a variable's.
                Piece::Name(name) => (Some(*name), format!("{{_{name}}}"), "([^/]+)".into()),
                Piece::Splat => (Some(SPLAT), "{splat*}".into(), "(.*)".into()),
            };
            if let Some(name) = name {
                self.add(name, number.to_string())?;
            }
            template.push_str(&in_template);
            regex.push_str(&in_regex);
        }
        let is_whole =
            |segment: &str| !segment.contains('{') || (segment.rfind('{') == Some(0) && segment.ends_with('}'));
        let fits_template = template.split('/').all(is_whole) && (!self.has_splat() || template.ends_with("*}"));
        let by_template = |template: String| PathMatch { template: Some(template), ..PathMatch::default() };
        Ok(match (fits_template, self.has_splat(), is_netlify) {
            (true, true, true) | (true, false, false) => RowSource::path(by_template(template), None),
            (true, false, true) => {
                let bare = template.trim_end_matches('/');
                RowSource::path(by_template(format!("{bare}/{{rest*}}")), Some(has_no_more_segments(bare)))
            }
            (false, _, true) => RowSource::regex(format!("{}/?$", regex.trim_end_matches('/'))),
            (_, _, false) => RowSource::regex(regex + "$"),
        })
    }

    /// The target as a template, and the first `:name` in it that looks like a placeholder but is not in the source.
    /// Such a name stays text.
    pub fn target<'t>(&self, target: &'t str) -> (Template, Option<&'t str>) {
        let (mut template, mut unknown, mut rest) = (Template::default(), None, target);
        while let Some((before, after)) = rest.split_once(':') {
            template.push_text(before);
            let found = split_name(after);
            // In `:slug_old` the placeholder may be `:slug`.
            let fitting = self.0.iter().filter(|(name, _)| {
                after.strip_prefix(name).is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_alphanumeric()))
            });
            rest = match fitting.max_by_key(|(name, _)| name.len()) {
                Some((name, variable)) => {
                    template.push_variable(variable);
                    after.get(name.len()..).unwrap_or_default()
                }
                None => {
                    unknown = unknown.or(found.map(|(name, _)| name).filter(|_| before.ends_with(['/', '='])));
                    template.push_text(":");
                    after
                }
            };
        }
        template.push_text(rest);
        (template, unknown)
    }
}
