//! The `location` blocks of snippets. They have no backend, so they can only answer, or rewrite to another location.

use super::context::Context;
use super::error_pages;
use super::flow::{Flow, Groups};
use super::selection::{Entry, Selector};
use super::snippet::access::Access;
use super::snippet::headers::Headers;
use super::snippet::steps::{self, Reply, Step};
use super::snippet::{AnnotationSource, proxying};
use super::syntax::Directive;
use crate::config::Intercept;
use crate::import::output::rule_from;

/// What a block takes from the one around it.
#[derive(Clone, Copy)]
pub struct Outer<'o> {
    pub headers: &'o Headers,
    pub access: &'o Access,
    pub pages: &'o [Intercept],
    /// Whether the paths around it are patterns, which beat a plain prefix.
    pub has_patterns: bool,
}

pub fn entries(
    directives: &[Directive],
    outer: Outer<'_>,
    source: AnnotationSource<'_>,
    context: &Context<'_>,
    groups: &mut Groups<'_, '_>,
) -> Vec<Entry> {
    let blocks = directives.iter().filter(|it| it.name == "location");
    blocks.filter_map(|it| entry(it, outer, source.at(it), context, groups)).collect()
}

/// `None` also for one that no path can select, such as `@name`.
fn selector(arguments: &[String], source: AnnotationSource<'_>) -> Option<Selector> {
    let (modifier, text) = match arguments {
        [modifier, text] => (modifier.as_str(), text.as_str()),
        [joined] => ["=", "^~", "~*", "~", ""]
            .into_iter()
            .find_map(|modifier| Some((modifier, joined.strip_prefix(modifier)?)))?,
        _ => ("?", ""),
    };
    match modifier {
        "~" | "~*" => source.regex(text, modifier == "~*").map(Selector::Pattern),
        "" | "=" | "^~" if text.starts_with('@') => None,
        "" | "=" | "^~" if !text.starts_with('/') => {
            source.quirk("this location never applies, since every path starts with /");
            None
        }
        "=" => Some(Selector::Exact(text.into())),
        "" | "^~" => Some(Selector::Prefix { text: text.into(), ends_search: modifier == "^~" }),
        _ => source.malformed("location [= | ^~ | ~ | ~*] PATH"),
    }
}

fn entry(
    directive: &Directive,
    outer: Outer<'_>,
    source: AnnotationSource<'_>,
    context: &Context<'_>,
    groups: &mut Groups<'_, '_>,
) -> Option<Entry> {
    let (selector, block) = (selector(&directive.arguments, source)?, directive.block.as_deref()?);
    let steps = steps::read(block, false, source);
    let headers = Headers::read(block, source).within(outer.headers);
    let mut own = Access::default();
    own.read(block, source);
    let access = if own.is_empty() { outer.access } else { &own };
    let acts = steps.iter().any(|step| !matches!(step, Step::Set(..)));
    if outer.has_patterns && matches!(selector, Selector::Prefix { ends_search: false, .. }) {
        let what = if own.denies_any() { "this deny" } else { "this location" };
        source.quirk(format_args!("{what} never applies, as in the controller: the paths of its host are patterns, which beat a plain prefix. Write `location ^~`"));
    } else if !acts
        && !source.ingress.stands_for_a_file
        && (!own.denies_all() || block.iter().any(|it| proxying::DIRECTIVES.contains(&it.name.as_str())))
    {
        source.quirk("this location has no backend, so the requests that it allows get 404, as in the controller");
    }
    let own_pages = error_pages::of_block((block, source), context, groups);
    let pages = own_pages.as_deref().unwrap_or(outer.pages);
    let inner =
        entries(block, Outer { headers: &headers, access, pages, has_patterns: false }, source, context, groups);
    let (script, node) = (context.script(source, source.node, &steps, &headers, pages), source.node);
    let [missing, denied] = [404, 403].map(|status| script.reply(&Reply { status, text: None }, None, groups));
    let served = if source.ingress.stands_for_a_file { rule_from(node) } else { missing };
    let end = access.before(Flow::of(served), &denied, groups, node);
    let mut variables = source.names.captures(selector.regex(), true);
    variables.extend(script.fresh_variables());
    let mut entry = selector.enter(variables, inner, script.flow(end, groups), groups, node);
    entry.rule.origin = source.place_in_file().or(entry.rule.origin);
    Some(entry)
}
