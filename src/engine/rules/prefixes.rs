//! A public prefix and the backend prefix that it became.

use crate::http::path::{below, trim_trailing_slashes};

#[derive(Clone, Debug, PartialEq)]
pub struct Prefixes {
    /// Neither has a trailing slash.
    pub public: Vec<u8>,
    pub backend: Vec<u8>,
    /// Whether the public prefix ends inside a segment, as `/img-` does, so that no slash follows it.
    is_glued: bool,
}

impl Prefixes {
    /// `tail` is what followed both. `None` if the backend's prefix is not whole segments.
    pub fn new(public: &[u8], backend: &[u8], tail: &[u8]) -> Option<Self> {
        let is_whole = |prefix: &[u8]| prefix.ends_with(b"/") || below(tail, b"").is_some();
        is_whole(backend).then(|| Self {
            public: trim_trailing_slashes(public).to_vec(),
            backend: trim_trailing_slashes(backend).to_vec(),
            is_glued: !is_whole(public),
        })
    }

    /// The public form of a backend's path, if that lies under the backend prefix.
    pub fn to_public(&self, path: &[u8]) -> Option<Vec<u8>> {
        let rest = below(path, &self.backend)?;
        let public = [self.public.as_slice(), if self.is_glued { rest.get(1..)? } else { rest }].concat();
        Some(if public.is_empty() { b"/".to_vec() } else { public })
    }

    pub fn is_public(&self, path: &[u8]) -> bool {
        !self.public.is_empty() && below(path, &self.public).is_some()
    }
}
