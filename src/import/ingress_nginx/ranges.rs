//! The addresses that may reach a path.

use super::annotations::Annotation;
use super::ingress::Ingress;
use super::snippet::access::Access;
use crate::import::node::Node;
use crate::problem::Quoted;

/// The spellings of each list. The controller reads the second only if the first has no text.
const ALLOWED: &[&str] = &["allowlist-source-range", "whitelist-source-range"];
const DENIED: &[&str] = &["denylist-source-range"];

/// All the spellings of the list that an annotation holds, if it holds one.
pub fn spellings(annotation: &str) -> Option<&'static [&'static str]> {
    [ALLOWED, DENIED].into_iter().find(|spellings| spellings.contains(&annotation))
}

fn has_text(node: &Node<'_>) -> bool {
    node.exists() && node.value != ""
}

/// The Ingress's own list in either spelling, or else that of `defaults`.
fn list<'d>(ingress: &Ingress<'d>, spellings: &[&str]) -> Option<Node<'d>> {
    let annotations = &ingress.annotations;
    let own = spellings.iter().filter_map(|name| annotations.own(name)).find(has_text);
    // To the controller an empty list is malformed in the first spelling, and absent in the second.
    own.or_else(|| annotations.own(spellings.first()?)).or_else(|| {
        for empty in spellings.iter().filter_map(|name| annotations.own(name)) {
            empty.warn("this list is empty, so it is ignored, as in the controller: requests from any address are let through, unless a default list stops them");
        }
        spellings.iter().filter_map(|name| annotations.default(name)).find(has_text)
    })
}

/// `None` if the list is malformed.
fn add(access: &mut Access, allows: bool, node: &Node<'_>, ingress: &Ingress<'_>) -> Option<()> {
    let list = Annotation::read(node.clone());
    let mut ranges = list.iter().flat_map(Annotation::items).peekable();
    let fault = match ranges.peek() {
        None => Some("this list is empty".into()),
        Some(_) => ranges
            .find(|range| *range == "all" || access.add(allows, range).is_none())
            .map(|wrong| format!("{} is not an address or a range", Quoted(wrong))),
    };
    if let Some(fault) = fault {
        let cause = format_args!("{fault}, so its paths answer 503, as in the controller");
        ingress.close(node, "a malformed source range", cause);
        return None;
    }
    if allows { access.add(false, "all") } else { Some(()) }
}

/// `None` if a list is malformed, for which the controller answers 503.
pub fn source_ranges(ingress: &Ingress<'_>) -> Option<Access> {
    let mut access = Access::default();
    for (allows, spellings) in [(false, DENIED), (true, ALLOWED)] {
        if let Some(node) = list(ingress, spellings) {
            add(&mut access, allows, &node, ingress)?;
        }
    }
    Some(access)
}
