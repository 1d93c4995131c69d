//! What the guards of the controller's ConfigMap that are not implemented do to an Ingress.

use std::rc::Rc;

use super::catalog as key;
use super::controller::{Controller, Guard, Reach};
use super::ingress::Ingress;
use super::waivers::{EVERY_INGRESS, advice};
use crate::problem::Quoted;

fn reaches(guard: &Guard<'_>, ingress: &Ingress<'_>, skips_authentication: bool) -> bool {
    let annotations = &ingress.annotations;
    match guard.reach {
        Reach::Authorizer if skips_authentication || annotations.get(key::AUTH_URL).is_some() => false,
        Reach::Authorizer => annotations.switch(key::ENABLE_GLOBAL_AUTH) != Some(false),
        Reach::Firewall => annotations.switch(key::ENABLE_MODSECURITY) != Some(false),
        Reach::EveryPath => true,
    }
}

/// Whether a path of the Ingress must answer 503.
pub fn close_path(ingress: &Ingress<'_>, path: &str, controllers: &[Rc<Controller<'_>>]) -> bool {
    controllers.iter().any(|controller| {
        let skips = controller.skips_authentication(path);
        controller.guards.iter().any(|guard| reaches(guard, ingress, skips) && !ingress.waives(&guard.name))
    })
}

pub fn report(ingress: &Ingress<'_>, controller: &Controller<'_>) {
    let skips = ingress.paths().all(|path| controller.skips_authentication(path));
    for Guard { node, name, .. } in controller.guards.iter().filter(|guard| reaches(guard, ingress, skips)) {
        let what = format!("the controller's {name}");
        let cause = format_args!("{} in the controller's ConfigMap is not implemented", Quoted(name));
        if !ingress.leaves_elsewhere(node, name, &what, cause) {
            let advice = advice(EVERY_INGRESS, name);
            ingress.close(node, &what, format_args!("{cause}, so the paths that it guards answer 503. {advice}"));
        }
    }
    for snippet in &controller.rate_limits {
        let cause = "the rate limit in this snippet is not implemented: requests past the limit are let through";
        ingress.leave_open(snippet, "the controller's rate limit", cause);
    }
}
