//! The match and the rewrite that a `mount` stands for. Its other parts are defaults of their own keys.

use crate::config::{self, Mount};
use crate::engine::action::rewrite::{HostTemplate, Rewrite};
use crate::engine::expression::compiler::Compiler;
use crate::engine::matcher::path::PathMatch;
use crate::problem::Place;

/// The capture of all that follows a prefix with parameters.
const REST: &str = "mounted-path";

fn place_of(mount: &Mount, key: &str, rule: &Place) -> Place {
    match mount {
        Mount::At(_) => rule.key("mount"),
        Mount::Options(_) => rule.key("mount").key(key),
    }
}

pub fn path(compiler: &mut Compiler<'_>, mount: &Mount, rule: &Place) -> Option<PathMatch> {
    let at = mount.options().at;
    let path = PathMatch::prefix(&at).and_then(|prefix| match at.contains('{') {
        true => PathMatch::template(&format!("{}/{{{REST}*}}", at.trim_end_matches('/'))),
        false => Ok(prefix),
    });
    compiler.check(&place_of(mount, "at", rule), path)
}

pub fn rewrite(compiler: &mut Compiler<'_>, mount: &Mount, matched: &PathMatch, rule: &Place) -> Option<Rewrite> {
    let (options, place) = (mount.options(), place_of(mount, "to", rule));
    let host = options.host.and_then(|text| HostTemplate::compile(compiler, &text, &place_of(mount, "host", rule)));
    let to = options.to.unwrap_or_default();
    compiler.require(!to.contains(['?', '#']), &place, "a prefix cannot hold a ? or #")?;
    let written = match matched {
        PathMatch::Template(_) => {
            config::Rewrite { path: Some(format!("{}/${{{REST}}}", to.trim_end_matches('/'))), ..Default::default() }
        }
        _ => config::Rewrite { prefix: Some(to), ..Default::default() },
    };
    let mut rewrite =
        compiler.reporting_at(&place, |compiler| Rewrite::compile(compiler, &written, matched, &place))?;
    rewrite.host = host;
    Some(rewrite)
}
