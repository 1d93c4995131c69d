//! The names by which an HTTPS backend is asked for and verified.

use crate::config;
use crate::http::origin::Origin;

/// What to send as SNI, which cannot be an IP address.
pub fn server_name<'s>(settings: &'s config::Backend, address: &'s Origin) -> Option<&'s str> {
    settings.server_name.as_deref().or((!address.is_ip()).then(|| address.bare_host()))
}

/// The certificate must have one of these.
pub fn verified_names<'s>(settings: &'s config::Backend, addresses: &[&'s Origin]) -> Vec<&'s str> {
    match (settings.subject_alt_names.as_slice(), &settings.server_name) {
        ([], None) => addresses.iter().map(|address| address.bare_host()).collect(),
        ([], Some(name)) => vec![name],
        (names, _) => names.iter().map(String::as_str).collect(),
    }
}
