//! The ListenerSets that add listeners to a Gateway.

use hashbrown::HashMap;

use super::listeners::Namespaces;
use super::resources::{Kind, Resources};
use crate::import::ResourceName;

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
