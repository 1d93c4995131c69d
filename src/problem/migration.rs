//! What importers say of how much they carry over, for the summary that `rewright check` ends with.

#[derive(Debug, Default)]
pub struct Migration {
    pub resources: Vec<Carried>,
    /// The warnings of paths that answer 503 until the user acts. The module loads with them, and `check` fails.
    pub blockers: hashbrown::HashSet<String>,
    /// Whether the vendor takes the scheme from a proxy's `X-Forwarded-Proto`. Only Envoy can be told to.
    pub believes_forwarded_proto: bool,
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
