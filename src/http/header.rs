//! Header names and values.

use super::byte_set::ByteSet;
use crate::limits;

pub type Header = (String, Vec<u8>);

/// Envoy finds no route for a request without it.
pub const FORWARDED_PROTO: &str = "x-forwarded-proto";

/// Whether `text` may be a header's name or a method.
pub fn is_token(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().all(|byte| byte.is_ascii_alphanumeric() || b"!#$%&'*+-.^_`|~".contains(byte))
}

pub fn is_valid_value(value: &[u8]) -> bool {
    static VALID: ByteSet = ByteSet::new(&[b'\t'..=b'\t', b' '..=b'~', 0x80..=0xff]);
    value.len() <= limits::VALUE_BYTES && VALID.has_all(value)
}

/// Whether this lower-case name is a pseudo-header, or one that frames a message or manages its connection.
pub fn is_framing(name: &str) -> bool {
    name.starts_with(':')
        || matches!(
            name,
            "host"
                | "content-length"
                | "transfer-encoding"
                | "connection"
                | "upgrade"
                | "te"
                | "keep-alive"
                | "proxy-connection"
        )
}
