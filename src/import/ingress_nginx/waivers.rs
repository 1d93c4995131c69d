//! The entries of `guardedElsewhere`, by which the user leaves guards to another filter.

/// In place of `NAMESPACE/NAME`.
pub const EVERY_INGRESS: &str = "*";

/// `INGRESS` or `INGRESS:GUARD`.
#[derive(Clone, Copy)]
pub struct Waiver<'d> {
    pub ingress: &'d str,
    /// `None` for every guard.
    pub guard: Option<&'d str>,
}

impl<'d> Waiver<'d> {
    pub fn parse(entry: &'d str) -> Self {
        match entry.split_once(':') {
            Some((ingress, guard)) => Self { ingress: ingress.trim(), guard: Some(guard.trim()) },
            None => Self { ingress: entry, guard: None },
        }
    }

    pub fn is_for(&self, id: &str) -> bool {
        self.ingress == EVERY_INGRESS || self.ingress == id
    }

    pub fn covers(&self, guard: &str) -> bool {
        self.guard.is_none_or(|named| named == guard)
    }
}

/// The end of a message about a guard that answers 503.
pub fn advice(ingress: &str, guard: &str) -> String {
    format!("Have another Envoy filter do its job, and then say so with --setting guardedElsewhere={ingress}:{guard}")
}
