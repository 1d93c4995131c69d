//! Guards under another annotation prefix. The controller ignores them unless `--annotations-prefix` names that prefix,
//! which the files do not show.

use hashbrown::HashSet;

use super::annotations::{Annotation, PREFIX};
use super::catalog::{self as key, ALLOWED, DENIED, Family, Key, Treatment, boolean, treatment};
use super::ingress::Ingress;
use super::snippet::unread;
use crate::problem::Quoted;

/// Companions such as `auth-realm` stop nothing alone.
const LOGINS: [Key; 4] = [key::AUTH_URL, key::AUTH_TYPE, key::AUTH_SECRET, key::AUTH_TLS_SECRET];

fn is_among(keys: &[Key], name: &str) -> bool {
    keys.iter().any(|key| key.name() == name)
}

fn spellings_of_list(name: &str) -> Option<&'static [Key]> {
    [ALLOWED, DENIED].into_iter().find(|spellings| is_among(spellings, name))
}

/// `name` is without the prefix.
pub fn is_guard(name: &str, text: &str) -> bool {
    match treatment(name) {
        _ if boolean(text) == Some(false) || matches!(text, "off" | "none") => false,
        _ if is_among(&[key::CONFIGURATION_SNIPPET, key::SERVER_SNIPPET], name) => {
            unread::survey(text).is_none_or(|survey| survey.limits_rates || !survey.guards.is_empty())
        }
        Treatment::Guard(Family::Firewall) | Treatment::RateLimit => true,
        _ => is_among(&LOGINS, name) || spellings_of_list(name).is_some(),
    }
}

/// Charts often give a guard under both prefixes. Only the same value makes it the same guard.
fn is_also_read(name: &str, other: &Annotation<'_>, ingress: &Ingress<'_>) -> bool {
    let own = |name: &str| ingress.annotations.own_by_name(name).and_then(Annotation::read);
    match spellings_of_list(name) {
        Some(spellings) => {
            spellings.iter().find_map(|key| own(key.name())).is_some_and(|own| ranges(&own) == ranges(other))
        }
        None => own(name).is_some_and(|own| own.text.lines().map(str::trim).eq(other.text.lines().map(str::trim))),
    }
}

fn ranges<'a>(list: &'a Annotation<'_>) -> HashSet<&'a str> {
    list.items().collect()
}

pub fn report(ingress: &Ingress<'_>) {
    for (key, node) in ingress.node.get("metadata").get("annotations").entries() {
        // Other tools' annotations may be of any type.
        if key.starts_with(PREFIX) || node.value.is_array() || node.value.is_object() {
            continue;
        }
        let name = key.rsplit('/').next().unwrap_or(key);
        let Some(other) = Annotation::read(node) else { continue };
        let Annotation { node, text } = &other;
        let cause = format_args!("{} is not read, since its prefix is not {PREFIX}", Quoted(key));
        if is_guard(name, text)
            && !is_also_read(name, &other, ingress)
            && !ingress.leaves_elsewhere(node, key, key, cause)
        {
            let result = "requests that it would stop are let through. If the controller obeys it, rename it";
            ingress.leave_open(node, key, format_args!("{cause}: {result} to {PREFIX}{name}"));
        }
    }
}
