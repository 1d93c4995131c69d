//! A request's target.

use crate::http::split_once;

/// A path and a query, as in a request line.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Url {
    bytes: Vec<u8>,
    path_len: usize,
}

impl Url {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self { path_len: split_once(&bytes, b'?').0.len(), bytes }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    pub fn path(&self) -> &[u8] {
        self.bytes.get(..self.path_len).unwrap_or_default()
    }

    /// `None` if there is no `?`.
    pub fn query(&self) -> Option<&[u8]> {
        self.bytes.get(self.path_len + 1..)
    }

    /// False for `CONNECT` and `OPTIONS *`, which have no path to match or rewrite.
    pub fn has_path(&self) -> bool {
        self.bytes.first() == Some(&b'/')
    }
}
