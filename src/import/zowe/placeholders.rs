//! Zowe's components ship their definitions as templates, which `zwe` fills in as it starts them.

use crate::import::node::Node;
use crate::problem::Quoted;

/// Refuses a text that still has a `${...}` or `{{...}}`.
pub fn require_filled(node: &Node<'_>) -> Option<()> {
    let text = node.value.as_str().unwrap_or_default();
    let placeholder = [("${", "}"), ("{{", "}}")].into_iter().find_map(|(open, close)| {
        let rest = text.get(text.find(open)?..)?;
        rest.get(..rest.find(close)? + close.len())
    });
    refuse(node, placeholder)
}

/// The same for a URL, whose host and port can also be a shell's `$NAME`.
pub fn require_filled_url(node: &Node<'_>) -> Option<()> {
    require_filled(node)?;
    let server = node.value.as_str().and_then(|url| url.split('/').nth(2)).unwrap_or_default();
    refuse(node, server.split(':').find_map(|part| part.get(part.find('$')?..)))
}

fn refuse(node: &Node<'_>, placeholder: Option<&str>) -> Option<()> {
    let advice = "is not filled in: this is a template, so give the definition that is made from it";
    node.require(placeholder.is_none(), format_args!("{} {advice}", Quoted(placeholder.unwrap_or_default())))
}
