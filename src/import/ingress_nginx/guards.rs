//! The annotations that stop requests, and the account of those that are not implemented.

use std::rc::Rc;

use super::annotations::Annotation;
use super::catalog::{self as key, ALLOWED, DENIED, Family, Key, Treatment, treatment};
use super::cluster::Cluster;
use super::controller::{Controller, is_any_known};
use super::ingress::Ingress;
use super::{global_guards, other_prefixes};
use crate::import::node::Node;
use crate::problem::Quoted;

/// For the summary.
pub const LOGIN: &str = "authentication by auth-*";
/// How many names the notice of idle annotations lists.
const NAMES_LISTED: usize = 12;
/// How the names start that the controller reads on a canary too.
const OF_CANARIES: [&str; 4] = ["affinity-", "load-balance", "session-cookie-", "upstream-hash-by-"];

impl Family {
    fn main_annotation(self) -> Key {
        match self {
            Self::Authorizer => key::AUTH_URL,
            Self::ClientCertificate => key::AUTH_TLS_SECRET,
            Self::Firewall => key::ENABLE_MODSECURITY,
        }
    }

    /// As `guardedElsewhere` has it.
    fn name(self) -> &'static str {
        self.main_annotation().name()
    }

    fn is_login(self) -> bool {
        self == Self::Authorizer
    }

    /// For the summary.
    fn what(self) -> &'static str {
        match self {
            Self::Authorizer => "an unknown auth-* annotation",
            Self::ClientCertificate => "auth-tls-*",
            Self::Firewall => "ModSecurity",
        }
    }
}

/// The guards of an Ingress that are in force and not implemented, each at its main annotation if that is there, and
/// with the name that waives it.
fn unimplemented<'i>(ingress: &'i Ingress<'_>) -> Vec<(Family, Node<'i>, &'i str)> {
    let annotations = &ingress.annotations;
    let is_in_force = |family: Family| match family {
        Family::Authorizer => true,
        Family::ClientCertificate => annotations.text(key::AUTH_TLS_VERIFY_CLIENT).as_deref() != Some("off"),
        Family::Firewall => {
            let has_rules =
                annotations.is_on(key::ENABLE_OWASP_CORE_RULES) || annotations.get(key::MODSECURITY_SNIPPET).is_some();
            annotations.switch(key::ENABLE_MODSECURITY).unwrap_or(has_rules)
        }
    };
    let mut guards: Vec<(Family, Node<'i>, &str)> = Vec::new();
    for (name, annotation) in annotations.all() {
        if let Treatment::Guard(family) = treatment(name)
            && (family.is_login() || guards.iter().all(|(known, ..)| *known != family))
            && is_in_force(family)
        {
            let main = annotations.get(family.main_annotation()).filter(|_| !family.is_login());
            // The waiver for `auth-url` would switch a working login off too.
            let guard = if family.is_login() && !ingress.waives(family.name()) { name } else { family.name() };
            guards.push((family, main.unwrap_or(annotation).node, guard));
        }
    }
    guards
}

/// Whether an annotation or a controller's key can stop a request, be that guard implemented, waived or neither.
pub fn has_any(ingress: &Ingress<'_>, controllers: &[Rc<Controller<'_>>]) -> bool {
    let annotations = &ingress.annotations;
    let has = |key: &Key| annotations.own_by_name(key.name()).or(annotations.default_by_name(key.name())).is_some();
    ALLOWED.iter().chain(DENIED).chain(&[key::AUTH_URL, key::AUTH_TYPE]).any(has)
        || !unimplemented(ingress).is_empty()
        || controllers.iter().any(|controller| !controller.has_no_guards())
}

