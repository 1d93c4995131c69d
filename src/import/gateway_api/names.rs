//! The API's rules for names and values.

use crate::http::authority::is_dns_name;
use crate::http::header::is_token;
use crate::import::node::Node;
use crate::problem::Quoted;

pub const METHODS: [&str; 9] = ["GET", "HEAD", "POST", "PUT", "DELETE", "CONNECT", "OPTIONS", "TRACE", "PATCH"];

pub fn hostname<'d>(node: &Node<'d>, allows_wildcard: bool) -> Option<&'d str> {
    let text = node.text()?;
    let name = text.strip_prefix("*.").filter(|_| allows_wildcard).unwrap_or(text);
    let is_valid = text.len() <= 253 && is_dns_name(name);
    node.require(is_valid, format_args!("{} is not a lower-case DNS name without a port", Quoted(text)))?;
    if name.parse::<std::net::Ipv4Addr>().is_ok() {
        node.warn("the API forbids an IP address here, though Kubernetes lets one through");
    }
    Some(text)
}

/// The name of a header or a query parameter.
pub fn token<'d>(node: &Node<'d>) -> Option<&'d str> {
    let name = node.required_text()?;
    node.require(is_token(name.as_bytes()) && name.len() <= 256, format_args!("{} is not a valid name", Quoted(name)))?;
    Some(name)
}

pub fn sized<'d>(node: &Node<'d>, lengths: std::ops::RangeInclusive<usize>) -> Option<&'d str> {
    let text = node.required_text()?;
    let cause = format_args!("must have from {} to {} characters", lengths.start(), lengths.end());
    node.require(lengths.contains(&text.chars().count()), cause).map(|()| text)
}

/// Refuses a name that `seen` has already, and adds it.
pub fn once(name: &str, seen: &mut Vec<String>, node: &Node<'_>) -> Option<()> {
    node.require(!seen.iter().any(|known| known == name), format_args!("{} is named twice", Quoted(name)))?;
    seen.push(name.into());
    Some(())
}

/// The `group` of a reference. That of Kubernetes' own kinds is empty, and some call it `core`.
pub fn group_of<'d>(reference: &Node<'d>) -> &'d str {
    reference.get("group").text().filter(|group| *group != "core").unwrap_or_default()
}
