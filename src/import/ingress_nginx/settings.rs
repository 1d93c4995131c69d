//! What the controller is told outside the Ingresses.

use serde_json::Value;

use super::catalog::{Treatment, treatment};
use super::waivers::{EVERY_INGRESS, Waiver};
use crate::import::node::Node;
use crate::problem::Quoted;

pub const KEYS: [&str; 4] = ["ingressClass", "guardedElsewhere", "defaults", "hsts"];

pub struct Settings<'d> {
    /// Empty for any that looks like the controller's.
    pub classes: Vec<&'d str>,
    pub waivers: Vec<Waiver<'d>>,
    /// Values for the annotations that an Ingress lacks.
    pub defaults: Node<'d>,
    pub hsts: Option<bool>,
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
        Self { classes: words(&node.get("ingressClass")), waivers, defaults, hsts: hsts.exists().then(|| hsts.flag()) }
    }
}

/// A list, or text with commas, which is easier on a command line.
fn words<'d>(node: &Node<'d>) -> Vec<&'d str> {
    let texts = if node.value.is_array() { node.items().iter().map(Node::str).collect() } else { vec![node.str()] };
    texts.into_iter().flat_map(|text| text.split(',')).map(str::trim).filter(|word| !word.is_empty()).collect()
}
