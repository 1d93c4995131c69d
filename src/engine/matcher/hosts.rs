//! Matching a request's host against names and wildcards.

use std::rc::Rc;

use crate::http::authority::{Authority, comparable};
use crate::problem::Quoted;

/// Sorted keys, as `key` makes them. Empty means any host.
#[derive(Clone, Debug, Default)]
pub struct Hosts(Rc<[Box<[u8]>]>);

#[derive(Debug, thiserror::Error)]
#[error("{} is not a host such as example.com or *.example.com (international names need their xn-- form)", Quoted(.0))]
pub struct InvalidHost(String);

/// The comparable form of a host. That of `*.example.com` is `.example.com`.
pub fn key(host: &str) -> Result<Box<[u8]>, InvalidHost> {
    let wildcard = host.strip_prefix("*.");
    let name = wildcard.unwrap_or(host).as_bytes();
    Authority::parse(name).ok_or_else(|| InvalidHost(host.into()))?;
    Ok(wildcard.map(|_| b'.').into_iter().chain(comparable(name)).collect())
}

/// The host that a key stands for.
pub fn of_key(key: &[u8]) -> String {
    format!("{}{}", if key.starts_with(b".") { "*" } else { "" }, String::from_utf8_lossy(key))
}

/// The keys that would take a comparable `host`, the most specific first.
pub fn keys_for(host: &[u8]) -> impl Iterator<Item = &[u8]> {
    // No key is longer than a DNS name, which bounds the work for a huge `Host`.
    let starts = host.len().saturating_sub(255)..host.len();
    starts.filter_map(|start| host.get(start..).filter(|suffix| (start == 0) != suffix.starts_with(b".")))
}

impl Hosts {
    pub fn new(mut keys: Vec<Box<[u8]>>) -> Self {
        keys.sort_unstable();
        Self(keys.into())
    }

    pub fn keys(&self) -> &[Box<[u8]>] {
        &self.0
    }

    pub fn is_any(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has_key(&self, key: &[u8]) -> bool {
        self.0.binary_search_by(|candidate| (**candidate).cmp(key)).is_ok()
    }

    pub fn take(&self, host: &[u8]) -> bool {
        self.is_any() || keys_for(host).any(|key| self.has_key(key))
    }

    /// A host that is no wildcard.
    pub fn some_name(&self) -> Option<&[u8]> {
        self.0.iter().map(|key| &**key).find(|key| !key.starts_with(b"."))
    }
}

#[cfg(test)]
mod tests {
    use super::{Hosts, key};

    #[test]
    fn a_wildcard_takes_one_or_more_whole_labels() {
        let hosts = Hosts::new(vec![key("*.A.test").unwrap()]);
        assert_eq!(
            ["x.a.test", "y.x.a.test", "a.test", "xa.test", ".a.test"].map(|host| hosts.take(host.as_bytes())),
            [true, true, false, false, false]
        );
    }
}
