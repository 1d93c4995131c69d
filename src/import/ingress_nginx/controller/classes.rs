//! Which controller serves which class. Where the files do not tell, every controller that may serve it counts, so that
//! no guard is lost.

use std::cell::OnceCell;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use serde_json::Value;

use super::identity::{RELEASE_NAMESPACE, annotation, release};
use super::{Controller, LABELS_TO_ADD, is_any_known, name_of};
use crate::import::node::Node;
use crate::import::resource::text_at;
use crate::limits::CONTROLLERS;

/// By class. `None` stands for the Ingresses without a class.
pub type ByClass<'d> = HashMap<Option<&'d str>, Vec<Rc<Controller<'d>>>>;

struct Candidate<'c, 'd> {
    config_map: &'c Node<'d>,
    /// The `spec.controller` of each IngressClass of its release.
    owners: HashSet<&'c str>,
    as_known: OnceCell<Rc<Controller<'d>>>,
    as_presumed: OnceCell<Rc<Controller<'d>>>,
}

impl<'c, 'd> Candidate<'c, 'd> {
    fn new(config_map: &'c Node<'d>, classes: &HashMap<&str, &'c Value>) -> Self {
        let of_release = classes.values().filter(|class| share_a_release(class, config_map.value));
        let owners = of_release.map(|class| owner(class)).collect();
        Self { config_map, owners, as_known: OnceCell::new(), as_presumed: OnceCell::new() }
    }

    fn controller(&self, is_presumed: bool) -> Rc<Controller<'d>> {
        let cell = if is_presumed { &self.as_presumed } else { &self.as_known };
        Rc::clone(cell.get_or_init(|| Rc::new(Controller::read(self.config_map, is_presumed))))
    }

    fn in_use(&self) -> Option<&Rc<Controller<'d>>> {
        self.as_known.get().or(self.as_presumed.get())
    }
}

/// A controller serves every class that names it, whichever release installed the class.
fn owner(class: &Value) -> &str {
    Some(text_at(class, "/spec/controller")).filter(|it| !it.is_empty()).unwrap_or(text_at(class, "/metadata/name"))
}

/// Whether Helm installed an IngressClass and a ConfigMap together.
fn share_a_release(class: &Value, config_map: &Value) -> bool {
    let namespaces = [class, config_map].map(|it| annotation(it, RELEASE_NAMESPACE).unwrap_or_default());
    let is_apart = matches!(namespaces, [one, other] if one != other && !namespaces.contains(&""));
    release(class).is_some() && release(class) == release(config_map) && !is_apart
}

/// `served` has the class of each Ingress, with the Ingress. `classes` has the IngressClasses by their names.
pub fn assign<'d>(
    certain: &[Node<'d>],
    guessed: &[Node<'d>],
    classes: &HashMap<&str, &Value>,
    served: impl Iterator<Item = (Option<&'d str>, Node<'d>)>,
) -> ByClass<'d> {
    // Guesses past the limit yield like any other, if there is a ConfigMap to yield to.
    if let Some(surplus) = if certain.is_empty() { guessed } else { certain }.get(CONTROLLERS) {
        name_of(surplus).error(format_args!("more than the limit of {CONTROLLERS} controllers' ConfigMaps"));
    }
    let candidates: Vec<_> =
        certain.iter().chain(guessed).take(CONTROLLERS).map(|it| Candidate::new(it, classes)).collect();
    let (known, guesses) = candidates.split_at_checked(certain.len()).unwrap_or((&candidates, &[]));
    let mut by_class = ByClass::new();
    for (name, ingress) in served {
        by_class.entry(name).or_insert_with(|| {
            let found = serving(name.and_then(|name| classes.get(name).copied()).map(owner), known, guesses);
            tell_of_doubts(&found, &ingress);
            found
        });
    }
    for controller in candidates.iter().filter_map(Candidate::in_use) {
        controller.tell_of_unread_keys();
    }
    for (position, config_map) in guessed.iter().enumerate().filter(|_| !by_class.is_empty()) {
        warn_of_guess(config_map, guesses.get(position).and_then(Candidate::in_use).is_some());
    }
    by_class
}

/// `owner` is that of the class, if the files have the class. Only a ConfigMap of its own rules out another release's.
fn serving<'d>(
    owner: Option<&str>,
    known: &[Candidate<'_, 'd>],
    guesses: &[Candidate<'_, 'd>],
) -> Vec<Rc<Controller<'d>>> {
    let is_its_own = |it: &Candidate<'_, '_>| owner.is_some_and(|owner| it.owners.contains(owner));
    if known.iter().any(is_its_own) {
        let applying = known.iter().filter(|it| is_its_own(it) || release(it.config_map.value).is_none());
        return applying.map(|it| it.controller(false)).collect();
    }
    let is_another_s = |it: &Candidate<'_, '_>| owner.is_some() && !it.owners.is_empty();
    let mut found: Vec<_> = known.iter().map(|it| it.controller(is_another_s(it))).collect();
    // A guess that came with an IngressClass is likely to be a second controller's.
    let has_known = is_any_known(&found);
    let stays = |it: &&Candidate<'_, '_>| !has_known || is_its_own(it) || (owner.is_none() && !it.owners.is_empty());
    found.extend(guesses.iter().filter(stays).map(|it| it.controller(true)));
    found
}

fn warn_of_guess(config_map: &Node<'_>, is_in_use: bool) {
    let (name, doubt) = (name_of(config_map), "this ConfigMap is only guessed to be the controller's");
    if is_in_use {
        name.warn(format_args!(
            "{doubt}, so it adds guards and lifts none. If it is not, leave it out. If it is, give it the labels {LABELS_TO_ADD}"
        ));
    } else {
        name.warn_of_open_guard(format_args!(
            "{doubt}, so it yields to the ConfigMap that is known to be. If it is a controller's too, requests are let \
             through until it has the labels {LABELS_TO_ADD}"
        ));
    }
}

fn tell_of_doubts(controllers: &[Rc<Controller<'_>>], ingress: &Node<'_>) {
    if !is_any_known(controllers) {
        ingress.notice(
            "the controller's ConfigMap is not among the files, so its guards, such as global-auth-url or a source range, are unknown; add it",
        );
        if !controllers.is_empty() {
            ingress.warn("no ConfigMap is known to be that of this class's controller, so the guards of every ConfigMap that may be a controller's apply");
        }
    } else if controllers.len() > 1 {
        ingress.warn(
            "several controllers' ConfigMaps may apply to the Ingresses of this class, so the guards of all of them do; add the IngressClass, or leave the other ConfigMaps out",
        );
    }
}
