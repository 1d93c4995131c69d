//! Checks what a backend says of TLS. Envoy acts on it, and would refuse its whole configuration for a mistake.

use std::net::IpAddr;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::Instance;
use crate::config;
use crate::engine::expression::compiler::Compiler;
use crate::http::authority::is_host;
use crate::http::scheme::Scheme;
use crate::problem::{Place, Quoted};

const PEM_START: &str = "-----BEGIN CERTIFICATE-----";
const PEM_END: &str = "-----END CERTIFICATE-----";

pub fn check(compiler: &mut Compiler<'_>, written: &config::Backend, instances: &[Instance], place: &Place) {
    compiler.at_most_one_of(place, &[("caFile", written.ca_file.is_some()), ("caPem", written.ca_pem.is_some())]);
    if let Some(pem) = &written.ca_pem {
        let cause = format_args!("expected certificates in PEM, each from a line {PEM_START} to a line {PEM_END}");
        compiler.require(is_pem_bundle(pem), &place.key("caPem"), cause);
    }
    if let Some(name) = &written.server_name {
        compiler.require(
            is_dns_name(name),
            &place.key("serverName"),
            format_args!("{} is not a DNS name", Quoted(name)),
        );
    }
    for (position, name) in written.subject_alt_names.iter().enumerate() {
        let is_valid =
            is_dns_name(name.strip_prefix("*.").unwrap_or(name)) || name.parse::<IpAddr>().is_ok() || is_uri(name);
        let cause = format_args!("{} is not a DNS name, an IP address or a URI", Quoted(name));
        compiler.require(is_valid, &place.key("subjectAltNames").index(position), cause);
    }
    let is_plain = !instances.is_empty() && instances.iter().all(|instance| instance.origin.scheme == Scheme::Http);
    if is_plain && written.describes_certificate() {
        compiler.warn(place, "no address starts with https://, so there is no TLS, and no certificate is checked");
    }
}

pub fn is_dns_name(name: &str) -> bool {
    is_host(name.as_bytes()) && !name.starts_with('[') && !name.ends_with('.') && name.parse::<IpAddr>().is_err()
}

/// Such as `spiffe://example.com/shop` or `urn:example:shop`, but not a host and a port.
pub fn is_uri(name: &str) -> bool {
    name.split_once(':').is_some_and(|(scheme, rest)| {
        scheme.starts_with(|c: char| c.is_ascii_alphabetic())
            && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte))
            && rest.bytes().all(|byte| byte.is_ascii_graphic())
            && !rest.bytes().all(|byte| byte.is_ascii_digit())
    })
}

/// Whether text has certificates, and none is a placeholder or cut short. Comments may stand between them.
pub fn is_pem_bundle(text: &str) -> bool {
    let (mut lines, mut found) = (text.lines().map(str::trim_end), false);
    while lines.any(|line| line == PEM_START) {
        let mut encoded = String::new();
        loop {
            match lines.next() {
                Some(PEM_END) => break,
                Some(line) => encoded.push_str(line),
                None => return false,
            }
        }
        if !STANDARD.decode(encoded).is_ok_and(|der| is_whole_sequence(&der)) {
            return false;
        }
        found = true;
    }
    found
}

/// A certificate is one DER sequence, which states its length.
fn is_whole_sequence(der: &[u8]) -> bool {
    match der {
        [0x30, 0x81, length, content @ ..] => content.len() == usize::from(*length),
        [0x30, 0x82, high, low, content @ ..] => content.len() == usize::from(u16::from_be_bytes([*high, *low])),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::is_pem_bundle;

    #[test]
    fn a_bundle_needs_whole_certificates() {
        let fixture: serde_json::Value =
            serde_json::from_str(include_str!("../../../../tests/format-1/backend-tls.json")).unwrap();
        let pem = fixture["backends"]["pay"]["caPem"].as_str().unwrap();
        let without = |position: usize| {
            pem.split_inclusive('\n').enumerate().filter(|(it, _)| *it != position).map(|it| it.1).collect::<String>()
        };
        for good in [pem.trim().into(), pem.replace('\n', "\r\n"), format!("# One\n{pem}\n# Two\n{pem}")] {
            assert!(is_pem_bundle(&good), "{good}");
        }
        for bad in [String::new(), pem.replace('\n', " "), without(3), without(pem.lines().count() - 1)] {
            assert!(!is_pem_bundle(&bad), "{bad}");
        }
    }
}
