//! URLs that stand inside other text in a header.

use crate::http::{length_up_to, split_before};

/// Maps each `<url>` outside quotes, as in `Link` and WebDAV's `If`.
pub fn map_bracketed(line: &[u8], map: impl Fn(&[u8]) -> Option<Vec<u8>>) -> Option<Vec<u8>> {
    let (mut out, mut rest) = (Vec::new(), line);
    while !rest.is_empty() {
        let (before, next) = split_before(rest, |byte| matches!(byte, b'<' | b'"'));
        out.extend_from_slice(before);
        let Some((&opening, inside)) = next.split_first() else { break };
        let (text, after) =
            if opening == b'<' { split_before(inside, |byte| byte == b'>') } else { split_quoted(inside) };
        out.push(opening);
        out.extend_from_slice(
            (opening == b'<' && !after.is_empty()).then(|| map(text)).flatten().as_deref().unwrap_or(text),
        );
        out.extend(after.first());
        rest = after.get(1..).unwrap_or_default();
    }
    (out != line).then_some(out)
}

/// The text up to the quote that closes it, and all from that on.
fn split_quoted(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at_checked(length_up_to(b'"', text).unwrap_or(text.len())).unwrap_or_default()
}
