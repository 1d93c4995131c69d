//! A host with an optional port.

use std::net::Ipv6Addr;

use super::{decimal, split_before};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Authority<'a> {
    /// An IPv6 address keeps its brackets.
    pub host: &'a [u8],
    pub port: Option<u16>,
}

impl<'a> Authority<'a> {
    /// `None` unless `text` is a DNS name or an IP address, and at most a port.
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        let host = host_of(text);
        let port = match text.get(host.len()..)? {
            [] | [b':'] => None,
            [b':', digits @ ..] => Some(decimal::<u16>(digits).filter(|port| *port > 0)?),
            _ => return None,
        };
        is_host(host).then_some(Self { host, port })
    }

    /// The same host in any letter case, and ports that do not contradict each other.
    pub fn agrees_with(self, other: Authority<'_>, exact_port: bool) -> bool {
        let either_is_missing = self.port.is_none() || other.port.is_none();
        self.host.eq_ignore_ascii_case(other.host) && (self.port == other.port || (either_is_missing && !exact_port))
    }
}

/// What precedes the port, valid or not.
pub fn host_of(authority: &[u8]) -> &[u8] {
    if authority.first() != Some(&b'[') {
        return split_before(authority, |byte| byte == b':').0;
    }
    let inside = split_before(authority, |byte| byte == b']').0;
    authority.get(..=inside.len()).unwrap_or(authority)
}

/// The form in which hosts are compared: lower case, with no port and no final dot.
pub fn comparable(authority: &[u8]) -> Vec<u8> {
    let host = host_of(authority);
    host.strip_suffix(b".").unwrap_or(host).to_ascii_lowercase()
}

pub fn is_host(host: &[u8]) -> bool {
    if let [b'[', address @ .., b']'] = host {
        return str::from_utf8(address).is_ok_and(|address| address.parse::<Ipv6Addr>().is_ok());
    }
    // Underscores are not DNS, but Docker and Kubernetes users have them.
    let is_label = |label: &[u8]| {
        (1..=63).contains(&label.len()) && label.iter().all(|b| b.is_ascii_alphanumeric() || matches!(b, b'-' | b'_'))
    };
    let name = host.strip_suffix(b".").unwrap_or(host);
    name.len() <= 253 && name.split(|byte| *byte == b'.').all(is_label)
}

/// What Kubernetes and Istio take for a name: labels of lower-case letters, digits and inner hyphens.
pub fn is_dns_name(name: &str) -> bool {
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && label.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'))
            && label.trim_matches('-') == label
    };
    name.len() <= 253 && name.split('.').all(is_label)
}

#[cfg(test)]
mod tests {
    use super::{Authority, comparable};

    #[test]
    fn a_host_and_a_port_are_split() {
        for (text, host, port) in [
            ("a.test", "a.test", None),
            ("A_1:81", "A_1", Some(81)),
            ("[::1]:81", "[::1]", Some(81)),
            ("a.test.:", "a.test.", None),
        ] {
            assert_eq!(Authority::parse(text.as_bytes()), Some(Authority { host: host.as_bytes(), port }));
        }
    }

    #[test]
    fn what_is_more_than_a_host_is_refused() {
        for text in ["", "a@b", "a/b", "a..b", "a:0", "a:65536", "a:+1", "a:1:2", "[::1", "[a]", "[::1]a", "é"] {
            assert_eq!(Authority::parse(text.as_bytes()), None, "{text}");
        }
    }

    #[test]
    fn case_port_and_final_dot_are_not_compared() {
        assert_eq!(comparable(b"A.Test.:81"), b"a.test");
    }
}
