//! Which controller serves which class. Where the files do not tell, every controller that may serve it counts, so that
//! no guard is lost.

use std::rc::Rc;

use hashbrown::HashMap;
use serde_json::Value;

use super::Controller;
use super::identity::label;
use crate::import::node::Node;
use crate::import::resource::text_at;
use crate::limits::CONTROLLERS;

/// By class. `None` stands for the Ingresses without a class.
pub type ByClass<'d> = HashMap<Option<&'d str>, Vec<Rc<Controller<'d>>>>;

struct Candidate<'d> {
    config_map: &'d Value,
    /// Whether an IngressClass of its release is among the files.
    has_a_class: bool,
    controller: Rc<Controller<'d>>,
}

fn release(resource: &Value) -> Option<&str> {
    label(resource, "app.kubernetes.io/instance")
}

/// Whether Helm installed an IngressClass and a ConfigMap together.
fn share_a_release(class: &Value, config_map: &Value) -> bool {
    let namespaces = [class, config_map].map(|it| text_at(it, "/metadata/annotations/meta.helm.sh~1release-namespace"));
    let is_apart = matches!(namespaces, [one, other] if one != other && !namespaces.contains(&""));
    release(class).is_some() && release(class) == release(config_map) && !is_apart
}

/// `served` has the class of each Ingress, with the Ingress. `classes` has the IngressClasses by their names.
pub fn assign<'d>(
    config_maps: &[Node<'d>],
    classes: &HashMap<&str, &Value>,
    served: impl Iterator<Item = (Option<&'d str>, Node<'d>)>,
) -> ByClass<'d> {
    if let Some(surplus) = config_maps.get(CONTROLLERS) {
        surplus.error(format_args!("more than the limit of {CONTROLLERS} controllers' ConfigMaps"));
    }
    let candidate = |config_map: &Node<'d>| Candidate {
        config_map: config_map.value,
        has_a_class: classes.values().any(|class| share_a_release(class, config_map.value)),
        controller: Rc::new(Controller::read(config_map)),
    };
    let candidates: Vec<_> = config_maps.iter().take(CONTROLLERS).map(candidate).collect();
    let mut by_class = ByClass::new();
    for (name, ingress) in served {
        by_class.entry(name).or_insert_with(|| {
            let found = serving(name.and_then(|name| classes.get(name).copied()), &candidates);
            tell_of_count(found.len(), &ingress);
            found
        });
    }
    for Candidate { controller, .. } in &candidates {
        if by_class.values().flatten().any(|used| Rc::ptr_eq(used, controller)) {
            controller.warn_of_unread_keys();
        }
    }
    by_class
}

/// All but the controllers that the files show to be another class's.
fn serving<'d>(class: Option<&Value>, candidates: &[Candidate<'d>]) -> Vec<Rc<Controller<'d>>> {
    let class = class.filter(|class| release(class).is_some());
    let is_its_own = |it: &Candidate<'_>| class.is_some_and(|class| share_a_release(class, it.config_map));
    let has_its_own = candidates.iter().any(is_its_own);
    let is_another_s = |it: &Candidate<'_>| {
        class.is_some() && release(it.config_map).is_some() && !is_its_own(it) && (has_its_own || it.has_a_class)
    };
    candidates.iter().filter(|it| !is_another_s(it)).map(|it| Rc::clone(&it.controller)).collect()
}

fn tell_of_count(controllers: usize, ingress: &Node<'_>) {
    match controllers {
        0 => ingress.notice(
            "the controller's ConfigMap is not among the files, so its guards, such as global-auth-url or a source range, are unknown; add it",
        ),
        1 => {}
        _ => ingress.warn(
            "several controllers' ConfigMaps may apply to the Ingresses of this class, so the guards of all of them do; add the IngressClass, or leave the other ConfigMaps out",
        ),
    }
}
