//! Path modifiers, in the spellings of v1 and of GEP-726.

use super::names;
use crate::config::Substitute;
use crate::engine::expression::template;
use crate::http::escape::{self, PATH_TEXT};
use crate::import::node::Node;
use crate::pattern;

/// The keys that a native rewrite and redirect share.
#[derive(Default)]
pub struct NewPath {
    pub prefix: Option<String>,
    pub path: Option<String>,
    pub substitute: Option<Substitute>,
}

const TYPES: [&str; 5] = ["ReplaceFullPath", "ReplacePrefixMatch", "Absolute", "ReplacePrefix", "RegularExpression"];

pub fn read(node: &Node<'_>, has_one_prefix: bool) -> Option<NewPath> {
    let kind = node.clone().present()?.get("type").required()?.word(&TYPES)?;
    let field = match kind {
        "ReplaceFullPath" | "Absolute" => "replaceFullPath",
        "ReplacePrefixMatch" => "replacePrefixMatch",
        _ => "substitution",
    };
    for other in ["replaceFullPath", "replacePrefixMatch"].into_iter().filter(|other| *other != field) {
        node.require(!node.get(other).exists(), format_args!("`{other}` does not go with the type {kind}"))?;
    }
    // The API checks a replacement's length only, so whatever it holds is made to stay a path.
    let text = names::sized(&node.get_any(&[field, "substitution", "value"]), 0..=1024)?;
    let text = template::literal(&escape::text(text, PATH_TEXT));
    let rooted = format!("/{}", text.strip_prefix('/').unwrap_or(&text));
    let substitute = |regex: String, with: String, group: Option<u16>| NewPath {
        substitute: Some(Substitute { regex, with, group, once: true }),
        ..NewPath::default()
    };
    Some(match kind {
        "ReplacePrefixMatch" => {
            node.require(has_one_prefix, "ReplacePrefixMatch needs the rule to have exactly one match, a PathPrefix")?;
            NewPath { prefix: Some(rooted), ..NewPath::default() }
        }
        "ReplacePrefix" => {
            let prefix = pattern::escape(node.get("pattern").required_text()?.trim_end_matches('/'));
            substitute(format!("^({prefix})(?:/|$)"), rooted.trim_end_matches('/').into(), Some(1))
        }
        "RegularExpression" => {
            let source = node.get("pattern");
            let pattern = source.re2_pattern(source.required_text()?)?;
            substitute(pattern.source().into(), text, (pattern.group_count() > 0).then_some(1))
        }
        _ => NewPath { path: Some(rooted), ..NewPath::default() },
    })
}
