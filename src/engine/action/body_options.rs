//! What a rule does to the bodies of responses.

use crate::body::Literal;
use crate::body::script::Script;
use crate::config::{self, BodyReplacement, MapResponses};
use crate::engine::expression::compiler::Compiler;
use crate::http::digest::fnv;
use crate::http::header::is_token;
use crate::http::media_type::{self, CSS, HTML, JAVASCRIPT, MANIFEST, SPECULATION_RULES, SVG};
use crate::limits;
use crate::problem::{Place, Quoted};

#[derive(Debug)]
pub struct BodyOptions {
    pub maps_links: bool,
    pub adds_script: bool,
    /// Only with both of those.
    pub is_deep: bool,
    replacements: Vec<Replacement>,
    /// Changes with whatever in the rule could change a result. See `http::etag`.
    pub stamp: u64,
}

#[derive(Debug)]
struct Replacement {
    literal: Literal,
    types: Vec<String>,
}

impl BodyOptions {
    /// `None` if bodies stay as they are.
    pub fn compile(
        compiler: &mut Compiler<'_>,
        rule: &config::Rule,
        written: &MapResponses,
        place: &Place,
    ) -> Option<Self> {
        let replacements =
            compiler.each(&written.replace, &place.key("mapResponses").key("replace"), Replacement::compile);
        let limit = limits::REPLACEMENTS;
        compiler.require(
            replacements.len() <= limit,
            place,
            format_args!("more than the limit of {limit} texts to replace"),
        );
        let (maps_links, adds_script) = (written.bodies.unwrap_or(false), written.script.unwrap_or(false));
        let is_deep = written.deep.unwrap_or(false);
        compiler.require(
            !is_deep || (maps_links && adds_script),
            &place.key("mapResponses").key("deep"),
            "needs links mapped and the script added, so `bodies` and `script` must be true",
        );
        if is_deep && rule.forwarded_prefix {
            let cause = "hides the prefix from scripts, but `forwardedPrefix` tells the application to expect it";
            compiler.warn(&place.key("mapResponses").key("deep"), cause);
        }
        (maps_links || adds_script || !replacements.is_empty()).then(|| {
            let config::Rule { rewrite, backend, split, forwarded_prefix, response, .. } = rule;
            let parts = (written, rewrite, backend, split, forwarded_prefix, response);
            let settings = format!("{} {} {parts:?}", env!("CARGO_PKG_VERSION"), Script::of(is_deep).query);
            Self { maps_links, adds_script, is_deep, replacements, stamp: fnv(settings.as_bytes()) }
        })
    }

    pub fn literals(&self, media_type: &str) -> impl Iterator<Item = &Literal> {
        let applies = move |it: &&Replacement| it.types.iter().any(|range| media_type::is_in(media_type, range));
        self.replacements.iter().filter(applies).map(|replacement| &replacement.literal)
    }

    /// Whether an ordinary response of this type is rewritten.
    pub fn rewrites(&self, media_type: &str) -> bool {
        (media_type == HTML && (self.maps_links || self.adds_script))
            || (media_type == CSS && self.maps_links)
            || (self.is_deep && matches!(media_type, JAVASCRIPT | SVG | MANIFEST | SPECULATION_RULES))
            || self.literals(media_type).next().is_some()
    }
}

impl Replacement {
    fn compile(compiler: &mut Compiler<'_>, written: &BodyReplacement, place: &Place) -> Option<Self> {
        let BodyReplacement { text, with, types, once, ignore_case } = written;
        let ranges = compiler.each(types, &place.key("types"), |compiler, range, place| {
            let is_valid = range
                .split_once('/')
                .is_some_and(|(kind, name)| is_token(kind.as_bytes()) && is_token(name.as_bytes()));
            compiler.require(
                is_valid,
                place,
                format_args!("{} is not a media type such as text/javascript, text/* or */*", Quoted(range)),
            )?;
            Some(media_type::essence(range.as_bytes()))
        });
        let (most, most_with) = (limits::REPLACED_BYTES, limits::REPLACEMENT_BYTES);
        compiler.require(
            with.len() <= most_with,
            &place.key("with"),
            format_args!("longer than the limit of {most_with} bytes"),
        );
        compiler.require(
            (1..=most).contains(&text.len()),
            &place.key("text"),
            format_args!("must have from 1 to {most} bytes"),
        )?;
        Some(Self {
            literal: Literal::new(text.as_bytes(), with.as_bytes()).once(*once).ignoring_case(*ignore_case),
            types: if types.is_empty() { vec![HTML.into()] } else { ranges },
        })
    }
}
