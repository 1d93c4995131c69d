//! What importers say of how much they carry over, for the summary that `rewright check` ends with.

use hashbrown::HashMap;

use super::{OneLine, Place, Step};

#[derive(Debug, Default)]
pub struct Migration {
    /// The `NAMESPACE/NAME` of each resource, by its place.
    pub names: HashMap<Place, String>,
    pub resources: Vec<Carried>,
    /// The place of each Ingress, and whether its class is served.
    pub classed: Vec<(Place, bool)>,
    /// The warnings of paths that answer 503 until the user acts. The module loads with them, and `check` fails.
    pub blockers: hashbrown::HashSet<String>,
    /// The kind and the `NAMESPACE/NAME` of each resource that a login is made from.
    pub used_by_logins: hashbrown::HashSet<(&'static str, String)>,
    /// Whether the vendor takes the scheme from a proxy's `X-Forwarded-Proto`. Only Envoy can be told to.
    pub believes_forwarded_proto: bool,
}

impl Migration {
    /// The resource that a place is in, with that resource's own place.
    pub fn resource_at(&self, place: &Place) -> Option<(&Place, &str)> {
        let (own, name) = place.ancestors().find_map(|place| self.names.get_key_value(place))?;
        Some((own, name))
    }

    /// A place as a cluster's user knows it, such as `shop/api: rewrite-target`.
    pub fn subject(&self, place: &Place) -> Option<String> {
        let (own, name) = self.resource_at(place)?;
        let steps: Vec<&Step> = place.steps().into_iter().skip(own.steps().len()).collect();
        let is = |step: &Step, wanted: &str| matches!(step, Step::Key(key) if **key == *wanted);
        let part = match steps[..] {
            [] => return Some(OneLine(name, 320).to_string()),
            [_, annotations, Step::Key(key)] if is(annotations, "annotations") => {
                OneLine(key.strip_prefix("nginx.ingress.kubernetes.io/").unwrap_or(key), 200).to_string()
            }
            _ => steps.into_iter().fold(Place::default(), |place, step| place.step(step.clone())).to_string(),
        };
        Some(format!("{}: {part}", OneLine(name, 320)))
    }
}

#[derive(Debug)]
pub struct Carried {
    pub kind: &'static str,
    pub name: String,
    /// Empty if it is carried over whole.
    pub missing: Vec<String>,
    /// Whether some of its paths answer 503 for that.
    pub is_closed: bool,
}
