//! Translates the variables in a rewrite target or a header's value.

use super::api::Api;
use super::context::context_variable;
use super::references::{self, split_name};
use super::triggers::Stored;
use crate::config::Config;
use crate::import::node::Node;

/// The label of the test of the basic pattern.
pub const URL: &str = "url";

/// What only a rewrite target can refer to.
pub struct RewriteContext<'r, 'd> {
    /// How many groups the basic pattern has.
    pub groups: usize,
    pub stored: Stored<'r, 'd>,
}

/// The native template for `text`, which comes from `node`.
pub fn translate(
    text: &str,
    node: &Node<'_>,
    api: &Api<'_>,
    mut rewrite: Option<&mut RewriteContext<'_, '_>>,
    config: &mut Config,
) -> String {
    // Tyk form-escapes a variable in a target, and not in a header, where the modifier does nothing.
    let escaping = if rewrite.is_some() { "|form" } else { "" };
    let variable = |name: Option<String>| name.map(|name| format!("${{{name}{escaping}}}")).unwrap_or_default();
    let (mut native, mut rest) = (String::new(), text);
    while let Some(first) = rest.chars().next() {
        let digits = rest.strip_prefix('$').map(|after| after.trim_start_matches(|c: char| c.is_ascii_digit()));
        let number = digits.and_then(|after| Some((rest.strip_suffix(after)?.get(1..)?.parse::<usize>().ok()?, after)));
        let named =
            |prefix: &str| Some(split_name(rest.strip_prefix(prefix)?, false)).filter(|(name, _)| !name.is_empty());
        let (piece, after) = if let Some(((number, after), rewrite)) = number.zip(rewrite.as_ref()) {
            (if number <= rewrite.groups { format!("${{{URL}.{number}}}") } else { String::new() }, after)
        } else if let Some((name, after)) = named("$tyk_meta.") {
            (variable(Some(format!("auth.{name}"))), after)
        } else if let Some((name, after)) = named("$tyk_context.") {
            let name = match (name.strip_prefix("trigger-"), rewrite.as_deref_mut()) {
                (Some(name), Some(rewrite)) => rewrite.stored.variable(name, node),
                _ => context_variable(name, api, node),
            };
            (variable(name), after)
        } else if let Some(reference) = references::translate(rest, node, config) {
            reference
        } else {
            (if first == '$' { "$$".into() } else { first.into() }, rest.get(first.len_utf8()..).unwrap_or_default())
        };
        native.push_str(&piece);
        rest = after;
    }
    native
}

/// Splits a native template before the first of `stops` that is outside its variables.
pub fn split_template<'t>(template: &'t str, stops: &[char]) -> (&'t str, &'t str) {
    let (mut is_inside, mut follows_dollar) = (false, false);
    let position = template.find(|c: char| {
        is_inside = if is_inside { c != '}' } else { follows_dollar && c == '{' };
        follows_dollar = c == '$' && !follows_dollar;
        !is_inside && stops.contains(&c)
    });
    template.split_at_checked(position.unwrap_or(template.len())).unwrap_or((template, ""))
}
