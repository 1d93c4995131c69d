//! What becomes of an Ingress where a part of the controller's ConfigMap is not carried over.

use std::rc::Rc;

use super::catalog as key;
use super::config_keys as keys;
use super::controller::{Controller, Guard, Level, Reach};
use super::ingress::Ingress;
use crate::problem::Quoted;

const NOT_IN_CHARGE: &str = "only the one ConfigMap that is known to serve an Ingress gives more than guards";
const MIXED_HOST: &str =
    "a host has Ingresses of several controllers; choose one class with --setting ingressClass=NAME";

fn reaches(guard: &Guard<'_>, ingress: &Ingress<'_>, skips_authentication: bool) -> bool {
    let annotations = &ingress.annotations;
    match guard.reach {
        Reach::Authorizer if skips_authentication || annotations.get(key::AUTH_URL).is_some() => false,
        Reach::Authorizer => annotations.switch(key::ENABLE_GLOBAL_AUTH) != Some(false),
        Reach::Firewall => annotations.switch(key::ENABLE_MODSECURITY) != Some(false),
        Reach::EveryPath => true,
    }
}

fn why_without_profile<'c>(controller: &'c Controller<'_>) -> &'c str {
    controller.obstacle.get().map_or(NOT_IN_CHARGE, String::as_str)
}

/// Why a guard is not run for an Ingress, if it is not.
fn obstacle(
    guard: &Guard<'_>,
    controller: &Controller<'_>,
    ingress: &Ingress<'_>,
    is_host_mixed: bool,
) -> Option<String> {
    match guard.level {
        Level::Nowhere => Some("is not implemented".into()),
        _ if ingress.profile().config_map.is_none() => {
            Some(format!("is not run, since {}", why_without_profile(controller)))
        }
        Level::Host if is_host_mixed => Some(format!("is not run, since {MIXED_HOST}")),
        Level::Host | Level::Location => None,
    }
}

/// Whether a path of the Ingress must answer 503.
pub fn close_path(ingress: &Ingress<'_>, path: &str, controllers: &[Rc<Controller<'_>>], is_host_mixed: bool) -> bool {
    controllers.iter().any(|controller| {
        let skips = controller.skips_authentication(path);
        let mut guards = controller.guards.iter().filter(|it| reaches(it, ingress, skips) && !ingress.waives(&it.name));
        guards.any(|guard| obstacle(guard, controller, ingress, is_host_mixed).is_some())
    })
}

pub fn report(ingress: &Ingress<'_>, controller: &Controller<'_>) {
    let skips = ingress.paths().all(|path| controller.skips_authentication(path));
    for guard @ Guard { node, name, .. } in controller.guards.iter().filter(|guard| reaches(guard, ingress, skips)) {
        let what = format!("the controller's {name}");
        let subject = format_args!("{} in the controller's ConfigMap", Quoted(name));
        match obstacle(guard, controller, ingress, ingress.has_mixed_host.get()) {
            Some(obstacle) => ingress.global_guard(node, name, &what, format_args!("{subject} {obstacle}")),
            None => ingress.leaves_elsewhere(node, name, &what, format_args!("{subject} is a guard")),
        };
    }
    for snippet in &controller.rate_limits {
        let cause = "the rate limit in this snippet is not implemented: requests past the limit are let through";
        ingress.leave_open(snippet, "the controller's rate limit", cause);
    }
    for (key, node, result) in &controller.losses {
        ingress.gap(node, &format!("the controller's {key}"), format_args!("{key} is not implemented: {result}"));
    }
    report_settings(ingress, controller);
}

fn report_settings(ingress: &Ingress<'_>, controller: &Controller<'_>) {
    let profile = ingress.profile();
    if profile.config_map.is_none() && !controller.settings.is_empty() {
        let cause =
            format_args!("{} not read, since {}", controller.settings.join(", "), why_without_profile(controller));
        ingress.gap(&controller.name, "the controller's settings", cause);
    }
    if let Some(snippet) = profile.get(keys::SERVER_SNIPPET).filter(|_| ingress.has_mixed_host.get()) {
        ingress.gap(
            &snippet.node,
            "the controller's server-snippet",
            format_args!("this is not run where {MIXED_HOST}"),
        );
    }
    for (key, reference) in &profile.unfound {
        let cause = format_args!(
            "the ConfigMap {} is not among the files, so its headers are not set; add it",
            Quoted(&reference.text)
        );
        ingress.gap(&reference.node, &format!("the controller's {key}"), cause);
    }
    if let Some(snippet) = profile.get(keys::HTTP_SNIPPET).filter(|_| !profile.unrun.is_empty()) {
        let cause = format_args!("not implemented, and ignored: {}", profile.unrun);
        ingress.gap(&snippet.node, "a part of the controller's http-snippet", cause);
    }
}
