//! A public prefix and the backend prefix that it became.

use crate::engine::action::tail::Tail;
use crate::http::path::{below, common_segments, strip_prefix, trim_trailing_slashes};

#[derive(Clone, Debug, PartialEq)]
pub struct Prefixes {
    /// Neither has a trailing slash.
    pub public: Vec<u8>,
    pub backend: Vec<u8>,
    /// Whether the public prefix ends inside a segment, as `/img-` does, so that no slash follows it.
    pub is_glued: bool,
}

impl Prefixes {
    pub fn new(public: &[u8], backend: &[u8]) -> Self {
        let trimmed = |prefix: &[u8]| trim_trailing_slashes(prefix).to_vec();
        Self { public: trimmed(public), backend: trimmed(backend), is_glued: false }
    }

    /// What precedes the tail in each path. `None` if the backend's prefix is not whole segments.
    pub fn before(tail: Tail, public: &[u8], backend: &[u8]) -> Option<Self> {
        let (public, backend) = (public.split_at_checked(tail.old_start)?, backend.split_at_checked(tail.new_start)?);
        let is_whole = |(prefix, rest): (&[u8], &[u8])| prefix.ends_with(b"/") || below(rest, b"").is_some();
        is_whole(backend).then(|| Self { is_glued: !is_whole(public), ..Self::new(public.0, backend.0) })
    }

    /// What precedes the segments that end both paths.
    pub fn before_common_segments(public: &[u8], backend: &[u8]) -> Option<Self> {
        let common = common_segments(public, backend);
        Some(Self::new(public.strip_suffix(common)?, backend.strip_suffix(common)?))
    }

    /// The public form of a backend's path, if that lies under the backend prefix.
    pub fn to_public(&self, path: &[u8]) -> Option<Vec<u8>> {
        let rest = below(path, &self.backend)?;
        let rest = if self.is_glued { rest.get(1..)? } else { rest };
        let mut public = Vec::with_capacity(self.public.len() + rest.len());
        public.extend_from_slice(&self.public);
        public.extend_from_slice(rest);
        Some(if public.is_empty() { b"/".to_vec() } else { public })
    }

    /// What the backend is sent for a public path, if that lies under the public prefix.
    pub fn to_backend(&self, path: &[u8]) -> Option<Vec<u8>> {
        let rest = if self.is_glued {
            [b"/", strip_prefix(path, &self.public)?].concat()
        } else {
            below(path, &self.public)?.into()
        };
        Some(
            Some([self.backend.as_slice(), &rest].concat())
                .filter(|path| !path.is_empty())
                .unwrap_or_else(|| b"/".into()),
        )
    }

    pub fn is_public(&self, path: &[u8]) -> bool {
        !self.public.is_empty() && below(path, &self.public).is_some()
    }
}
