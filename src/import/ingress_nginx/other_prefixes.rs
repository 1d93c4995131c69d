//! Guards under another annotation prefix. The controller ignores them unless `--annotations-prefix` names that prefix,
//! which the files do not show.

use hashbrown::HashSet;

use super::annotations::{ALLOWED, Annotation, DENIED, PREFIX, Treatment, boolean, treatment};
use super::ingress::Ingress;
use super::snippet::unread;
use crate::problem::Quoted;

/// Companions such as `auth-realm` stop nothing alone.
const LOGINS: [&str; 4] = ["auth-url", "auth-type", "auth-secret", "auth-tls-secret"];

fn spellings_of_list(name: &str) -> Option<&'static [&'static str]> {
    [ALLOWED, DENIED].into_iter().find(|spellings| spellings.contains(&name))
}

fn is_guard(name: &str, text: &str) -> bool {
    match name {
        _ if boolean(text) == Some(false) || matches!(text, "off" | "none") => false,
        "configuration-snippet" | "server-snippet" => {
            unread::survey(text).is_none_or(|survey| survey.limits_rates || !survey.guards.is_empty())
        }
        _ if name.starts_with("auth-") => LOGINS.contains(&name),
        _ => spellings_of_list(name).is_some() || matches!(treatment(name), Treatment::Guard | Treatment::RateLimit),
    }
}

/// Charts often give a guard under both prefixes. Only the same value makes it the same guard.
fn is_also_read(name: &str, other: &Annotation<'_>, ingress: &Ingress<'_>) -> bool {
    let own = |name: &str| ingress.annotations.own(name).and_then(Annotation::read);
    match spellings_of_list(name) {
        Some(spellings) => spellings.iter().copied().find_map(own).is_some_and(|own| ranges(&own) == ranges(other)),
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
