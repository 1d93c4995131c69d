//! The annotations that stop requests, and the account of those that are not implemented.

use super::annotations::{Annotation, Treatment, treatment};
use super::ingress::Ingress;
use super::snippet::access::Access;
use crate::problem::Quoted;

/// How many names the notice of idle annotations lists.
const NAMES_LISTED: usize = 12;

/// The guards of an Ingress that are in force and not implemented.
fn unimplemented<'i>(ingress: &'i Ingress<'_>) -> impl Iterator<Item = (&'i str, Annotation<'i>)> {
    let annotations = &ingress.annotations;
    let is_in_force = move |name: &str| match name {
        "enable-modsecurity" => annotations.is_on(name),
        _ if !name.starts_with("auth-") && annotations.switch("enable-modsecurity") == Some(false) => false,
        "enable-owasp-core-rules" => annotations.is_on(name),
        _ if name.starts_with("auth-tls-") => annotations.text("auth-tls-verify-client").as_deref() != Some("off"),
        _ => true,
    };
    let guards =
        annotations.names().filter(move |name| matches!(treatment(name), Treatment::Guard) && is_in_force(name));
    guards.filter_map(|name| Some((name, annotations.get(name)?)))
}

/// Whether its own paths must answer 503.
pub fn closes_paths(ingress: &Ingress<'_>) -> bool {
    !ingress.is_guarded_elsewhere && unimplemented(ingress).next().is_some()
}

/// Client certificates are asked for by the host, so they guard the paths of its other Ingresses too.
pub fn closes_hosts(ingress: &Ingress<'_>) -> bool {
    !ingress.is_guarded_elsewhere && unimplemented(ingress).any(|(name, _)| name.starts_with("auth-tls-"))
}

/// Reports the annotations that are not implemented.
pub fn report(ingresses: &[Ingress<'_>]) {
    let mut idle = Vec::new();
    for ingress in ingresses {
        // A canary takes the annotations of its main Ingress.
        if ingress.annotations.is_on("canary") {
            continue;
        }
        let mut families = Vec::new();
        let is_main = |name: &str| matches!(name, "auth-url" | "auth-type" | "auth-tls-secret");
        for (name, Annotation { node, .. }) in
            unimplemented(ingress).filter(|it| is_main(it.0)).chain(unimplemented(ingress))
        {
            let family = match name {
                _ if name.starts_with("auth-tls-") => "auth-tls-*, which guards all of its hosts,",
                _ if name.starts_with("auth-") => "authentication by auth-*",
                _ => "ModSecurity",
            };
            if !families.contains(&family) {
                families.push(family);
                ingress.guard(
                    &node,
                    family.split(',').next().unwrap_or(family),
                    format_args!("{family} is not implemented"),
                );
            }
        }
        for (name, Annotation { node, text }) in
            ingress.annotations.names().filter_map(|name| Some((name, ingress.annotations.get(name)?)))
        {
            match treatment(name) {
                Treatment::Implemented | Treatment::Guard => {}
                Treatment::RateLimit | Treatment::Missing(_) if matches!(text.as_str(), "0" | "false") => {}
                Treatment::RateLimit => {
                    ingress.gap(
                        &node,
                        name,
                        format_args!("{name} is not implemented: requests past the limit are let through"),
                    );
                }
                Treatment::Missing(result) => {
                    ingress.gap(&node, name, format_args!("{name} is not implemented: {result}"))
                }
                Treatment::Idle if idle.len() > NAMES_LISTED || idle.iter().any(|(known, _)| *known == name) => {}
                Treatment::Idle => idle.push((name, node)),
            }
        }
    }
    if let Some((_, node)) = idle.first() {
        let names = idle.iter().take(NAMES_LISTED).map(|(name, _)| Quoted(name).to_string());
        let names: Vec<String> = names.chain((idle.len() > NAMES_LISTED).then(|| "and others".into())).collect();
        node.notice(format_args!(
            "ignored, since they tune nginx or the controller does not know them: {}",
            names.join(", ")
        ));
    }
}

/// The source ranges. `None` if they are malformed, for which the controller answers 503.
pub fn source_ranges(ingress: &Ingress<'_>) -> Option<Access> {
    let (mut access, annotations) = (Access::default(), &ingress.annotations);
    let allowed = annotations.get("allowlist-source-range").or_else(|| annotations.get("whitelist-source-range"));
    let lists = [(false, annotations.get("denylist-source-range")), (true, allowed)];
    for (allows, list) in lists.into_iter().filter_map(|(allows, list)| Some((allows, list?))) {
        if let Some(wrong) = list.items().find(|range| *range == "all" || access.add(allows, range).is_none()) {
            let cause = format_args!(
                "{} is not an address or a range, so its paths answer 503, as in the controller",
                Quoted(wrong)
            );
            ingress.close(&list.node, "a malformed source range", cause);
            return None;
        }
        if allows {
            access.add(false, "all");
        }
    }
    Some(access)
}

/// With `satisfy: any`, a client outside the ranges may still log in, which only the other filter can tell.
pub fn leaves_ranges_to_authentication(ingress: &Ingress<'_>) -> bool {
    let has_login = ["auth-type", "auth-url"].iter().any(|name| ingress.annotations.get(name).is_some());
    let Some(satisfy) = ingress.annotations.get("satisfy").filter(|it| it.text == "any" && has_login) else {
        return false;
    };
    if ingress.is_guarded_elsewhere {
        let cause = "with satisfy: any, the ranges are left to the filter that authenticates, so requests from any address are let through to it";
        ingress.gap(&satisfy.node, "satisfy", cause);
    }
    ingress.is_guarded_elsewhere
}