/// Whether the path is among `no-auth-locations`. Without the controller's ConfigMap that is unknown.
pub fn skips_logins(path: &str, controllers: &[Rc<Controller<'_>>]) -> bool {
    is_any_known(controllers) && controllers.iter().all(|controller| controller.skips_authentication(path))
}

/// Whether a path of the Ingress must answer 503.
pub fn closes_path(ingress: &Ingress<'_>, path: &str, controllers: &[Rc<Controller<'_>>], is_host_mixed: bool) -> bool {
    let closes =
        |family: Family, guard: &str| !(ingress.waives(guard) || family.is_login() && skips_logins(path, controllers));
    unimplemented(ingress).iter().any(|(family, _, guard)| closes(*family, guard))
        || global_guards::close_path(ingress, path, controllers, is_host_mixed)
}

/// Client certificates are asked for by the host, so they guard the paths of its other Ingresses too.
pub fn closes_hosts(ingress: &Ingress<'_>) -> bool {
    let family = Family::ClientCertificate;
    !ingress.waives(family.name()) && unimplemented(ingress).iter().any(|(found, ..)| *found == family)
}

/// Reports the annotations, and the controllers' guards, that are not implemented.
pub fn report(cluster: &Cluster<'_>) {
    let mut idle = Vec::new();
    for ingress in &cluster.ingresses {
        // A canary takes the annotations of its main Ingress.
        if ingress.annotations.is_on(key::CANARY) {
            let is_its_own = |name: &str| OF_CANARIES.iter().any(|start| name.starts_with(start));
            for (name, annotation) in ingress.annotations.all().filter(|(name, _)| is_its_own(name)) {
                report_loss(ingress, name, &annotation);
            }
            continue;
        }
        other_prefixes::report(ingress);
        if let Some(name) = ingress.default_service.filter(|name| cluster.first_port_of(name, "").is_none()) {
            let cause =
                format_args!("the Service {} is not among the files, so unlisted paths get 404; add it", Quoted(name));
            ingress.gap(&ingress.node.get("spec"), "the default backend", cause);
        }
        let controllers = cluster.controllers(ingress);
        for controller in controllers {
            global_guards::report(ingress, controller);
        }
        let needs_no_login = is_any_known(controllers) && ingress.paths().all(|path| skips_logins(path, controllers));
        for (family, node, guard) in
            unimplemented(ingress).into_iter().filter(|it| !(it.0.is_login() && needs_no_login))
        {
            let reach = if family == Family::ClientCertificate { ", which guards all of its hosts," } else { "" };
            let cause = format_args!("{}{reach} is not implemented", family.what());
            ingress.guard(&node, guard, family.what(), cause);
        }
        for (name, annotation) in ingress.annotations.all() {
            report_loss(ingress, name, &annotation);
            let Annotation { node, text } = annotation;
            match treatment(name) {
                Treatment::RateLimit if !matches!(text.as_str(), "0" | "false") => {
                    ingress.leave_open(
                        &node,
                        name,
                        format_args!("{name} is not implemented: requests past the limit are let through"),
                    );
                }
                Treatment::Idle | Treatment::Tuning
                    if idle.len() <= NAMES_LISTED && idle.iter().all(|(known, _)| *known != name) =>
                {
                    idle.push((name, node))
                }
                _ => {}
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

fn report_loss(ingress: &Ingress<'_>, name: &str, Annotation { node, text }: &Annotation<'_>) {
    if let Some(result) = treatment(name).loss(text) {
        ingress.gap(node, name, format_args!("{name} is not implemented: {result}"));
    }
}

/// With `satisfy: any`, a client outside the ranges may still log in, which only the other filter can tell.
pub fn leaves_ranges_to_authentication(ingress: &Ingress<'_>, path: &str, controllers: &[Rc<Controller<'_>>]) -> bool {
    let is_left = |login: Key| ingress.annotations.get(login).is_some() && ingress.waives(login.name());
    let has_login = [key::AUTH_TYPE, key::AUTH_URL].into_iter().any(is_left)
        && !controllers.iter().any(|controller| controller.skips_authentication(path));
    let Some(satisfy) = ingress.annotations.get(key::SATISFY).filter(|it| it.text == "any" && has_login) else {
        return false;
    };
    let cause = "with satisfy: any, the ranges are left to the filter that authenticates, so requests from any address are let through to it";
    ingress.leave_open(&satisfy.node, "satisfy", cause);
    true
}
