//! What the controller is told outside the Ingresses.

use serde_json::Value;

use super::catalog::{Treatment, treatment};
use super::waivers::{EVERY_INGRESS, Waiver};
use crate::import::node::Node;
use crate::problem::Quoted;

pub const DEFAULT_SERVICE: &str = "defaultBackendService";
pub const KEYS: [&str; 5] = ["ingressClass", "guardedElsewhere", "defaults", "hsts", DEFAULT_SERVICE];

pub struct Settings<'d> {
    /// Empty for any that looks like the controller's.
    pub classes: Vec<&'d str>,
    pub waivers: Vec<Waiver<'d>>,
    /// Values for the annotations that an Ingress lacks.
    pub defaults: Node<'d>,
    pub hsts: Option<bool>,
    /// The controller's `--default-backend-service`.
    pub default_service: Option<&'d str>,
}

impl<'d> Settings<'d> {
    pub fn read(node: &Node<'d>) -> Self {
        let (guarded, hsts) = (node.get("guardedElsewhere"), node.get("hsts"));
        let guarded = match guarded.value {
            Value::Bool(all) => all.then_some(EVERY_INGRESS).into_iter().collect(),
            _ => words(&guarded),
        };
        let defaults = node.get("defaults");
        for (name, node) in defaults.entries() {
            // The controller's snippets join those of an Ingress, and most of its other settings are no annotations.
            if name.ends_with("-snippet") || matches!(treatment(name), Treatment::Idle) {
                node.error(format_args!(
                    "{} cannot have a default: it is a snippet, or no annotation that has an effect here",
                    Quoted(name)
                ));
            }
        }
        let waivers = guarded.into_iter().map(Waiver::parse).collect();
        let service = node.get(DEFAULT_SERVICE);
        let default_service =
            service.text().filter(|name| service.require(name.contains('/'), "expected NAMESPACE/NAME").is_some());
        let (classes, hsts) = (words(&node.get("ingressClass")), hsts.exists().then(|| hsts.flag()));
        Self { classes, waivers, defaults, hsts, default_service }
    }
}

/// A list, or text with commas, which is easier on a command line.
fn words<'d>(node: &Node<'d>) -> Vec<&'d str> {
    let texts = if node.value.is_array() { node.items().iter().map(Node::str).collect() } else { vec![node.str()] };
    texts.into_iter().flat_map(|text| text.split(',')).map(str::trim).filter(|word| !word.is_empty()).collect()
}
