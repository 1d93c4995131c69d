//! The ListenerSets that add listeners to a Gateway.

use hashbrown::HashMap;

use super::listeners::{Listener, Namespaces};
use super::resources::{Kind, Resources};
use crate::import::ResourceName;
use crate::problem::Quoted;

/// The Gateway of each ListenerSet that is given. `None` for one that its Gateway does not allow.
pub struct Families(HashMap<ResourceName, Option<ResourceName>>);

impl Families {
    pub fn read(resources: &Resources<'_>) -> Self {
        let mut gateways = HashMap::new();
        for set in resources.of_kind(Kind::ListenerSet) {
            let parent = set.spec().get("parentRef");
            let namespace = parent.get("namespace").text().unwrap_or(&set.id.namespace);
            let id = ResourceName::new("Gateway", namespace, parent.get("name").required_text().unwrap_or_default());
            let is_allowed = resources.get(&id).is_none_or(|gateway| {
                let allowed = gateway.spec().get("allowedListeners").get("namespaces");
                allowed.get("from").exists() && Namespaces::read(&allowed, gateway).take(&set.id.namespace, resources)
            });
            if !is_allowed {
                parent
                    .warn("the Gateway's allowedListeners does not take this ListenerSet, so its routes are left out");
            }
            gateways.insert(set.id.clone(), is_allowed.then_some(id));
        }
        Self(gateways)
    }

    /// A ListenerSet's Gateway. Any other parent stands for itself.
    pub fn head_of<'f>(&'f self, parent: &'f ResourceName) -> &'f ResourceName {
        self.0.get(parent).and_then(Option::as_ref).unwrap_or(parent)
    }

    pub fn is_rejected(&self, parent: &ResourceName) -> bool {
        self.0.get(parent).is_some_and(Option::is_none)
    }
}

/// Drops each ListenerSet's listener whose port and hostname are taken: the Gateway goes first, then the oldest set.
pub fn settle_conflicts(
    family: &[ResourceName],
    listeners: &mut HashMap<ResourceName, Option<Vec<Listener<'_>>>>,
    resources: &Resources<'_>,
) {
    let mut members: Vec<_> = family.iter().filter_map(|id| resources.get(id)).collect();
    members.sort_by_cached_key(|member| (member.kind == Kind::ListenerSet, member.seniority()));
    let mut owners = HashMap::new();
    for member in members {
        let Some(Some(own)) = listeners.get_mut(&member.id) else { continue };
        own.retain(|listener| {
            let owner = *owners.entry((listener.port, listener.hostname)).or_insert(member);
            if owner.id != member.id {
                let name = owner.full_name();
                let cause = format_args!("this listener is left out: {} has its port and hostname", Quoted(&name));
                listener.node.warn(cause);
            }
            owner.id == member.id
        });
    }
}
