//! What a rule says about mapping its responses back.

use std::cell::Cell;
use std::rc::Rc;

use super::body_options::BodyOptions;
use super::pairs::{Kind, Pairs};
use crate::config::{self, Toggle};
use crate::engine::expression::compiler::Compiler;
use crate::problem::Place;

/// What a rule says about mapping.
#[derive(Debug)]
pub enum Mapping {
    /// Nothing: it does not rewrite.
    Silent,
    Off,
    On(Rc<Options>),
}

#[derive(Debug, Default)]
pub struct Options {
    pub locations: Pairs,
    pub cookie_paths: Pairs,
    pub cookie_domains: Pairs,
    pub bodies: Option<BodyOptions>,
    pub link: bool,
    pub realm: bool,
    pub location_parameters: Vec<String>,
    pub backend_url: bool,
    pub keep_public: bool,
    pub pairs_only: bool,
    pub redirects_only: bool,
    pub exact_port: bool,
    pub sibling_rules: bool,
    pub longest_only: bool,
    /// Above 0 if one of the last few responses needed more than a probe. It changes no result.
    pub need_for_headers: Cell<u8>,
}

impl Mapping {
    pub fn compile(compiler: &mut Compiler<'_>, rule: &config::Rule, place: &Place) -> Self {
        let written = match &rule.map_responses {
            Some(Toggle::Switch(false)) => return Self::Off,
            Some(Toggle::Options(written)) => written,
            None if rule.rewrite.is_none() => return Self::Silent,
            None | Some(Toggle::Switch(true)) => &config::MapResponses::default(),
        };
        let (bodies, place) = (BodyOptions::compile(compiler, rule, written, place), place.key("mapResponses"));
        Self::On(Rc::new(Options {
            locations: Pairs::compile(compiler, &written.locations, Kind::Url, &place.key("locations")),
            cookie_paths: Pairs::compile(compiler, &written.cookie_paths, Kind::Url, &place.key("cookiePaths")),
            cookie_domains: Pairs::compile(
                compiler,
                &written.cookie_domains,
                Kind::Domain,
                &place.key("cookieDomains"),
            ),
            bodies,
            link: written.link.unwrap_or(false),
            realm: written.realm.unwrap_or(false),
            location_parameters: written.location_parameters.clone(),
            backend_url: written.backend_url.unwrap_or(false),
            keep_public: written.keep_public.unwrap_or(false),
            pairs_only: written.pairs_only,
            redirects_only: written.redirects_only,
            exact_port: written.exact_port,
            sibling_rules: written.sibling_rules,
            longest_only: written.longest_only,
            need_for_headers: Cell::new(0),
        }))
    }
}
