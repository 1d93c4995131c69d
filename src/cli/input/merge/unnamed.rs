//! Resources that an import draws on without naming them. Only the part that it reads is embedded.

use serde_json::Value;

use crate::cli::input::tree::{Content, Tree};
use crate::import;

pub fn part_read(resource: &Tree) -> Tree {
    let mut part = resource.clone();
    if let Some(wanted) = import::part_drawn_on(&resource.to_value()) {
        reduce(&mut part, &wanted);
    }
    part
}

/// Edits the tree in place, so that what is left keeps its lines.
fn reduce(tree: &mut Tree, wanted: &Value) {
    match (&mut tree.content, wanted) {
        (Content::Object(members), Value::Object(wanted)) => {
            members.retain_mut(|(key, member)| wanted.get(key).map(|wanted| reduce(member, wanted)).is_some());
        }
        (Content::List(_), Value::Array(_)) => {}
        (content, Value::Object(_)) => *content = Content::Object(Vec::new()),
        (content, scalar) => *content = Content::Scalar(scalar.clone()),
    }
}
