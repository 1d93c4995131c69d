//! Kubernetes Gateway API: `HTTPRoute`, and the resources that bear on it.

mod action;
mod backend_tls;
mod backends;
mod choice;
mod families;
mod filters;
mod grants;
mod listeners;
mod matches;
mod names;
mod parents;
mod paths;
mod policies;
mod reach;
mod resources;
mod route;
mod services;
mod targets;
mod timeouts;

use self::backends::Backends;
use self::parents::Parents;
use self::policies::Served;
pub use self::resources::recognises;
use self::resources::{Kind, Resources};
use super::output::Output;
use super::{Document, Vendor};

pub static VENDOR: Vendor = Vendor {
    name: "a Gateway API implementation",
    translate,
    guards: &[],
    settings: &choice::SETTINGS,
    names: resources::named_by,
};

fn translate(documents: &[Document<'_>], output: &mut Output<'_>) {
    let resources = Resources::read(documents);
    let mut parents = Parents::new(documents, &resources);
    let (mut backends, mut served, mut ranked) = (Backends::new(&resources), Served::default(), Vec::new());
    for route in resources.of_kind(Kind::Route) {
        let hostnames = route::hostnames(route);
        match parents.attach(route, &hostnames, &mut served) {
            Some(attachment) => {
                served.add(&route.id, Some(route));
                ranked.extend(route::translate(route, &attachment, &mut backends, output));
            }
            None => route.accept(),
        }
    }
    parents.report();
    policies::report(&resources, &served, &backends);
    ranked.sort_by(|(a, _), (b, _)| a.cmp(b));
    output.config.rules.extend(ranked.into_iter().map(|(_, rule)| rule));
}
